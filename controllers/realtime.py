"""Model-predictive control of the end of each running stage."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..control.controller import Controller, Decision
from ..control.horizon import RollingSchedule
from ..control.observation import Observation
from ..control.predictor import Predictor
from ..model.greens import fill_greens
from ..model.model import InflowLimit, Model
from ..model.rollout import rollout
from ..network import Scenario
from ..optimise.neighbourhood import Cutter, copy_in
from ..optimise.objective import make_costs, total_cost
from ..optimise.search import improve, Scratch

_CYCLES = 4


TUNE=[0.25,0.3]
M0=[(0,s,2) for s in (0,4,8,14,22,32)]+[(1,s,2) for s in (0,10)]
M1=[(k,s,t) for k in (4,3,2,1) for s in (3,-3) for t in (0,1)]
M2=[(0,s,t) for s in (-100,-4,2,-1,1) for t in (0,1)]
def _moves() -> np.ndarray:
    return np.array(M0+M1+M2, dtype=np.int64)


@dataclass(kw_only=True)
class RealtimeMPC(Controller):
    horizon_s: float = 80.0
    interval_s: float = 2.0
    dt_s: float = 2.0
    signals: Sequence[str] | None = None
    spillback_weight: float = 0.5
    priority: Mapping[str, float] | None = None
    terminal_s: float = 0.0
    discount_s: float = 40.0
    inflow_limit: InflowLimit = "paper"
    skip_stages: bool = False
    name: str = "mpc-realtime"
    ahead_s: float = 0
    rounds: int = 1

    def start(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._model = model = Model(scenario, self.dt_s, inflow_limit=self.inflow_limit)
        self._predictor = Predictor(model, self.horizon_s)
        self._schedule = RollingSchedule(scenario.network, _CYCLES, self.signals, keep_cycle=False)
        self._costs = make_costs(
            model,
            self._predictor.steps,
            spillback=self.spillback_weight,
            priority=self.priority,
            terminal_s=self.terminal_s,
            discount_s=self.discount_s,
        )
        cutter = Cutter(model, self._costs)
        free = np.flatnonzero(self._schedule.free).tolist()
        self._parts = {signal: cutter.cut(signal) for signal in free if model.rights.links_of[signal]}
        self._moves = np.tile(_moves(), (self.rounds, 1))
        self._work = Scratch.fitting(self._predictor.steps, self._schedule.durations[0], TUNE)

    def decide(self, observation: Observation) -> Decision:
        started = time.perf_counter()
        model, schedule, run = self._model, self._schedule, self._predictor.run
        self._predictor.load(observation)
        schedule.advance(observation)
        model.set_schedule(run, schedule.start_s, schedule.durations)
        rollout(model.roads, run, 0, self._predictor.steps)
        status = observation.signals
        for signal, part in self._parts.items():
            phase = status.phase[signal]
            low, high = schedule.limits.low[signal, 0, phase], schedule.limits.high[signal, 0, phase]
            if self.ahead_s < 1000 and (low == high or low - status.elapsed_s[signal] > self.ahead_s):
                continue
            start_s, plan = schedule.start_s[signal], schedule.durations[signal]
            copy_in(model.roads, run, part.roads, part.run, part.border)
            improve(*part[:4], schedule.limits, signal, start_s, plan, self._moves, self._work)
            fill_greens(model.gates, model.gates.green, signal, start_s, plan, self.dt_s, False, run.green)
            fill_greens(
                model.gates, model.gates.yielding, signal, start_s, plan, self.dt_s, False, run.yielding
            )
        cost = total_cost(model.roads, run, self._costs)
        prediction = self._predictor.prediction(observation)
        return Decision(
            schedule.lists(observation), "ok", cost, prediction, 1000 * (time.perf_counter() - started)
        )
