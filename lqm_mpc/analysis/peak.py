"""The busiest 15 minutes of a scenario, and the capacity that its links have then."""

from collections import Counter
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from ..loop.result import Result
from ..model.model import Model
from ..network import Plan, Scenario
from .capacity import capacities

QUARTER_S = 900.0
_MOST_CYCLES = 4
"""Each length of cycle costs a calculation of capacity, so the rarer ones keep that of the whole period."""


def quarter_edges_s(scenario: Scenario) -> tuple[Floats, int | None]:
    """Times that cut the period into quarters of an hour, and which of these has most demand, if any has.

    The quarters are laid out from the busiest, so the first and the last may be shorter.
    """
    begin_s, end_s = scenario.begin_s, scenario.end_s
    length_s = min(QUARTER_S, end_s - begin_s)
    profiles = [demand.veh_per_s for demand in scenario.demand]
    changes_s = np.array([begin_s, end_s, *{time_s for profile in profiles for time_s in profile.times_s}])
    starts_s = np.unique(np.clip([changes_s, changes_s - length_s], begin_s, end_s - length_s))
    times_s = np.union1d(starts_s, starts_s + length_s)
    flow = sum((profile.means(times_s) for profile in profiles), np.zeros(len(times_s) - 1))
    due = np.append(0.0, np.cumsum(flow * np.diff(times_s)))
    counts = np.interp(starts_s + length_s, times_s, due) - np.interp(starts_s, times_s, due)
    peak_s = starts_s[np.argmax(counts >= counts.max() * (1 - 1e-6))]
    inner_s = np.arange(begin_s + (peak_s - begin_s) % length_s, end_s - 1, length_s)
    edges_s = np.concatenate(([begin_s], inner_s[inner_s > begin_s + 1], [end_s]))
    is_flat = counts.max() <= 1.005 * counts.min()
    return edges_s, None if is_flat else int(np.abs(edges_s[:-1] - peak_s).argmin())


def peak_capacities(
    model: Model, result: Result, plan: Plan | None, peak_s: float, flows: Floats, usual: Floats
) -> Floats:
    """`capacities` under the `flows` of the quarter from `peak_s`, whose greens and gaps are not the `usual`.

    Under a signal that keeps a cycle, it is taken over whole cycles.
    """
    network, (begin_s, end_s) = model.scenario.network, result.time_s[[0, -1]]
    whole_s = {}
    for signal in network.signals:
        if signal.control != "actuated" or not (plan or Plan({})).keeps_actuated(signal):
            timings = plan.timings.get(signal.id, ()) if plan else ()
            begun = [timing for timing in timings if timing.start_s <= peak_s] or timings[:1]
            cycle_s = begun[-1].cycle_s if begun else signal.cycle_s
            whole_s[signal.id] = cycle_s * max(round(QUARTER_S / cycle_s), 1)
    lengths_s = np.full(len(network.links), QUARTER_S)
    for turn in network.turns:
        if turn.signal in whole_s:
            lengths_s[network.link_index[turn.source]] = whole_s[turn.signal]
    found = usual.copy()
    for length_s, _ in Counter(lengths_s.tolist()).most_common(_MOST_CYCLES):
        if (first_s := min(peak_s, end_s - length_s)) >= begin_s:
            within = capacities(model, _between(result, first_s, first_s + length_s), flows)
            found = np.where(lengths_s == length_s, within, found)
    return found


def _between(result: Result, begin_s: float, end_s: float) -> Result:
    """What `capacities` reads of a result, for a part of its time."""
    start_s, duration_s = result.phases["start_s"], result.phases["duration_s"]
    shown = result.phases[(start_s < end_s) & (start_s + duration_s > begin_s)]
    return replace(result, time_s=np.array([begin_s, end_s]), phases=shown)
