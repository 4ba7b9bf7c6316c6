"""Mean delay of every controller on every .sumocfg under a folder, with one set of defaults.

    python benchmarks/control.py FOLDER [--plant sumo] [--seeds 3] [--realtime-seeds 10] [--hours 1]
                                 [--controllers a,b] [--audit SCRIPT] [--out DIR]

A scenario that lasts longer than `--hours` is cut there. `detectors` is `mpc-realtime` on loop counts
alone, 5% of them missed. `--audit` names a script that takes the .sumocfg and SUMO's signal states,
and exits with 0 if they are safe. Runs are kept in `--out`, so the same command resumes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import pandas as pd
from timing import header, row

import lqm_mpc as lqm

REALTIME = "mpc-realtime"
OURS = ["fixed", "webster", "max-pressure", "mpc", REALTIME]
ON_SUMO = ["fixed", "sumo-actuated", "sumo-delay-based", *OURS[1:], "detectors"]


def study(config: Path, name: str, options: argparse.Namespace) -> pd.DataFrame:
    """A row per seed."""
    scenario = lqm.load(config)
    scenario = scenario.until(min(scenario.end_s, scenario.begin_s + 3600 * options.hours))
    plant = lqm.SumoPlant(sensing="detectors", missed_share=0.05) if name == "detectors" else options.plant
    seeds = range(1, 1 + (max(options.realtime_seeds, options.seeds) if name == REALTIME else options.seeds))
    out = options.out / options.plant / config.parent.name / config.stem / name
    controller = REALTIME if name == "detectors" else name
    done = lqm.compare(scenario, [controller], plant=plant, seeds=seeds, out=out, progress=False)
    if len(done.failures()):
        sys.exit(f"{config}, {name}:\n{done.failures()}")
    runs = done.runs().assign(network=config.parent.name, controller=name, unsafe=0)
    if options.audit and options.plant == "sumo":
        for seed in seeds:
            command = [
                sys.executable,
                "-B",
                options.audit,
                config,
                out / controller / f"seed{seed}/tls-states.xml",
            ]
            runs.loc[runs.seed == seed, "unsafe"] = int(
                subprocess.run(command, capture_output=True).returncode != 0
            )
    print(config.parent.name, name, runs.mean_delay_s.round(1).tolist(), file=sys.stderr, flush=True)
    return runs


def show(title: str, table: pd.DataFrame, digits: int) -> None:
    print(f"\n{title}\n")
    header(["Network", *table.columns])
    for network, values in table.iterrows():
        row(network, *(f"{value:.{digits}f}" for value in values))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plant", choices=["sumo", "lqm"], default="sumo")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--realtime-seeds", type=int, default=10)
    parser.add_argument("--hours", type=float, default=1.0)
    parser.add_argument("--controllers", type=lambda text: text.split(","))
    parser.add_argument("--audit", type=Path)
    parser.add_argument("--out", type=Path, default=Path("out/control"))
    options = parser.parse_args()
    configs = sorted(options.folder.rglob("*.sumocfg"))
    if not configs:
        parser.error(f"there is no .sumocfg under {options.folder}")
    names = options.controllers or (ON_SUMO if options.plant == "sumo" else OURS)
    runs = pd.concat([study(config, name, options) for name in names for config in configs])
    common = runs[runs.seed <= options.seeds]
    for title, metric, how, digits in (
        ("Mean delay (s)", "mean_delay_s", "mean", 1),
        ("Longest wait (s)", "longest_wait_s", "max", 0),
    ):
        table = common.pivot_table(metric, "network", "controller", how)[names]
        show(f"{title}, seeds 1 to {options.seeds}", table, digits)
    if REALTIME in names:
        delays = runs[runs.controller == REALTIME].groupby("network")
        table = delays.mean_delay_s.agg(["mean", "min", "max"]).assign(
            **{"longest wait": delays.longest_wait_s.max()}
        )
        show(f"{REALTIME}, mean delay (s) over all its seeds", table, 1)
    print(f"\n{len(runs)} runs, {runs.fallbacks.sum():.0f} fallbacks.")
    if options.audit and options.plant == "sumo":
        unsafe = runs[runs.unsafe > 0]
        print(
            f"{len(unsafe)} runs failed the audit.",
            *sorted({*unsafe.network + " " + unsafe.controller}),
            sep="\n",
        )


if __name__ == "__main__":
    main()
