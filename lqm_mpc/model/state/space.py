"""The model as x+ = f(x, greens, demand, speeds), for research scripts."""

import math
import os
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _compiling, limits
from ..._arrays import Floats
from ...errors import InputError, suggestion
from ...formats.loading import as_scenario
from ...network import Plan, Scenario
from ..dynamics.packets import load_packets
from ..dynamics.queues import queues_m
from ..dynamics.rollout import rollout
from ..dynamics.trajectory import Trajectory
from ..gradient.adjoint import Adjoint, backward
from ..model import Greens, InflowLimit, Model, Selector
from ..state_layout import StateLayout
from .inputs import InputLayout, Inputs, numbers
from .open_loop import Counts, simulate
from .splits import Splits


class Gradient(NamedTuple):
    """Derivatives of one scalar by the first state, and by the inputs of each step."""

    x: Floats
    greens: Floats
    demand: Floats


class CostGradient(NamedTuple):
    """A cost, and its derivatives by the first state and by the inputs of each step."""

    value: float
    x: Floats
    greens: Floats
    demand: Floats
    speeds: Floats
    rates: Floats


class StateSpace:
    """A scenario's model at one step length. No method changes the object or its arguments.

    `state_labels`, `green_labels`, `demand_labels`, `speed_labels` and `rate_labels` name the
    entries of each vector. Counts are vehicles, greens are shares of a step, demand is veh/s and
    speeds are m/s. Without `speeds`, links have their nominal speed; without `rates`, turns have
    their mean rate over the scenario.

    A link's speed is an input if it has a speed profile or is named in `variable_speed`. It may
    fall to `min_speed_m_per_s` or to the least speed stated for the link, whichever is lower.
    """

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        dt_s: float = 2.0,
        *,
        greens: Greens = "resolved",
        inflow_limit: InflowLimit = "kinematic",
        selector: Selector = "fractional",
        variable_speed: Collection[str] = (),
        min_speed_m_per_s: float = math.inf,
    ) -> None:
        scenario = as_scenario(scenario)
        _compiling.watch()
        if not min_speed_m_per_s >= 0.01:
            raise InputError(f"min_speed_m_per_s is {min_speed_m_per_s}; use at least 0.01")
        self._model = Model(
            scenario,
            dt_s,
            greens=greens,
            inflow_limit=inflow_limit,
            selector=selector,
            variable_speed=[variable_speed] if isinstance(variable_speed, str) else variable_speed,
            min_speed_m_per_s=min_speed_m_per_s,
        )
        self.scenario, self.dt_s = scenario, float(dt_s)
        self._layout = StateLayout(self._model, min_speed_m_per_s)
        self._inputs = InputLayout(self._model, self._layout.slowest)
        self.state_labels = self._layout.labels
        self.green_labels, self.demand_labels, self.speed_labels, self.rate_labels = self._inputs.labels

    def index(self, label: str) -> int:
        """The position of a label, such as "n_out[20]" or "green[20]", in its own vector."""
        if label not in self._positions:
            raise InputError(f"there is no entry {label!r}{suggestion(label, self._positions)}")
        return self._positions[label]

    def initial_state(self) -> Floats:
        """The empty network at the scenario's begin."""
        return np.array(self._states(self._model.trajectory(1))[0])

    def state(self, observation: Any) -> Floats:
        """`x` for a controller's `Observation`. Counts run from `n_out` = 0 now."""
        model, traffic, run = self._model, observation.traffic, self._model.trajectory(1)
        if len(traffic.n_in) != len(model.roads.length):
            raise InputError(
                "the observation is of another network; make the StateSpace in the controller's start"
            )
        run.speed[:] = observation.forecast.speeds_m_per_s(self.dt_s, 1)[0, self._layout.varying]
        packets = traffic.packet_link, traffic.packet_veh, traffic.packet_distance_m
        load_packets(model.roads, run, *packets, traffic.past_out)
        run.n_qu[0] = np.clip(traffic.n_qu - traffic.n_out, 0, run.n_in[run.past])
        run.waiting[0] = traffic.waiting[model.roads.origin]
        return np.array(self._states(run)[0])

    def splits(self) -> Splits:
        """The splits of the controlled signals as inputs, with their constraints."""
        return Splits(self._model, self._inputs)

    def inputs(
        self,
        steps: int | None = None,
        *,
        begin_s: float | None = None,
        plan: Plan | None = None,
        observation: Any = None,
    ) -> Inputs:
        """What the scenario states, by default to its end, under `plan` or the signals' programs.

        With a controller's `observation`, they begin at its time and follow its forecast.
        """
        model = self._model
        if observation is not None and begin_s is not None:
            raise InputError("an observation has its own time; give begin_s or observation")
        if begin_s is None:
            begin_s = self.scenario.begin_s if observation is None else observation.time_s
        if not math.isfinite(begin_s):
            raise InputError(f"begin_s is {begin_s}; use a time on the scenario's clock")
        steps = model.steps_from(begin_s) if steps is None else steps
        limits.check_steps(steps * self.dt_s, self.dt_s)
        limits.check_record(len(model.roads.length), steps)
        if plan is not None:
            plan.check(self.scenario.network)
        run = model.trajectory(steps, begin_s)
        model.set_schedule(run, *model.schedule(plan, begin_s, begin_s + steps * self.dt_s))
        if observation is not None:
            run.demand[:] = self.dt_s * observation.forecast.demand_veh_per_s(self.dt_s, steps)
            run.rates[:] = observation.forecast.turning_rates(self.dt_s, steps)[:, model.turns]
        return self._inputs.read(run)

    def step(
        self,
        x: ArrayLike,
        greens: ArrayLike,
        demand: ArrayLike,
        speeds: ArrayLike | None = None,
        rates: ArrayLike | None = None,
    ) -> Floats:
        """The state one step later."""
        run = self._run(x, self._inputs.checked(greens, demand, speeds, rates, steps=1))
        return np.array(self._states(run)[1])

    def rollout(
        self,
        x: ArrayLike,
        greens: ArrayLike,
        demand: ArrayLike,
        speeds: ArrayLike | None = None,
        rates: ArrayLike | None = None,
    ) -> Floats:
        """`x` and the state after each step, a row each. An input is a row per step, or one row for all."""
        return self._states(self._run(x, self._inputs.checked(greens, demand, speeds, rates)))

    def simulate(
        self, plan: Plan | None = None, *, record_s: float | None = None, queues: bool = True
    ) -> Counts:
        """The whole scenario at its mean demand, under `plan` or the signals' programs.

        It keeps the counts and queues of every step, or of one step in each `record_s`, and no lags.
        Without `queues` it is faster, and `n_qu` and `queue_m` have no columns.
        """
        scenario = self.scenario
        limits.check_steps(scenario.end_s - scenario.begin_s, self.dt_s)
        every = 1.0 if record_s is None else record_s / self.dt_s
        if not (1 - 1e-9 <= every < math.inf and math.isclose(every, round(every))):
            raise InputError(f"record_s is {record_s}; use a multiple of dt_s, which is {self.dt_s:g}")
        steps = self._model.steps_from(scenario.begin_s)
        limits.check_record(len(scenario.network.links), steps // round(every))
        if plan is not None:
            plan.check(scenario.network)
        return simulate(self._model, plan, steps, round(every), bool(queues))

    def gradient(
        self,
        x: ArrayLike,
        greens: ArrayLike,
        demand: ArrayLike,
        speeds: ArrayLike | None = None,
        rates: ArrayLike | None = None,
        *,
        weights: ArrayLike,
    ) -> Gradient:
        """Derivatives of `sum(weights * rollout(...))`, by the compiled adjoint.

        For any other cost, `weights` is its derivative by the states. A single row holds for all
        states. Past speeds in the state get no derivative.
        """
        run = self._run(x, self._inputs.checked(greens, demand, speeds, rates))
        steps, bar = len(run.green), Adjoint.like(run)
        rows = numbers("weights", weights, self.state_labels, steps + 1)
        self._layout.add(rows, bar._asdict(), run.past)
        backward(self._model.roads, run, bar, steps)
        first = self._layout.read(bar._asdict(), run.past, np.arange(1))[0]
        return Gradient(first, self._inputs.join(bar.green, bar.yielding), bar.demand * self.dt_s)

    def cost(self, kind: str, states: Any, *, smoothing: float = 0.0) -> Any:
        """The "delay" or "time spent" in vehicle-seconds, or the "stops", over a run of states.

        `states` is the result of `rollout`, or a list of CasADi columns; then the cost is an expression.
        """
        import casadi

        from ..symbolic.costs import cost

        symbolic = isinstance(states, list | tuple) and any(
            isinstance(x, casadi.SX | casadi.MX) for x in states
        )
        columns = (
            casadi.horzcat(*states) if symbolic else casadi.DM(numbers("states", states, self.state_labels).T)
        )
        if columns.shape[0] != len(self.state_labels) or columns.shape[1] < 2:
            raise InputError(f"states needs two or more states of {len(self.state_labels)} entries each")
        value = cost(self._model, self._readout, kind, columns, smoothing)
        return value if symbolic else float(value)

    def cost_gradient(
        self,
        cost: str | Callable[[list[Any]], Any],
        x: ArrayLike,
        greens: ArrayLike,
        demand: ArrayLike,
        speeds: ArrayLike | None = None,
        rates: ArrayLike | None = None,
        *,
        smoothing: float = 0.0,
    ) -> CostGradient:
        """The cost of a rollout and all its derivatives, by CasADi; `gradient` is faster, and gives fewer.

        `cost` is a kind that the method `cost` knows, or a function of the list of symbolic states.
        """
        import casadi

        given = self._state(x)[None], *self._inputs.checked(greens, demand, speeds, rates)
        symbols = [casadi.MX.sym("u", *table.T.shape) for table in given]
        later = self._step_function(smoothing).mapaccum(len(given[1]))(*symbols)
        states = [symbols[0], *casadi.horzsplit(later)]
        value = cost(states) if callable(cost) else self.cost(cost, states, smoothing=smoothing)
        slope = casadi.gradient(casadi.MX(value), casadi.veccat(*symbols))
        found, flat = casadi.Function("cost", symbols, [value, slope])(*(table.T for table in given))
        parts = np.split(flat.full().ravel(), np.cumsum([table.size for table in given])[:-1])
        return CostGradient(
            float(found), parts[0], *(p.reshape(t.shape) for p, t in zip(parts[1:], given[1:]))
        )

    def linearize(
        self,
        x: ArrayLike,
        greens: ArrayLike,
        demand: ArrayLike,
        speeds: ArrayLike | None = None,
        rates: ArrayLike | None = None,
        *,
        by: Sequence[str] = ("greens",),
        smoothing: float = 0.0,
    ) -> tuple[Any, Any]:
        """A and B of one step, as `scipy.sparse.csc_array`. B has columns for the inputs named in `by`.

        At a kink of the exact model, such as an empty link, these are the derivatives on one side.
        """
        from scipy.sparse import csc_array, hstack

        names = [by] if isinstance(by, str) else list(by)
        if not names or not set(names) <= set(Inputs._fields):
            raise InputError(f"by is {by!r}; name one or more of {', '.join(Inputs._fields)}")
        point = self._state(x), *(u[0] for u in self._inputs.checked(greens, demand, speeds, rates, steps=1))
        key = (smoothing, *names)
        if key not in self._functions:
            step = self._step_function(smoothing)
            blocks = [f"jac:x_next:{name}" for name in ("x", *names)]
            self._functions[key] = step.factory("linearize", step.name_in(), blocks)
        first, *others = (csc_array(block.sparse()) for block in self._functions[key](*point))
        matrices = first, csc_array(hstack(others))
        for matrix in matrices:
            matrix.eliminate_zeros()
        return matrices

    def queue_m(self, x: ArrayLike) -> Floats:
        """The queue on each link of `network.links`, for a state or for each row of a rollout.

        It reaches from the link's end to its last standing vehicle, and no further than the link.
        """
        states, run = numbers("x", x, self.state_labels), self._model.trajectory(1)
        queue_m = np.empty((len(states), len(self._model.roads.length)))
        for state, row in zip(states, queue_m):
            self._layout.write(state, run)
            run.speed[run.past] = run.speed[run.past - 1]
            rollout(self._model.roads, run, 0, 1)
            row[:] = queues_m(self._model.roads, run, np.arange(1))[0]
        return np.asarray(queue_m if np.ndim(x) == 2 and np.shape(x)[1] > 1 else queue_m[0])

    def to_casadi(self, smoothing: float = 0.0, *, rates_input: bool = False) -> Any:
        """The `casadi.Function` x_next = step(x, greens, demand, speeds).

        `smoothing` rounds off each minimum over that many vehicles. With `rates_input`, the turning
        rates are a fifth input.
        """
        import casadi

        from ..symbolic.step import symbolic_step

        if not 0 <= smoothing < math.inf:
            raise InputError(f"smoothing is {smoothing}; use 0 for the exact model, or about 0.1 vehicles")
        x = casadi.SX.sym("x", len(self.state_labels))
        inputs = [casadi.SX.sym(n, len(labels)) for n, labels in zip(Inputs._fields, self._inputs.labels)]
        greens, demand, speeds, rates = inputs
        if not rates_input:
            inputs, rates = inputs[:3], casadi.SX(self._inputs.mean_rates)
        green, yielding = (casadi.SX(casadi.DM(level)) for level in self._inputs.unsignalised)
        gated, yields = self._inputs.gated.tolist(), self._inputs.yields.tolist()
        for entry, link in enumerate(gated + yields):
            (green if entry < len(gated) else yielding)[link] = greens[entry]
        after = symbolic_step(
            self._model.roads, self._layout, x, green, yielding, demand * self.dt_s, speeds, rates, smoothing
        )
        names = ["x", *Inputs._fields[: len(inputs)]]
        return casadi.Function("step", [x, *inputs], [after.state], names, ["x_next"], {"cse": True})

    @cached_property
    def _positions(self) -> dict[str, int]:
        vectors = self.state_labels, *self._inputs.labels
        return {label: position for labels in vectors for position, label in enumerate(labels)}

    @cached_property
    def _functions(self) -> dict[tuple[object, ...], Any]:
        return {}

    @cached_property
    def _readout(self) -> Any:
        from ..symbolic.costs import readout

        return readout(self._model, self._layout)

    def _step_function(self, smoothing: float) -> Any:
        if (smoothing,) not in self._functions:
            self._functions[smoothing,] = self.to_casadi(smoothing, rates_input=True)
        return self._functions[smoothing,]

    def _state(self, x: ArrayLike) -> Floats:
        return np.asarray(numbers("x", x, self.state_labels, 1)[0])

    def _run(self, x: ArrayLike, inputs: Inputs) -> Trajectory:
        limits.check_record(len(self.state_labels), len(inputs.greens))
        run = self._inputs.trajectory(inputs)
        self._layout.write(self._state(x), run)
        rollout(self._model.roads, run, 0, len(run.green))
        return run

    def _states(self, run: Trajectory) -> Floats:
        return self._layout.read(run._asdict(), run.past, np.arange(len(run.green) + 1))
