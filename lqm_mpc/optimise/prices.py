"""What a vehicle will still cost if it is left waiting when an MPC's horizon ends.

The answer comes from a slower problem: one repeating cycle for each signal, chosen for the least delay over
the coming quarter of an hour. A lane's mean queue has the two terms of the Highway Capacity Manual's delay
formula. The uniform term is the queue that each red builds. The overflow term is the queue that outlasts
the green, by chance or by overload, and it grows from the backlog that the lane has now.

The overflow's derivative by the backlog is the share of the period for which one more vehicle would last.
It is near 0 on a lane with capacity to spare, and near 1 on an overloaded one. A vehicle that passes a lane
saves that time, unless a lasting queue further on catches it again. That saving is the lane's price.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..model.dynamics.sending import blocked_shares
from ..model.greens.schedules import fill_all_greens, greens_adjoint
from ..model.greens.spans import leading
from ..model.inputs.flows import steady_flows
from ..model.model import Model
from .constraints import Limits
from .projection import downhill, project

PERIOD_S = 900.0
_FIRST_ROUNDS, _ROUNDS = 100, 8
"""Steps of the descent. After the first update, each starts from a plan that was the best a moment ago."""
_STEP_S = 0.1, 10.0
_RELAXATION = 0.25
"""A signal would otherwise flood a bottleneck in one update and starve it in the next."""
_MOST_FLOW_RATIO = 0.8
"""The uniform term has a pole where flow reaches saturation flow. Beyond this ratio, overflow takes over."""


def overflow(spare_veh: Floats, arriving_veh: Floats) -> tuple[Floats, Floats]:
    """The mean queue that outlasts the greens, and its derivative by the backlog.

    `arriving_veh` come at random in the period. `spare_veh` is the capacity that they leave unused in half
    of it, less the backlog.
    """
    # One more vehicle keeps the root smooth on a lane with no traffic.
    root = np.sqrt(spare_veh**2 + arriving_veh + 1)
    return (root - spare_veh) / 2, (1 - spare_veh / root) / 2


class _Load(NamedTuple):
    """Per link, what no change of the plan alters."""

    flow_veh_per_s: Floats
    saturation_veh_per_s: Floats
    blocked: Floats
    """The share of its `yielding` that the link loses to its foes."""
    backlog_veh: Floats
    weight: Floats


class _Service(NamedTuple):
    """Per link, how a plan serves a `_Load`."""

    green: Floats
    uniform_veh: Floats
    overflow_veh: Floats
    lasting: Floats


class QueuePrices:
    """`durations` is the first plan, of one cycle for each signal. `weight` is that of each link's delay."""

    def __init__(self, model: Model, limits: Limits, durations: Floats, weight: Floats) -> None:
        self._model, self._limits, self._weight = model, limits, weight
        self._durations, self._leads = durations.copy(), leading(limits.spans)
        project(self._durations, limits)
        gates, links = model.gates, len(weight)
        signal_of = model.rights.signal_of
        self._signal = np.array([signal_of.get(link, len(gates.phases)) for link in range(links)])
        """Each link's signal. Those that have none count as one more."""
        self._lanes = np.unique(self._signal * links + model.roads.group, return_inverse=True)[1]
        self._greens = model.trajectory(1)
        self._step_s, self._rounds = np.full(len(gates.phases), _STEP_S[1] / 2), _FIRST_ROUNDS
        self._passing, self._uniform_veh, self._caught_later = np.ones(links), *np.zeros((2, links))
        self.price_s: Floats = np.zeros(links)
        """What is saved when a vehicle passes each link's signal."""
        self.lasting_s: Floats = np.zeros(links)
        """How long one more vehicle on each link would stay in queues, there or further on."""

    @property
    def cycle_s(self) -> Floats:
        """Of each signal in the best plan."""
        return self._lengths_s(self._durations)

    def update(self, demand_veh_per_s: Floats, rates: Floats, queued_veh: Floats) -> None:
        """Take the demand at each origin, the rate of each of the model's turns, and the recent mean queues.

        Signals act on each other through the last update: a lane passes on no more than its capacity, and
        its delay matters less if its traffic is caught again.
        """
        load, roads = self._load(demand_veh_per_s, rates, queued_veh), self._model.roads
        self._descend(load)
        service = self._serve(load, self._durations)
        capacity = self._in_lanes(load.saturation_veh_per_s * service.green)
        self._passing = np.minimum(capacity / (self._in_lanes(load.flow_veh_per_s) + 1e-9), 1.0)
        # The capacity of a link with no signal is not learnt, and is too uncertain to draw green away.
        self._uniform_veh, lasting = service.uniform_veh, service.lasting * self._model.gated
        links, source, target = len(lasting), roads.turn_source, roads.turn_target
        caught = steady_flows(target, source, rates * (1 - lasting[source]), lasting)
        later = np.bincount(source, rates * caught[target], links)
        self._caught_later += _RELAXATION * (later - self._caught_later)
        self.price_s = self._weight * PERIOD_S * lasting * (1 - self._caught_later)
        self.lasting_s = PERIOD_S * caught

    def _load(self, demand_veh_per_s: Floats, rates: Floats, queued_veh: Floats) -> _Load:
        model, roads, links = self._model, self._model.roads, len(queued_veh)
        source, target = roads.turn_source, roads.turn_target
        inflow = np.bincount(roads.origin, demand_veh_per_s, links).astype(float)
        flow = steady_flows(source, target, rates * self._passing[source], inflow)
        # A queue that reaches back beyond its link still waits for that link's signal.
        behind_veh = steady_flows(source, target, rates * (1 - model.gated[source]), queued_veh)
        green = np.maximum(self._shares(self._durations)[0], 0.05)
        return _Load(
            flow,
            roads.saturation / model.dt_s,
            blocked_shares(roads, np.minimum(flow * model.dt_s / green, roads.saturation)),
            np.maximum(behind_veh - self._uniform_veh, 0.0),
            self._weight * (1 - self._caught_later),
        )

    def _descend(self, load: _Load) -> None:
        """Each signal has its own step length, which grows while its steps lower its cost."""
        plan, limits = self._durations, self._limits
        cost, gradient = self._cost(load, plan)
        for _ in range(self._rounds):
            slope = downhill(gradient, plan, limits)
            steepest = np.abs(slope).max(axis=2, keepdims=True) + 1e-9
            trial = plan - self._step_s[:, None, None] * slope / steepest
            project(trial, limits)
            new_cost, new_gradient = self._cost(load, trial)
            wins = new_cost < cost
            plan[wins], gradient[wins], cost[wins] = trial[wins], new_gradient[wins], new_cost[wins]
            self._step_s = np.clip(self._step_s * np.where(wins, 1.6, 0.4), *_STEP_S)
        self._rounds = _ROUNDS

    def _shares(self, durations: Floats) -> tuple[Floats, Floats]:
        """Each link's `green` and `yielding`, as means over the cycle."""
        model, run = self._model, self._greens
        schedule = np.zeros(len(durations)), durations, 1.0, True
        fill_all_greens(model.gates, model.gated, *schedule, run.green, run.yielding)
        return run.green[0], run.yielding[0]

    def _in_lanes(self, values: Floats) -> Floats:
        """Sums over the lanes that drivers choose between."""
        return np.asarray(np.bincount(self._lanes, values)[self._lanes])

    def _lengths_s(self, durations: Floats) -> Floats:
        return np.asarray((durations[:, 0] * self._leads).sum(axis=1))

    def _cycles_s(self, durations: Floats) -> Floats:
        """The cycle of each link's signal, or 0."""
        return np.asarray(np.append(self._lengths_s(durations), 0.0)[self._signal])

    def _serve(self, load: _Load, durations: Floats) -> _Service:
        flow, saturation = load.flow_veh_per_s, load.saturation_veh_per_s
        shown, yielding = self._shares(durations)
        green = np.clip(shown - yielding * load.blocked, 0.0, 1.0)
        ratio = np.minimum(flow / saturation, _MOST_FLOW_RATIO)
        uniform_veh = flow * self._cycles_s(durations) * (1 - green) ** 2 / (2 * (1 - ratio))
        spare_veh = (saturation * green - flow) * PERIOD_S / 2 - load.backlog_veh
        queue_veh, lasting = overflow(self._in_lanes(spare_veh), self._in_lanes(flow) * PERIOD_S)
        return _Service(green, uniform_veh, queue_veh / np.bincount(self._lanes)[self._lanes], lasting)

    def _cost(self, load: _Load, durations: Floats) -> tuple[Floats, Floats]:
        """Each signal's weighted mean queue, and its gradient by `durations`."""
        gates, service, signals = self._model.gates, self._serve(load, durations), len(durations)

        def by_signal(values: Floats) -> Floats:
            return np.bincount(self._signal, load.weight * values, signals + 1)[:signals].astype(float)

        by_green = -2 * service.uniform_veh / np.maximum(1 - service.green, 1e-9)
        by_green = load.weight * (by_green - service.lasting * load.saturation_veh_per_s * PERIOD_S / 2)
        gradient, start_s = np.zeros_like(durations), np.zeros(signals)
        seeds = by_green[None], -(by_green * load.blocked)[None]
        unused = np.zeros(signals), np.zeros((2, len(gates.link)))
        greens_adjoint(gates, start_s, durations, 1.0, True, *seeds, unused[0], gradient, unused[1])
        by_cycle = by_signal(service.uniform_veh) / self._lengths_s(durations)
        gradient[:, 0] += self._leads * by_cycle[:, None]
        return by_signal(service.uniform_veh + service.overflow_veh), gradient * (
            self._limits.high > self._limits.low
        )
