"""The reference solver: IPOPT on the smoothed model, with the user's own costs and constraints."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import casadi
import numpy as np

from .._arrays import Floats
from ..errors import InputError
from .problem import Problem, Solution
from .projection import project
from .shooting import Shooting
from .stage import Stage
from .sums import Sums
from .symbols import Symbols, read_constraints, read_cost

OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 300,
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 20,
    # The start is the last plan: leave it where it is.
    "mu_strategy": "monotone",
    "mu_init": 0.1,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    # Queue lengths are far from linear in the durations: refuse steps that miss a constraint by much.
    "theta_max_fact": 2.0,
    "nlp_scaling_method": "none",
    # The cost is smooth only over short distances, so stop once it has settled.
    "tol": 1e-3,
    "acceptable_tol": 1e9,
    "acceptable_compl_inf_tol": 0.5,
    "acceptable_obj_change_tol": 1e-4,
    "acceptable_iter": 4,
}
_TOLERANCE = 0.01
"""By how much a constraint may be missed, in its own unit."""
_STATUS = {
    "Solve_Succeeded": "ok",
    "Solved_To_Acceptable_Level": "ok",
    "Feasible_Point_Found": "ok",
    "Maximum_Iterations_Exceeded": "iteration limit",
    "Infeasible_Problem_Detected": "failed: no plan was found that meets the constraints",
    "User_Requested_Stop": "time limit",
    "Invalid_Number_Detected": "failed: a cost or constraint is not a number",
    "Insufficient_Memory": "failed: out of memory",
    "Not_Enough_Degrees_Of_Freedom": "failed: more equalities than free durations",
}


class Ipopt:
    """Built once for a problem, then solved again whenever its state, forecast or limits have changed.

    `extra_cost` and `constraints` are called once, with `Symbols`. The user's inequalities share one
    costly slack, so that IPOPT starts feasible. Of the plans that it visits, the best that needs no
    slack wins: the cost has many local minima, and the last plan is not always the best.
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
        free, slack, price = casadi.MX.sym("free", len(shooting.free)), casadi.MX.sym("s"), casadi.MX.sym("c")
        reference = casadi.MX.sym("reference", problem.reference.size)
        parameters, durations, record, cost = shooting.predict(free)
        cost += problem.change_weight * casadi.sumsqr(durations - reference)
        self._sums = Sums(problem.limits)
        sums = casadi.DM(self._sums.matrix) @ durations

        entries = casadi.SX.sym("record", shooting.size)
        symbols = Symbols(shooting, entries, smoothing)
        if extra_cost:
            cost += casadi.Function("extra_cost", [entries], [read_cost(extra_cost(symbols))])(record)
        # By how much each of the user's constraints is exceeded: at most 0, and exactly 0 for an equality.
        excess, self._excess_low = read_constraints(constraints(symbols) if constraints else [])
        excess = (
            casadi.Function("constraints", [entries], [excess])(record) if excess.numel() else casadi.MX(0, 1)
        )

        x, p = casadi.vertcat(free, slack), casadi.vertcat(parameters, reference, price)
        self._start = casadi.Function("start", [free, p], [cost, excess])
        self._elastic = np.concatenate((np.zeros(sums.numel()), np.isinf(self._excess_low)))
        g = casadi.vertcat(sums, excess) - casadi.DM(self._elastic) * slack
        self._watch = _Watch(x.numel(), self._elastic)
        quiet = {"print_time": False, "show_eval_warnings": False, "error_on_fail": False}
        options = {
            "ipopt": OPTIONS,
            "iteration_callback": self._watch,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        program = {"x": x, "p": p, "f": cost + price * slack, "g": g}
        self._solver = casadi.nlpsol("mpc", "ipopt", program, options | quiet)

    def solve(self, problem: Problem, guess: Floats, time_limit_s: float = math.inf) -> Solution:
        """`problem` must be the one that this was built for. The time is checked after each iteration."""
        deadline = time.perf_counter() + time_limit_s
        free, durations, bounds = self._shooting.free, guess.copy(), self._bounds(problem)
        project(durations, problem.limits)
        p = np.concatenate((self._shooting.parameters(durations), problem.reference.ravel(), [0.0]))
        try:
            with self._watch.interruptible():
                cost, excess = self._start(durations.flat[free], p)
                p[-1] = price = max(abs(float(cost)), 100.0)
                self._watch.reset(deadline, price, bounds["lbg"], bounds["ubg"])
                slack = excess.full().ravel()[np.isinf(self._excess_low)].max(initial=0.0)
                self._solver(x0=np.append(durations.flat[free], slack), p=p, **bounds)
        except RuntimeError as error:
            reason = str(error).strip().splitlines()[-1]
            return Solution(durations, problem.cost(durations), f"failed: {reason}", 0)
        stats = self._solver.stats()
        status = _STATUS.get(stats["return_status"], f"failed: IPOPT ended with {stats['return_status']}")
        if status == "ok" and self._watch.best is None:
            status = _STATUS["Infeasible_Problem_Detected"]
        if status == "ok":
            durations.flat[free] = self._watch.best
            project(durations, problem.limits)
        return Solution(durations, problem.cost(durations), status, stats["iter_count"])

    def _bounds(self, problem: Problem) -> dict[str, Floats]:
        free, limits = self._shooting.free, problem.limits
        sums_low, sums_high = self._sums.bounds(limits)
        return {
            "lbx": np.append(limits.low.flat[free], 0.0),
            "ubx": np.append(limits.high.flat[free], np.inf if self._elastic.any() else 0.0),
            "lbg": np.concatenate((sums_low, self._excess_low)),
            "ubg": np.concatenate((sums_high, np.zeros(len(self._excess_low)))),
        }


class _Watch(casadi.Callback):  # type: ignore[misc]
    """Sees each iterate: keeps the best that is feasible, and stops IPOPT at the deadline.

    IPOPT's own time limit cannot be changed once the solver is built.
    """

    def __init__(self, variables: int, elastic: Floats) -> None:
        super().__init__()
        self._elastic, self._sizes = elastic, {"x": variables, "f": 1, "g": len(elastic)}
        self._interrupted = False
        self.construct("watch", {})

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """CasADi swallows a KeyboardInterrupt. So Ctrl-C stops IPOPT, and is raised once that is over."""
        self._interrupted = False
        handler = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is not threading.main_thread() or not callable(handler):
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "_interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            if self._interrupted:
                handler(signal.SIGINT, None)

    def reset(self, deadline: float, price: float, low: Floats, high: Floats) -> None:
        self._deadline, self._price, self._low, self._high = deadline, price, low, high
        self.best: Floats | None = None
        self._best_cost = math.inf

    def get_n_in(self) -> int:
        return int(casadi.nlpsol_n_out())

    def get_sparsity_in(self, number: int) -> Any:
        size = self._sizes.get(casadi.nlpsol_out(number))
        return casadi.Sparsity(0, 0) if size is None else casadi.Sparsity.dense(size)

    def eval(self, iterate: Any) -> list[bool]:
        x, f, g = (iterate[casadi.nlpsol_out().index(name)].full().ravel() for name in "xfg")
        cost, g = f[0] - self._price * x[-1], g + self._elastic * x[-1]
        if cost < self._best_cost and np.all((g >= self._low - _TOLERANCE) & (g <= self._high + _TOLERANCE)):
            self.best, self._best_cost = x[:-1], cost
        return [self._interrupted or time.perf_counter() > self._deadline]
