"""A signal whose own program is one timing of a plan."""

from dataclasses import replace

from ....network import Signal, Timing
from ....network.signals.ring_layout import in_order, lay_out, positions


def retimed(signal: Signal, timing: Timing) -> Signal:
    """With the timing's order, greens, offset and kind of control."""
    control = signal.control if timing.is_actuated(signal) else "pretimed"
    if signal.rings is None:
        maximums = signal.gap_timed if timing.is_actuated(signal) else ()
        phases = tuple(
            replace(phase, duration_s=min(phase.duration_s, time_s), max_s=time_s)
            if position in maximums
            else replace(phase, duration_s=time_s)
            for position, (phase, time_s) in enumerate(zip(signal.phases, timing.durations_s))
        )
        return replace(signal, phases=phases, offset_s=timing.offset_s, control=control)
    ordered, places = in_order(signal, timing.order)
    numbered = []
    for phase, parts in positions(ordered):
        times_s = [timing.durations_s[places[position]] for position in parts]
        red_s = times_s.pop() if phase.all_red_s else 0.0
        yellow_s = times_s.pop() if phase.yellow_s else 0.0
        if green_s := round(sum(times_s), 6):
            phase = phase if green_s == phase.green_s else replace(phase, max_out_s=None)
            numbered.append(replace(phase, green_s=green_s, max_s=None, yellow_s=yellow_s, all_red_s=red_s))
    rings = replace(signal.rings, phases=numbered, control=control)
    return replace(signal, phases=lay_out(rings, signal.groups), offset_s=timing.offset_s, rings=rings)
