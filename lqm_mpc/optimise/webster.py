"""Webster's cycle and splits, for programs in which a link may be green in several stages."""

import numpy as np
from scipy.optimize import linprog

from .._arrays import Floats
from ..model.model import Model
from ..network import Plan, Signal, Timing

_MOST_SATURATED = 0.9
"""Above this sum of flow ratios the formula's cycle runs away."""


def webster_plan(model: Model, flows: Floats, free: np.ndarray, max_cycle_s: float) -> Plan:
    """A timing for each of the `free` signals, from each link's flow in veh/s."""
    roads, gates = model.roads, model.gates
    ratio = flows * model.dt_s / roads.saturation
    # Opposing traffic comes during the green, which is taken as half the cycle.
    blocked = np.minimum(
        np.bincount(roads.yielder, 2 * roads.foe_weight * model.dt_s * flows[roads.foe], len(flows)), 1
    )
    timings = {}
    for position in np.flatnonzero(free):
        signal = model.scenario.network.signals[position]
        own = slice(gates.start[position], gates.start[position + 1])
        green, yielding = (table[: len(signal.phases), own] for table in (gates.green, gates.yielding))
        usable = green - yielding * blocked[gates.link[own]]
        starts = np.maximum(usable - np.roll(usable, 1, axis=0), 0).sum(axis=0)
        lost_s = starts * (gates.start_lost_s[own] - gates.end_gain_s[own])
        durations = _timing(signal, usable.T, lost_s, ratio[gates.link[own]], max_cycle_s)
        timings[signal.id] = (Timing(durations, signal.offset_s),)
    return Plan(timings)


def _timing(
    signal: Signal, usable: Floats, lost_s: Floats, ratio: Floats, max_cycle_s: float
) -> tuple[float, ...]:
    """`usable[link, phase]` is the share of a link's capacity that a phase gives it."""
    low, high = np.array([phase.bounds_s for phase in signal.phases]).T
    stages = high > low
    critical = (
        (ratio > 1e-6) & (usable[:, stages].max(axis=1, initial=0) > 0.01) & (usable.min(axis=1) < 0.99)
    )
    usable, lost_s, ratio = usable[critical], lost_s[critical], ratio[critical]
    # Y, the least share of the cycle that the stages need; the dual prices single out the critical links.
    flow_ratio, lost_time_s = 0.0, float(low[~stages].sum())
    if len(ratio):
        least = linprog(np.ones(stages.sum()), A_ub=-usable[:, stages], b_ub=-ratio)
        flow_ratio = min(least.fun, _MOST_SATURATED)
        lost_time_s += max(-least.ineqlin.marginals @ (lost_s - usable[:, ~stages] @ low[~stages]), 0)
    shortest_s, longest_s = signal.cycle_bounds_s
    cycle_s = min(
        max(round(min((1.5 * lost_time_s + 5) / (1 - flow_ratio), max_cycle_s)), shortest_s), longest_s
    )
    # Equal saturation: give each second to the stage that best serves the most saturated links.
    durations = low.copy()
    while (left_s := cycle_s - durations.sum()) > 1e-9:
        green_s = np.maximum(usable @ durations - lost_s, 0.1)
        saturation = ratio / green_s
        gain = (saturation / saturation.max(initial=1e-12)) ** 16 / green_s @ usable
        phase = np.where(durations < high - 1e-9, gain, -1).argmax()
        # Once the critical stage is at its maximum, a longer cycle only takes time from it.
        if gain[phase] < 0.2 * gain[stages].max() and durations.sum() >= shortest_s:
            break
        durations[phase] += min(1.0, left_s, high[phase] - durations[phase])
    return tuple(durations.tolist())
