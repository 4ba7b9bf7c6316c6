"""Keeping the prices of lasting queues up to date during a run."""

import math

import numpy as np

from .._arrays import Floats
from ..model.model import Model
from ..optimise.objective import Costs
from ..optimise.prices import QueuePrices
from .horizon import RollingSchedule
from .observation import Observation

_UPDATE_EVERY_S = 15.0
_QUEUE_MEMORY_S = 60.0
"""Queues are averaged over about a cycle, so that a price does not follow red and green."""
_FORECAST_S = 600.0


class Pricing:
    """Gives `QueuePrices` the forecast and the recent queues. `weight` is that of each link's delay."""

    def __init__(self, model: Model, schedule: RollingSchedule, weight: Floats) -> None:
        self._model = model
        self._prices = QueuePrices(model, schedule.cycle_limits(), schedule.durations[:, -1:], weight)
        self._queued_veh = np.zeros(len(weight))
        self._time_s, self._due_s = model.scenario.begin_s, -math.inf

    @property
    def cycle_s(self) -> Floats:
        """The cycle that each signal needs for the coming traffic."""
        return self._prices.cycle_s

    def see(self, observation: Observation) -> None:
        traffic, forecast, time_s = observation.traffic, observation.forecast, observation.time_s
        fresh = -math.expm1((self._time_s - time_s) / _QUEUE_MEMORY_S)
        self._queued_veh += fresh * (traffic.n_qu - traffic.n_out + traffic.waiting - self._queued_veh)
        self._time_s = time_s
        if time_s >= self._due_s:
            self._due_s = time_s + _UPDATE_EVERY_S
            # Demand that is stated as 0 after the scenario's end says nothing about the street.
            ahead_s = min(_FORECAST_S, max(self._model.scenario.end_s - time_s, 1.0))
            rates = forecast.turning_rates(ahead_s, 1)[0, self._model.turns]
            self._prices.update(forecast.demand_veh_per_s(ahead_s, 1)[0], rates, self._queued_veh)

    def priced(self, costs: Costs) -> Costs:
        """`costs` in which a queue that outlasts the horizon goes on costing delay and spillback."""
        longer = 1 + self._prices.lasting_s / costs.step_s.sum()
        return costs._replace(price_s=self._prices.price_s, spillback=longer * costs.spillback)
