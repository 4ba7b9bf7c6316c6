"""The stated forecast, corrected by what has been counted."""

import math

import numpy as np

from .._arrays import Floats
from ..model.inputs.tables import ProfileTable
from ..network import Profile, Scenario

MEMORY_S = 900.0
"""Counts fade with this time constant."""
TRUST_VEH = 20.0
"""The stated value weighs as much as this many counted vehicles."""
_SURGE_S, _SURGE_FADE_S = 10.0, 20.0
"""A surge is the mean excess of arrivals over the first time, and dies away over the second."""


class Forecast:
    """Demand, turning rates and speeds ahead. It holds the scenario's averages and no single vehicle.

    Traffic that has passed signals outside the network comes in platoons. How much of a surge or lull goes
    on is learnt from the arrivals so far, so that it is nothing for random arrivals.
    """

    def __init__(self, scenario: Scenario, trust_veh: float = TRUST_VEH) -> None:
        network, self._trust_veh = scenario.network, trust_veh
        self._surge_veh_per_s, self._went_on, self._surged = np.zeros(len(scenario.demand)), 0.0, 1.0
        self._time_s = scenario.begin_s
        self._noted: tuple[float, Floats, Floats] | None = None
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

    def note(self, time_s: float, arrived: Floats, turned: Floats) -> None:
        """`update`, put off until the forecast is next asked.

        So a controller that seldom asks pays little.
        """
        self._noted = time_s, arrived, turned

    def update(self, time_s: float, arrived: Floats, turned: Floats) -> None:
        """Learn from the cumulative counts of `Traffic`."""
        span_s = time_s - self._time_s
        if span_s <= 0:
            return
        fade = math.exp(-span_s / MEMORY_S)
        arrived, new_turns = arrived[self._origins], turned - self._last_turned
        passed = np.bincount(self._sources, new_turns)[self._sources]
        came, expected = arrived - self._last_arrived, span_s * self._demand.mean(self._time_s, time_s)
        surge, excess = self._surge_veh_per_s, came - expected * self._level()
        self._went_on = fade * self._went_on + float(surge @ excess)
        self._surged = fade * self._surged + span_s * float(surge @ surge)
        surge += (excess / span_s - surge) * -math.expm1(-span_s / _SURGE_S)
        self._arrived, self._expected = fade * self._arrived + came, fade * self._expected + expected
        self._passed = fade * self._passed + passed
        self._surplus = fade * self._surplus + new_turns - passed * self._rates.mean(self._time_s, time_s)
        self._time_s, self._last_arrived, self._last_turned = time_s, arrived, turned.copy()

    def demand_veh_per_s(self, dt_s: float, steps: int) -> Floats:
        """A row per step from now, a column per entry of `scenario.demand`."""
        self._catch_up()
        lasting = min(max(self._went_on / (self._surged + 1e-9), 0.0), 1.0)
        left = np.exp(-dt_s / _SURGE_FADE_S * np.arange(steps)) * -math.expm1(-dt_s / _SURGE_FADE_S)
        surge = (lasting * _SURGE_FADE_S / dt_s * left)[:, None] * self._surge_veh_per_s
        return np.asarray(
            np.maximum(self._demand.means(self._time_s, dt_s, steps) * self._level() + surge, 0)
        )

    def turning_rates(self, dt_s: float, steps: int) -> Floats:
        """A column per turn; a row per step from now, or a single row if the rates are constant."""
        self._catch_up()
        stated = self._rates.means(self._time_s, dt_s, 1 if self._rates.is_constant else steps)
        rates = stated + self._surplus / (self._passed + self._trust_veh)
        if not self._rates.is_constant:
            rates = np.maximum(rates, 0)
            rates /= np.array([np.bincount(self._sources, row)[self._sources] for row in rates])
        return np.asarray(np.maximum(rates, 0))

    def speeds_m_per_s(self, dt_s: float, steps: int) -> Floats:
        """A row per step from now, a column per link."""
        self._catch_up()
        return self._speeds.means(self._time_s, dt_s, steps)

    def _catch_up(self) -> None:
        if self._noted:
            self.update(*self._noted)

    def _level(self) -> Floats:
        return np.asarray(np.maximum(self._arrived + self._trust_veh, 0) / (self._expected + self._trust_veh))
