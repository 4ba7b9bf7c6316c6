"""The time of a gradient by all phase durations, against one rollout, after ten minutes of MPC.

A rollout goes from durations to greens, counts and the cost. The gradient's time holds that rollout
and the way back. The last column compares it with the counts alone.
"""

import numpy as np
from timing import header, row, seconds

from lqm_mpc.controllers import MPC
from lqm_mpc.loop.closed_loop import run
from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.network import Scenario
from lqm_mpc.scenarios import corridor, grid, intersection


def measure(name: str, scenario: Scenario) -> None:
    controller = MPC(interval_s=60)
    run(scenario.until(600), controller)
    problem = controller._problem
    durations, steps = problem.reference, len(problem.run.green)
    works = (
        lambda: rollout(problem.model.roads, problem.run, 0, steps),
        lambda: problem.cost(durations),
        lambda: (problem.cost(durations), problem.gradient(durations)),
    )
    counts_s, rollout_s, gradient_s = np.min(
        [[seconds(work, 5) for work in works] for _ in range(60)], axis=0
    )
    times = f"{1e3 * rollout_s:.2f}", f"{1e3 * gradient_s:.2f}"
    ratios = f"{gradient_s / rollout_s:.1f}", f"{gradient_s / counts_s:.1f}"
    row(name, len(scenario.network.links), steps, *times, *ratios)


def main() -> None:
    load_s = seconds(lambda: MPC().start(intersection()))
    header(["network", "links", "steps", "rollout, ms", "with gradient, ms", "ratio", "to counts alone"])
    measure("intersection", intersection())
    measure("corridor", corridor())
    measure("3 x 3 grid", grid())
    measure("3 x 3 grid, oversaturated", grid(veh_per_h=1200))
    measure("10 x 10 grid", grid(10, 10))
    print(f"\nLoading or compiling the kernels took {load_s:.1f} s, once.")


if __name__ == "__main__":
    main()
