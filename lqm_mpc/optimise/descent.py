"""The default solver: projected descent on the compiled adjoint."""

import math
import time
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from ..model.greens.spans import side_by_side
from .problem import Problem, Solution
from .projection import downhill, project


@dataclass(frozen=True)
class Descent:
    """Adam steps with a shrinking length; the best point visited wins.

    The cost is piecewise linear, so a line search stalls at the first kink. Momentum carries over
    the kinks, and since every duration is scaled on its own, the number of iterations does not
    grow with the network. The long first steps can find a different plan, but can also upset the
    coordination of signals, so after a third of the steps the search goes on from the best point.
    """

    iterations: int = 40
    first_step_s: float = 2.5
    last_step_s: float = 0.15

    def solve(self, problem: Problem, guess: Floats, time_limit_s: float = math.inf) -> Solution:
        deadline = time.perf_counter() + time_limit_s
        durations = guess.copy()
        project(durations, problem.limits)
        best, best_cost = durations.copy(), problem.cost(durations)
        free = problem.limits.high > problem.limits.low
        tied = (problem.limits.cycle_high <= problem.limits.cycle_low)[:, :, None]
        ringed = side_by_side(problem.limits.spans)[:, None, None]
        mean, square = np.zeros_like(durations), np.zeros_like(durations)
        since = 0
        for done, step_s in enumerate(np.geomspace(self.first_step_s, self.last_step_s, self.iterations)):
            if not math.isfinite(best_cost):
                return Solution(best, best_cost, "failed: the cost is not a number", done)
            if time.perf_counter() > deadline:
                return Solution(best, best_cost, "time limit", done)
            if done == self.iterations // 3 and not np.array_equal(durations, best):
                durations, since = best.copy(), 0
                mean[:] = square[:] = 0.0
                problem.cost(durations)
            since += 1
            gradient = problem.gradient(durations)[0] * free
            if ringed.any():
                gradient = np.where(ringed, downhill(gradient, durations, problem.limits), gradient)
            mean += 0.4 * (gradient - mean)
            square += 0.2 * (np.square(gradient) - square)
            scale = np.sqrt(square / (1 - 0.8**since)) + 1e-9
            # With a fixed cycle or with rings, one scale for the cycle keeps the projected step downhill.
            fixed = np.where(tied, _spread(mean, durations, problem), scale)
            scale = np.where(ringed, scale.max(axis=2, keepdims=True), fixed)
            durations -= step_s * mean / (1 - 0.6**since) / scale
            project(durations, problem.limits)
            cost = problem.cost(durations)
            if cost < best_cost:
                best, best_cost = durations.copy(), cost
        return Solution(best, best_cost, "ok", self.iterations)


def _spread(gradient: Floats, durations: Floats, problem: Problem) -> Floats:
    """Per cycle, half the largest gain from moving time out of one stage and into another."""
    giving = np.where(durations > problem.limits.low + 1e-9, gradient, -np.inf).max(axis=2, keepdims=True)
    taking = np.where(durations < problem.limits.high - 1e-9, gradient, np.inf).min(axis=2, keepdims=True)
    least = 1e-3 * np.abs(gradient).max(axis=2, keepdims=True) + 1e-9
    return np.asarray(np.maximum((giving - taking) / 2, least))
