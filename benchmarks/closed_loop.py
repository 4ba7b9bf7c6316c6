"""A SUMO scenario on the LQM plant against SUMO alone, and a batch of plans against single runs.

Usage: closed_loop.py FILE.sumocfg. No time holds the import, and only a first run builds the plant's model.
"""

import os
import subprocess
import sys
from copy import copy
from functools import partial

import numpy as np
from timing import header, row, seconds

import lqm_mpc as lqm
from lqm_mpc.catalogue import controller
from lqm_mpc.formats.sumo.binaries import find_binary
from lqm_mpc.model.batch.days import run_days
from lqm_mpc.model.model import Model

ROUNDS, PLANS = 5, 64


def sumo_alone_s(config: str) -> float:
    before = os.times()
    command = [find_binary(), "-c", config, "--time-to-teleport", "-1", "--no-step-log"]
    subprocess.run(command, check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def closed_loop(config: str, scenario: lqm.Scenario) -> None:
    names = "fixed", "actuated", "max-pressure"

    def run_anew(control: lqm.Controller) -> None:
        """The plant builds its model again for a copy."""
        lqm.run(copy(scenario), control)

    first = [partial(run_anew, controller(name)) for name in names]
    later = [partial(lqm.run, scenario, controller(name)) for name in names]
    times_s = np.min(
        [
            [sumo_alone_s(config), *map(seconds, first), *(seconds(run, repeats=2) for run in later)]
            for _ in range(ROUNDS)
        ],
        axis=0,
    )
    header(["run", "first run, ms", "times as fast", "later runs, ms", "times as fast"])
    row("SUMO alone", *[f"{1e3 * times_s[0]:.0f}", 1] * 2)
    for name, pair_s in zip(names, times_s[1:].reshape(2, -1).T):
        row(name, *(cell for s in pair_s for cell in (f"{1e3 * s:.0f}", f"{times_s[0] / s:.1f}")))


def batch(scenario: lqm.Scenario) -> None:
    """Each plan has other offsets, and a random day of its own."""
    model, random, seeds = Model(scenario, 1.0), np.random.default_rng(1), range(PLANS)
    signals = scenario.network.signals
    plans = [
        lqm.Plan({s.id: (lqm.Timing.of(s, offset_s=random.integers(s.cycle_s)),) for s in signals})
        for _ in seeds
    ]
    works = {
        "one at a time": lambda: [
            lqm.run(scenario, controller("fixed", plan=plan), seed=seed).metrics["mean_delay_s"]
            for plan, seed in zip(plans, seeds)
        ],
        "batch, float64": lambda: [
            day.mean_delay_s for day in run_days(model, plans, seeds, dtype=np.float64)
        ],
        "batch, float32": lambda: [day.mean_delay_s for day in run_days(model, plans, seeds)],
    }
    delays_s = np.array([work() for work in works.values()])
    times_s = [seconds(work) for work in works.values()]
    header(["plans", "per second", "times as fast", "mean error in delay", "largest"])
    for name, time_s, error in zip(works, times_s, delays_s / delays_s[0] - 1):
        errors = f"{error.mean():+.2%}", f"{np.abs(error).max():.2%}"
        row(name, f"{PLANS / time_s:.0f}", f"{times_s[0] / time_s:.1f}", *errors)


if __name__ == "__main__":
    loaded = lqm.load(sys.argv[1])
    closed_loop(sys.argv[1], loaded)
    print()
    batch(loaded)
