"""Model-predictive control of the end of each running stage."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Bools
from ..control.controller import Controller, Decision
from ..control.discharge import Discharge
from ..control.horizon import RollingSchedule
from ..control.observation import Observation, SignalStatus
from ..control.ordering import Ordering, has_free_order
from ..control.outlook import ForecastSource, Outlook
from ..control.people import People
from ..control.predictor import Predictor, count_at_stop_lines
from ..control.pricing import Pricing
from ..control.stalls import Stall, Stalls, stall_rows
from ..control.unwanted import Unwanted
from ..control.waits import MAX_WAIT_S, LongestWait
from ..errors import InputError
from ..model.greens import fill_greens
from ..model.model import InflowLimit, Model
from ..model.rollout import rollout
from ..model.spans import RUN_STOP
from ..model.trajectory import Trajectory
from ..network import Scenario
from ..optimise.neighbourhood import Cutter, copy_in
from ..optimise.objective import make_costs, total_cost
from ..optimise.search import improve, moves
from ..optimise.trials import Scratch

_CYCLES = 4
_HORIZON_CYCLES = 1.5
"""A vehicle that a green leaves behind waits for a cycle, so the horizon must be longer than one."""
_REACH_S = 20.0
"""The travel time that a neighbourhood spans."""
_SEARCH_EVERY_S = 3.0
"""Time between searches while a stage is planned to go on beyond the next decision but one."""
_PREDICTION_ROW_S = 10.0


@dataclass(kw_only=True)
class RealtimeMPC(Controller):
    """Every `interval_s`, re-plans when each running stage ends, and the stages after it.

    One rollout of the whole network gives the traffic at the borders of each signal's neighbourhood,
    in which a local search then times that signal. A signal's horizon follows the cycle that its traffic
    needs, from `horizon_s` to `max_horizon_s`, and queues that outlast it are charged at their prices.
    With `skip_stages`, the search also chooses the order of stages, and a stage for which a vehicle waits
    comes within `max_wait_s`.
    With `per_person`, it minimises the delay of persons and not of vehicles.
    A decision's `prediction` and `cost` are those of the whole-network rollout, made before the search.
    """

    horizon_s: float = 70.0
    max_horizon_s: float = 240.0
    interval_s: float = 1.0
    dt_s: float = 2.0
    signals: Sequence[str] | None = None
    spillback_weight: float = 1.0
    priority: Mapping[str, float] | None = None
    inflow_limit: InflowLimit = "kinematic"
    skip_stages: bool = False
    name: str = "mpc-realtime"
    max_wait_s: float = MAX_WAIT_S
    forecast: ForecastSource = "scenario"
    per_person: bool = False

    def start(self, scenario: Scenario) -> None:
        if not (self.horizon_s > 0 and self.max_horizon_s > 0):
            raise InputError("horizon_s and max_horizon_s must be positive numbers of seconds", self.label)
        self.scenario = scenario
        self._outlook = Outlook(scenario, self.forecast)
        self._people = People(self._outlook.scenario, self.per_person)
        self._model = model = Model(self._people.scenario, self.dt_s, inflow_limit=self.inflow_limit)
        count_at_stop_lines(model)
        self._predictor = Predictor(model, max(self.horizon_s, self.max_horizon_s))
        self._schedule = schedule = RollingSchedule(scenario.network, _CYCLES, self.signals, keep_cycle=False)
        steps = self._predictor.steps
        self._costs = make_costs(model, steps, spillback=self.spillback_weight, priority=self.priority)
        self._discharge = Discharge(model, self.interval_s)
        self._pricing = Pricing(model, schedule, self._costs.delay)
        self._timed = np.array(
            [s for s in np.flatnonzero(schedule.free) if model.rights.links_of[s]], dtype=int
        )
        cutter = Cutter(model, steps)
        self._parts = {signal: cutter.cut(signal, _REACH_S) for signal in self._timed.tolist()}
        self._scratch = Scratch.fitting(steps, schedule.durations.shape[1:])
        self._stalls = Stalls(model)
        self._decisions, self._turns = 0, np.zeros(len(schedule.free), dtype=int)
        self._waits = LongestWait(model, self.max_wait_s, self.label)
        self._unwanted = Unwanted(model.gates, schedule, self.dt_s, self.interval_s)
        free = [s for s in self._parts if self.skip_stages and has_free_order(scenario.network.signals[s])]
        self._orderings = {signal: Ordering(model, signal) for signal in free}
        # Loads or compiles the kernels, so that no decision is charged for that.
        run = self._predictor.run
        self._roll_out(run)
        total_cost(model.roads, run, self._costs)
        self._compile(run)

    def decide(self, observation: Observation) -> Decision:
        started = time.perf_counter()
        observation = self._people.of(self._outlook.of(observation))
        schedule, status, timed = self._schedule, observation.signals, self._timed
        schedule.advance(observation)
        self._discharge.see(observation)
        self._pricing.see(observation)
        for signal, ordering in self._orderings.items():
            phase = status.phase[signal]
            ordering.advance(status, schedule.limits.high[signal, 0, phase])
            if self.scenario.network.signals[signal].phases[phase].is_stage:
                schedule.durations[signal, 0, phase] = ordering.running_s
        needed_s = np.minimum(_HORIZON_CYCLES * self._pricing.cycle_s[timed], self.max_horizon_s)
        horizon_s, (due, ending) = np.maximum(needed_s, self.horizon_s), self._due(status)
        searched = due.any(axis=1)
        run = self._predictor.load(observation, horizon_s[searched].max(initial=self.horizon_s))
        self._roll_out(run)
        stalls = self._stalls.find(observation, run) if searched.any() else {}
        for position in np.flatnonzero(searched).tolist():
            signal = int(timed[position])
            self._turns[signal] += 1
            # A stage that is about to end gets a thorough search, since that cannot be undone.
            for head, thorough in self._heads(signal, due[position], ending[position]):
                self._search(signal, run, horizon_s[position], head, thorough, stalls.get(signal, []))
        self._discharge.note_greens(observation.time_s, run)

        costs = self._costs._replace(step_s=self._costs.step_s[: len(run.green)])
        return Decision(
            self._lists(observation, run),
            "ok",
            total_cost(self._model.roads, run, costs),
            self._people.narrowed(self._predictor.prediction(observation, self.horizon_s, _PREDICTION_ROW_S)),
            1000 * (time.perf_counter() - started),
            calls=observation.traffic.calls,
        )

    def _compile(self, run: Trajectory) -> None:
        """Search a signal of each kind on the empty network, and put its plan back."""
        plans = self._schedule.durations.copy()
        for signal in {signal in self._orderings: signal for signal in self._parts}.values():
            self._search(signal, run, self.dt_s, 0, False, [])
        self._schedule.durations[:] = plans

    def _due(self, status: SignalStatus) -> tuple[Bools, Bools]:
        """Per timed signal and phase: whether it needs a search, and whether it is planned to end now."""
        limits, running = self._schedule.limits, (self._timed, 0)
        low, high, planned_s = limits.low[running], limits.high[running], self._schedule.durations[running]
        next_s = status.running_s[self._timed] + self.interval_s
        self._decisions += 1
        in_turn = (self._decisions + self._timed) % max(round(_SEARCH_EVERY_S / self.interval_s), 1) == 0
        due = (low < high) & (low < next_s) & (in_turn[:, None] | (planned_s < next_s + self.interval_s))
        return due, planned_s < next_s

    def _lists(self, observation: Observation, run: Trajectory) -> dict[str, list[float]]:
        lists, status = self._schedule.lists(observation), observation.signals
        if self.skip_stages:
            for position in self._parts:
                name = self.scenario.network.signals[position].id
                if position in self._orderings:
                    lists[name] = self._orderings[position].lengths(status)
                else:
                    self._unwanted.drop(position, status, run, lists[name])
            lists |= self._waits.overrule(observation, lists)
        return lists

    def _heads(self, signal: int, due: Bools, ending: Bools) -> Iterable[tuple[int, bool]]:
        """The running stages to search, and whether each is about to end. Those at a barrier end as one."""
        limits, heads = self._schedule.limits, dict[int, tuple[int, bool]]()
        for phase in np.flatnonzero(due).tolist():
            later = signal, 0, slice(phase + 1, limits.spans[signal, phase, RUN_STOP])
            key = phase if (limits.high[later] > limits.low[later]).any() else -1
            if key not in heads or ending[phase]:
                heads[key] = phase, bool(ending[phase])
        return heads.values()

    def _roll_out(self, run: Trajectory) -> None:
        self._model.set_schedule(run, self._schedule.start_s, self._schedule.durations)
        for ordering in self._orderings.values():
            ordering.show(run)
        rollout(self._model.roads, run, 0, len(run.green))

    def _search(
        self, signal: int, run: Trajectory, horizon_s: float, head: int, thorough: bool, stalls: list[Stall]
    ) -> None:
        """Improve one signal's plan, and write its greens into `run` for the signals searched after it."""
        model, schedule, steps = self._model, self._schedule, math.ceil(horizon_s / self.dt_s)
        part = self._parts[signal].over(steps)
        faded = self._costs.fading(1 - np.arange(steps) / steps, self.dt_s)
        costs = self._pricing.priced(faded).on(part.border.link)
        start_s, plan = schedule.start_s[signal], schedule.durations[signal]
        copy_in(model.roads, run, part.roads, part.run, part.border)
        scratch = self._scratch._replace(stalled=stall_rows(stalls, part)) if stalls else self._scratch
        turn = int(self._turns[signal])
        if signal in self._orderings:
            self._orderings[signal].search(part, costs, thorough, turn, scratch)
            self._orderings[signal].show(run)
            return
        tried = moves(thorough, turn)
        improve(*part[:3], costs, schedule.limits, signal, start_s, plan, tried, scratch, head)
        for table, out in ((model.gates.green, run.green), (model.gates.yielding, run.yielding)):
            fill_greens(model.gates, table, signal, start_s, plan, self.dt_s, False, out)
