"""The time that a program leaves between the end of one group's green and the start of another's."""

from collections.abc import Iterator, Sequence

from .program import Signal


def greens(state: str) -> set[int]:
    return {group for group, letter in enumerate(state) if letter in "Gg"}


def rivals(signal: Signal) -> list[set[int]]:
    """Per group, those that it conflicts with and never shares a green with.

    A group with no stated conflicts is taken to conflict with all.
    """
    shown = [greens(phase.state) for phase in signal.phases]
    groups = range(len(signal.phases[0].state))
    found = []
    for group in groups:
        stated = {other for pair in signal.conflicts if group in pair for other in pair}
        found.append(set(stated or groups).difference([group], *(green for green in shown if group in green)))
    return found


def onward(count: int, first: int) -> Iterator[int]:
    """One cycle of `count` phases, from `first` on."""
    return ((first + step) % count for step in range(count))


def intergreens(signal: Signal, lengths_s: Sequence[float]) -> dict[int, list[float]]:
    """Per group that loses green, the time that each group must then wait, with phases of `lengths_s`.

    The wait ends when the program starts that group, or a stage for a rival: by then the way is clear.
    Pedestrians may still be walking towards a further rival's lanes, so for a stated conflict only
    the first counts. A group that loses green several times in a cycle gets its longest waits.
    """
    shown = [greens(phase.state) for phase in signal.phases]
    against, waits = rivals(signal), dict[int, list[float]]()
    stated = {*signal.conflicts, *((second, first) for first, second in signal.conflicts)}
    for first in range(len(shown)):
        for group in shown[first - 1] - shown[first]:
            waits_s = waits.setdefault(group, [0.0] * len(against))
            walking = group in signal.pedestrian_groups
            further = {other for other in against[group] if walking and (group, other) in stated}
            waiting, time_s = set(range(len(against))), 0.0
            for phase in onward(len(shown), first):
                waiting -= shown[phase] - shown[phase - 1]
                if signal.phases[phase].is_stage and (shown[phase] & against[group] or not against[group]):
                    waiting &= further
                if group in shown[phase]:
                    break
                time_s += lengths_s[phase]
                for other in waiting:
                    waits_s[other] = max(waits_s[other], time_s)
    return waits
