"""Rollouts of a fixed-time plan on the default plant's random days: whole vehicles that draw their turns.

At its mean demand a fluid model has no queue that outlasts a cycle below capacity, so it favours
greens that are only just long enough. Random days put a price on that.
"""

import math

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats, Ints
from ..model import roads as link_rows
from ..model.batch.days import totals
from ..model.batch.runs import Batch
from ..model.batch.schedules import play
from ..model.dynamics.rollout import rollout
from ..model.dynamics.trajectory import Trajectory, with_drawn_turns, without_queues
from ..model.equations import HALT_S
from ..model.gradient.adjoint import Adjoint, backward
from ..model.greens.schedules import greens_adjoint
from ..model.model import Model
from ..optimise.objective import Costs, make_costs, seed_cost
from .period import Period
from .space import Timings

SPILLBACK_WEIGHT = 0.5
BLOCKING_VEH = 10.0
"""A full link costs as much more as this many waiting vehicles, just past a signal or a right of way.

Its queue stands in the junction, which can lock a street for good. The model has no such locks.
"""
_OVERLOAD_VEH = 1000.0
"""The cost of a v/c that is 1 above its cap, in waiting vehicles."""
_GOLDEN = (math.sqrt(5) - 1) / 2
_KEPT_ARRIVALS = 96
"""Later days repeat the arrivals of these, with turns of their own."""


class Trials:
    """Day `n` is always the same day, so that plans are compared on common random numbers.

    A period longer than `horizon_s` is cut into windows, each on the scenario's clock and from an empty
    network, and a day is one of them. `spread` is the standard deviation of a day's demand level, as a
    share. Call `use` for each plan, or for one that is much like it.
    """

    def __init__(self, period: Period, horizon_s: float, spread: float, first_seed: int) -> None:
        self.period, self._spread, self._first_seed = period, spread, first_seed
        self._model, scenario = period.model, period.scenario
        length_s = scenario.end_s - scenario.begin_s
        self.windows = math.ceil(length_s / horizon_s - 0.2) or 1
        self._window_s = length_s / self.windows
        self._steps = math.ceil(self._window_s / self._model.dt_s - 1e-9)
        self._run = with_drawn_turns(self._model.trajectory(self._steps), 0)
        self._costs = self._plain = _costs(self._model, self._steps)
        self._bar: Adjoint | None = None
        self._arrivals: dict[tuple[int, float], tuple[Ints, Floats]] = {}
        self._begin_s, self._corrected = scenario.begin_s, True

    def use(self, timings: Timings) -> None:
        period = self.period
        self._model = period.model_for(timings, corrected=self._corrected)
        weight = period.goal.weight * (period.weight if self._corrected else 1.0)
        self._costs = self._plain._replace(delay=self._plain.delay * weight)

    def as_stated(self) -> "Trials":
        """The same days at the scenario's own level of demand, on the model with no correction."""
        other = Trials(self.period, self._window_s, 0.0, self._first_seed)
        other._corrected = False
        return other

    def capped(self, timings: Timings) -> Timings:
        most = self.period.goal.max_v_c
        return self.period.loads.capped(self._model, timings, most) if most else timings

    def link_costs(self, timings: Timings, day: int) -> Floats:
        """Weighted vehicle-seconds, link by link."""
        run, costs, goal = self._roll(timings, day, queues=False), self._costs, self.period.goal
        n_in, n_out = run.n_in[run.past + 1 :], run.n_out[run.past + 1 :]
        held = run.ready.sum(axis=0) - n_out.sum(axis=0)
        held += np.bincount(self._model.roads.origin, run.waiting.sum(axis=0), len(held))
        crowded = n_in - n_out
        crowded -= costs.crowded_veh
        np.maximum(crowded, 0.0, out=crowded)
        cost = costs.delay * held + costs.spillback * np.einsum("kl,kl->l", crowded, crowded)
        if goal.max_v_c:
            cost += _OVERLOAD_VEH * self._steps * self.period.loads.excess(self._model, timings, goal.max_v_c)
        cost *= self._model.dt_s
        if goal.stop_s:
            cost += goal.stop_s * goal.weight * halts(run, self._model.dt_s).sum(axis=0)
        return np.asarray(cost)

    def mean_day_costs(self, timings: Timings, offsets_s: Floats, length_s: float) -> Floats:
        """Like `link_costs`, at the period's mean flows and for each row of offsets, side by side."""
        model, scenario, costs, goal = self._model, self.period.scenario, self._costs, self.period.goal
        steps = math.ceil(length_s / model.dt_s)
        demand = np.tile(model.dt_s * model.demand.mean(scenario.begin_s, scenario.end_s), (steps, 1))
        begin_s = max((scenario.begin_s + scenario.end_s - length_s) / 2, scenario.begin_s)
        runs = len(offsets_s)
        batch = Batch(
            model, [None] * runs, begin_s=begin_s, demand=[demand] * runs, crowded_veh=costs.crowded_veh
        )
        play(batch, [(-(-row % timings.cycle_s), timings.laid_out()) for row in offsets_s], steps)
        crowding = model.dt_s * costs.spillback * batch.crowding()
        return np.asarray(
            costs.delay * batch.held_veh_s() + crowding + goal.stop_s * goal.weight * batch.stops()
        )

    def gradient(self, timings: Timings, day: int) -> tuple[Floats, Floats]:
        """The derivatives of the cost by durations, for changes that keep the cycle, and by offsets."""
        run, goal = self._roll(timings, day), self.period.goal
        bar = self._seeded(run, self._costs)
        if goal.stop_s:
            _seed_halts(run, self._model.dt_s, goal.stop_s * goal.weight, bar)
        return self._backward(run, timings, bar)[:2]

    def sensitivity(self, timings: Timings, day: int) -> tuple[Floats, Floats]:
        """Each link's delay, and the derivatives of their sum by `Period.changes`, at the stated demand."""
        run, model = self._roll(timings, day, stated=True), self._model
        ones, gated = np.ones_like(self._plain.delay), model.gates.link
        bar = self._seeded(run, self._plain._replace(delay=ones, spillback=0 * ones))
        by_lost_time = self._backward(run, timings, bar)[2]
        by_saturation = (bar.parameters[link_rows.SATURATION] * model.roads.saturation)[gated]
        by_yielding = np.einsum("kl,kl->l", bar.yielding, run.yielding)[gated]
        return totals(model, run).delay_veh_s, np.array([by_saturation, by_lost_time, by_yielding])

    def _seeded(self, run: Trajectory, costs: Costs) -> Adjoint:
        bar = self._bar = self._bar or Adjoint.like(run)
        bar.clear()
        seed_cost(self._model.roads, run, costs, bar)
        return bar

    def _backward(self, run: Trajectory, timings: Timings, bar: Adjoint) -> tuple[Floats, Floats, Floats]:
        model, (start_s, durations) = self._model, self._schedule(timings)
        backward(model.roads, run, bar, self._steps)
        found = np.zeros_like(start_s), np.zeros_like(durations), np.zeros((2, len(model.gates.link)))
        greens_adjoint(model.gates, start_s, durations, model.dt_s, False, bar.green, bar.yielding, *found)
        return timings.in_own_order(found[1]), found[0], found[2][0]

    def _schedule(self, timings: Timings) -> tuple[Floats, Floats]:
        return -((self._begin_s - timings.offset_s) % timings.cycle_s), timings.laid_out()

    def _roll(self, timings: Timings, day: int, queues: bool = True, stated: bool = False) -> Trajectory:
        model, scenario = self._model, self.period.scenario
        run = self._run if queues else without_queues(self._run)
        begin_s = scenario.begin_s + self._window_s * self._window(day)
        if begin_s != self._begin_s and (model.varying or not model.rates.is_constant):
            model.set_inputs(run, begin_s)
        self._begin_s = begin_s
        run = run._replace(seed=self._first_seed + day)
        cells, vehicles = self._arriving(day % _KEPT_ARRIVALS, 0.0 if stated else self._spread)
        run.demand.fill(0.0)
        run.demand.flat[cells] = vehicles
        model.set_schedule(run, *self._schedule(timings))
        rollout(model.roads, run, 0, self._steps)
        return run

    def _window(self, day: int) -> int:
        """Any few days in a row are spread over the period."""
        stride = round(self.windows * _GOLDEN)
        while math.gcd(stride, self.windows) > 1:
            stride += 1
        return (self.windows // 2 + day % _KEPT_ARRIVALS * stride) % self.windows

    def _arriving(self, day: int, spread: float) -> tuple[Ints, Floats]:
        if (day, spread) not in self._arrivals:
            seed, span = self._first_seed + day, (self._begin_s, self._model.dt_s, self._steps)
            vehicles = self.period.arrivals.day(seed).draw(*span)
            # Levels come in an order that covers their range evenly, however few days are used.
            level = math.exp(spread * ndtri(0.025 + 0.95 * ((0.5 + day * math.sqrt(2)) % 1)))
            random = np.random.default_rng((seed, 1))
            if level < 1:
                vehicles = random.binomial(vehicles.astype(int), level).astype(float)
            elif level > 1:
                vehicles += random.poisson((level - 1) * self._model.dt_s * self._model.demand.means(*span))
            cells = np.flatnonzero(vehicles)
            self._arrivals[day, spread] = cells, vehicles.flat[cells]
        return self._arrivals[day, spread]


def _costs(model: Model, steps: int) -> Costs:
    costs, roads = make_costs(model, steps, spillback=SPILLBACK_WEIGHT), model.roads
    crossing = np.concatenate((model.gates.link, roads.foe))
    past_junction = np.unique(roads.turn_target[np.isin(roads.turn_source, crossing)])
    room_veh = roads.jam * roads.length - costs.crowded_veh
    costs.spillback[past_junction] += BLOCKING_VEH / room_veh[past_junction] ** 2
    return costs


def _halting(run: Trajectory, dt_s: float) -> tuple[slice, slice, slice]:
    """For each step, the rows of `ready` `HALT_S` ago and a step before that, and of `n_out` now."""
    lag = max(round(HALT_S / dt_s) - 1, 0)
    count = max(len(run.green) - lag - 1, 0)
    return slice(1, 1 + count), slice(0, count), slice(run.past + lag + 2, run.past + lag + 2 + count)


def halts(run: Trajectory, dt_s: float) -> Floats:
    """The stops of each step and link, as `equations.halting` counts them."""
    was, before, now = _halting(run, dt_s)
    return np.maximum(run.ready[was] - np.maximum(run.n_out[now], run.ready[before]), 0.0)


def _seed_halts(run: Trajectory, dt_s: float, weight: Floats, bar: Adjoint) -> None:
    was, before, now = _halting(run, dt_s)
    halted = weight * (halts(run, dt_s) > 1e-9)
    leaving = halted * (run.n_out[now] > run.ready[before])
    bar.ready[was] += halted
    bar.n_out[now] -= leaving
    bar.ready[before] -= halted - leaving
