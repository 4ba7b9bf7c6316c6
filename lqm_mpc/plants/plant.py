"""What the closed loop needs from a plant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from .._arrays import Floats
from ..control.observation import Traffic


@dataclass(frozen=True)
class Sample:
    """The true state, for the record and never for a controller. One value per link."""

    n_in: Floats
    n_qu: Floats
    n_out: Floats
    queue_m: Floats
    waiting: Floats
    delay_veh_s: Floats
    """Delay so far on each link and in its origin queue."""


@dataclass(frozen=True)
class Score:
    """Totals over every vehicle due before the end, those unfinished or never admitted included."""

    vehicles: float
    throughput_veh: float
    total_delay_veh_s: float
    total_time_spent_veh_s: float
    longest_wait_s: float


class Plant(Protocol):
    """One run of a traffic simulation, advanced one second at a time."""

    def show(self, states: Mapping[int, str]) -> None:
        """From now on, show these states at the signals with these positions in `network.signals`."""

    def advance(self) -> None:
        """Simulate one second."""

    def own_phases(self) -> Mapping[int, int]:
        """The phase shown in the last second by each signal that the plant runs by its own logic."""

    def traffic(self) -> Traffic:
        """The state as estimated from vehicle positions and speeds."""

    def crossings(self) -> tuple[Floats, Floats]:
        """Vehicles that have crossed the start and the end of each link, as perfect loops would count."""

    def sample(self) -> Sample: ...

    def finish(self) -> Score: ...

    def close(self) -> None:
        """Release the simulator. Always called, also after an error."""
