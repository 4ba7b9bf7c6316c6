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
from ..control.stalls import Stalls
from ..errors import InputError
from ..model.greens import fill_greens
from ..model.model import InflowLimit, Model
from ..model.rollout import rollout
from ..network import Scenario
from ..optimise.neighbourhood import Cutter, copy_in
from ..optimise.objective import make_costs, total_cost
from ..optimise.search import Scratch, improve, moves

_CYCLES = 4
HORIZON_CYCLES = 1.3
"""A signal looks this many of its recent cycles ahead."""
FADE = 0.6
"""Weights fade with this share of the horizon as their time constant."""
REACH = ((110.0, 20.0), (math.inf, 70.0))
"""Up to each horizon, the travel time that a neighbourhood spans, in seconds."""
_UNWANTED_VEH = 0.15
LAZY = 2
GROW=0.4
C0=58


@dataclass(kw_only=True)
class RealtimeMPC(Controller):
    """Every `interval_s`, re-plans when each running stage ends, and the stages after it.

    One rollout of the whole network gives the traffic at the borders of each signal's neighbourhood,
    in which a local search then times that signal. A signal's horizon follows its recent cycle, from
    `horizon_s` to `max_horizon_s`: under saturation, only a long view shows what a switch costs.
    With `skip_stages`, a stage for which nobody is expected to wait is left out where that is safe.
    """

    horizon_s: float = 70.0
    max_horizon_s: float = 240.0
    interval_s: float = 2.0
    dt_s: float = 2.0
    signals: Sequence[str] | None = None
    spillback_weight: float = 2.0
    priority: Mapping[str, float] | None = None
    inflow_limit: InflowLimit = "paper"
    skip_stages: bool = False
    name: str = "mpc-realtime"

    def start(self, scenario: Scenario) -> None:
        if not (self.horizon_s > 0 and self.max_horizon_s > 0):
            raise InputError("horizon_s and max_horizon_s must be positive numbers of seconds", self.label)
        self.scenario = scenario
        self._model = model = Model(scenario, self.dt_s, inflow_limit=self.inflow_limit)
        self._predictor = Predictor(model, max(self.horizon_s, self.max_horizon_s))
        self._schedule = schedule = RollingSchedule(scenario.network, _CYCLES, self.signals, keep_cycle=False)
        steps = self._predictor.steps
        self._costs = make_costs(model, steps, spillback=self.spillback_weight, priority=self.priority)
        cutter = Cutter(model, self._costs)
        self._timed = np.array(
            [s for s in np.flatnonzero(schedule.free) if model.rights.links_of[s]], dtype=int
        )
        self._parts = {s: [cutter.cut(s, reach_s) for _, reach_s in REACH] for s in self._timed.tolist()}
        self._scratch = Scratch.fitting(steps, schedule.durations.shape[1:], len(model.gates.link))
        self._stalls = Stalls(model)
        self._cycle_s = schedule.durations[:, 0].sum(axis=1)
        self._decisions = 0

    def decide(self, observation: Observation) -> Decision:
        started = time.perf_counter()
        model, schedule, predictor = self._model, self._schedule, self._predictor
        status, timed = observation.signals, self._timed
        self._decisions += 1
        self._cycle_s += min(self.interval_s / 200, 1) * (status.shown_s.sum(axis=1) - self._cycle_s)
        horizon_s = np.maximum(
            np.minimum(self.horizon_s * (self._cycle_s[timed] / C0) ** 2, self.max_horizon_s), self.horizon_s
        )
        run = predictor.load(observation, horizon_s.max(initial=self.horizon_s))
        schedule.advance(observation)
        model.set_schedule(run, schedule.start_s, schedule.durations)
        rollout(model.roads, run, 0, len(run.green))

        waits_for = self._stalls.find(observation, run)
        running = timed, 0, status.phase[timed]
        next_s = status.elapsed_s[timed] + self.interval_s
        low, high = schedule.limits.low[running], schedule.limits.high[running]
        can_end, will_end = (low < high) & (low < next_s), schedule.durations[running] < next_s
        # A stage that is about to end gets a thorough search, since that cannot be undone.
        due = can_end & (will_end | ((timed + self._decisions) % LAZY == 0))
        for signal, own_horizon_s, final in zip(timed[due].tolist(), horizon_s[due], will_end[due]):
            part = next(p for p, (up_to_s, _) in zip(self._parts[signal], REACH) if own_horizon_s <= up_to_s)
            start_s, plan = schedule.start_s[signal], schedule.durations[signal]
            steps = math.ceil(own_horizon_s / self.dt_s)
            part = part.over(steps, self.dt_s * np.exp(-np.arange(steps) / (FADE * steps * (own_horizon_s / self.horizon_s) ** GROW)))
            copy_in(model.roads, run, part.roads, part.run, part.border)
            first, stop = model.gates.start[signal : signal + 2]
            self._scratch.waits_for[: stop - first] = waits_for[first:stop] - first
            tries = moves(bool(final), self._decisions // LAZY)
            improve(*part[:4], schedule.limits, signal, start_s, plan, tries, self._scratch)
            for table, out in ((model.gates.green, run.green), (model.gates.yielding, run.yielding)):
                fill_greens(model.gates, table, signal, start_s, plan, self.dt_s, False, out)

        lists = schedule.lists(observation)
        if self.skip_stages:
            for signal in timed[can_end].tolist():
                self._drop_unwanted(signal, observation, lists)
        cost = total_cost(model.roads, run, self._costs._replace(step_s=self._costs.step_s[: len(run.green)]))
        prediction = predictor.prediction(observation, self.horizon_s)
        return Decision(lists, "ok", cost, prediction, 1000 * (time.perf_counter() - started))

    def _drop_unwanted(self, position: int, observation: Observation, lists: dict[str, list[float]]) -> None:
        """Ask for no time in the next stage if it would give nobody a better green than the one after it."""
        signal, gates, run = self.scenario.network.signals[position], self._model.gates, self._predictor.run
        lengths, running, count = lists[signal.id], observation.signals.phase[position], len(signal.phases)
        ahead = [step for step in range(1, count) if signal.phases[(running + step) % count].is_stage]
        if len(ahead) < 2:
            return
        own = slice(gates.start[position], gates.start[position + 1])
        unwanted, following = (gates.green[(running + step) % count, own] for step in ahead[:2])
        begins_s = sum(lengths[: ahead[0]]) - observation.signals.elapsed_s[position]
        links, k = gates.link[own], min(int(begins_s / self.dt_s), self._predictor.steps - 1)
        ends = min(k + math.ceil(lengths[ahead[0]] / self.dt_s), self._predictor.steps - 1)
        waiting = run.ready[ends, links] - run.n_out[run.past + k, links]
        if np.maximum(unwanted - following, 0) @ waiting < _UNWANTED_VEH:
            lengths[ahead[0]] = 0.0
