"""Delay by mode in SUMO under the shipped plan, and under `mpc-realtime` per vehicle and per person.

python benchmarks/people.py FOLDER/*/*.sumocfg
"""

import argparse
from pathlib import Path

import pandas as pd

import lqm_mpc as lqm
from lqm_mpc.controllers import FixedTime, RealtimeMPC

CONTROLLERS = {"fixed": FixedTime(), "vehicles": RealtimeMPC(), "persons": RealtimeMPC(per_person=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("configs", type=Path, nargs="+")
    parser.add_argument("--controllers", nargs="+", choices=CONTROLLERS, default=list(CONTROLLERS))
    parser.add_argument("--seconds", type=int, default=3600)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    options = parser.parse_args()
    for config in options.configs:
        scenario = lqm.load(config)
        scenario = scenario.until(min(scenario.end_s, scenario.begin_s + options.seconds))
        for name in options.controllers:
            runs = [lqm.run(scenario, CONTROLLERS[name], plant="sumo", seed=seed) for seed in options.seeds]
            medians = pd.DataFrame([run.metrics for run in runs]).filter(like="delay_s").median()
            print(config.parent.name, name, medians.round(2).to_dict(), flush=True)


if __name__ == "__main__":
    main()
