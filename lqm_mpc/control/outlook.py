"""Which forecast a controller uses: the scenario's, or one that starts from no knowledge of the traffic."""

from collections import Counter
from dataclasses import replace
from typing import Literal

from ..errors import InputError
from ..network import Demand, Profile, Scenario
from .forecast import Forecast
from .observation import Observation

ForecastSource = Literal["scenario", "flat"]

_FLAT_VEH_PER_S = 0.01
_FLAT_TRUST_VEH = 1.0


class Outlook:
    """`scenario` is what the controller may build its model from."""

    def __init__(self, scenario: Scenario, source: ForecastSource) -> None:
        if source not in ("scenario", "flat"):
            raise InputError(f"forecast is {source!r}; use 'scenario' or 'flat'")
        self.scenario = flattened(scenario) if source == "flat" else scenario
        self._learnt = Forecast(self.scenario, _FLAT_TRUST_VEH) if source == "flat" else None

    def of(self, observation: Observation) -> Observation:
        """The observation with the chosen forecast, which learns from it."""
        if self._learnt is None:
            return observation
        self._learnt.update(observation.time_s, observation.traffic.arrived, observation.traffic.turned)
        return replace(observation, forecast=self._learnt)


def flattened(scenario: Scenario) -> Scenario:
    """The same small demand at every origin, and even turns. Trips end only where no turn leads on."""
    turns = scenario.network.turns
    onward = Counter(turn.source for turn in turns if turn.target is not None)
    every = Counter(turn.source for turn in turns)
    rates = [
        (t.target is not None) / onward[t.source] if onward[t.source] else 1 / every[t.source] for t in turns
    ]
    network = replace(
        scenario.network, turns=tuple(replace(t, rate=Profile.constant(r)) for t, r in zip(turns, rates))
    )
    demand = tuple(Demand(entry.link, _FLAT_VEH_PER_S) for entry in scenario.demand)
    return replace(scenario, network=network, demand=demand)
