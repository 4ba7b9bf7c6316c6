"""Signals as cycles of phases, in one ring or several."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, product

from .actuation import EXTENSION_S, Control, Detector, Recall
from .rings import Rings

PROTECTED = "GO"
YIELDING = "gso"
YELLOW = "yY"
RED = "ru"
_RANK = {letter: rank for rank, letter in enumerate("rusyYogOG")}


def union(states: Sequence[str]) -> str:
    """What rings show together: each group gets the most that any of them gives it."""
    if len(states) == 1:
        return states[0]
    return "".join([max(letters, key=_RANK.__getitem__) for letters in zip(*states)])


@dataclass(frozen=True)
class Phase:
    """One letter per signal group, as in SUMO: `G` green, `g` green that yields, `y` yellow, `r` red.

    A stage is a phase whose length a controller may choose between `min_s` and `max_s`.
    Yellows, all-reds and other phases without such bounds always last `duration_s`.
    In a signal with rings, it is the walk, green, yellow or all-red of the phase `number`.
    The last three settings are those of an actuated stage, as for a `RingPhase`.
    """

    state: str
    duration_s: float
    min_s: float | None = None
    max_s: float | None = None
    name: str = ""
    ring: int = 0
    barrier: int = 0
    number: int = 0
    extension_s: float = EXTENSION_S
    recall: Recall = "none"
    detectors: Sequence[Detector] = ()

    def __post_init__(self) -> None:
        vars(self).update(detectors=tuple(self.detectors))

    @property
    def bounds_s(self) -> tuple[float, float]:
        """The range in which an optimiser chooses."""
        return (
            self.duration_s if self.min_s is None else self.min_s,
            self.duration_s if self.max_s is None else self.max_s,
        )

    @property
    def safe_s(self) -> tuple[float, float]:
        """The range that may be shown: the bounds, and the program's own duration if outside them."""
        low, high = self.bounds_s
        return min(low, self.duration_s), max(high, self.duration_s)

    @property
    def is_stage(self) -> bool:
        low, high = self.bounds_s
        return low < high


@dataclass(frozen=True)
class Signal:
    """A cycle of phases whose first phase starts at `offset_s`, and every `cycle_s` before and after.

    `groups` optionally names the letters of a state. `conflicts` are pairs of groups that must never
    both show `G`. A stage that serves one of `pedestrian_groups` is never skipped. A signal that
    is not `controlled` runs its own program under every controller.

    With `rings`, `phases` lists theirs barrier by barrier and ring by ring. The rings of a barrier run
    side by side and take equally long. A signal of stages is one ring in one barrier.

    `bypasses` are pairs of positions in `phases`. After the first, the program goes on with the second
    unless someone calls at a crossing in between. With the same phase twice, that stage rests until a call.
    """

    id: str
    phases: tuple[Phase, ...]
    offset_s: float = 0.0
    groups: tuple[str, ...] = ()
    conflicts: tuple[tuple[int, int], ...] = ()
    pedestrian_groups: tuple[int, ...] = ()
    controlled: bool = True
    min_cycle_s: float | None = None
    max_cycle_s: float | None = None
    rings: Rings | None = None
    bypasses: tuple[tuple[int, int], ...] = ()
    control: Control = "pretimed"
    """How the street's own controller runs it. With rings, they say so."""

    def __post_init__(self) -> None:
        if self.rings:
            vars(self).update(control=self.rings.control)

    def on_demand_groups(self, after: int, to: int) -> set[int]:
        """The groups that get no green if phase `to` follows `after`."""
        ordered = self.phases[after + 1 :] + self.phases[: after + 1]
        passed = (to - after - 1) % len(ordered)
        left_out, shown = (
            {group for phase in phases for group, letter in enumerate(phase.state) if letter in "Gg"}
            for phases in (ordered[:passed], ordered[passed:])
        )
        return left_out - shown

    def can_bypass(self, after: int, to: int) -> bool:
        """Whether that jump leaves out some crossing, and nobody else."""
        groups = self.on_demand_groups(after, to)
        return not self.rings and bool(groups) and groups <= set(self.pedestrian_groups)

    def group_name(self, group: int) -> str:
        """The group's name, or its position if it has none."""
        return (self.groups[group] if group < len(self.groups) else "") or str(group)

    @property
    def durations_s(self) -> tuple[float, ...]:
        return tuple(phase.duration_s for phase in self.phases)

    @property
    def gap_timed(self) -> tuple[int, ...]:
        """Positions of the stages that last until a gap or their `max_s`, whatever their `duration_s`."""
        if self.rings or self.control not in ("actuated", "semi-actuated"):
            return ()
        return tuple(
            p for p in self.stages[self.control == "semi-actuated" :] if self.phases[p].recall != "max"
        )

    @property
    def maximums_s(self) -> tuple[float, ...]:
        """The durations when every green is extended for as long as the signal's own control allows."""
        extended = self.gap_timed
        return tuple(p.bounds_s[1] if at in extended else p.duration_s for at, p in enumerate(self.phases))

    @property
    def cycle_s(self) -> float:
        return self.cycle_of(self.durations_s)

    @cached_property
    def barriers(self) -> tuple[tuple[range, ...], ...]:
        """Per barrier, the run of positions in `phases` of each ring that has any in it."""
        found: dict[int, list[range]] = {}
        first = 0
        for (barrier, _), ring_phases in groupby(self.phases, key=lambda phase: (phase.barrier, phase.ring)):
            run = range(first, first := first + len(list(ring_phases)))
            found.setdefault(barrier, []).append(run)
        return tuple(map(tuple, found.values()))

    @property
    def combinations(self) -> list[tuple[int, ...]]:
        """Every set of phases that can run together. Without rings, each phase alone."""
        return [running for runs in self.barriers for running in product(*runs)]

    def state_of(self, running: Iterable[int]) -> str:
        return union([self.phases[position].state for position in running])

    def cycle_of(self, durations_s: Sequence[float], pick: Callable[[list[float]], float] = max) -> float:
        """The cycle that these durations make. Where rings differ within a barrier, `pick` chooses."""
        return sum(pick([sum(durations_s[r.start : r.stop]) for r in runs]) for runs in self.barriers)

    @property
    def stages(self) -> tuple[int, ...]:
        """Positions of the phases whose length can be chosen."""
        return tuple(index for index, phase in enumerate(self.phases) if phase.is_stage)

    @property
    def stated_cycle_s(self) -> tuple[float, float]:
        return self.min_cycle_s or 0.0, self.max_cycle_s or math.inf

    @property
    def possible_cycle_s(self) -> tuple[float, float]:
        """The shortest and the longest cycle that the phases' bounds allow."""
        low, high = zip(*(phase.bounds_s for phase in self.phases))
        return self.cycle_of(low), self.cycle_of(high, min)

    @property
    def cycle_bounds_s(self) -> tuple[float, float]:
        low, high = self.possible_cycle_s
        return max(low, self.min_cycle_s or low), min(high, self.max_cycle_s or high)


def is_retimed(signal: Signal, original: Signal) -> bool:
    """Whether it differs in what a cycle shows, or when."""
    timing, original_timing = (
        (s.offset_s, s.durations_s, [p.state for p in s.phases]) for s in (signal, original)
    )
    return timing != original_timing
