"""One step of a `Problem` in CasADi: from the state and the schedule to the next state and its cost."""

import math

import casadi
import numpy as np

from .._arrays import Floats
from ..model.equations import Value
from ..model.state_layout import StateLayout
from ..model.symbolic.greens import symbolic_greens
from ..model.symbolic.step import symbolic_step
from .objective import link_cost
from .problem import Problem

SWITCH_SMOOTHING = 5.0
"""Switches are rounded off over this many steps for each vehicle of smoothing."""


class Stage:
    """`step(x, durations, known)` gives the next state and `ready`; `cost(present, ready, known)` its cost.

    `durations` is the schedule flattened, and `present` the entries of the next state before its
    lags. `known` is a column of `known()`.
    """

    def __init__(self, problem: Problem, smoothing: float) -> None:
        self.problem, self.layout = problem, StateLayout(problem.model)
        model, run, costs, links = problem.model, problem.run, problem.costs, len(problem.model.roads.length)
        signals, rows, phases = problem.reference.shape
        x, durations = casadi.SX.sym("x", len(self.layout.labels)), casadi.SX.sym("d", problem.reference.size)
        sizes = [1, 1, links, links, signals, run.demand.shape[1], run.speed.shape[1], run.rates.shape[1]]
        known = casadi.SX.sym("known", sum(sizes))
        k, step_s, spillback, saved_s, start_s, *forecast = casadi.vertsplit(
            known, [0, *np.cumsum(sizes).tolist()]
        )

        table = casadi.reshape(durations, phases, signals * rows).T
        schedule = [table[signal * rows : (signal + 1) * rows, :] for signal in range(signals)]
        # The running cycle may be about to end, and a switch reaches a little ahead of itself.
        shortest_s = np.maximum(problem.limits.cycle_low[:, -1], model.dt_s)
        cycles = [1 + math.ceil((len(run.green) + 1) * model.dt_s / cycle_s) for cycle_s in shortest_s]
        greens = symbolic_greens(model, start_s, schedule, cycles, k, SWITCH_SMOOTHING * smoothing)
        demand, speed, rates = forecast
        after = symbolic_step(model.roads, self.layout, x, *greens, demand, speed, rates, smoothing)
        self.step: Value = casadi.Function("step", [x, durations, known], list(after), {"cse": True})

        present, ready = casadi.SX.sym("present", self.layout.present), casadi.SX.sym("ready", links)
        n_in, _, n_out, waiting = casadi.vertsplit(present, [0, links, 2 * links, 3 * links, present.numel()])
        weights = casadi.DM(costs.delay), spillback, casadi.DM(costs.crowded_veh)
        total = casadi.sum1(link_cost(*weights, ready, n_in, n_out))
        total += casadi.dot(casadi.DM(costs.delay[model.roads.origin]), waiting)
        cost = step_s * total - casadi.dot(saved_s, n_out)
        self.cost: Value = casadi.Function("cost", [present, ready, known], [cost])

    def known(self) -> Floats:
        """A column per step: its number and weights, when the cycles began, and the forecast."""
        problem, run = self.problem, self.problem.run
        steps = np.arange(len(run.green))
        costs = problem.costs
        spillback, start_s = (np.tile(row, (len(steps), 1)) for row in (costs.spillback, problem.start_s))
        weights = costs.step_s, spillback, np.outer(costs.ending, costs.price_s)
        rates = run.rates[np.minimum(steps, len(run.rates) - 1)]
        return np.column_stack((steps, *weights, start_s, run.demand, run.speed[run.past :], rates)).T.astype(
            float
        )

    def first_state(self) -> Floats:
        run = self.problem.run
        return np.asarray(self.layout.read(run._asdict(), run.past, np.arange(1))[0])
