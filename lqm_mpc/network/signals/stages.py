"""Signals written as stages, and their expansion into phases."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from ...errors import InputError
from ..checks import Problems, is_number
from ..names import names
from .actuation import EXTENSION_S, Control, Detector, Recall, check_actuation
from .checks import cycle_too_short
from .program import Phase, Signal

_CYCLE_S = 90.0
_MAX_GREEN_S = 60.0


@dataclass(frozen=True)
class Stage:
    """Groups that have green together, followed by a yellow and an all-red for those that then stop.

    `green` and `yielding` are group names, in a list or separated by spaces. Stages with no
    `green_s` share what is left of the cycle. `max_s` defaults to 60 s, or the green if that is longer.
    Under actuated control, the green ends at `max_s` or at a gap of `extension_s` on its `detectors`, and
    a stage with no `recall` is skipped unless someone calls it.
    """

    green: str | Sequence[str] = ()
    green_s: float | None = None
    yielding: str | Sequence[str] = ()
    min_s: float = 5.0
    max_s: float | None = None
    yellow_s: float = 3.0
    all_red_s: float = 1.0
    name: str = ""
    extension_s: float = EXTENSION_S
    recall: Recall = "none"
    detectors: Sequence[Detector] = ()

    def __post_init__(self) -> None:
        vars(self).update(green=names(self.green), yielding=names(self.yielding))


def staged_signal(
    id: str,
    stages: Sequence[Stage],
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
    weights: Sequence[float] = (),
) -> Signal:
    """A signal from stages. Its groups are `groups`, or else the names in order of first use.

    Stages with no `green_s` share the rest of the cycle equally, or by `weights`, one per stage.
    """
    where, problems = f"signal {id!r}", Problems()
    order = names(groups) or tuple(dict.fromkeys(g for s in stages for g in (*s.green, *s.yielding)))
    index = {name: position for position, name in enumerate(order)}
    pairs, walkers = group_positions(where, order, conflicts, names(pedestrian_groups), problems)
    if not stages:
        problems.add(where, "it has no stages; give at least one")
    timed = [_check_stage(f"{where}, stage {n}", stage, index, problems) for n, stage in enumerate(stages, 1)]
    phases: tuple[Phase, ...] = ()
    if (cycle_s is None or problems.number(where, "cycle_s", cycle_s)) and stages and all(timed):
        usual_s = usual_cycle_s(min_cycle_s, max_cycle_s)
        phases = _phases(where, stages, order, cycle_s, usual_s, weights or [1.0] * len(stages), problems)
    if problems:
        raise InputError(problems)
    return Signal(
        id,
        phases,
        offset_s,
        groups=order,
        conflicts=pairs,
        pedestrian_groups=walkers,
        controlled=controlled,
        min_cycle_s=min_cycle_s,
        max_cycle_s=max_cycle_s,
        control=control,
    )


def group_positions(
    where: str,
    groups: Sequence[str],
    conflicts: Iterable[Sequence[str]],
    walkers: Sequence[str],
    problems: Problems,
) -> tuple[tuple[tuple[int, int], ...], tuple[int, ...]]:
    """The conflicts and pedestrian groups by position; none if they are faulty."""
    index, before = {name: position for position, name in enumerate(groups)}, len(problems)
    pairs = [names(pair) for pair in conflicts]
    problems.unique(f"{where}, group", groups)
    for name in dict.fromkeys((*walkers, *(name for pair in pairs for name in pair))):
        problems.known(where, "group", name, index)
    if any(len(pair) != 2 for pair in pairs):
        problems.add(where, "each conflict must name two groups")
    if len(problems) > before:
        return (), ()
    return tuple((index[first], index[second]) for first, second in pairs), tuple(index[n] for n in walkers)


def usual_cycle_s(min_cycle_s: float | None, max_cycle_s: float | None) -> float:
    """The cycle of a signal that states none."""
    low, high = (
        bound if bound and is_number(bound, "positive") else None for bound in (min_cycle_s, max_cycle_s)
    )
    return min(max(_CYCLE_S, low or 0.0), high or math.inf)


def stand_in(id: str, groups: Sequence[str]) -> Signal:
    """Takes the place of a faulty signal, so that the rest of a scenario can still be checked."""
    return Signal(id, (Phase("g" * max(len(groups), 1), _CYCLE_S),), groups=tuple(groups))


def _check_stage(where: str, stage: Stage, groups: dict[str, int], problems: Problems) -> bool:
    """Whether the stage's times can be used."""
    for name in (*stage.green, *stage.yielding):
        problems.known(where, "group", name, groups)
    if both := set(stage.green) & set(stage.yielding):
        problems.add(where, f"group {min(both)} is both green and yielding; keep one")
    check_actuation(where, stage, groups, problems)
    before = len(problems)
    for name in ("green_s", "min_s", "max_s"):
        if getattr(stage, name) is not None:
            problems.number(where, name, getattr(stage, name))
    problems.number(where, "yellow_s", stage.yellow_s, "zero or more")
    problems.number(where, "all_red_s", stage.all_red_s, "zero or more")
    if len(problems) > before:
        return False
    if stage.max_s is not None and stage.min_s > stage.max_s:
        problems.add(where, f"min_s, {stage.min_s:g}, exceeds max_s, {stage.max_s:g}; swap or correct them")
        return False
    if stage.green_s is not None and not stage.min_s <= stage.green_s <= (stage.max_s or stage.green_s):
        bound = (
            f"below min_s, {stage.min_s:g}"
            if stage.green_s < stage.min_s
            else f"above max_s, {stage.max_s:g}"
        )
        problems.add(where, f"green_s, {stage.green_s:g}, is {bound}; change one of them")
    return True


def _phases(
    where: str,
    stages: Sequence[Stage],
    groups: Sequence[str],
    cycle_s: float | None,
    usual_s: float,
    weights: Sequence[float],
    problems: Problems,
) -> tuple[Phase, ...]:
    states = [
        "".join("G" if g in s.green else "g" if g in s.yielding else "r" for g in groups) for s in stages
    ]
    gaps = [tuple(_intergreen(*change)) for change in zip(stages, states, states[1:] + states[:1])]
    lost = sum(phase.duration_s for gap in gaps for phase in gap)
    greens = _greens(where, stages, lost, cycle_s, usual_s, weights, problems)
    phases: list[Phase] = []
    for stage, state, green, gap in zip(stages, states, greens, gaps):
        longest = max(_MAX_GREEN_S, green) if stage.max_s is None else stage.max_s
        name = stage.name or " ".join(stage.green)
        shown = Phase(state, float(green), float(stage.min_s), float(longest), name)
        phases += [
            replace(shown, extension_s=stage.extension_s, recall=stage.recall, detectors=stage.detectors),
            *gap,
        ]
    return tuple(phases)


def _intergreen(stage: Stage, now: str, after: str) -> Iterator[Phase]:
    """A group with green on both sides keeps it, and yields meanwhile if it does on either side."""
    if not any(a != "r" == b or a + b == "Gg" for a, b in zip(now, after)):
        return
    state = "".join("r" if a == "r" else "y" if b == "r" else max(a, b) for a, b in zip(now, after))
    yellow = Phase(state, float(stage.yellow_s), name="yellow")
    red = replace(yellow, state=state.replace("y", "r"), duration_s=float(stage.all_red_s), name="all-red")
    yield from (phase for phase in (yellow, red) if phase.duration_s)


def _greens(
    where: str,
    stages: Sequence[Stage],
    lost_s: float,
    cycle_s: float | None,
    usual_s: float,
    weights: Sequence[float],
    problems: Problems,
) -> list[float]:
    """The stated greens; the others share the rest of the cycle second by second, within their bounds."""
    greens = [stage.green_s or stage.min_s for stage in stages]
    free = [index for index, stage in enumerate(stages) if stage.green_s is None]
    if cycle_s is None and not free:
        return greens
    cycle = cycle_s or max(usual_s, lost_s + sum(greens))
    if (least := lost_s + sum(stage.min_s for stage in stages)) > cycle + 1e-6:
        problems.add(where, cycle_too_short(least, cycle))
        return greens
    spare = cycle - lost_s - sum(greens)
    piece = max(1.0, spare // 1000)  # bounds the work on an absurd cycle
    while spare > 1e-9 and (free := [i for i in free if greens[i] < (stages[i].max_s or cycle)]):
        index = max(free, key=lambda i: (weights[i] / greens[i], -greens[i]))
        extra = min(piece, spare, (stages[index].max_s or cycle) - greens[index])
        greens[index] += extra
        spare -= extra
    if cycle_s is not None and abs(spare) > 1e-6:
        problems.add(
            where,
            f"greens of {sum(greens):g} s and intergreens of {lost_s:g} s make {cycle - spare:g} s, not the "
            f"cycle_s of {cycle:g}; change a green or leave out cycle_s",
        )
    return greens
