"""Volume over capacity on each link that ends at a signal, and splits that keep it under a cap."""

from dataclasses import replace

import numpy as np

from .. import catalogue
from .._arrays import Floats
from ..analysis.capacity import capacities, saturations
from ..loop.closed_loop import run
from ..model.giving_way import steady
from ..model.greens.schedules import greens_adjoint
from ..model.model import Model
from ..network.traffic.adjustments import busiest_hour
from .space import Space, Timings

_ROUNDS, _ROUNDS_ALIKE = 40, 5
"""The gaps in opposing traffic change slowly with the splits, so they are not found in every round."""
_MOST_STEP_S = 2.0
_LEAST_GREEN = 1e-4


class Loads:
    """At the mean flows of the period's busiest hour.

    Links whose traffic may change between them share their capacity.
    """

    def __init__(self, model: Model, space: Space) -> None:
        self._space, self._hour_s = space, _busiest_hour_s(model)
        self._flows = model.dt_s * model.flows(
            model.demand.mean(*self._hour_s), model.rates.mean(*self._hour_s)
        )
        self.signal = np.zeros(len(self._flows), dtype=int)
        self.signal[model.gates.link] = np.repeat(np.arange(len(space.free)), np.diff(model.gates.start))
        self._counts = (model.gated > 0) & space.free[self.signal] & (self._flows > 1e-6)

    def ratios(self, model: Model, timings: Timings) -> Floats:
        """Zero on links that no free signal ends."""
        capacity = self._capacity(model, timings, self._blocked(model, timings), 0.0)
        return np.asarray(self._counts * steady.loads(model.roads, self._flows, capacity).max(axis=0))

    def shown_ratios(self, model: Model, timings: Timings, seed: int) -> Floats:
        """Like `ratios`, but an actuated signal has the greens that a run shows, as in `evaluate`."""
        ratios, is_actuated = self.ratios(model, timings), self._space.is_actuated[self.signal] & self._counts
        if not is_actuated.any():
            return ratios
        begin_s, end_s = self._hour_s
        hour = replace(model.scenario, network=self._space.network, begin_s=begin_s, end_s=end_s)
        control = catalogue.controller("fixed", plan=self._space.plans([timings])[0])
        result, model = run(hour, control, seed=seed, record_s=end_s - begin_s), Model(hour, 1.0)
        return np.where(is_actuated, saturations(model, model.flows(), capacities(model, result)), ratios)

    def excess(self, model: Model, timings: Timings, most: float) -> Floats:
        return np.maximum(self.ratios(model, timings) - most, 0.0)

    def capped(self, model: Model, timings: Timings, most: float, spare_s: float = 0.0) -> Timings:
        """Nearby splits that keep v/c at `most`, or come close, with `spare_s` less green."""
        space, group, cycle_s = self._space, model.roads.group, timings.cycle_s
        for done in range(_ROUNDS):
            if done % _ROUNDS_ALIKE == 0:
                blocked = self._blocked(model, timings)
            capacity, with_help = both = self._capacity(model, timings, blocked, spare_s)
            pooled, alone = self._counts * steady.loads(model.roads, self._flows, both)
            over = np.maximum(np.maximum(alone, pooled) - most, 0.0)
            if not over.any():
                break
            # What a unit more of each link's capacity takes off the sum of squares of the excess.
            total = np.bincount(group, capacity)[group]
            shared = np.bincount(group, (pooled >= alone) * over * pooled / total)[group]
            gain = (
                shared + (alone > pooled) * over * alone / (with_help * model.roads.bound)
            ) * model.roads.saturation
            wanted = timings.in_own_order(self._by_durations(model, timings, gain, blocked[0])) * space.stages
            wanted /= np.abs(wanted).max(axis=1, keepdims=True) + 1e-12
            worst = np.zeros(len(cycle_s))
            np.maximum.at(worst, self.signal, over)
            step_s = np.clip(20 * worst, 0.1, _MOST_STEP_S * (1 - done / _ROUNDS) + 0.1)[:, None]
            timings = timings._replace(durations=space.nearest(timings.durations + step_s * wanted, cycle_s))
        return timings

    def _blocked(self, model: Model, timings: Timings) -> Floats:
        return steady.blocked_in(model.roads, self._flows, *model.cycle_greens(timings.laid_out()))

    def _capacity(self, model: Model, timings: Timings, blocked: Floats, spare_s: float) -> Floats:
        green, yielding = (level.mean(axis=0) for level in model.cycle_greens(timings.laid_out()))
        green = np.maximum(green - spare_s / timings.cycle_s[self.signal], _LEAST_GREEN)
        return steady.capacities(model.roads, green, yielding, blocked)

    def _by_durations(self, model: Model, timings: Timings, by_share: Floats, blocked: Floats) -> Floats:
        durations, start_s = timings.laid_out(), np.zeros(len(timings.durations))
        found, lags = np.zeros_like(durations), np.zeros((2, len(model.gates.link)))
        bars = by_share[None].copy(), -(by_share * blocked)[None]
        greens_adjoint(model.gates, start_s, durations, model.dt_s, True, *bars, start_s.copy(), found, lags)
        return found


def _busiest_hour_s(model: Model) -> tuple[float, float]:
    hours_s = [busiest_hour(model.scenario.demand, span_s) for span_s in model.scenario.counted_s]
    return max(hours_s, key=lambda hour_s: float(model.demand.mean(*hour_s).sum()))
