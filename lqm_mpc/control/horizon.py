"""A schedule that rolls on with the signals."""

from collections.abc import Collection

import numpy as np

from .._arrays import Bools, Floats
from ..errors import InputError, suggestion
from ..network import Network
from ..optimise.constraints import Limits, pin_past, program_durations, project, signal_limits
from .observation import Observation


def free_signals(network: Network, names: Collection[str] | None) -> Bools:
    """Which signals a controller times: those named, by default all, that are controlled and have a stage."""
    known = network.signal_index
    problems = [f"signals: no signal {s!r}{suggestion(s, known)}" for s in names or () if s not in known]
    if problems:
        raise InputError(problems)
    chosen = set(known if names is None else names)
    return np.array([s.controlled and bool(s.stages) and s.id in chosen for s in network.signals], dtype=bool)


class RollingSchedule:
    """durations[signal, cycle, phase] from each signal's running cycle on, and the limits that remain.

    `signals` names those to optimise, by default all that are controlled.
    """

    def __init__(
        self, network: Network, cycles: int, signals: Collection[str] | None, keep_cycle: bool
    ) -> None:
        self.network = network
        self.free = free_signals(network, signals)
        self._base = signal_limits(network, cycles, self.free, keep_cycle)
        self.limits = Limits(*(bound.copy() for bound in self._base))
        self.durations = program_durations(network, cycles)
        self.start_s: Floats = np.zeros(len(network.signals))
        self._began_s = np.full(len(network.signals), np.nan)

    def advance(self, observation: Observation) -> None:
        """Drop the cycles that have ended and pin what has been shown: the warm start."""
        status = observation.signals
        pin_past(self._base, status.phase, status.elapsed_s, status.shown_s, self.limits, self.start_s)
        began_s = observation.time_s + self.start_s
        for position in np.flatnonzero(began_s > self._began_s + 0.5):
            rows = self.durations[position]
            ends_s = self._began_s[position] + np.cumsum(rows.sum(axis=1))
            ended = 1 + int(np.abs(ends_s - began_s[position]).argmin())
            rows[:] = rows[np.minimum(np.arange(len(rows)) + ended, len(rows) - 1)]
        self._began_s = began_s
        project(self.durations, self.limits)

    def lists(self, observation: Observation) -> dict[str, list[float]]:
        """The free signals' durations as a `Decision` wants them."""
        lists = {}
        for position in np.flatnonzero(self.free):
            signal = self.network.signals[position]
            lengths = self.durations[position, :, : len(signal.phases)].ravel()
            lists[signal.id] = lengths[observation.signals.phase[position] :].tolist()
        return lists
