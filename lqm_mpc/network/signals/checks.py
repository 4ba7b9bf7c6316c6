"""What makes a signal program unusable or unsafe."""

from collections.abc import Iterator, Sequence

from ..checks import Problems, is_number
from .actuation import Control, check_actuation
from .program import PROTECTED, RED, YELLOW, YIELDING, Phase, Signal

_LETTERS = set(PROTECTED + YIELDING + YELLOW + RED)
_TOLERANCE_S = 1e-6


def check_signal(signal: Signal, problems: Problems) -> None:
    where = f"signal {signal.id!r}"
    if not (isinstance(signal.id, str) and signal.id):
        problems.add(where, "the id must be text, and not empty")
    problems.number(where, "offset_s", signal.offset_s, "any")
    if not signal.phases:
        problems.add(where, "it has no phases; give it stages or phases")
        return
    width = len(signal.phases[0].state)
    before = len(problems)
    for index, phase in enumerate(signal.phases):
        _check_phase(f"{where}, phase {index}", phase, width, problems)
    for name in ("min_cycle_s", "max_cycle_s"):
        if getattr(signal, name) is not None:
            problems.number(where, name, getattr(signal, name))
    if signal.rings is None:
        problems.choice(where, "control", signal.control, Control)
        names = [signal.group_name(group) for group in range(width)]
        for index, phase in enumerate(signal.phases):
            check_actuation(f"{where}, phase {index}", phase, names, problems)
    if len(problems) == before:
        _check_cycle_bounds(where, signal, problems)
    if len(signal.groups) > width:
        problems.add(where, f"it names {len(signal.groups)} groups, but its states have {width} letters")
    for group in signal.pedestrian_groups:
        problems.whole(where, "a pedestrian group", group, 0, width - 1)
    _check_conflicts(where, signal, width, problems)
    for pair in signal.bypasses:
        known = len(pair) == 2 and all(type(p) is int and 0 <= p < len(signal.phases) for p in pair)
        if not (known and signal.can_bypass(*pair)):
            problems.add(
                where,
                f"bypass {list(pair)} must be two phases, counted from 0, between which only crossings have "
                "a green of their own; a signal with rings has none",
            )


def overfull_cycles(signals: Sequence[Signal]) -> Iterator[str]:
    """Programs whose own cycle is too short for their minimum greens."""
    for signal in signals:
        least = [phase.bounds_s[0] for phase in signal.phases]
        if all(map(is_number, (*least, *signal.durations_s))):
            least_s = signal.cycle_of(least)
            if least_s > signal.cycle_s + _TOLERANCE_S:
                yield f"signal {signal.id!r}: {cycle_too_short(least_s, signal.cycle_s)}"


def cycle_too_short(least_s: float, cycle_s: float, name: str = "the cycle") -> str:
    return (
        f"minimum greens and intergreens take {least_s:g} s, which exceeds {name} of {cycle_s:g} s; "
        "lengthen the cycle or lower the minimums"
    )


def _check_phase(where: str, phase: Phase, width: int, problems: Problems) -> None:
    if strange := set(phase.state) - _LETTERS:
        problems.add(where, f"state {phase.state!r} holds {min(strange)!r}; use G, g, y, r, or s, u, o, O, Y")
    if len(phase.state) != width:
        problems.add(where, f"state {phase.state!r} must have {width} letters, as the first phase has")
    problems.number(where, "duration_s", phase.duration_s)
    low, high = phase.min_s, phase.max_s
    valid = low is None or problems.number(where, "min_s", low, "zero or more")
    valid &= high is None or problems.number(where, "max_s", high)
    if valid and low is not None and high is not None and low > high:
        problems.add(where, f"min_s, {low:g}, exceeds max_s, {high:g}; swap or correct them")


def _check_cycle_bounds(where: str, signal: Signal, problems: Problems) -> None:
    least, most = signal.possible_cycle_s
    low, high = signal.min_cycle_s, signal.max_cycle_s
    if high is not None and least > high + _TOLERANCE_S:
        problems.add(where, cycle_too_short(least, high, "max_cycle_s"))
    if low is not None and most < low - _TOLERANCE_S:
        problems.add(where, f"the longest cycle, {most:g} s, is below min_cycle_s, {low:g}; raise a max_s")
    if low is not None and high is not None and low > high:
        problems.add(where, f"min_cycle_s, {low:g}, exceeds max_cycle_s, {high:g}; swap or correct them")


def _check_conflicts(where: str, signal: Signal, width: int, problems: Problems) -> None:
    shown = [0] * width  # per group, one bit for each phase in which it is G
    for index, phase in enumerate(signal.phases):
        for group, letter in enumerate(phase.state[:width]):
            shown[group] |= (letter == "G") << index
    groups = range(width)
    beside = [0] * len(signal.phases)  # per phase, one bit for itself and each that can run with it
    for runs in signal.barriers:
        for run in runs:
            others = sum(1 << index for other in runs if other is not run for index in other)
            beside[run.start : run.stop] = [others | 1 << index for index in run]
    for pair in signal.conflicts:
        if len(pair) != 2 or pair[0] == pair[1] or pair[0] not in groups or pair[1] not in groups:
            problems.add(where, f"conflict {pair!r} must be two different groups from 0 to {width - 1}")
        elif clash := _clash(shown[int(pair[0])], shown[int(pair[1])], beside):
            first, second = (signal.group_name(group) for group in pair)
            problems.add(
                f"{where}, {' with '.join(dict.fromkeys(_phase_name(signal, index) for index in clash))}",
                f"groups {first} and {second} conflict, yet both have green; make one yield or move it",
            )


def _clash(first: int, second: int, beside: Sequence[int]) -> tuple[int, int] | None:
    """Two phases, out of these two sets of bits, that can run together."""
    while first:
        index = (first & -first).bit_length() - 1
        if both := second & beside[index]:
            return index, (both & -both).bit_length() - 1
        first &= first - 1
    return None


def _phase_name(signal: Signal, index: int) -> str:
    phase = signal.phases[index]
    if phase.number:
        return f"phase {phase.number}"
    return f"phase {index}" + (f" ({phase.name})" if phase.name else "")
