"""The cycles that a signal showed, from the rows of `Result.phases`."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ..network import Signal
from ..network.timing.plan import shared_out

Row = tuple[int, float, float]
"""The phase that began, when, and the time to the signal's next switch."""


@dataclass
class Cycle:
    """A skipped phase lasts no time, and is in `skipped`. `order` is that of the phase numbers seen."""

    start_s: float
    durations_s: list[float]
    skipped: set[int] = field(default_factory=set)
    order: list[int] = field(default_factory=list)


def shown_cycles(signal: Signal, rows: Sequence[Row], repeat: bool) -> list[Cycle]:
    """Phases before the run take the program's lengths. So do those after it, or with `repeat` their last."""
    program, cycles, before = list(signal.durations_s), list[Cycle](), math.inf
    visits = list(_visits(signal, rows))
    ends_s = [*(min(begins.values()) for _, begins in visits[1:]), rows[-1][1] + rows[-1][2]]
    for (barrier, begins), end_s in zip(visits, ends_s):
        runs, start_s = signal.barriers[barrier], min(begins.values())
        if not cycles:
            first = runs[0].start if signal.rings else min(begins)
            earlier = [length_s * (p < first) for p, length_s in enumerate(program)]
            cycles.append(Cycle(start_s - signal.cycle_of(earlier), earlier, set(range(first, len(program)))))
        elif barrier <= before:
            cycles.append(Cycle(start_s, [0.0] * len(program), set(range(len(program)))))
        cycle, before = cycles[-1], barrier
        cycle.skipped -= begins.keys()
        cycle.order += [signal.phases[p].number for p in begins if signal.phases[p].number]
        for run in runs:
            own = [p for p in begins if p in run] or [run[-1]]
            edges_s = [start_s, *(begins[p] for p in own[1:]), end_s]
            for phase, from_s, to_s in zip(own, edges_s, edges_s[1:]):
                cycle.durations_s[phase] = to_s - from_s
    _complete(signal, cycles[-1], *visits[-1], cycles[-2].durations_s if repeat and cycles[1:] else program)
    return cycles


def _visits(signal: Signal, rows: Sequence[Row]) -> Iterator[tuple[int, dict[int, float]]]:
    """Each pass through a barrier, with the times at which its phases began."""
    run_of = {p: (index, run) for index, runs in enumerate(signal.barriers) for run in runs for p in run}
    barrier, begins = -1, dict[int, float]()
    for phase, start_s, _ in (row for row in rows if row[0] >= 0):
        own, run = run_of[phase]
        seen = [p for p in begins if p in run]
        if signal.rings and seen[-1:] == [phase] and run[1:]:
            continue  # its ring waits at the barrier
        if begins and (own != barrier or phase in begins or (not signal.rings and phase < seen[-1])):
            yield barrier, begins
            begins = {}
        barrier, begins[phase] = own, start_s
    yield barrier, begins


def _complete(
    signal: Signal, cycle: Cycle, barrier: int, begins: dict[int, float], fill_s: list[float]
) -> None:
    """Give the phases that the run's end cut, or that it never reached, lengths on which the rings agree."""
    durations, runs = cycle.durations_s, signal.barriers[barrier]
    low, high = list(durations), list(durations)
    for run in runs:
        seen = [p for p in begins if p in run]
        for phase in (*seen[-1:], *(p for p in run if p not in seen and (signal.rings or p > seen[-1]))):
            least_s, most_s = signal.phases[phase].safe_s
            low[phase] = max(durations[phase], least_s)
            durations[phase] = max(durations[phase], fill_s[phase])
            high[phase] = max(durations[phase], math.ceil(most_s))
            cycle.skipped.discard(phase)
    durations[runs[-1].stop :] = fill_s[runs[-1].stop :]
    cycle.skipped -= set(range(runs[-1].stop, len(durations)))
    least, planned, most = ([sum(own[r.start : r.stop]) for r in runs] for own in (low, durations, high))
    length_s = max(*least, min(max(planned), *most))
    for run, own_s in zip(runs, planned) if runs[1:] else ():
        sign, bound = (1, high) if length_s > own_s else (-1, low)
        changes_s = shared_out(abs(length_s - own_s), [max(sign * (bound[p] - durations[p]), 0) for p in run])
        for phase, change_s in zip(run, changes_s):
            durations[phase] += sign * change_s
        durations[run[-1]] += max(length_s - sum(durations[run.start : run.stop]), 0)
