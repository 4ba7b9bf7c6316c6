"""How a signal goes from interval to interval and across barriers, and what it shows. All modes share this.

The mode decides only when a green ends and which phase comes next. Each phase brings its own clearance, and
a barrier is crossed only when every ring has reached it, so no choice of theirs can show a conflict.
"""

from ..compiling.jit import helper, inline
from .records import (
    ACTUATED,
    COMMANDED,
    DISPLAYS,
    NEVER,
    NONE,
    PERMITTED,
    PRETIMED,
    PROTECTED,
    RED,
    SWITCHES,
    YELLOW,
    Log,
    Record,
    Unit,
)

_LOG_MARGIN = 32
"""More rows than one switch of every ring can add."""
_LONGEST_REQUEST_S = 1e9


@inline
def rounded_up(time: int, step: int) -> int:
    return time if step == 1 else -(-time // step) * step


@inline
def rounded_down(time: int, step: int) -> int:
    return time if step == 1 else time // step * step


@inline
def is_full(log: Log) -> bool:
    return bool(
        min(len(log.switches) - log.count[SWITCHES], len(log.displays) - log.count[DISPLAYS]) < _LOG_MARGIN
    )


@inline
def is_green(letter: int) -> bool:
    return letter in (PERMITTED, PROTECTED)


@helper
def first_to_end(unit: Unit) -> Record:
    """The ring that switches next. This also sets `next_switch`, to a time at which the plant can show it."""
    state, first = unit.state, unit.rings[0]
    for ring in unit.rings[1 : state.rings]:
        if not ring.waits and (first.waits or ring.ends < first.ends):
            first = ring
    state.next_switch = state.origin + rounded_up(max(first.ends, state.now) - state.origin, state.step)
    return first


@helper
def asked(unit: Unit, position: int) -> int:
    """The length that the controller wants for an interval of the running cycle, or that the plan has."""
    place = unit.state.list_start + position
    if 0 <= place < unit.state.listed:
        return round(1000 * min(max(unit.asked_s[place], 0.0), _LONGEST_REQUEST_S))
    return int(unit.timers[position].last_asked)


@helper
def move_on(unit: Unit, ring: Record) -> None:
    """End a ring's running interval."""
    state = unit.state
    if state.shortcut != NONE and state.red_left > 0:
        ring.began, ring.ends, state.red_left = state.now, state.now + state.red_left, 0
        state.is_warning = False
        show(unit, ring)
        return
    state.shortcut = NONE
    following = ring.at + 1 if ring.at < unit.intervals[ring.at].last else ring.next_phase
    if following != NONE:
        enter(unit, ring, following)
        show(unit, ring)
        return
    ring.waits = True
    for other in unit.rings[: state.rings]:
        if not other.waits:
            if unit.intervals[ring.at].is_yellow:
                show(unit, ring)
            return
    _cross(unit, ring)


@helper
def enter(unit: Unit, ring: Record, position: int) -> None:
    """A controller may have the ring pass by phases for which it asks no time."""
    state, planned = unit.state, unit.planned[unit.state.order]
    if state.mode == COMMANDED and state.may_skip and not ring.is_promised:
        while planned[position].is_skippable and asked(unit, position) <= 0:
            last = unit.intervals[position].last
            for passed in range(position, last + 1):
                unit.timers[passed].shown = 0
            position = planned[last].following
    interval = unit.intervals[position]
    if position == interval.first:
        ring.next_phase, ring.is_promised = planned[interval.last].following, False
    ring.at, ring.began, ring.least = position, state.now, NONE
    ring.waits = ring.is_idle = False
    unit.timers[position].last_asked = asked(unit, position)


@helper
def aim(unit: Unit, target: int) -> None:
    """Let the rings open the barrier `target` as the plan does."""
    state, position = unit.state, target
    state.target, state.keeps_overlaps = target, state.keeps_order or target > state.barrier
    for ring in unit.rings:
        ring.opening = NONE
        if position < unit.intervals[target].barrier_stop:
            ring.opening = unit.planned[state.order, position].opening
            position = unit.intervals[position].ring_stop


@helper
def _cross(unit: Unit, last: Record) -> None:
    """`last` is the ring that has just reached the barrier."""
    state, lead = unit.state, unit.rings[0]
    # The time for which the leading ring has waited is owed too.
    carry, floor = lead.carry - (state.now - lead.began - unit.timers[lead.at].shown), lead.floor
    if lead.is_idle or not unit.program.has_rings:
        carry = last.carry
    for ring in unit.rings[: state.rings]:
        if unit.program.has_rings and not ring.is_idle:
            unit.timers[ring.at].shown = state.now - ring.began
    if state.target <= state.barrier:
        _begin_cycle(unit)
    open_barrier(unit, carry, floor)


@helper
def _begin_cycle(unit: Unit) -> None:
    state = unit.state
    state.list_start += unit.program.intervals
    state.cycle_began = state.now
    if state.mode != ACTUATED:
        state.pattern, state.planned_start = next_cycle(unit, state.pattern, state.planned_start)
    state.order = state.pattern
    if not unit.rings[0].is_promised:
        aim(unit, state.target)
    if state.mode == PRETIMED:
        for position in range(unit.program.intervals):
            unit.timers[position].last_asked = unit.planned[state.pattern, position].length


@helper
def next_cycle(unit: Unit, pattern: int, start: int) -> tuple[int, int]:
    """The pattern and the start of the plan's cycle after this one."""
    start += unit.patterns[pattern].cycle
    # Times that are no whole milliseconds are rounded, so a pattern may seem to start a little late.
    margin = unit.patterns[pattern].cycle // 2
    if not unit.patterns[pattern].is_last and unit.patterns[pattern + 1].start < start + margin:
        return pattern + 1, unit.patterns[pattern + 1].start
    return pattern, start


@helper
def open_barrier(unit: Unit, carry: int, floor: int) -> None:
    """Put the rings at their openings in the target."""
    state, position = unit.state, unit.state.target
    state.barrier, state.rings, state.barrier_ends = state.target, 0, -NEVER
    stop = unit.intervals[position].barrier_stop
    while position < stop:
        ring, position = unit.rings[state.rings], unit.intervals[position].ring_stop
        state.rings += 1
        ring.carry, ring.floor = carry, floor
        if ring.opening == NONE:
            ring.at, ring.began, ring.next_phase = position - 1, state.now, NONE
            ring.waits = ring.is_idle = True
        else:
            enter(unit, ring, ring.opening)
    for ring in unit.rings:
        ring.is_promised = False
    aim(unit, stop % unit.program.intervals)
    for ring in unit.rings[: state.rings]:
        if not ring.is_idle:
            show(unit, ring)


@helper
def show(unit: Unit, begun: Record) -> None:
    """Work out the letters, and log that a ring has `begun` an interval."""
    state, log = unit.state, unit.log
    for position in range(unit.program.groups):
        group, letter = unit.groups[position], RED
        if state.shortcut != NONE:
            shortcut = unit.shortcut_groups[state.shortcut, position]
            letter = shortcut.yellow if state.is_warning else shortcut.red
        else:
            for ring in unit.rings[: state.rings]:
                letter = max(letter, _letter(unit, ring, position))
        if is_green(letter) != is_green(group.letter):
            if is_green(letter):
                group.opened = state.now
            else:
                group.closed = state.now
        group.letter = letter
    begun.log_row = log.count[SWITCHES]
    log.count[SWITCHES] += 1
    switch = log.switches[begun.log_row]
    switch.unit, switch.interval = unit.position, begun.at if state.shortcut == NONE else NONE
    switch.time, switch.display, switch.gapped_out = state.now, _display(unit), False


@inline
def _display(unit: Unit) -> int:
    """The number of what the groups show. Letters that have not come up before get a new one."""
    log, program, found = unit.log, unit.program, int(unit.program.newest_display)
    while found != NONE:
        same = 0
        while same < program.groups and log.letters[found, same] == unit.groups[same].letter:
            same += 1
        if same == program.groups:
            return found
        found = log.displays[found].older
    found = log.count[DISPLAYS]
    log.count[DISPLAYS] += 1
    log.displays[found].program, log.displays[found].older = unit.state.program, program.newest_display
    program.newest_display = found
    for position in range(program.groups):
        log.letters[found, position] = unit.groups[position].letter
    return int(found)


@inline
def _letter(unit: Unit, ring: Record, group: int) -> int:
    """A group that the next phase serves too stays green through the clearance, with the weaker green."""
    if ring.is_idle:
        return RED
    letter, green = unit.letters[ring.at, group], unit.intervals[ring.at].green
    if NONE < green < ring.at and is_green(unit.letters[green, group]):
        after = RED
        if ring.next_phase != NONE:
            after = unit.letters[unit.intervals[ring.next_phase].green, group]
        elif unit.state.keeps_overlaps:
            for other in unit.rings:
                if other.opening != NONE:
                    after = max(after, unit.letters[unit.intervals[other.opening].green, group])
        if is_green(after):
            return int(min(unit.letters[green, group], after))
    return RED if ring.waits and letter == YELLOW else int(letter)
