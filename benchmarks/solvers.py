"""`mpc` on a grid against IPOPT, and with `--do-mpc` against that, which needs `pip install do-mpc`.

    python benchmarks/solvers.py [--size 2] [--iterations 50] [--do-mpc]

MPC runs in closed loop. At a few decisions, the other solvers get the same problem and the same
warm start, the last plan. Costs are on the exact model. do-mpc makes every lag of every step a
variable, so it gets the small problem alone: averaged greens and 20 s steps.
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from timing import header, row, seconds

from lqm_mpc.controllers import MPC
from lqm_mpc.loop.closed_loop import run
from lqm_mpc.optimise.descent import Descent
from lqm_mpc.optimise.ipopt import Ipopt
from lqm_mpc.optimise.problem import Problem, Solution
from lqm_mpc.scenarios import grid

DO_MPC_LIMIT_S = 50.0


class Race:
    """Stands in for the controller's solver, and lets the rivals try the decisions of the given numbers."""

    def __init__(self, own: Any, rivals: Mapping[str, Callable[[Problem], Any]], numbers: range) -> None:
        self.solvers, self.rivals, self.numbers, self.count = {"adjoint": own}, rivals, numbers, -1
        self.build_s: dict[str, float] = defaultdict(float)
        self.times_s: dict[str, list[float]] = defaultdict(list)
        self.solutions: dict[str, list[Solution]] = defaultdict(list)

    def solve(self, problem: Problem, guess: Any, _: float) -> Solution:
        self.count += 1
        if self.count in self.numbers:
            for name in ("adjoint", *self.rivals):
                self._enter(name, problem, guess)
        return self.solvers["adjoint"].solve(problem, guess)

    def _enter(self, name: str, problem: Problem, guess: Any) -> None:
        if name not in self.solvers:
            self.build_s[name] = seconds(lambda: self.solvers.update({name: self.rivals[name](problem)}))
        solve = partial(self.solvers[name].solve, problem, guess)
        self.times_s[name].append(seconds(lambda: self.solutions[name].append(solve())))


def compare(
    case: str, controller: MPC, rivals: Mapping[str, Callable[[Problem], Any]], numbers: range, size: int
) -> None:
    start = controller.start

    def start_race(scenario: Any) -> None:
        start(scenario)
        controller._solver = Race(controller._solver, rivals, numbers)

    controller.start = start_race
    run(grid(size, size, end_s=(numbers[-1] + 1) * controller.interval_s), controller)
    race = controller._solver
    own_s, own_cost = np.mean(race.times_s["adjoint"]), sum(s.cost for s in race.solutions["adjoint"])
    for name, solutions in race.solutions.items():
        time_s, cost = np.mean(race.times_s[name]), sum(s.cost for s in solutions)
        speed = f"{race.build_s[name]:.1f}", f"{1e3 * time_s:.1f}", f"{time_s / own_s:.0f}"
        statuses = ", ".join(sorted({s.status for s in solutions}))
        quality = f"{cost / len(solutions):.0f}", f"{own_cost / cost - 1:+.1%}", statuses
        row(case, name, len(solutions), *speed, *quality)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=2, help="signals along each side of the grid")
    parser.add_argument("--iterations", type=int, default=50)
    parser.add_argument("--do-mpc", action="store_true")
    options = parser.parse_args()
    load_s = seconds(lambda: MPC().start(grid()))
    speed = "build, s", "solve, ms", "time over ours"
    header(["problem", "solver", "solves", *speed, "cost, veh s", "our cost above it", "status"])
    thorough = MPC(iterations=options.iterations)
    rivals = {"adjoint, 12 iterations": lambda _: Descent(12), "IPOPT": Ipopt}
    compare(f"{options.iterations} iterations", thorough, rivals, range(40, 110, 7), options.size)
    if options.do_mpc:
        from do_mpc_solver import DoMpc

        small = MPC(greens="averaged", dt_s=20, horizon_s=120, control_cycles=1, interval_s=15)
        do_mpc = partial(DoMpc, smoothing=small.smoothing, limit_s=DO_MPC_LIMIT_S)
        compare("averaged, 6 steps", small, {"IPOPT": Ipopt, "do-mpc": do_mpc}, range(30, 31), options.size)
    print(f"\nLoading or compiling the kernels took {load_s:.1f} s, once.")


if __name__ == "__main__":
    main()
