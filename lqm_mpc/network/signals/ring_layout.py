"""From numbered phases in rings to a signal's row of phases, in any order of lead and lag."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from .program import Phase, Signal, union
from .rings import REST, RingPhase, Rings

_MAX_GREEN_S = 60.0


def lay_out(rings: Rings, groups: Sequence[str], repeats: bool = True) -> tuple[Phase, ...]:
    """Each numbered phase as its walk, green, yellow and all-red, barrier by barrier and ring by ring.

    A group that the next phase serves too keeps its green between them: an overlap. At a barrier the
    next phase is that of any ring. Unless the cycle `repeats`, every green stops at its end.
    """
    barriers = rings.barriers
    resting = "".join("s" if group in rings.right_on_red else "r" for group in groups)

    def state(phase: RingPhase) -> str:
        letters = dict.fromkeys(phase.yielding, "g") | dict.fromkeys(phase.green, "G")
        return "".join(letters.get(group, letter) for group, letter in zip(groups, resting))

    openings = [union([state(run[0]) for run in runs]) for runs in barriers]
    phases: list[Phase] = []
    for runs, beyond in zip(barriers, [*openings[1:], openings[0] if repeats else resting]):
        for run in runs:
            states = [*map(state, run), beyond]
            for phase, now, after in zip(run, states, states[1:]):
                walking = "".join("G" if g in phase.crossing else letter for g, letter in zip(groups, now))
                phases += _intervals(phase, walking, now, after, resting)
    return tuple(phases)


def _intervals(phase: RingPhase, walking: str, now: str, after: str, resting: str) -> Iterator[Phase]:
    green_s, walk_s = phase.green_s or 0.0, phase.walk_s if phase.crossing else 0.0
    longest_s = max(_MAX_GREEN_S, green_s) if phase.max_s is None else phase.max_s
    label = phase.name or ("rest" if phase.number == REST else f"phase {phase.number}")
    times_s = (float(round(time_s - walk_s, 6)) for time_s in (green_s, phase.least_green_s, longest_s))
    green = Phase(
        now, next(times_s), next(times_s), next(times_s), label, phase.ring, phase.barrier, phase.number
    )
    # "g" sorts after "G", so a group that stays green shows the weaker of its two greens.
    yellow = "".join(a if a not in "Gg" else max(a, b) if b in "Gg" else "y" for a, b in zip(now, after))
    red = "".join(at_rest if letter == "y" else letter for letter, at_rest in zip(yellow, resting))
    fixed = {"walk": (walking, walk_s), "yellow": (yellow, phase.yellow_s), "all-red": (red, phase.all_red_s)}
    for kind, (state, length_s) in fixed.items():
        if length_s:
            name = f"{label} {kind}"
            yield replace(green, state=state, duration_s=float(length_s), min_s=None, max_s=None, name=name)
        if kind == "walk":
            yield green


def positions(signal: Signal) -> list[tuple[RingPhase, range]]:
    """Each numbered phase or rest, with the positions of its parts in `signal.phases`."""
    found, first = [], 0
    for phase in signal.rings.phases if signal.rings else ():
        count = 1 + bool(phase.crossing) + bool(phase.yellow_s) + bool(phase.all_red_s)
        found.append((phase, range(first, first + count)))
        first += count
    return found


def in_order(signal: Signal, order: Sequence[int], repeats: bool = True) -> tuple[Signal, list[int]]:
    """The signal with its phase numbers in `order`, and where each of its phases is in `signal.phases`.

    A phase stays in its ring and barrier, and a rest in its place. An empty order is the signal's own.
    """
    if signal.rings is None or (not order and repeats):
        return signal, list(range(len(signal.phases)))
    order, moved = order or signal.rings.order, []
    for _, ring_phases in groupby(positions(signal), key=lambda pair: (pair[0].barrier, pair[0].ring)):
        run = list(ring_phases)
        numbered = iter(
            sorted((p for p in run if p[0].number != REST), key=lambda p: order.index(p[0].number))
        )
        moved += [pair if pair[0].number == REST else next(numbered) for pair in run]
    rings = replace(signal.rings, phases=[phase for phase, _ in moved])
    ordered = replace(signal, phases=lay_out(rings, signal.groups, repeats), rings=rings)
    return ordered, [position for _, parts in moved for position in parts]
