"""Taking note of a signal that the plant switches by its own logic."""

from ..._arrays import Ints
from ..compiling.jit import kernel
from .actuated import DETECTION_STEP
from .records import MAX_RECALL, Log, Tables, Units, unit_at
from .sequence import aim, enter, is_full, show


@kernel
def follow(tables: Tables, units: Units, log: Log, position: int, running: Ints, now: int) -> bool:
    """The unit's rings are in the intervals `running` from `now` on. False if the log is full."""
    unit, state = unit_at(tables, units, log, position), units.states[position]
    if is_full(log):
        return False
    state.now = now
    barrier = unit.intervals[running[0]].barrier
    for place in range(state.rings):
        ring = unit.rings[place]
        if barrier != state.barrier or ring.at != running[place]:
            green, timer = unit.intervals[ring.at], unit.timers[ring.at]
            timer.shown = now - ring.began
            # The plant does not say why a green has ended, so our own detectors must tell.
            has_gap = timer.detected + green.passage <= now + DETECTION_STEP
            is_extended = green.green == ring.at and green.is_stage and green.recall != MAX_RECALL
            log.switches[ring.log_row].gapped_out = has_gap and is_extended and unit.program.is_actuated
    begun = 0
    for place in range(len(running)):
        ring = unit.rings[place]
        if barrier != state.barrier or ring.at != running[place]:
            enter(unit, ring, running[place])
            ring.next_phase = unit.planned[state.order, unit.intervals[ring.at].last].following
            begun |= 1 << place
    state.barrier, state.rings = barrier, len(running)
    aim(unit, unit.intervals[barrier].barrier_stop % unit.program.intervals)
    for place in range(len(running)):
        if begun >> place & 1:
            show(unit, unit.rings[place])
    return True
