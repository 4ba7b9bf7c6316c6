"""The times of day at which to change the timing.

The day is cut into quarters of an hour, which are joined into periods twice. First, quarters with like flows
are joined, and timings are sketched for those periods. Then each of these timings is simulated in every
quarter, and the quarters are joined so that the day's cost is least, with that of each transition.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .._arrays import Floats
from ..model.batch.runs import Batch
from ..model.model import Model
from ..model.signals.machine import SignalMachine
from ..network import Plan
from .goal import Goal

Span = tuple[float, float]

_QUARTER_S, _SHORT_S = 900.0, 300.0
_LEAST_SLICES = 2
"""A timing runs for at least so many."""
_WARM_UP_S = 300.0


def switch_times_s(spans_s: Sequence[Span]) -> list[float]:
    """When the timing of each but the first starts.

    After a break, its transition is over before the traffic comes.
    """
    return [max(before[1], after[0] - _QUARTER_S) for before, after in pairwise(spans_s)]


class Day:
    """Chooses up to `most` periods for the model's scenario."""

    def __init__(self, model: Model, goal: Goal, most: int) -> None:
        self._model, self._goal, self._most = model, goal, most
        counted_s = model.scenario.counted_s
        is_long = sum(end_s - begin_s for begin_s, end_s in counted_s) >= most * _LEAST_SLICES * _QUARTER_S
        self._slices = [
            span for counted in counted_s for span in _sliced(counted, _QUARTER_S if is_long else _SHORT_S)
        ]

    def starts_by_flows(self) -> list[float]:
        """The later periods' starts, such that the flows at the stop lines vary least within each period."""
        model = self._model
        flows = np.array([model.flows(model.demand.mean(*s), model.rates.mean(*s)) for s in self._slices])
        flows = flows[:, model.gates.link]
        sums, squares = _span_sums(flows), _span_sums((flows**2).sum(axis=1))
        lengths = np.maximum(_span_sums(np.ones(len(flows))), 1)
        # The small cost of a switch keeps steady traffic in one period.
        return self._cheapest(squares - (sums**2).sum(axis=2) / lengths, np.full(len(flows), 1e-9))

    def starts_by_cost(self, periods: Sequence[tuple[float, Sequence[Plan]]], first_seed: int) -> list[float]:
        """The later periods' starts, such that the day's cost is least.

        `periods` are those that were sketched: the start of each, and its plans with the best first.
        """
        plans, costs, transitions = [plan for _, own in periods for plan in own], [], []
        for number, span in enumerate(self._slices):
            at = max(sum(start_s <= span[0] for start_s, _ in periods) - 1, 0)
            best, other = periods[at][1][0], periods[at - 1][1][0]
            *steady, switching = self._costs(
                [*plans, _switched(other, best, span[0])], span, first_seed + number
            )
            costs.append(steady)
            transitions.append(switching - steady[plans.index(best)])
        # One transition is too noisy to go by. All of them tell by what share they raise a quarter's cost.
        least = np.min(costs, axis=1)
        share = max(sum(transitions), 0.0) / max(least.sum(), 1e-9)
        follows_traffic = [True, *(before[1] == after[0] for before, after in pairwise(self._slices))]
        return self._cheapest(_span_sums(np.array(costs)).min(axis=2), share * least * follows_traffic + 1e-9)

    def _costs(self, plans: Sequence[Plan], span: Span, seed: int) -> Floats:
        """Of each plan in a slice of the day.

        The warm-up has the slice's own demand, since the time before may belong to another timing.
        """
        model, goal, begin_s = self._model, self._goal, span[0] - _WARM_UP_S
        mean = np.tile(model.dt_s * model.demand.mean(*span), (round((span[1] - begin_s) / model.dt_s), 1))
        demand, seeds = (
            [np.random.default_rng(seed).poisson(mean).astype(float)] * len(plans),
            [seed] * len(plans),
        )
        signals = SignalMachine(model.scenario.network.signals, plans, begin_s, span[1], seeds=seeds)
        batch, so_far = Batch(model, seeds, signals, demand=demand), []
        for until_s in span:
            batch.advance(round((until_s - begin_s) / model.dt_s) - batch.steps)
            so_far.append((batch.held_veh_s() + goal.stop_s * batch.stops()) @ goal.weight)
        return np.asarray(so_far[1] - so_far[0])

    def _cheapest(self, span_costs: Floats, switch_costs: Floats) -> list[float]:
        """By dynamic programming. `span_costs[i, j]` is for one timing from slice i up to slice j."""
        count = len(self._slices)
        firsts, stops = np.indices(span_costs.shape)
        costs = np.where(stops - firsts >= min(_LEAST_SLICES, count), span_costs, np.inf)
        costs[1:count] += switch_costs[1:, None]
        # For each slice, the least cost of the day before it, and the first slices of its later periods.
        reached, cuts = costs[0], [list[int]() for _ in costs]
        for _ in range(self._most - 1):
            totals = reached[:, None] + costs
            cuts = [
                [*cuts[first], first] if totals[first, stop] < reached[stop] else cuts[stop]
                for stop, first in enumerate(totals.argmin(axis=0).tolist())
            ]
            reached = np.minimum(reached, totals.min(axis=0))
        times_s = switch_times_s(self._slices)
        return [times_s[first - 1] for first in cuts[count]]


def _sliced(span: Span, length_s: float) -> list[Span]:
    """Cut at whole multiples on the clock, with no sliver at either end."""
    begin_s, end_s = span
    inner_s = np.arange(np.ceil(begin_s / length_s + 0.5), end_s / length_s - 0.5 + 1e-9) * length_s
    return list(pairwise([begin_s, *inner_s.tolist(), end_s]))


def _span_sums(values: Floats) -> Floats:
    """At `[i, j]`, the sum of `values[i:j]`."""
    running = np.concatenate((np.zeros_like(values[:1]), np.cumsum(values, axis=0)))
    return np.asarray(running[None] - running[:, None])


def _switched(before: Plan, after: Plan, time_s: float) -> Plan:
    return Plan(
        {
            name: (replace(before.timings[name][0], start_s=time_s - 1), replace(timing, start_s=time_s))
            for name, (timing,) in after.timings.items()
        }
    )
