"""Actuated signals on the model against SUMO's own controllers, and against a UTDF file's `ActGreen`.

python benchmarks/actuation.py FILE.sumocfg ... FILE.csv ...

A UTDF file is compared with its `ActGreen`, and with `--export` its export is compared with SUMO too.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import header, row

import lqm_mpc as lqm
from lqm_mpc.analysis.phase_use import phase_table, phase_uses
from lqm_mpc.formats.utdf.file import UtdfFile
from lqm_mpc.network.streets.named_movements import named_movements
from lqm_mpc.network.timing.sheet import steps


def simulated(scenario: lqm.Scenario, plant: str, seeds: list[int]) -> tuple[pd.Series, float]:
    """The mean green of each phase, and the median of the runs' delays."""
    results = [lqm.run(scenario, "fixed", plant=plant, seed=seed) for seed in seeds]
    table = phase_table([use for result in results for use in phase_uses(scenario.network, result, None)])
    greens_s = table[table.skip_share < 1].set_index(["junction", "phase"]).mean_green_s
    return greens_s, float(np.median([result.metrics["mean_delay_s"] for result in results]))


def through_phases(network: lqm.Network) -> list[tuple[str, int]]:
    """Those of actuated signals that give a through movement a protected green."""
    turns = (network.turns[t] for m in named_movements(network) if m.name.endswith("T") for t in m.turns)
    groups = {(turn.signal, turn.group) for turn in turns}
    return [
        (signal.id, step.number)
        for signal in network.signals
        if signal.control != "pretimed"
        for step in steps(signal)
        if any(
            (signal.id, g) in groups for g, a in enumerate(signal.phases[step.green[-1]].state) if a == "G"
        )
    ]


def green_errors(network: lqm.Network, ours_s: pd.Series, theirs_s: pd.Series) -> list[str]:
    errors_s = (ours_s - theirs_s).reindex(through_phases(network)).dropna()
    return [str(len(errors_s)), f"{errors_s.abs().median():.1f}", f"{errors_s.median():+.1f}"]


def stated_greens_s(path: Path) -> pd.Series:
    phases = UtdfFile(path).nodes("phases").items()
    return pd.Series(
        {
            (node, int(c[1:])): own.number("ActGreen", c)
            for node, own in phases
            for c in own.filled("ActGreen")
        }
    ).rename_axis(["junction", "phase"])


def against_sumo(name: str, config: Path, seeds: list[int]) -> None:
    scenario = lqm.load(config)
    (ours_s, delay_s), (theirs_s, sumo_s) = (simulated(scenario, plant, seeds) for plant in ("lqm", "sumo"))
    delays = f"{delay_s:.1f}", f"{sumo_s:.1f}", f"{delay_s / sumo_s - 1:+.0%}"
    row(name, "SUMO", *green_errors(scenario.network, ours_s, theirs_s), *delays)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--export", action="store_true")
    options = parser.parse_args()
    header(
        ["network", "against", "through phases", "median error, s", "bias, s", "delay, s", "in SUMO", "error"]
    )
    for path in options.files:
        if path.suffix == ".sumocfg":
            against_sumo(path.parent.name, path, options.seeds)
            continue
        scenario = lqm.load(path)
        ours_s, delay_s = simulated(scenario, "lqm", options.seeds)
        row(
            path.name,
            "ActGreen",
            *green_errors(scenario.network, ours_s, stated_greens_s(path)),
            f"{delay_s:.1f}",
            "",
            "",
        )
        if options.export:
            with tempfile.TemporaryDirectory() as folder:
                against_sumo(f"export of {path.name}", lqm.export(scenario, folder), options.seeds)


if __name__ == "__main__":
    main()
