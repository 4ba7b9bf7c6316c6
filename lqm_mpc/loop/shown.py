"""The cycles that a signal showed, from the rows of `Result.phases`.

The rows only say when each phase began. `shown_cycles` turns them into durations per cycle in three steps:

1. `_visits` cuts the rows into visits. A visit is one pass through a barrier, and ends when the next begins.
   A signal of stages is one ring in one barrier, so for it a visit is a whole cycle.
2. The visits are gathered into cycles. A phase lasts until the next one of its ring begins, or else until
   the visit ends.
3. `_complete` fills in the last cycle, which the end of the simulation cuts short.

Phases are positions in `signal.phases`. The variable `run` is the range of those that one ring has in one
barrier, as in `Signal.barriers`.
"""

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
            # The log may start in mid-cycle, so the cycle's start is dated back by the phases before it.
            first = runs[0].start if signal.rings else min(begins)
            earlier = [length_s * (p < first) for p, length_s in enumerate(program)]
            cycles.append(Cycle(start_s - signal.cycle_of(earlier), earlier, set(range(first, len(program)))))
        elif barrier <= before:
            # The barriers have come round. Each phase of the new cycle counts as skipped until it is seen.
            cycles.append(Cycle(start_s, [0.0] * len(program), set(range(len(program)))))
        cycle, before = cycles[-1], barrier
        cycle.skipped -= begins.keys()
        cycle.order += [signal.phases[p].number for p in begins if signal.phases[p].number]
        for run in runs:
            # A ring that began no phase in this visit spends all of it in its last one.
            ring_phases = [p for p in begins if p in run] or [run[-1]]
            edges_s = [start_s, *(begins[p] for p in ring_phases[1:]), end_s]
            for phase, from_s, to_s in zip(ring_phases, edges_s, edges_s[1:]):
                cycle.durations_s[phase] = to_s - from_s
    _complete(signal, cycles[-1], *visits[-1], cycles[-2].durations_s if repeat and cycles[1:] else program)
    return cycles


def _visits(signal: Signal, rows: Sequence[Row]) -> Iterator[tuple[int, dict[int, float]]]:
    """Each pass through a barrier, with the times at which its phases began."""
    run_of = {p: (index, run) for index, runs in enumerate(signal.barriers) for run in runs for p in run}
    barrier, begins = -1, dict[int, float]()
    for phase, start_s, _ in (row for row in rows if row[0] >= 0):
        its_barrier, run = run_of[phase]
        seen = [p for p in begins if p in run]
        if signal.rings and seen[-1:] == [phase] and run[1:]:
            continue  # its ring waits at the barrier
        # A visit ends when the barrier changes, a phase comes again, or a signal of stages goes back.
        if begins and (its_barrier != barrier or phase in begins or (not signal.rings and phase < seen[-1])):
            yield barrier, begins
            begins = {}
        barrier, begins[phase] = its_barrier, start_s
    yield barrier, begins


def _complete(
    signal: Signal, cycle: Cycle, barrier: int, begins: dict[int, float], fill_s: list[float]
) -> None:
    """Give the phases that the run's end cut, or that it never reached, lengths on which the rings agree."""
    durations, runs = cycle.durations_s, signal.barriers[barrier]
    # Phases that have ended are fixed. The running one and those to come get their length in `fill_s`, and
    # a range from `low` to `high` in which it may move. None gets less than it has already been shown.
    low, high = list(durations), list(durations)
    for run in runs:
        seen = [p for p in begins if p in run]
        for phase in (*seen[-1:], *(p for p in run if p not in seen and (signal.rings or p > seen[-1]))):
            least_s, most_s = signal.phases[phase].safe_s
            low[phase] = max(durations[phase], least_s)
            durations[phase] = max(durations[phase], fill_s[phase])
            high[phase] = max(durations[phase], math.ceil(most_s))
            cycle.skipped.discard(phase)
    # Later barriers were never reached, and take `fill_s` as it is.
    durations[runs[-1].stop :] = fill_s[runs[-1].stop :]
    cycle.skipped -= set(range(runs[-1].stop, len(durations)))
    # The rings must cross the barrier together. It takes as long as the longest ring, cut to what every
    # ring can stretch to, but never less than any ring needs.
    least, planned, most = (
        [sum(lengths_s[r.start : r.stop]) for r in runs] for lengths_s in (low, durations, high)
    )
    length_s = max(*least, min(max(planned), *most))
    for run, ring_s in zip(runs, planned) if runs[1:] else ():
        # Each ring grows or shrinks to that length, its phases in proportion to the room that they have.
        sign, bound = (1, high) if length_s > ring_s else (-1, low)
        changes_s = shared_out(
            abs(length_s - ring_s), [max(sign * (bound[p] - durations[p]), 0) for p in run]
        )
        for phase, change_s in zip(run, changes_s):
            durations[phase] += sign * change_s
        # A ring that still falls short waits at the barrier in its last phase.
        durations[run[-1]] += max(length_s - sum(durations[run.start : run.stop]), 0)
