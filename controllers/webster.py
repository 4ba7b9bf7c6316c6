"""Webster's fixed-time plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..control.controller import Controller, Durations
from ..control.horizon import free_signals
from ..control.observation import Observation
from ..model.model import Model
from ..network import Scenario
from ..optimise.webster import webster_plan


@dataclass(kw_only=True)
class Webster(Controller):
    """Cycle (1.5 L + 5) / (1 - Y) and equal saturation, worked out anew every `interval_s`.

    It uses the same forecast as MPC, with flows raised by `flow_margin` for random arrivals. The
    stages' bounds hold, and signals are not coordinated.
    """

    interval_s: float = 300.0
    flow_margin: float = 1.2
    max_cycle_s: float = 120.0
    signals: Sequence[str] | None = None
    name: str = "webster"

    def start(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._model = Model(scenario, 1.0)
        self._free = free_signals(scenario.network, self.signals)

    def decide(self, observation: Observation) -> Durations:
        network, forecast = self.scenario.network, observation.forecast
        period_s = min(self.interval_s, math.ceil(self.scenario.end_s - observation.time_s))
        # Origin queues and vehicles already queued inside are demand too.
        traffic = observation.traffic
        demand = (
            forecast.demand_veh_per_s(period_s, 1)[0] + traffic.waiting[self._model.roads.origin] / period_s
        )
        flows = self._model.flows(demand, forecast.turning_rates(period_s, 1)[0])
        flows = self.flow_margin * flows + (traffic.n_qu - traffic.n_out) / self.interval_s
        answer = {}
        for name, (timing,) in webster_plan(self._model, flows, self._free, self.max_cycle_s).timings.items():
            phase = observation.signals.phase[network.signal_index[name]]
            answer[name] = timing.durations_s[phase:] + timing.durations_s[:phase]
        return answer
