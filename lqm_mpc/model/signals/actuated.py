"""Timing by detectors, after chapters 6 and 7 of the Signal Timing Manual (NCHRP Report 812).

A green lasts its minimum, and then until its detectors have been empty for the passage time (a gap-out) or
it reaches its maximum (a max-out). The maximum counts from the first call of a conflicting phase, and with
no such call the green rests. Phases that nobody calls are skipped. A green that has gapped out at the barrier
is held for the other rings, but is not extended again.

Under coordination the plan is a clock. Each phase is forced off when the plan ends it. The coordinated phases
have no detectors: they hold until that time, and so get all that the others leave unused.
"""

import math

from ..compiling.jit import helper, inline, kernel
from ..dynamics.turn_draws import uniform
from .records import ACTUATED, MAX_RECALL, NEVER, NO_RECALL, NONE, Log, Record, Tables, Unit, Units, unit_at
from .sequence import enter, first_to_end, is_full, move_on, next_cycle, show
from .skips import find_shortcut, take_shortcut

DETECTION_STEP = 1000
"""Detectors are read this often."""


@kernel
def run_actuated(tables: Tables, units: Units, log: Log, now: int, until: int) -> bool:
    """As `run_commanded`, with the calls and detections that are known at `now`."""
    for position in range(len(units.states)):
        state = units.states[position]
        if state.mode != ACTUATED or state.wakes >= until:
            continue
        unit, state.now = unit_at(tables, units, log, position), max(state.now, now)
        while True:
            if is_full(log):
                return False
            while state.planned_start + unit.patterns[state.pattern].cycle < state.now:
                state.pattern, state.planned_start = next_cycle(unit, state.pattern, state.planned_start)
            choice = _time_rings(unit) if unit.program.has_rings else _time_stage(unit)
            ring = first_to_end(unit)
            if state.next_switch >= until:
                break
            state.now = state.next_switch
            _end_interval(unit, ring, choice)
        state.wakes = _settled_until(unit)
    return True


@inline
def _settled_until(unit: Unit) -> int:
    """Under coordination, new calls and detections can only make a green that is timing end later.

    Without it, they also start and stop the timer of its maximum. A ring that rests follows a call at once.
    """
    until = unit.state.next_switch if unit.program.is_coordinated else -NEVER
    for ring in unit.rings[: unit.state.rings]:
        if ring.is_idle:
            return -NEVER
        if _is_in_green(unit, ring):
            until = -NEVER if ring.ready == NEVER else min(until, ring.ready)
    return int(until)


@helper
def _end_interval(unit: Unit, ring: Record, choice: int) -> None:
    """`choice` is the stage, or with rings the barrier, that is wanted next."""
    state = unit.state
    if state.shortcut == NONE:
        unit.timers[ring.at].shown, ring.floor = state.now - ring.began, 0
    if _is_in_green(unit, ring):
        unit.log.switches[ring.log_row].gapped_out = ring.gapped_out
        if not unit.program.has_rings:
            row, length, least_green = find_shortcut(unit, choice)
            if row != NONE:
                take_shortcut(unit, row, length, least_green)
                return
        elif ring.next_phase != NONE:
            ring.is_promised = True
        elif choice != NONE:
            _choose_openings(unit, choice, ring.ends + _to_barrier(unit, ring))
    move_on(unit, ring)


@inline
def _is_in_green(unit: Unit, ring: Record) -> bool:
    return not ring.waits and unit.state.shortcut == NONE and unit.intervals[ring.at].green == ring.at


@helper
def _time_stage(unit: Unit) -> int:
    """Returns the next stage that is wanted."""
    ring, count = unit.rings[0], unit.program.intervals
    if not _is_in_green(unit, ring):
        _time_fixed(unit, ring)
        return NONE
    start, wanted = _earliest_start(unit, ring), NONE
    for ahead in range(ring.at + 1, ring.at + count + unit.program.always_cycles):
        position = ahead % count
        is_in_turn = not unit.intervals[ring.at].is_coordinated
        if unit.intervals[position].is_stage and _is_wanted(unit, position, start, is_in_turn):
            wanted = position
            break
    _time_green(unit, ring, wanted != NONE)
    ring.ends = ring.ready
    return wanted


@inline
def _time_fixed(unit: Unit, ring: Record) -> None:
    if unit.state.shortcut == NONE:
        ring.ends = ring.began + unit.intervals[ring.at].longest


@helper
def _time_rings(unit: Unit) -> int:
    """Returns the barrier that the rings would cross into, or `NONE` if that is settled or not wanted."""
    state, rings = unit.state, unit.rings[: unit.state.rings]
    is_crossing = False
    for ring in rings:
        has_ended = ring.waits or ring.at > unit.intervals[ring.at].green
        is_crossing |= has_ended and not ring.is_idle and ring.next_phase == NONE
    for ring in rings:
        if ring.is_idle and not is_crossing:
            opening = _first_wanted(unit, unit.planned[state.order, ring.at].opening, NONE, state.now, False)
            if opening != NONE:
                enter(unit, ring, opening)
                show(unit, ring)
    target = NONE if is_crossing else _next_barrier(unit)
    barrier_ends = state.now
    for ring in rings:
        if not _is_in_green(unit, ring):
            _time_fixed(unit, ring)
            barrier_ends = barrier_ends if ring.waits else NEVER
            continue
        ring.next_phase = NONE if is_crossing else _phase_ahead(unit, ring)
        if ring.next_phase == NONE and target == NONE and not is_crossing:
            ring.next_phase = _phase_behind(unit, ring)
        _time_green(unit, ring, is_crossing or target != NONE or ring.next_phase != NONE)
        ring.ends = max(ring.ready, state.now)
        at_barrier = ring.next_phase == NONE and target != NONE
        barrier_ends = max(barrier_ends, ring.ends + _to_barrier(unit, ring) if at_barrier else NEVER)
    for ring in rings:
        if _is_in_green(unit, ring) and ring.next_phase == NONE:
            # Clearances differ, so the greens end such that the rings reach the barrier together.
            ends = (state.barrier_ends if is_crossing else barrier_ends) - _to_barrier(unit, ring)
            ring.ends = max(ends, ring.began + ring.least)
    return target


@inline
def _to_barrier(unit: Unit, ring: Record) -> int:
    """From the end of a ring's last green."""
    return int(unit.intervals[ring.at].clearance + unit.intervals[ring.at].barrier_wait)


@helper
def _time_green(unit: Unit, ring: Record, has_conflicting_call: bool) -> None:
    """Set when the green is `ready` to end."""
    state, program, green = unit.state, unit.program, unit.intervals[ring.at]
    timer, row = unit.timers[ring.at], unit.planned[state.pattern, ring.at]
    planned = row.max_out if row.max_out else row.length - green.barrier_wait
    _start_timers(unit, ring)
    if not has_conflicting_call:
        ring.max_from = ring.ready = NEVER
    elif green.is_coordinated:
        ring.ready, ring.gapped_out = max(ring.began + ring.least, ring.force_off), False
    elif ring.ready >= state.now:
        ring.max_from = min(ring.max_from, state.now)
        if program.is_coordinated:
            limit = min(ring.force_off, ring.began + planned if program.floats_force_offs else NEVER)
        elif green.recall == MAX_RECALL:
            limit = ring.began + planned
        else:
            limit = ring.max_from + (planned if program.splits_are_maxima else green.longest)
        gap = max(timer.detected + green.passage, timer.occupied_until)
        gap = NEVER if green.recall == MAX_RECALL else gap
        ring.ready = max(min(gap, limit), ring.began + ring.least, state.now)
        ring.gapped_out = gap < max(limit, ring.began + ring.least)


@helper
def _start_timers(unit: Unit, ring: Record) -> None:
    state, green, timer = unit.state, unit.intervals[ring.at], unit.timers[ring.at]
    if ring.least == NONE:
        ring.least, ring.max_from, ring.ready = max(green.min_green, ring.floor), NEVER, NEVER
        if timer.walk_call <= ring.began:
            ring.least = max(ring.least, green.walk_green)
            draw_walk_call(state, green, timer)
        if unit.program.is_coordinated:
            ring.force_off = _planned_end(unit, ring.at, ring.began)
            # After a long walk a phase can start when its force-off has just passed.
            if ring.force_off > _planned_end(unit, green.reference, ring.began):
                ring.force_off = ring.began
    if green.is_coordinated:
        # A coordinated green that has rested into its next turn holds until that ends.
        ends = _planned_end(unit, ring.at, state.now)
        if ends - unit.planned[state.pattern, ring.at].length <= state.now:
            ring.force_off = ends


@inline
def draw_walk_call(state: Record, green: Record, timer: Record) -> None:
    """Pedestrians come at random."""
    timer.walk_calls += 1
    drawn = uniform(state.seed, -1 - state.program, green.green * 2**32 + timer.walk_calls)
    timer.walk_call = state.now + int(-green.walk_headway * math.log1p(-drawn))


@helper
def _planned_end(unit: Unit, position: int, after: int) -> int:
    """When the plan next ends an interval."""
    pattern, start = unit.state.pattern, unit.state.planned_start
    wait = unit.intervals[position].barrier_wait
    while start + unit.planned[pattern, position].ends - wait <= after:
        pattern, start = next_cycle(unit, pattern, start)
    return int(start + unit.planned[pattern, position].ends - wait)


@helper
def _earliest_start(unit: Unit, ring: Record) -> int:
    """Of the green after the running one."""
    _start_timers(unit, ring)
    green, now = unit.intervals[ring.at], unit.state.now
    return int((max(ring.force_off, now) if green.is_coordinated else now) + green.clearance)


@helper
def _is_wanted(unit: Unit, position: int, start: int, is_in_turn: bool) -> bool:
    """Whether a phase is called, and under coordination can have its minimum before its force-off.

    A phase that comes `is_in_turn`, after another's force-off, is on time. It is served even where the
    plant's steps have made it a little late, since it might otherwise never be.
    """
    first = unit.intervals[position]
    green, timer = unit.intervals[first.green], unit.timers[first.green]
    if green.recall == NO_RECALL and not timer.is_called and timer.walk_call > unit.state.now:
        return False
    if is_in_turn or green.is_coordinated or not unit.program.is_coordinated:
        return True
    ends, walk = _planned_end(unit, first.green, start), first.longest * (position != first.green)
    fits = start + walk + green.min_green <= ends + unit.state.step
    return bool(fits and ends <= _planned_end(unit, green.reference, start))


@helper
def _first_wanted(unit: Unit, position: int, stop: int, start: int, is_in_turn: bool) -> int:
    """The first phase of a ring in a barrier, from `position` up to `stop`, that `_is_wanted`."""
    while position != stop and not _is_wanted(unit, position, start, is_in_turn):
        position = unit.planned[unit.state.order, unit.intervals[position].last].following
    return NONE if position == stop else position


@helper
def _phase_ahead(unit: Unit, ring: Record) -> int:
    green = unit.intervals[ring.at]
    following = unit.planned[unit.state.order, green.last].following
    return _first_wanted(unit, following, NONE, _earliest_start(unit, ring), not green.is_coordinated)


@helper
def _phase_behind(unit: Unit, ring: Record) -> int:
    """With no call beyond the barrier, a ring may go back to an earlier phase.

    Under coordination that phase waits for its turn, since the side street may still call before it.
    """
    state, start = unit.state, _earliest_start(unit, ring)
    opening = unit.planned[state.order, ring.at].opening
    position = _first_wanted(unit, opening, unit.intervals[ring.at].first, start, False)
    if position != NONE and unit.program.is_coordinated:
        green = unit.intervals[position].green
        planned_start = _planned_end(unit, green, start) - unit.planned[state.pattern, green].length
        if start + DETECTION_STEP < planned_start and not unit.intervals[green].is_coordinated:
            return NONE
    return position


@helper
def _next_barrier(unit: Unit) -> int:
    """The next barrier in which a phase is wanted, or `NONE`."""
    state, count, start = unit.state, unit.program.intervals, unit.state.now
    for ring in unit.rings[: state.rings]:
        if _is_in_green(unit, ring):
            start = max(start, _earliest_start(unit, ring))
    position, is_in_turn = unit.intervals[state.barrier].barrier_stop % count, not _holds_coordinated(unit)
    while position != state.barrier:
        if _first_wanted(unit, unit.planned[state.order, position].opening, NONE, start, is_in_turn) != NONE:
            return int(unit.intervals[position].barrier)
        position = unit.intervals[position].ring_stop % count
    # A ring that went back alone would put its permitted turn in a yellow trap, so all go through red.
    for ring in unit.rings[: state.rings]:
        may_trap = _is_in_green(unit, ring) and unit.intervals[ring.at].has_permitted
        if may_trap and _phase_ahead(unit, ring) == NONE and _phase_behind(unit, ring) != NONE:
            return int(state.barrier)
    return NONE


@inline
def _holds_coordinated(unit: Unit) -> bool:
    """Whether the running barrier has a coordinated phase, which may yield at any time in the cycle."""
    found = False
    for position in range(unit.state.barrier, unit.intervals[unit.state.barrier].barrier_stop):
        found |= unit.intervals[position].is_coordinated
    return found


@helper
def _choose_openings(unit: Unit, target: int, start: int) -> None:
    """Settle each ring's first phase beyond the barrier. One with no call there takes a dual-entry phase."""
    state = unit.state
    state.target, state.barrier_ends, state.keeps_overlaps = target, start, target != state.barrier
    # A minimum green can have held the rings until the phase for which they cross no longer fits.
    for is_in_turn in (not _holds_coordinated(unit), True):
        position, is_called = target, False
        for ring in unit.rings:
            ring.opening, ring.is_promised = NONE, True
            if position < unit.intervals[target].barrier_stop:
                stop, first = unit.intervals[position].ring_stop, unit.planned[state.order, position].opening
                ring.opening = _first_wanted(unit, first, NONE, start, is_in_turn)
                is_called |= ring.opening != NONE
                for other in range(position, stop):
                    if ring.opening == NONE and unit.intervals[other].dual_entry:
                        ring.opening = unit.intervals[other].first
                position = stop
        if is_called:
            return
