"""The stated forecast, corrected by what has been counted."""

import math

import numpy as np

from .._arrays import Floats
from ..model.tables import ProfileTable
from ..network import Profile, Scenario

MEMORY_S = 900.0
"""Counts fade with this time constant."""
TRUST_VEH = 20.0
"""The stated value weighs as much as this many counted vehicles."""


class Forecast:
    """Demand, turning rates and speeds ahead. It holds the scenario's averages and no single vehicle."""

    def __init__(self, scenario: Scenario) -> None:
        network = scenario.network
        self._time_s = scenario.begin_s
        self._origins = np.array([network.link_index[d.link] for d in scenario.demand], dtype=int)
        self._sources = np.array([network.link_index[turn.source] for turn in network.turns], dtype=int)
        self._demand = ProfileTable([demand.veh_per_s for demand in scenario.demand])
        self._rates = ProfileTable([turn.rate for turn in network.turns])
        self._speeds = ProfileTable(
            [link.speed_profile or Profile.constant(link.speed_m_per_s) for link in network.links]
        )
        self._last_arrived, self._last_turned = np.zeros(len(self._origins)), np.zeros(len(self._sources))
        self._arrived, self._expected = np.zeros((2, len(self._origins)))
        self._passed, self._surplus = np.zeros((2, len(self._sources)))

    def update(self, time_s: float, arrived: Floats, turned: Floats) -> None:
        """Learn from the cumulative counts of `Traffic`."""
        span_s = time_s - self._time_s
        if span_s <= 0:
            return
        fade = math.exp(-span_s / MEMORY_S)
        arrived, new_turns = arrived[self._origins], turned - self._last_turned
        passed = np.bincount(self._sources, new_turns)[self._sources]
        self._arrived = fade * self._arrived + arrived - self._last_arrived
        self._expected = fade * self._expected + span_s * self._demand.mean(self._time_s, time_s)
        self._passed = fade * self._passed + passed
        self._surplus = fade * self._surplus + new_turns - passed * self._rates.mean(self._time_s, time_s)
        self._time_s, self._last_arrived, self._last_turned = time_s, arrived, turned.copy()

    def demand_veh_per_s(self, dt_s: float, steps: int) -> Floats:
        """A row per step from now, a column per entry of `scenario.demand`."""
        level = (self._arrived + TRUST_VEH) / (self._expected + TRUST_VEH)
        return self._demand.means(self._time_s, dt_s, steps) * np.maximum(level, 0)

    def turning_rates(self, dt_s: float, steps: int) -> Floats:
        """A column per turn; a row per step from now, or a single row if the rates are constant."""
        stated = self._rates.means(self._time_s, dt_s, 1 if self._rates.is_constant else steps)
        rates = stated + self._surplus / (self._passed + TRUST_VEH)
        if not self._rates.is_constant:
            rates = np.maximum(rates, 0)
            rates /= np.array([np.bincount(self._sources, row)[self._sources] for row in rates])
        return np.asarray(np.maximum(rates, 0))

    def speeds_m_per_s(self, dt_s: float, steps: int) -> Floats:
        """A row per step from now, a column per link."""
        return self._speeds.means(self._time_s, dt_s, steps)
