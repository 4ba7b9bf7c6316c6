"""The reference solver: IPOPT on the smoothed model, with the user's own costs and constraints."""

import math
import time
from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from .._arrays import Floats
from ..errors import InputError
from .constraints import project
from .problem import Problem, Solution
from .shooting import Shooting
from .stage import Stage
from .symbols import Symbols, read_constraints, read_cost

OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 60,
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 20,
    # The start is the last plan: leave it where it is.
    "mu_strategy": "monotone",
    "mu_init": 0.1,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    # The cost is smooth only over short distances, so stop once it has settled.
    "tol": 1e-3,
    "acceptable_tol": 1e9,
    "acceptable_compl_inf_tol": 0.5,
    "acceptable_obj_change_tol": 1e-4,
    "acceptable_iter": 4,
}
_TOLERANCE = 0.01
"""By how much a constraint may be missed, in its own unit."""
_OUT_OF_PROGRESS = (
    "Maximum_Iterations_Exceeded",
    "Search_Direction_Becomes_Too_Small",
    "Restoration_Failed",
    "Infeasible_Problem_Detected",
)


class Ipopt:
    """Built once for a problem, then solved again whenever its state, forecast or limits have changed.

    `extra_cost` and `constraints` are called once, with `Symbols`.
    """

    def __init__(
        self,
        problem: Problem,
        smoothing: float = 0.1,
        extra_cost: Callable[[Symbols], Any] | None = None,
        constraints: Callable[[Symbols], Any] | None = None,
    ) -> None:
        if not 0 < smoothing < math.inf:
            raise InputError(f"smoothing is {smoothing}; use a positive number of vehicles, such as 0.1")
        self._shooting = shooting = Shooting(Stage(problem, smoothing))
        free = casadi.MX.sym("free", len(shooting.free))
        reference = casadi.MX.sym("reference", problem.reference.size)
        parameters, durations, record, cost = shooting.predict(free)
        cost += problem.change_weight * casadi.sumsqr(durations - reference)
        cycles = casadi.sum1(casadi.reshape(durations, problem.reference.shape[2], -1)).T

        entries = casadi.SX.sym("record", shooting.size)
        symbols = Symbols(shooting, entries, smoothing)
        if extra_cost:
            cost += casadi.Function("extra_cost", [entries], [read_cost(extra_cost(symbols))])(record)
        own, self._own_low = read_constraints(constraints(symbols) if constraints else [])
        own = casadi.Function("constraints", [entries], [own])(record) if own.numel() else casadi.MX(0, 1)

        self._clock = _Clock()
        self._solver = casadi.nlpsol(
            "mpc",
            "ipopt",
            {
                "x": free,
                "p": casadi.vertcat(parameters, reference),
                "f": cost,
                "g": casadi.vertcat(cycles, own),
            },
            {
                "ipopt": OPTIONS,
                "iteration_callback": self._clock,
                "calc_lam_p": False,
                "no_nlp_grad": True,
                "print_time": False,
                "show_eval_warnings": False,
                "error_on_fail": False,
            },
        )

    def solve(self, problem: Problem, guess: Floats, time_limit_s: float = math.inf) -> Solution:
        """`problem` must be the one that this was built for. The time is checked after each iteration."""
        self._clock.deadline = time.perf_counter() + time_limit_s
        free, durations, bounds = self._shooting.free, guess.copy(), self._bounds(problem)
        project(durations, problem.limits)
        if not len(free):
            return Solution(durations, problem.cost(durations), "ok", 0)
        parameters = np.concatenate((self._shooting.parameters(durations), problem.reference.ravel()))
        try:
            found = self._solver(x0=durations.flat[free], p=parameters, **bounds)
        except RuntimeError as error:
            reason = str(error).strip().splitlines()[-1]
            return Solution(durations, problem.cost(durations), f"failed: {reason}", 0)
        stats, g = self._solver.stats(), found["g"].full().ravel()
        status = _status(stats, np.all((g >= bounds["lbg"] - _TOLERANCE) & (g <= bounds["ubg"] + _TOLERANCE)))
        if status == "ok":
            durations.flat[free] = found["x"].full().ravel()
            project(durations, problem.limits)
        return Solution(durations, problem.cost(durations), status, stats["iter_count"])

    def _bounds(self, problem: Problem) -> dict[str, Floats]:
        free, limits = self._shooting.free, problem.limits
        # A cycle bound that the phases' own bounds imply would make the constraints degenerate.
        cycle_low = np.where(limits.cycle_low > limits.low.sum(axis=2) + 1e-9, limits.cycle_low, -np.inf)
        cycle_high = np.where(limits.cycle_high < limits.high.sum(axis=2) - 1e-9, limits.cycle_high, np.inf)
        return {
            "lbx": limits.low.flat[free],
            "ubx": limits.high.flat[free],
            "lbg": np.concatenate((cycle_low.ravel(), self._own_low)),
            "ubg": np.concatenate((cycle_high.ravel(), np.zeros(len(self._own_low)))),
        }


def _status(stats: dict[str, Any], feasible: object) -> str:
    """A plan that meets the constraints is good to use even if IPOPT could not prove it the best."""
    reason = stats["return_status"]
    if reason == "User_Requested_Stop":
        return "time limit"
    if reason == "Invalid_Number_Detected":
        return "failed: a cost or constraint is not a number"
    if stats["success"] or reason in _OUT_OF_PROGRESS:
        return "ok" if feasible else "failed: no plan was found that meets the constraints"
    return f"failed: {reason}"


class _Clock(casadi.Callback):  # type: ignore[misc]
    """Stops IPOPT at `deadline`. Its own time limit cannot be changed once the solver is built."""

    def __init__(self) -> None:
        super().__init__()
        self.deadline = math.inf
        self.construct("clock", {})

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, _: int) -> Any:
        return casadi.Sparsity(0, 0)

    def eval(self, _: Any) -> list[bool]:
        return [time.perf_counter() > self.deadline]
