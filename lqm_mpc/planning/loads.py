"""Volume over capacity on each link that ends at a signal, and splits that keep it under a cap."""

import numpy as np

from .._arrays import Floats
from ..model.dynamics.sending import blocked_shares
from ..model.greens.schedules import fill_all_greens, greens_adjoint
from ..model.model import Model
from .space import Space, Timings

_ROUNDS = 40
_MOST_STEP_S = 2.0
_LEAST_CAPACITY = 1e-4


class Loads:
    """At the period's mean flows. Links whose traffic may change between them share their capacity."""

    def __init__(self, model: Model, space: Space) -> None:
        self._space, self._flows = space, model.flows() * model.dt_s
        self.signal = np.zeros(len(self._flows), dtype=int)
        self.signal[model.gates.link] = np.repeat(np.arange(len(space.free)), np.diff(model.gates.start))
        self._counts = (model.gated > 0) & space.free[self.signal] & (self._flows > 1e-6)

    def ratios(self, model: Model, timings: Timings) -> Floats:
        """Zero on links that no free signal ends."""
        return np.asarray(np.maximum(*self._ratios(model, self._capacity(model, timings, 0.0))))

    def excess(self, model: Model, timings: Timings, most: float) -> Floats:
        return np.maximum(self.ratios(model, timings) - most, 0.0)

    def capped(self, model: Model, timings: Timings, most: float, spare_s: float = 0.0) -> Timings:
        """Nearby splits that keep v/c at `most`, or come close, with `spare_s` less green."""
        space, group, cycle_s = self._space, model.roads.group, timings.cycle_s
        for done in range(_ROUNDS):
            capacity = self._capacity(model, timings, spare_s)
            alone, pooled = self._ratios(model, capacity)
            over = np.maximum(np.maximum(alone, pooled) - most, 0.0)
            if not over.any():
                break
            # What a unit more of each link's capacity takes off the sum of squares of the excess.
            total = np.bincount(group, capacity)[group]
            shared = np.bincount(group, (pooled >= alone) * over * pooled / total)[group]
            gain = (shared + (alone > pooled) * over * alone / capacity) * model.roads.saturation
            wanted = timings.in_own_order(self._by_durations(model, timings, gain)) * space.stages
            wanted /= np.abs(wanted).max(axis=1, keepdims=True) + 1e-12
            worst = np.zeros(len(cycle_s))
            np.maximum.at(worst, self.signal, over)
            step_s = np.clip(20 * worst, 0.1, _MOST_STEP_S * (1 - done / _ROUNDS) + 0.1)[:, None]
            timings = timings._replace(durations=space.nearest(timings.durations + step_s * wanted, cycle_s))
        return timings

    def _blocked(self, model: Model) -> Floats:
        """Opposing traffic comes during the green, which is taken as half the cycle."""
        return blocked_shares(model.roads, 2 * self._flows)

    def _capacity(self, model: Model, timings: Timings, spare_s: float) -> Floats:
        green, yielding = np.ones((1, len(self._flows))), np.zeros((1, len(self._flows)))
        schedule = np.zeros(len(timings.durations)), timings.laid_out(), model.dt_s, True
        fill_all_greens(model.gates, model.gated, *schedule, green, yielding)
        share = green[0] - yielding[0] * self._blocked(model) - spare_s / timings.cycle_s[self.signal]
        return np.asarray(np.maximum(model.roads.saturation * share, _LEAST_CAPACITY))

    def _ratios(self, model: Model, capacity: Floats) -> tuple[Floats, Floats]:
        """Of the traffic that is bound to each link's own lanes, and of its whole group."""
        group = model.roads.group
        pooled = (np.bincount(group, self._flows) / np.bincount(group, capacity).clip(1e-12))[group]
        return self._counts * model.roads.bound * self._flows / capacity, self._counts * pooled

    def _by_durations(self, model: Model, timings: Timings, by_share: Floats) -> Floats:
        durations, start_s = timings.laid_out(), np.zeros(len(timings.durations))
        found, lags = np.zeros_like(durations), np.zeros((2, len(model.gates.link)))
        bars = by_share[None].copy(), -(by_share * self._blocked(model))[None]
        greens_adjoint(model.gates, start_s, durations, model.dt_s, True, *bars, start_s.copy(), found, lags)
        return found
