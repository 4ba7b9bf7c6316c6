"""Leaving a stage by a shortcut. The tables hold what the program says; this adds what has been shown."""

from ..compiling.jit import helper
from .records import NEVER, NONE, Unit
from .sequence import move_on, rounded_up, show


@helper
def find_shortcut(unit: Unit, target: int) -> tuple[int, int, int]:
    """From the running stage: the shortcut or `NONE`, its length, and the least green of `target` after
    it."""
    now, stage = unit.state.now, unit.intervals[unit.rings[0].at]
    for row in range(stage.shortcut, stage.shortcut_stop):
        shortcut = unit.shortcuts[row]
        if shortcut.target != target:
            continue
        length, missing = shortcut.length, 0
        for position in range(unit.program.groups):
            group, needs = unit.groups[position], unit.shortcut_groups[row, position]
            if needs.closes and now - group.opened < needs.green_before:
                return NONE, 0, 0
            missing = max(missing, needs.green_after - (now - group.opened) * needs.stays)
            if not needs.closes and group.closed > -NEVER:
                length = max(length, group.closed + needs.wait - now)
        if shortcut.least_green + missing <= unit.intervals[target].longest:
            return row, length, shortcut.least_green + missing
    return NONE, 0, 0


@helper
def take_shortcut(unit: Unit, row: int, length: int, least_green: int) -> None:
    """The ring counts as being in the interval before the target, whose time the shortcut takes."""
    state, ring, shortcut = unit.state, unit.rings[0], unit.shortcuts[row]
    jump(unit, shortcut.target)
    ring.at, ring.floor = (shortcut.target - 1) % unit.program.intervals, least_green
    if length == 0:
        move_on(unit, ring)
        return
    first = shortcut.yellow if shortcut.yellow else length
    state.shortcut, state.is_warning, state.red_left = row, shortcut.yellow > 0, length - first
    ring.began, ring.ends = state.now, state.now + rounded_up(first, state.step)
    show(unit, ring)


@helper
def jump(unit: Unit, target: int) -> None:
    """Let the interval `target` follow the running one. The first is reached by way of the barrier."""
    ring = unit.rings[0]
    unit.state.list_start += unit.program.intervals * (0 < target <= ring.at)
    ring.next_phase = target if target else NONE
