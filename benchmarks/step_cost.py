"""What a step of the compiled model costs for each link, against another install such as an earlier release.

Usage: step_cost.py OTHER_PYTHON [FILE.sumocfg ...]. Both versions use the kinematic limit and 1 s steps.
"""

import json
import subprocess
import sys
from functools import partial

from timing import header, row, seconds

import lqm_mpc as lqm
from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.model import Model

STEPS = 600


def measure(name: str) -> tuple[int, float]:
    """The links, and the microseconds of a step."""
    scenario = lqm.load(name)
    model = Model(scenario.until(scenario.begin_s + STEPS), 1.0, inflow_limit="kinematic")
    time_s = seconds(partial(rollout, model.roads, model.simulate(), 0, STEPS), 30)
    return len(scenario.network.links), 1e6 * time_s / STEPS


def main(other: str, *files: str) -> None:
    names = ["grid", "corridor", *files]
    if other == "--json":
        print(json.dumps([measure(name) for name in names]))
        return
    theirs = json.loads(subprocess.check_output([other, "-B", __file__, "--json", *files]))
    header(["network", "links", "step, us", "other's links", "other's step, us", "ratio"])
    for name, (their_links, their_us) in zip(names, theirs):
        links, own_us = measure(name)
        row(name, links, f"{own_us:.2f}", their_links, f"{their_us:.2f}", f"{own_us / their_us:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
