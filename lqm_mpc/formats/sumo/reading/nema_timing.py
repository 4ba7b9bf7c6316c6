"""The greens that SUMO's NEMA controller shows when every phase is called to its maximum.

At a barrier both rings turn yellow together, and cross when the longer clearance is over. In a cycle of
rings that difference counts as green of the other phase, which `Rings.yellows_together` takes off again.
"""

from collections.abc import Callable, Mapping, Sequence

from ....network import RingPhase

Barrier = Sequence[Sequence[RingPhase]]
"""The phases of each ring, with their maximums as `green_s`."""


def free_greens_s(barriers: Sequence[Barrier]) -> dict[int, float]:
    """By phase number, without coordination."""
    greens_s: dict[int, float] = {}
    for runs in barriers:
        _time_barrier(runs, 0.0, lambda phase, start_s: start_s + _longest_s(phase), greens_s)
    return greens_s


def held_greens_s(barriers: Sequence[Barrier]) -> dict[int, float]:
    """The maximums, with a ring's last one as long as the other ring's splits allow."""
    greens_s: dict[int, float] = {}
    for runs in barriers:
        lengths_s = [sum(_longest_s(phase) + phase.clearance_s for phase in run) for run in runs]
        for run, length_s in zip(runs, lengths_s):
            greens_s |= {phase.number: _longest_s(phase) for phase in run}
            greens_s[run[-1].number] += max(lengths_s) - length_s
    return greens_s


def force_offs_s(
    barriers: Sequence[Barrier], rings: Sequence[Sequence[int]], main: Sequence[int], is_170: bool
) -> dict[int, float]:
    """By phase number, from the offset on. Each ring's splits follow one another as they are listed.

    A Type 170 controller has its offset where the first of the `main` phases ends, and TS2 where one starts.
    """
    phases, ends_s = {p.number: p for runs in barriers for run in runs for p in run}, dict[int, float]()
    for ring in rings:
        time_s = 0.0
        for phase in (phases[number] for number in ring if number in phases):
            ends_s[phase.number] = max(time_s + _longest_s(phase), ends_s.get(phase.number, 0.0))
            time_s += _longest_s(phase) + phase.clearance_s
    coordinated = [phases[number] for number in main if number in phases]
    zero_s = min(ends_s[p.number] + (p.clearance_s if is_170 else -_longest_s(p)) for p in coordinated)
    return {number: end_s - zero_s for number, end_s in ends_s.items()}


def coordinated_greens_s(
    barriers: Sequence[Barrier],
    main: Sequence[int],
    ends_s: Mapping[int, float],
    cycle_s: float,
    is_fixed: bool,
) -> tuple[dict[int, float], float] | None:
    """The greens, and when the first barrier starts after the offset. None if the minimums overrun the cycle.

    The `main` phases end at their force-offs `ends_s`, and so get all time that the splits leave.
    """
    if cycle_s <= 0:
        return None
    last = next(at for at, runs in enumerate(barriers) if any(p.number in main for run in runs for p in run))
    yield_s = max(ends_s[run[-1].number] for run in barriers[last])
    time_s = first_s = yield_s + max(run[-1].clearance_s for run in barriers[last])

    def end_s(phase: RingPhase, start_s: float) -> float:
        force_off_s = yield_s + cycle_s - (yield_s - ends_s[phase.number]) % cycle_s
        longest_s = cycle_s if is_fixed or phase.number in main else _longest_s(phase)
        return max(min(force_off_s, start_s + longest_s), start_s + phase.min_s)

    greens_s: dict[int, float] = {}
    starts_s = {}
    for at in (*range(last + 1, len(barriers)), *range(last + 1)):
        starts_s[at], time_s = time_s, _time_barrier(barriers[at], time_s, end_s, greens_s)
    return (greens_s, starts_s[0]) if time_s <= first_s + cycle_s + 1e-6 else None


def _time_barrier(
    runs: Barrier, start_s: float, end_s: Callable[[RingPhase, float], float], greens_s: dict[int, float]
) -> float:
    """Add the greens, each of which would end at `end_s` of its start.

    Returns when the barrier is crossed.
    """
    last_starts_s = []
    for run in runs:
        time_s = start_s
        for phase in run[:-1]:
            greens_s[phase.number] = end_s(phase, time_s) - time_s
            time_s += greens_s[phase.number] + phase.clearance_s
        last_starts_s.append(time_s)
    closing = [(run[-1], time_s) for run, time_s in zip(runs, last_starts_s)]
    crossing_s = max(end_s(*pair) for pair in closing) + max(phase.clearance_s for phase, _ in closing)
    greens_s |= {phase.number: crossing_s - phase.clearance_s - time_s for phase, time_s in closing}
    return crossing_s


def _longest_s(phase: RingPhase) -> float:
    return phase.green_s or 0.0
