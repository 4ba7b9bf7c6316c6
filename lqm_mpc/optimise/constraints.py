"""The durations that a schedule may take."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats
from ..model.jit import inline, kernel
from ..network import Network


class Limits(NamedTuple):
    """Bounds on durations[signal, cycle, phase] and on their sums over phases.

    Phases follow one another and yellows and all-reds are fixed, so within these limits conflicting
    green fractions plus lost time never exceed 1.
    """

    low: Floats
    high: Floats
    cycle_low: Floats
    cycle_high: Floats


def program_durations(network: Network, cycles: int) -> Floats:
    """durations[signal, cycle, phase] of the signals' own programs, padded with zeros."""
    durations = np.zeros(
        (len(network.signals), cycles, max((len(s.phases) for s in network.signals), default=1))
    )
    for rows, signal in zip(durations, network.signals):
        rows[:, : len(signal.phases)] = signal.durations_s
    return durations


def signal_limits(network: Network, cycles: int, free: Bools, keep_cycle: bool = False) -> Limits:
    """The bounds of the `free` signals; the others are held to their programs."""
    low = program_durations(network, cycles)
    high, cycle_low, cycle_high = low.copy(), low.sum(axis=2), low.sum(axis=2)
    for position in np.flatnonzero(free):
        signal = network.signals[position]
        bounds = np.array([phase.bounds_s for phase in signal.phases])
        low[position, :, : len(bounds)], high[position, :, : len(bounds)] = bounds.T
        kept_s = np.clip(signal.cycle_s, *bounds.sum(axis=0))
        cycle_low[position], cycle_high[position] = (kept_s, kept_s) if keep_cycle else signal.cycle_bounds_s
    return Limits(low, high, cycle_low, cycle_high)


@kernel
def pin_past(
    base: Limits, phase: np.ndarray, elapsed_s: Floats, shown_s: Floats, now: Limits, start_s: Floats
) -> None:
    """Write into `now` the limits that remain of each running cycle, and into `start_s` when it began."""
    for signal in range(len(phase)):
        running = phase[signal]
        start_s[signal] = -elapsed_s[signal]
        low_s = high_s = 0.0
        for p in range(base.low.shape[2]):
            low, high = base.low[signal, 0, p], base.high[signal, 0, p]
            if p < running:
                low = high = shown_s[signal, p]
                start_s[signal] -= low
            elif p == running:
                low, high = max(low, elapsed_s[signal]), max(high, elapsed_s[signal])
            now.low[signal, 0, p], now.high[signal, 0, p] = low, high
            low_s, high_s = low_s + low, high_s + high
        now.cycle_low[signal, 0] = min(max(base.cycle_low[signal, 0], low_s), high_s)
        now.cycle_high[signal, 0] = min(max(base.cycle_high[signal, 0], low_s), high_s)


@inline
def _shifted_sum(row: Floats, low: Floats, high: Floats, shift: float) -> float:
    total = 0.0
    for p in range(len(row)):
        total += min(max(row[p] + shift, low[p]), high[p])
    return total


@kernel
def project(durations: Floats, limits: Limits) -> None:
    """Move `durations` to the nearest point within the limits."""
    for signal in range(durations.shape[0]):
        for cycle in range(durations.shape[1]):
            row, low, high = durations[signal, cycle], limits.low[signal, cycle], limits.high[signal, cycle]
            total, shift = _shifted_sum(row, low, high, 0.0), 0.0
            wanted = min(max(total, limits.cycle_low[signal, cycle]), limits.cycle_high[signal, cycle])
            if abs(wanted - total) > 1e-10:
                reach = 0.0
                for p in range(len(row)):
                    reach = max(reach, abs(row[p] - low[p]), abs(row[p] - high[p]))
                for _ in range(50):
                    reach /= 2
                    shift += reach if _shifted_sum(row, low, high, shift) < wanted else -reach
            for p in range(len(row)):
                row[p] = min(max(row[p] + shift, low[p]), high[p])
