"""Webster's cycle and splits, for programs in which a link may be green in several stages."""

import numpy as np
from scipy.optimize import linprog

from .._arrays import Floats
from ..model.dynamics.sending import blocked_shares
from ..model.greens.spans import leading
from ..model.model import Model
from ..network import Plan, Signal, Timing

_MOST_SATURATED = 0.9
"""Above this sum of flow ratios the formula's cycle runs away."""


def webster_plan(model: Model, flows: Floats, free: np.ndarray, max_cycle_s: float) -> Plan:
    """A timing for each of the `free` signals, from each link's flow in veh/s."""
    roads, gates = model.roads, model.gates
    ratio = flows * model.dt_s / roads.saturation
    # Opposing traffic comes during the green, which is taken as half the cycle.
    blocked = blocked_shares(roads, 2 * model.dt_s * flows)
    timings = {}
    for position in np.flatnonzero(free):
        signal = model.scenario.network.signals[position]
        columns = slice(gates.start[position], gates.start[position + 1])
        green, yielding = (table[: len(signal.phases), columns] for table in (gates.green, gates.yielding))
        usable = green - yielding * blocked[gates.link[columns]]
        # What a link has in every phase, such as a turn on red, counts in one ring only.
        usable -= ~leading(gates.spans[position, : len(usable), None]) * usable.min(axis=0)
        starts = np.maximum(usable - np.roll(usable, 1, axis=0), 0).sum(axis=0)
        lost_s = starts * (gates.start_lost_s[columns] - gates.end_gain_s[columns])
        durations = _timing(signal, usable.T, lost_s, ratio[gates.link[columns]], max_cycle_s)
        timings[signal.id] = (Timing.of(signal, durations),)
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
    flow_ratio, lost_time_s = _critical_path(signal, usable, lost_s, ratio)
    shortest_s, longest_s = signal.cycle_bounds_s
    cycle_s = min(
        max(round(min((1.5 * lost_time_s + 5) / (1 - flow_ratio), max_cycle_s)), shortest_s), longest_s
    )
    # Equal saturation: give each second to the stage that best serves the most saturated links.
    durations = low.copy()
    while (room_s := _room_s(signal, durations, high, cycle_s)).any():
        green_s = np.maximum(usable @ durations - lost_s, 0.1)
        saturation = ratio / green_s
        gain = (saturation / saturation.max(initial=1e-12)) ** 16 / green_s @ usable
        phase = np.where(room_s > 0, gain, -1).argmax()
        # Once the critical stage is at its maximum, a longer cycle only takes time from it.
        spent = gain[phase] < 0.2 * gain[stages].max() and signal.cycle_of(durations.tolist()) >= shortest_s
        if spent and not _room_s(signal, durations, high, 0.0).any():
            break
        durations[phase] += min(1.0, room_s[phase])
    return tuple(durations.round(9).tolist())


def _critical_path(signal: Signal, usable: Floats, lost_s: Floats, ratio: Floats) -> tuple[float, float]:
    """Y, the least share of the cycle that the stages need, and the time that is lost with it.

    The dual prices single out the critical links, and the critical ring of each barrier.
    """
    low, high = np.array([phase.bounds_s for phase in signal.phases]).T
    stages, places = high > low, np.arange(len(low))
    leads = np.isin(places, [p for runs in signal.barriers for p in runs[0]])
    beyond = [
        1.0 * np.isin(places, run) - np.isin(places, runs[0])
        for runs in signal.barriers
        for run in runs[1:]
        if stages[runs[0]].any()
    ]
    lost_time_s = float(low[~stages & leads].sum())
    if not len(ratio):
        return 0.0, lost_time_s
    rows, spare = np.vstack((-usable, *beyond)), np.zeros(len(beyond))
    least = linprog(1.0 * leads[stages], A_ub=rows[:, stages], b_ub=np.append(-ratio, spare))
    more_s = -least.ineqlin.marginals @ (np.append(lost_s, spare) + rows[:, ~stages] @ low[~stages])
    return min(least.fun, _MOST_SATURATED), lost_time_s + max(more_s, 0)


def _room_s(signal: Signal, durations: Floats, high: Floats, cycle_s: float) -> Floats:
    """What each stage may be given next. A ring that is short of its barrier comes first."""
    catching_up, growing = np.zeros((2, len(durations)))
    left_s = cycle_s - signal.cycle_of(durations.tolist())
    for runs in signal.barriers:
        lengths_s = [durations[run].sum() for run in runs]
        for run, length_s in zip(runs, lengths_s):
            catching_up[run] = max(lengths_s) - length_s
            growing[run] = min(left_s, *(high[other].sum() - length_s for other in runs))
    for allowed_s in (catching_up, growing):
        room_s = np.minimum(allowed_s, high - durations)
        if (room_s > 1e-9).any():
            return np.where(room_s > 1e-9, room_s, 0.0)
    return np.zeros(len(durations))
