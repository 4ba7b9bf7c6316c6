"""What each kind of sensing gives in SUMO: the estimate's error, or the delay under `mpc-realtime`.

python benchmarks/detectors.py error FOLDER/*/*.sumocfg
python benchmarks/detectors.py delay FOLDER/*/*.sumocfg
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import lqm_mpc as lqm
from lqm_mpc.plants.detectors import Sensors
from lqm_mpc.plants.plant import SignalSetup

FAULTS = {"missed_share": 0.05, "dead_share": 0.1}
SENSING = {
    "vehicles": {},
    "blind": {"sensing": "approaches", "dead_share": 1.0},
    "both-ends": {"sensing": "detectors", **FAULTS},
    "approaches": {"sensing": "approaches", **FAULTS},
    "connected": {"sensing": "connected", "connected_share": 0.2},
    "combined": {"sensing": "approaches", "connected_share": 0.2, **FAULTS},
    "own": {"sensing": "own", **FAULTS},
}
BASELINES = ("fixed", "sumo-actuated")
COLUMNS = {
    "error": "blind,both-ends,approaches,connected,combined",
    "delay": "fixed,sumo-actuated,approaches,connected",
}
EVERY_S = 5


def errors(scenario: lqm.Scenario, columns: list[str], seed: int) -> Iterator[str]:
    """The absolute error on the lanes that end at a signal, as a share of the vehicles on them."""
    network = scenario.network
    lanes = sorted({network.link_index[turn.source] for turn in network.turns if turn.signal is not None})
    wrong, present = np.zeros(len(columns)), 0.0
    with lqm.SumoPlant().open(scenario, seed, SignalSetup(sumo_logic="shipped"), None) as plant:
        sets = [Sensors(plant, scenario, lqm.SumoPlant(**SENSING[name]), seed) for name in columns]
        for second in range(round(scenario.end_s - scenario.begin_s)):
            plant.advance()
            for sensors in sets:
                sensors.read()
            if second % EVERY_S == 0:
                sample, seen = plant.sample(), [sensors.estimator.traffic() for sensors in sets]
                true = (sample.n_in - sample.n_out)[lanes]
                wrong += [np.abs((traffic.n_in - traffic.n_out)[lanes] - true).sum() for traffic in seen]
                present += true.sum()
    return (f"{share:.0%}" for share in wrong / max(present, 1.0))


def delays(scenario: lqm.Scenario, columns: list[str], seed: int) -> Iterator[str]:
    for name in columns:
        controller, plant = (
            name if name in BASELINES else "mpc-realtime",
            lqm.SumoPlant(**SENSING.get(name, {})),
        )
        result = lqm.run(scenario, controller, plant=plant, seed=seed)
        yield f"{result.metrics['mean_delay_s']:.1f}" + " (locked)" * bool(result.lock)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=COLUMNS)
    parser.add_argument("configs", type=Path, nargs="+")
    parser.add_argument("--columns", help=f"out of {', '.join((*BASELINES, *SENSING))}")
    parser.add_argument("--seconds", type=int, default=3600)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    columns = (options.columns or COLUMNS[options.figure]).split(",")
    if unknown := set(columns) - {*SENSING, *BASELINES}:
        parser.error(f"there is no column {min(unknown)}")
    if options.figure == "error" and (seeing := set(columns) & {"vehicles", *BASELINES}):
        parser.error(f"{min(seeing)} has no estimate")
    print("| Network |", " | ".join(columns), "|\n" + "|---" * (1 + len(columns)) + "|")
    for config in options.configs:
        scenario = lqm.load(config)
        scenario = scenario.until(min(scenario.end_s, scenario.begin_s + options.seconds))
        row = (errors if options.figure == "error" else delays)(scenario, columns, options.seed)
        print(f"| {config.parent.name} |", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
