"""Minimum greens that leave pedestrians the time to cross."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ....network import Phase, Signal
from ....network.signals.intergreens import greens, onward, rivals

WALK_M_PER_S = 1.2


def with_time_to_cross(signal: Signal, crossings_m: Mapping[int, float]) -> Signal:
    """Raises stages' minimums until the fastest cycle gives that time, or all that the program gives."""
    phases = list(signal.phases)
    for crossing, window in _windows(signal, crossings_m):
        needed_s = min(crossings_m[crossing] / WALK_M_PER_S, sum(phases[p].duration_s for p in window))
        for position in window:
            missing_s = needed_s - sum(phases[p].safe_s[0] for p in window)
            if missing_s > 1e-6 and phases[position].is_stage:
                phases[position] = _at_least(phases[position], phases[position].safe_s[0] + missing_s)
    return replace(signal, phases=tuple(phases))


def _windows(signal: Signal, crossings_m: Mapping[int, float]) -> Iterator[tuple[int, list[int]]]:
    """Per crossing, the phases up to each rival's green: from the end of the walk, and from its start."""
    shown, against = [greens(phase.state) for phase in signal.phases], rivals(signal)
    for edge in ("end", "start"):
        for first, now in enumerate(shown):
            changed = shown[first - 1] - now if edge == "end" else now - shown[first - 1]
            for crossing in sorted(changed & crossings_m.keys()):
                ahead, waiting = list(onward(len(shown), first)), set(against[crossing])
                for step, phase in enumerate(ahead):
                    if waiting & shown[phase]:
                        waiting -= shown[phase]
                        yield crossing, ahead[:step]


def _at_least(phase: Phase, low_s: float) -> Phase:
    low_s = min(round(low_s + 0.049, 1), phase.duration_s)
    if low_s >= phase.bounds_s[1]:
        return replace(phase, min_s=None, max_s=None)
    return replace(phase, min_s=low_s)
