"""The time of a gradient by all phase durations, against one rollout, after ten minutes of MPC.

The gradient's time holds all that it needs: the greens, the rollout, the cost and the way back.
"""

from timing import header, row, seconds

from lqm_mpc.controllers import MPC
from lqm_mpc.model.rollout import rollout
from lqm_mpc.network import Scenario
from lqm_mpc.scenarios import corridor, grid, intersection
from lqm_mpc.study.loop import run


def measure(name: str, scenario: Scenario) -> None:
    controller = MPC(interval_s=60)
    run(scenario.until(600), controller)
    problem = controller._problem
    durations, steps = problem.reference, len(problem.run.green)
    rollout_s = seconds(lambda: rollout(problem.model.roads, problem.run, 0, steps), 200)
    gradient_s = seconds(lambda: (problem.cost(durations), problem.gradient(durations)), 200)
    times = f"{1e3 * rollout_s:.3f}", f"{1e3 * gradient_s:.3f}", f"{gradient_s / rollout_s:.1f}"
    row(name, len(scenario.network.links), steps, *times)


def main() -> None:
    load_s = seconds(lambda: MPC().start(intersection()))
    header(["network", "links", "steps", "rollout, ms", "cost and gradient, ms", "ratio"])
    measure("intersection", intersection())
    measure("corridor", corridor())
    measure("3 x 3 grid", grid())
    measure("3 x 3 grid, oversaturated", grid(veh_per_h=1200))
    measure("10 x 10 grid", grid(10, 10))
    print(f"\nLoading or compiling the kernels took {load_s:.1f} s, once.")


if __name__ == "__main__":
    main()
