"""Several timings of a coordinated NEMA signal, as programs between which SUMO can switch safely.

All programs of a signal run side by side, and a switch shows the other's state at once. The one state that
is known in advance is the coordinated green just before it yields. So SUMO leaves a timing there, runs the
plan's transition as a fixed program, and joins the next timing there.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from ....network import Plan, Signal, Timing
from ....network.signals.ring_layout import lay_out
from ....network.signals.timeline import timeline
from ..reading.programs import Program
from ..xmlfile import Element, make
from .casefiles import Clock
from .nema_timing import without_rests, yield_s
from .retiming import retimed

_SETTLING_CYCLES = 2
"""After the begin, SUMO's controller may need these to find its place in the cycle."""
_BEFORE_YIELD_S = 1.0
_AHEAD_S = 2.0
"""The transition runs this early, since SUMO may end the green that it joins before the plan does."""
_Cycle = tuple[float, Timing]


def nema_day(
    signal: Signal, timings: Sequence[Timing], programs: Sequence[Element], clock: Clock
) -> list[tuple[float, Element]] | None:
    """Programs in turn, each with the time at which SUMO switches to it. `programs` has one for each timing.

    None if they keep no cycle, or if their greens are too short for SUMO's steps.
    """
    if signal.control != "coordinated" or any(
        abs(program.number("total-cycle-length", 0.0) - timing.cycle_s) > 1e-3
        for program, timing in zip(map(Program, programs), timings)
    ):
        return None
    begin_s, step_s = clock
    settled_s = begin_s + (_SETTLING_CYCLES + 1) * max(timing.cycle_s for timing in timings)
    timings = [timings[0], *(replace(t, start_s=max(t.start_s, settled_s)) for t in timings[1:])]
    plan, day = Plan({signal.id: tuple(timings)}), [(begin_s, programs[0])]
    for cycles, left, joined in _transitions(signal, plan):
        leave_s, join_s = (
            start_s + (yield_s(Program(programs[at])) - start_s) % timings[at].cycle_s
            for (start_s, _), at in ((cycles[0], left), (cycles[-1], joined))
        )
        switches_s = [
            math.floor((time_s - _BEFORE_YIELD_S) / step_s) * step_s for time_s in (leave_s, join_s)
        ]
        phases = _fixed_phases(
            signal, cycles, plan.keeps_order(signal), switches_s[0], (leave_s, join_s), step_s
        )
        if not phases:
            return None
        offset_s = round(switches_s[0] % sum(phase.number("duration") for phase in phases), 3)
        fixed = make("tlLogic", *phases, id=signal.id, type="static", programID="", offset=offset_s)
        day += zip(switches_s, (fixed, programs[joined]))
    return day


def _transitions(signal: Signal, plan: Plan) -> Iterator[tuple[list[_Cycle], int, int]]:
    """The cycles from one timing's last to the first on a later one's offset, and the places of the two.

    A timing that holds for less than two cycles is part of a transition.
    """
    timings, left = plan.timings[signal.id], 0
    cycles = (
        (start_s, Timing.of(signal, durations_s, order=order))
        for start_s, durations_s, order in plan.ordered_cycles(signal, timings[1].start_s - 1e-3)
    )
    passed: list[_Cycle] = []
    for (start_s, cycle), (end_s, _) in pairwise(cycles):
        now, then = (
            max(at for at, t in enumerate(timings) if not at or t.start_s <= s + 1e-6)
            for s in (start_s, end_s)
        )
        passed = [*passed, (start_s, cycle)] if now != left else [(start_s, cycle)]
        if now != left and now == then and cycle.durations_s == timings[now].durations_s:
            yield passed, left, now
            left = now
            if left == len(timings) - 1:
                return


def _fixed_phases(
    signal: Signal,
    cycles: Sequence[_Cycle],
    repeats: bool,
    from_s: float,
    yields_s: tuple[float, float],
    step_s: float,
) -> list[Element]:
    """The cycles from one coordinated green to another, in whole steps, of which none cuts a clearance.

    Greens that are longer than their minimum make up for the time that this adds. Empty if they cannot.
    """
    phases: list[Element] = []
    shown_s = from_s
    for time_s, cycle in cycles:
        timed = _restless(retimed(signal, cycle))
        spare_s = [phase.duration_s - phase.bounds_s[0] for phase in timed.phases]
        for running, state, length_s in timeline(timed, timed.durations_s, repeats=repeats):
            time_s += length_s
            if time_s < yields_s[0] - 1e-3:
                continue
            if time_s > yields_s[1] - 1e-3:
                lost_s = length_s - (yields_s[1] - shown_s)
                if (
                    yields_s[1] - shown_s < _BEFORE_YIELD_S + step_s
                    or lost_s >= min(spare_s[p] for p in running) + step_s
                ):
                    return []
                return [*phases, make("phase", duration=round(time_s - shown_s + 1, 3), state=state)]
            # Of the first span, only the end is shown.
            length_s = length_s if phases else time_s - from_s
            least_s = length_s - min(length_s, *(spare_s[p] for p in running)) * bool(phases)
            due = math.floor((time_s - _AHEAD_S - shown_s) / step_s)
            steps = max(math.ceil(least_s / step_s - 1e-6), due, 1)
            for position in (p for p in running if timed.phases[p].is_stage):
                spare_s[position] = max(spare_s[position] - length_s + steps * step_s, 0.0)
            phases.append(make("phase", duration=round(steps * step_s, 3), state=state))
            shown_s += steps * step_s
    return []


def _restless(signal: Signal) -> Signal:
    assert signal.rings is not None
    rings = replace(signal.rings, phases=list(without_rests(signal).values()))
    return replace(signal, rings=rings, phases=lay_out(rings, signal.groups))
