"""A plan's cost on the default plant's random days: whole vehicles that draw their turns.

At its mean demand a fluid model has no queue that outlasts a cycle below capacity, so it favours
greens that are only just long enough. Random days put a price on that.

Costs come from batches of runs in which each signal has its own kind of control. Derivatives come from the
model's adjoint, which knows only fixed times.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats, Ints
from ..model import roads as link_rows
from ..model.batch.runs import Batch
from ..model.dynamics.rollout import rollout
from ..model.dynamics.trajectory import Trajectory, with_drawn_turns
from ..model.equations import HALT_S
from ..model.gradient.adjoint import Adjoint, backward
from ..model.greens.schedules import greens_adjoint
from ..model.inputs.tables import ProfileTable
from ..model.model import Model
from ..model.roads import Roads
from ..model.signals.machine import SignalMachine
from ..network import Profile
from ..optimise.objective import Costs, make_costs, seed_cost
from .period import Period
from .promise import drawn_capacities
from .space import Timings

SPILLBACK_WEIGHT = 0.5
BLOCKING_VEH = 10.0
"""A full link costs as much more as this many waiting vehicles, just past a signal or a right of way.

Its queue stands in the junction, which can lock a street for good. The model has no such locks.
"""
_OVERLOAD_VEH = 1000.0
"""The cost of a v/c that is 1 above its cap, in waiting vehicles."""
CAPACITY_SPREAD = 0.05
_GOLDEN = (math.sqrt(5) - 1) / 2
_KEPT_ARRIVALS = 144
"""Later days repeat the arrivals of these, with turns of their own."""


class Trials:
    """Day `n` is always the same day, so that plans are compared on common random numbers.

    A period longer than `horizon_s` is cut into windows, each on the scenario's clock and from an empty
    network, and a day is one of them. Since they run side by side, they share the period's mean turning
    rates. `spread` is the standard deviation of a day's demand level, as a share. Call `use` for each plan,
    or for one that is much like it.
    """

    def __init__(self, period: Period, horizon_s: float, spread: float, first_seed: int) -> None:
        self.period, self._spread, self._first_seed = period, spread, first_seed
        self._model, spans = period.model, period.scenario.counted_s
        lengths_s = [end_s - begin_s for begin_s, end_s in spans]
        self._window_s = min(sum(lengths_s) / (math.ceil(sum(lengths_s) / horizon_s - 0.2) or 1), *lengths_s)
        self._begins_s = [
            float(time_s)
            for begin_s, end_s in spans
            for time_s in np.linspace(
                begin_s, end_s - self._window_s, round((end_s - begin_s) / self._window_s)
            )
        ]
        self.windows = len(self._begins_s)
        self._steps = math.ceil(self._window_s / self._model.dt_s - 1e-9)
        self._clock_s = self._begins_s[self.windows // 2]
        self._rates = _mean_rates(self._model) if self.windows > 1 else self._model.rates
        self._model = self._with_rates(self._model)
        self._run = with_drawn_turns(self._model.trajectory(self._steps, self._clock_s), 0)
        self._costs = self._plain = _costs(self._model, self._steps)
        self._bar: Adjoint | None = None
        self._arrivals: dict[tuple[int, float], tuple[Ints, Floats]] = {}
        self._corrected = True
        # A window is run on another clock by moving the offsets, also of signals that take no plan.
        self._signals = [replace(signal, controlled=True) for signal in period.scenario.network.signals]

    def use(self, timings: Timings) -> None:
        period = self.period
        self._model = self._with_rates(period.model_for(timings, corrected=self._corrected))
        weight = period.goal.weight * (period.weight if self._corrected else 1.0)
        self._costs = self._plain._replace(delay=self._plain.delay * weight)

    def _with_rates(self, model: Model) -> Model:
        model = copy(model)
        model.rates = self._rates
        return model

    def as_stated(self) -> "Trials":
        """The same days at the scenario's own level of demand, on the model with no correction."""
        other = Trials(self.period, self._window_s, 0.0, self._first_seed)
        other._corrected = False
        return other

    def capped(self, timings: Timings) -> Timings:
        most = self.period.goal.max_v_c
        return self.period.loads.capped(self._model, timings, most) if most else timings

    def link_costs(self, variants: Sequence[Timings], days: Sequence[int]) -> Floats:
        """Weighted vehicle-seconds by run and link, for each of `variants` on the day beside it."""
        seeds = [self._first_seed + day for day in days]
        moved = [self._moved(timings, day) for timings, day in zip(variants, days, strict=True)]
        demand = {day: self._demand(day, self._spread) for day in set(days)}
        capacity = np.array([self._capacity(day, self._spread) for day in days])
        return self._weighted(
            self._batch(moved, self._clock_s, seeds, [demand[day] for day in days], capacity)
        )

    def overload_costs(self, timings: Timings) -> Floats | float:
        """For each link whose v/c is above the cap."""
        most = self.period.goal.max_v_c
        return (
            _OVERLOAD_VEH * self._window_s * self.period.loads.excess(self._model, timings, most)
            if most
            else 0.0
        )

    def mean_day_costs(self, variants: Sequence[Timings], length_s: float) -> Floats:
        """Like `link_costs`, at the mean flows of the period's middle window."""
        model, begin_s = self._model, self._clock_s
        mean = model.dt_s * model.demand.mean(begin_s, begin_s + self._window_s)
        demand = [np.tile(mean, (math.ceil(length_s / model.dt_s), 1))] * len(variants)
        begin_s += max(self._window_s - length_s, 0.0) / 2
        return self._weighted(self._batch(variants, begin_s, [None] * len(variants), demand, 1.0))

    def _batch(
        self,
        variants: Sequence[Timings],
        begin_s: float,
        seeds: Sequence[int | None],
        demand: Sequence[Floats],
        capacity: Floats | float,
    ) -> Batch:
        model, costs, steps = self._model, self._costs, len(demand[0])
        plans, walking_seeds = self.period.space.plans(variants), [seed or 0 for seed in seeds]
        signals = SignalMachine(
            self._signals, plans, begin_s, begin_s + steps * model.dt_s, seeds=walking_seeds
        )
        batch = Batch(model, seeds, signals, demand=demand, capacity=capacity, crowded_veh=costs.crowded_veh)
        batch.advance(steps)
        return batch

    def _weighted(self, batch: Batch) -> Floats:
        costs, goal = self._costs, self.period.goal
        crowding = self._model.dt_s * costs.spillback * batch.crowding()
        return np.asarray(
            costs.delay * batch.held_veh_s() + crowding + goal.stop_s * goal.weight * batch.stops()
        )

    def gradient(self, timings: Timings, day: int) -> tuple[Floats, Floats]:
        """At fixed times, the derivatives of the cost by durations that keep the cycle, and by offsets."""
        (roads, run), goal = self._roll(timings, day, self._spread), self.period.goal
        bar = self._seeded(run, self._costs)
        if goal.stop_s:
            _seed_halts(run, self._model.dt_s, goal.stop_s * goal.weight, bar)
        backward(roads, run, bar, self._steps)
        return self._by_timings(timings, day, bar)[:2]

    def sensitivity(self, timings: Timings, day: int) -> tuple[Floats, Floats]:
        """At fixed times and the stated demand, the derivatives of all delay by `Period.changes`.

        Each link's delay comes first, under its signal's own control."""
        (roads, run), gated = self._roll(timings, day, 0.0), self._model.gates.link
        ones = np.ones_like(self._plain.delay)
        bar = self._seeded(run, self._plain._replace(delay=ones, spillback=0 * ones))
        backward(roads, run, bar, self._steps)
        by_lost_time = self._by_timings(timings, day, bar)[2]
        by_saturation = (bar.parameters[link_rows.SATURATION] * roads.saturation)[gated]
        by_yielding = np.einsum("kl,kl->l", bar.yielding, run.yielding)[gated]
        batch = self._batch([self._moved(timings, day)], self._clock_s, [run.seed], [run.demand], 1.0)
        return batch.delay_veh_s()[0], np.array([by_saturation, by_lost_time, by_yielding])

    def _seeded(self, run: Trajectory, costs: Costs) -> Adjoint:
        bar = self._bar = self._bar or Adjoint.like(run)
        bar.clear()
        seed_cost(self._model.roads, run, costs, bar)
        return bar

    def _by_timings(self, timings: Timings, day: int, bar: Adjoint) -> tuple[Floats, Floats, Floats]:
        """The derivatives by durations, offsets and lost times."""
        model, (start_s, durations) = self._model, self._schedule(timings, day)
        found = np.zeros_like(start_s), np.zeros_like(durations), np.zeros((2, len(model.gates.link)))
        greens_adjoint(model.gates, start_s, durations, model.dt_s, False, bar.green, bar.yielding, *found)
        return timings.in_own_order(found[1]), found[0], found[2][0]

    def _moved(self, timings: Timings, day: int) -> Timings:
        """So that the day's window can run on the clock that all share."""
        return timings._replace(offset_s=timings.offset_s + self._clock_s - self._begin_s(day))

    def _schedule(self, timings: Timings, day: int) -> tuple[Floats, Floats]:
        return -((self._begin_s(day) - timings.offset_s) % timings.cycle_s), timings.laid_out()

    def _roll(self, timings: Timings, day: int, spread: float) -> tuple[Roads, Trajectory]:
        model, run = self._model, self._run._replace(seed=self._first_seed + day)
        run.demand[:] = self._demand(day, spread)
        model.set_schedule(run, *self._schedule(timings, day))
        roads = model.roads._replace(saturation=model.roads.saturation * self._capacity(day, spread))
        rollout(roads, run, 0, self._steps)
        return roads, run

    def _begin_s(self, day: int) -> float:
        """Any few days in a row are spread over the period."""
        stride, turn = round(self.windows * _GOLDEN), day % _KEPT_ARRIVALS
        while math.gcd(stride, self.windows) > 1:
            stride += 1
        return self._begins_s[(self.windows // 2 + turn * stride) % self.windows]

    def _capacity(self, day: int, spread: float) -> Floats:
        return drawn_capacities(self._model, self._first_seed + day, CAPACITY_SPREAD * bool(spread))

    def _demand(self, day: int, spread: float) -> Floats:
        """Vehicles by step and origin."""
        day %= _KEPT_ARRIVALS
        if (day, spread) not in self._arrivals:
            seed, span = self._first_seed + day, (self._begin_s(day), self._model.dt_s, self._steps)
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
        demand, (cells, vehicles) = np.zeros_like(self._run.demand), self._arrivals[day, spread]
        demand.flat[cells] = vehicles
        return demand


def _mean_rates(model: Model) -> ProfileTable:
    """Each turn's share of the traffic that reaches it in the whole period."""
    if model.rates.is_constant:
        return model.rates
    scenario, parts = model.scenario, 32
    span = scenario.begin_s, (scenario.end_s - scenario.begin_s) / parts, parts
    demand, rates = model.demand.means(*span), model.rates.means(*span)
    source = [scenario.network.link_index[turn.source] for turn in scenario.network.turns]
    reaching = np.array([model.flows(*part)[source] for part in zip(demand, rates)]) + 1e-9
    return ProfileTable([Profile.constant(rate) for rate in np.average(rates, axis=0, weights=reaching)])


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
