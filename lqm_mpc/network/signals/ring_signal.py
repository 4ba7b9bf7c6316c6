"""Signals written as rings and barriers."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...errors import InputError
from ..checks import Problems
from ..names import names
from .actuation import Control
from .checks import cycle_too_short
from .program import Signal
from .ring_checks import check_rings
from .ring_layout import lay_out
from .rings import RingPhase, Rings, rest
from .stages import group_positions, usual_cycle_s
from .timeline import reference_s

_TOLERANCE_S = 1e-6


def ring_signal(
    id: str,
    rings: Rings,
    *,
    groups: str | Sequence[str] = (),
    cycle_s: float | None = None,
    offset_s: float = 0.0,
    conflicts: Iterable[Sequence[str]] = (),
    pedestrian_groups: str | Sequence[str] = (),
    controlled: bool = True,
    min_cycle_s: float | None = None,
    max_cycle_s: float | None = None,
    control: Control = "pretimed",
    weights: Mapping[int, float] | None = None,
) -> Signal:
    """A signal from rings. Its groups are `groups`, or else the names in order of first use.

    Phases with no `green_s` share the rest of the cycle equally, or by `weights`, one per phase number.
    A ring whose greens cannot reach the barrier rests in red. `offset_s` is that of `rings.offset_to`.
    A `control` may be given here or in the rings.
    """
    rings = replace(rings, control=control) if rings.control == "pretimed" else rings
    where, problems = f"signal {id!r}", Problems()
    order = names(groups) or used_groups(rings)
    crossings = (name for phase in rings.phases for name in phase.crossing if name in order)
    walkers = tuple(dict.fromkeys((*names(pedestrian_groups), *crossings)))
    pairs, walking = group_positions(where, order, conflicts, walkers, problems)
    check_rings(where, rings, order, problems)
    if control not in ("pretimed", rings.control):
        problems.add(where, f"control is {control!r}, but its rings say {rings.control!r}; keep one")
    problems.number(where, "offset_s", offset_s, "any")
    if (cycle_s is None or problems.number(where, "cycle_s", cycle_s)) and not problems:
        sharing = _Sharing(rings, weights or {})
        least_s = sharing.cycle_s
        sharing.fill(cycle_s or usual_cycle_s(min_cycle_s, max_cycle_s))
        if cycle_s is not None and abs(sharing.cycle_s - cycle_s) > _TOLERANCE_S:
            problems.add(
                where,
                cycle_too_short(least_s, cycle_s)
                if all(phase.green_s is None for phase in rings.phases) and least_s > cycle_s
                else f"the longest ring in each barrier makes a cycle of {sharing.cycle_s:g} s, not the "
                f"cycle_s of {cycle_s:g}; change a green or leave out cycle_s",
            )
        rings = replace(rings, phases=list(sharing.phases()))
    if problems:
        raise InputError(problems)
    phases = lay_out(rings, order)
    signal = Signal(id, phases, 0.0, order, pairs, walking, controlled, min_cycle_s, max_cycle_s, rings)
    return replace(signal, offset_s=round(offset_s - reference_s(signal, signal.durations_s), 6))


def used_groups(rings: Rings) -> tuple[str, ...]:
    return tuple(dict.fromkeys((*(g for phase in rings.phases for g in phase.groups), *rings.right_on_red)))


class _Sharing:
    """Gives time, second by second, to the phases that state no green."""

    def __init__(self, rings: Rings, weights: Mapping[int, float]) -> None:
        self._barriers, self._weights = rings.barriers, weights
        self._greens = {phase.number: phase.least_green_s for phase in rings.phases if phase.green_s is None}

    @property
    def cycle_s(self) -> float:
        return sum(max(map(self._length_s, runs)) for runs in self._barriers)

    def fill(self, cycle_s: float) -> None:
        piece_s = max(1.0, cycle_s // 1000)  # bounds the work on an absurd cycle
        while room := dict(self._room_s(cycle_s - self.cycle_s)):
            greens = self._greens
            number = max(room, key=lambda n: (self._weights.get(n, 1.0) / greens[n], -greens[n]))
            greens[number] += min(piece_s, room[number])

    def phases(self) -> Iterator[RingPhase]:
        for runs in self._barriers:
            barrier_s = max(map(self._length_s, runs))
            for run in runs:
                yield from (replace(phase, green_s=round(self._green_s(phase), 6)) for phase in run)
                if (slack_s := round(barrier_s - self._length_s(run), 6)) > _TOLERANCE_S:
                    yield rest(run[0].ring, run[0].barrier, slack_s)

    def _room_s(self, spare_s: float) -> Iterator[tuple[int, float]]:
        """A ring may catch up with its barrier, which may grow if every ring in it can."""
        for runs in self._barriers:
            barrier_s = max(map(self._length_s, runs))
            stated = any(all(phase.green_s is not None for phase in run) for run in runs)
            for run in runs:
                short_s = barrier_s - self._length_s(run)
                free_s = short_s if short_s > _TOLERANCE_S or stated else spare_s
                for phase in (phase for phase in run if phase.green_s is None):
                    room_s = min(free_s, (phase.max_s or math.inf) - self._green_s(phase))
                    if room_s > _TOLERANCE_S:
                        yield phase.number, room_s

    def _green_s(self, phase: RingPhase) -> float:
        return phase.green_s or self._greens[phase.number]

    def _length_s(self, run: Sequence[RingPhase]) -> float:
        return sum(self._green_s(phase) + phase.clearance_s for phase in run)
