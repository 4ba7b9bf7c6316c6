"""Timing by a plan or a controller: the lengths that are asked for, held to what is safe.

An interval's own bounds come first, then reaching the barrier together with the other rings, and then the
bounds of the cycle. Where the plant's step cannot show a length, the difference is a ring's `carry`, which
later greens make up, so that a plan keeps its cycle and offset.
"""

from ..compiling.jit import helper, inline, kernel
from .records import COMMANDED, NEVER, NONE, PRETIMED, Log, Record, Tables, Unit, Units, unit_at
from .sequence import asked, first_to_end, is_full, move_on, rounded_down, rounded_up
from .skips import find_shortcut, jump, take_shortcut

_MOST_CARRY_STEPS = 6
"""A controller is owed no more than this. A plan is owed up to a cycle."""
_REST_STEP = 1000
"""A stage that rests until a pedestrian calls is looked at this often."""


@kernel
def run_commanded(tables: Tables, units: Units, log: Log, now: int, until: int) -> bool:
    """Make the switches before `until` of all pretimed and commanded units.

    False if the log is full first.
    """
    for position in range(len(units.states)):
        state = units.states[position]
        if state.mode > COMMANDED or (state.next_switch >= until and not state.is_requested):
            continue
        unit, state.now = unit_at(tables, units, log, position), max(state.now, now)
        if state.is_requested:
            _take_request(unit)
        while True:
            _time_rings(unit)
            ring = first_to_end(unit)
            if state.next_switch >= until:
                break
            if is_full(log):
                return False
            # With several rings, an end also depends on the present, so it is worked out once more then.
            if state.next_switch == state.now or state.rings == 1:
                state.now = state.next_switch
                _end_interval(unit, ring)
            else:
                state.now = state.next_switch
    return True


@helper
def _take_request(unit: Unit) -> None:
    """A list starts with the first ring's running interval, and so passes those that others have ended."""
    state, planned = unit.state, unit.planned[unit.state.order]
    state.is_requested = False
    for place in range(state.rings):
        ring = unit.rings[place]
        ring.carry, position = 0, planned[ring.at].opening if place else ring.at
        while state.shortcut == NONE and position != NONE:
            unit.timers[position].last_asked = asked(unit, position)
            position = NONE if position == ring.at else planned[position].following


@helper
def _end_interval(unit: Unit, ring: Record) -> None:
    state, timer = unit.state, unit.timers[ring.at]
    if state.shortcut != NONE:
        move_on(unit, ring)
        return
    shown, target = state.now - ring.began, NONE if unit.program.bounds_cycle else timer.jump
    # A stage that rests begins anew at its maximum, so that a controller can still time its end.
    rested = shown + max(state.step, _REST_STEP)
    if target == ring.at and rested <= unit.intervals[target].longest:
        ring.floor = rested
        return
    most = unit.patterns[state.pattern].cycle if state.mode == PRETIMED else _MOST_CARRY_STEPS * state.step
    # Time that had passed when the request came is not made up.
    is_late = state.mode == COMMANDED and state.now - ring.ends >= state.step
    ring.carry = 0 if is_late else min(max(ring.carry + ring.wanted - shown, -most), most)
    timer.shown, ring.floor = shown, 0
    if target != NONE:
        jump(unit, target)
    elif state.may_skip and not unit.program.has_rings and _skips(unit):
        return
    move_on(unit, ring)


@helper
def _skips(unit: Unit) -> bool:
    """Go past the stages for which the list has no time, if there is a safe way."""
    state, count, at = unit.state, unit.program.intervals, unit.rings[0].at
    for ahead in range(at + 1, min(at + count, state.listed - state.list_start)):
        if unit.intervals[ahead % count].is_stage and asked(unit, ahead) > 0:
            row, length, least_green = find_shortcut(unit, ahead % count)
            if row == NONE or (
                unit.program.bounds_cycle and not _fits_cycle(unit, ahead, length, least_green)
            ):
                return False
            take_shortcut(unit, row, length, least_green)
            return True
    return False


@helper
def _fits_cycle(unit: Unit, target: int, length: int, least_green: int) -> bool:
    """Whether the cycle can keep its bounds after a shortcut. `target` counts on beyond the cycle's end."""
    state, program = unit.state, unit.program
    least, most = _span(unit, target if target < program.intervals else NONE)
    spent = state.now + length - state.cycle_began
    return bool(
        target <= program.intervals
        and program.min_cycle - most <= spent <= program.max_cycle - least - least_green - 2 * state.step
    )


@inline
def _longest(unit: Unit, position: int) -> int:
    """A plan may hold a clearance longer than its own length, as a run with whole seconds has shown it."""
    planned = unit.planned[unit.state.pattern, position].length if unit.state.mode == PRETIMED else 0
    return int(max(unit.intervals[position].longest, planned))


@helper
def _bounds(unit: Unit, position: int) -> tuple[int, int]:
    """In whole steps. Where no length meets both bounds, the minimum holds."""
    least = rounded_up(unit.intervals[position].shortest, unit.state.step)
    return least, max(rounded_down(_longest(unit, position), unit.state.step), least)


@helper
def _span(unit: Unit, position: int) -> tuple[int, int]:
    """The least and the most time from the start of an interval to the barrier."""
    least = most = 0
    while position != NONE:
        low, high = _bounds(unit, position)
        least, most = least + low, most + high
        position = unit.planned[unit.state.order, position].following
    return least, most


@helper
def _allowed(unit: Unit, position: int) -> int:
    """What is asked for, within the interval's bounds."""
    longest = rounded_up(_longest(unit, position), unit.state.step)
    return int(min(max(asked(unit, position), unit.intervals[position].shortest), longest))


@helper
def _allowed_after(unit: Unit, ring: Record) -> tuple[int, bool]:
    """The sum of `_allowed` from the running interval's end to the barrier, and whether a stage is among
    them."""
    planned, total, has_stage = unit.planned[unit.state.order], 0, False
    position = planned[ring.at].following
    while position != NONE:
        total += _allowed(unit, position)
        has_stage |= unit.intervals[position].is_stage
        position = planned[position].following
    return total, has_stage


@helper
def _time_rings(unit: Unit) -> None:
    """Set when each ring's running interval `ends`."""
    state = unit.state
    if state.shortcut != NONE:
        return
    for ring in unit.rings[: state.rings]:
        ring.wanted = max(_allowed(unit, ring.at), ring.floor)
        if state.rings > 1:
            _reach_barrier(unit, ring)
    for place in range(state.rings):
        ring = unit.rings[place]
        earliest, asked_end, latest = -NEVER, -NEVER, NEVER
        for other in range(state.rings):
            if other != place:
                earliest = max(earliest, unit.rings[other].earliest)
                asked_end = max(asked_end, unit.rings[other].asked_end)
                latest = min(latest, unit.rings[other].latest)
        interval, longest = unit.intervals[ring.at], _longest(unit, ring.at)
        if state.rings > 1 and interval.is_stage:
            after, has_stage = _allowed_after(unit, ring)
            # A ring's last green goes on until the others are ready to cross too.
            if not has_stage:
                ring.wanted = max(ring.wanted, min(asked_end - after - ring.began - ring.carry, longest))
        length = rounded_down(ring.wanted + ring.carry + state.step // 2, state.step)
        if unit.program.bounds_cycle:
            soonest, last = _cycle_window(unit)
            length = _within(unit, ring, length, soonest, last)
        if state.rings > 1:
            length = _within(unit, ring, length, earliest, latest)
        length = min(length, rounded_down(longest, state.step))
        ring.ends = ring.began + max(length, interval.shortest, ring.floor)


@helper
def _reach_barrier(unit: Unit, ring: Record) -> None:
    """Set when the ring can reach the barrier at the `earliest` and `latest`, and when it is asked to."""
    state = unit.state
    if ring.waits:
        ring.earliest, ring.asked_end, ring.latest = -NEVER, -NEVER, state.now
        return
    low, high = _bounds(unit, ring.at)
    least, most = _span(unit, unit.planned[state.order, ring.at].following)
    ends = ring.began + ring.wanted + ring.carry
    if unit.intervals[ring.at].is_stage:
        ends = max(ends, state.now - state.step // 2)
    ring.earliest, ring.latest = max(ring.began + low, state.now) + least, ring.began + high + most
    ring.asked_end = ends + _allowed_after(unit, ring)[0]


@helper
def _within(unit: Unit, ring: Record, length: int, earliest: int, latest: int) -> int:
    """The nearest length with which the ring can reach the barrier between these times."""
    least, most = _span(unit, unit.planned[unit.state.order, ring.at].following)
    length = min(length, rounded_down(latest - ring.began - least, unit.state.step))
    return int(max(length, earliest - ring.began - most))


@helper
def _cycle_window(unit: Unit) -> tuple[int, int]:
    """When this barrier may end, so that those after it can keep the cycle within its bounds."""
    state, program = unit.state, unit.program
    earliest, latest = state.cycle_began + program.min_cycle, state.cycle_began + program.max_cycle
    position = unit.intervals[state.barrier].barrier_stop
    while position < program.intervals:
        stop, slowest, fastest = unit.intervals[position].barrier_stop, NEVER, 0
        while position < stop:
            least, most = _span(unit, unit.planned[state.order, position].opening)
            slowest, fastest = min(slowest, most), max(fastest, least)
            position = unit.intervals[position].ring_stop
        earliest, latest = earliest - slowest, latest - fastest
    return earliest, latest
