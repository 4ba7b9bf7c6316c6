"""The orders of lead and lag that a design may choose from."""

import math
from collections.abc import Iterator

import numpy as np

from .._arrays import Ints
from ..network import Signal
from ..network.signals.ring_layout import in_order
from ..network.signals.rings import REST
from ..network.signals.timeline import begins_s
from ..network.warnings.yellow_traps import giving_way, safe_orders
from .space import Space, Timings

_MOST_ORDERS = 64


class Orders:
    """Per free signal with rings, its orders without a yellow trap, as rows of `Timings.places`.

    Only a ring that has two phases between barriers may swap them, and only beside another ring. A longer
    or a single sequence, as at an interchange, may be there to clear a road that the model knows little of.
    """

    def __init__(self, space: Space) -> None:
        self._space, pairs = space, giving_way(space.network)
        self.safe: dict[int, Ints] = {}
        for row, signal in enumerate(space.network.signals):
            if space.free[row] and (found := list(_lead_and_lag(signal, pairs[signal.id]))):
                rest = list(range(len(signal.phases), space.own.places.shape[1]))
                self.safe[row] = np.array([in_order(signal, order)[1] + rest for order in found])

    def untrapped(self, timings: Timings) -> Timings:
        """Each signal in the safe order that is most like its own."""
        for row, safe in self.safe.items():
            timings = self.put(timings, row, safe[(safe != timings.places[row]).sum(axis=1).argmin()])
        return timings

    def others(self, timings: Timings, row: int) -> list[Ints]:
        """The safe orders that differ from the present one in a single barrier."""
        barrier = np.array([phase.barrier for phase in self._space.network.signals[row].phases])
        moved = self.safe[row] != timings.places[row]
        return [
            places for places, at in zip(self.safe[row], moved) if len(set(barrier[at[: len(barrier)]])) == 1
        ]

    def put(self, timings: Timings, row: int, places: Ints) -> Timings:
        """The offset moves too, so that the longest greens stay about where they are."""
        if (places == timings.places[row]).all():
            return timings
        signal = self._space.network.signals[row]
        moved = timings._replace(places=timings.places.copy(), offset_s=timings.offset_s.copy())
        moved.places[row] = places
        durations = timings.durations[row, : len(signal.phases)]
        before, after = (
            begins_s(signal, durations.tolist(), version.order(signal, row)) for version in (timings, moved)
        )
        moved.offset_s[row] -= np.average(np.subtract(after, before), weights=durations**3)
        return moved


def _lead_and_lag(signal: Signal, pairs: set[tuple[int, int]]) -> Iterator[tuple[int, ...]]:
    barriers = signal.rings.barriers if signal.rings else []
    runs = [
        ([p.number for p in run if p.number != REST], len(barrier)) for barrier in barriers for run in barrier
    ]
    if not runs or math.prod(math.factorial(len(run)) for run, _ in runs) > _MOST_ORDERS:
        return
    held = [run for run, rings in runs if len(run) > 2 or rings == 1]
    for order in safe_orders(signal, pairs):
        if all(sorted(run, key=order.index) == run for run in held):
            yield order
