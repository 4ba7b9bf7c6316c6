"""The tables of docs/fidelity.md: the models against SUMO, and LM against the LQM for control.

    python benchmarks/fidelity.py [--networks FOLDER] [--only paper,networks,control] [--pictures FOLDER]

FOLDER holds a subfolder with a .sumocfg for each network. Needs the sumo extra.
"""

import argparse
import multiprocessing
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lqm_mpc.controllers import MPC, FixedTime
from lqm_mpc.fitting.calibration import calibrate
from lqm_mpc.fitting.fidelity import fidelity
from lqm_mpc.fitting.observed import observe_other_demand, observe_sumo
from lqm_mpc.fitting.replay import STEP_S
from lqm_mpc.formats import loading
from lqm_mpc.loop.closed_loop import run
from lqm_mpc.model.model import Model
from lqm_mpc.network import Scenario

PAPER = ("intersection", "intersection-tfs", "corridor")
SEEDS = (1, 2, 3)
NETWORK_PERIOD_S = 1800
CONTROLLED = ("intersection", "corridor", "cologne8", "ingolstadt7")
AVERAGED = {"greens": "averaged", "dt_s": 10.0, "change_weight": 1.0}
CONTROLLERS = {
    "Fixed plan": FixedTime(),
    "LM": MPC(model="lm", **AVERAGED),
    "LQM, averaged": MPC(**AVERAGED),
    "LQM, resolved": MPC(),
}


def load(source: str) -> Scenario:
    scenario = loading.load(source)
    cut_s = min(scenario.end_s, scenario.begin_s + NETWORK_PERIOD_S)
    return scenario if source in PAPER else scenario.until(cut_s)


def paper_errors(name: str, seed: int) -> pd.DataFrame:
    scenario = load(name)
    fit_on = observe_other_demand(scenario, seed=seed)
    fitted = {model: calibrate(scenario, fit_on, model=model).scenario for model in STEP_S}
    tables = {}
    for turns in ("even", "random"):
        observed = observe_sumo(scenario, seed=seed, random_turns=turns == "random")
        for state, parameters in (("stated", None), ("calibrated", fitted)):
            tables[name, turns, state] = fidelity(scenario, observed, parameters=parameters).table()
    return pd.concat(tables)


def network_errors(source: str) -> list[str]:
    scenario = load(source)
    counted = observe_sumo(scenario, counted_turns=True)
    observed, model = replace(counted, turns=scenario.network.turns), "lqm-resolved"
    table = fidelity(scenario, observed).table()
    with_counted = fidelity(scenario, counted, models=model).table().count_veh[model]
    triples = (" / ".join(f"{value:.1f}" for value in table[c]) for c in ("count_veh", "road_veh", "queue_m"))
    size = f"{table.links[model]}", f"{np.nanmean(observed.values['n_out'][-1]):.0f}"
    return [Path(source).parent.name, *size, *triples, f"{with_counted:.1f}"]


def delays(source: str, seed: int) -> list[tuple[float, bool]]:
    """Per controller: the mean delay, and whether the run locked."""
    scenario = load(source)
    results = (run(scenario, own, plant="sumo", seed=seed) for own in CONTROLLERS.values())
    return [(result.metrics["mean_delay_s"], result.lock is not None) for result in results]


def median_cell(runs: Sequence[tuple[float, bool]]) -> str:
    delays_s, locked = zip(*runs)
    return f"{np.median(delays_s):.1f}" + f" ({sum(locked)} locked)" * any(locked)


def show(title: str, headings: list[str], rows: list[list[str]]) -> None:
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    print(f"{title}\n", lines[0], "|---" * len(headings) + "|", *lines[1:], sep="\n", end="\n\n", flush=True)


def show_paper(runs: pd.DataFrame) -> None:
    for turns in ("even", "random"):
        rows = []
        for name, model in ((name, model) for name in PAPER for model in STEP_S):
            stated, fitted = (runs.loc[[(name, turns, state, model)]] for state in ("stated", "calibrated"))
            cells = [
                f"{stated[column].median():.{digits}f} → {fitted[column].median():.{digits}f}"
                for column, digits in (("n_in_veh", 2), ("n_out_veh", 2), ("count_veh", 2), ("queue_m", 0))
            ]
            rows.append([f"`{name}`", f"`{model}`", *cells, ", ".join(f"{v:.2f}" for v in fitted.count_veh)])
        headings = ["Scenario", "Model", "N_in, veh", "N_out, veh", "Both, veh", "Queue, m", "Both, by seed"]
        show(f"Turns {turns}: stated → calibrated", headings, rows)


def show_events() -> None:
    rows = []
    for name, links in (("intersection", ["20", "31"]), ("corridor", ["28", "66", "26", "65", "2"])):
        scenario = load(name)
        queue_m = Model(scenario, 10, greens="averaged", inflow_limit="paper").simulate().queue_m
        full = queue_m >= [0.85 * link.length_m for link in scenario.network.links]
        times = (f"{link} at {10 * full[:, scenario.network.link_index[link]].argmax()} s" for link in links)
        rows.append([f"`{name}`", ", ".join(times)])
    scenario = load("intersection-tfs")
    counts = Model(scenario, 10, greens="averaged", inflow_limit="paper").simulate()
    n_in, n_out = (n[counts.past :, scenario.network.link_index["25"]] for n in (counts.n_in, counts.n_out))
    rates = ", ".join(f"{(n_out[k + 5] - n_out[k]) / 50:.3f} veh/s from {10 * k} s" for k in (45, 50, 90))
    rows.append(["`intersection-tfs`", f"25 lets out {rates}; {n_in[-1]:.1f} in, {n_out[-1]:.1f} out"])
    show("Events at the stated demand", ["Scenario", "LQM"], rows)


def draw(folder: Path) -> None:
    from matplotlib.figure import Figure
    from PIL import Image

    from lqm_mpc.report.plot_fidelity import plot_cumulative, plot_flow, plot_queue

    figure = Figure(figsize=(11, 7.8), layout="constrained")
    panels = {
        "intersection": ((plot_cumulative, "31"), (plot_queue, "20"), (plot_queue, "31")),
        "intersection-tfs": ((plot_cumulative, "25"), (plot_flow, "25"), (plot_flow, "2")),
        "corridor": ((plot_queue, "66"), (plot_queue, "65"), (plot_cumulative, "2")),
    }
    for part, (name, plots) in zip(figure.subfigures(3), panels.items()):
        result = fidelity(load(name), models=["lm", "lqm"])
        part.suptitle(name, x=0.01, ha="left", fontsize=11)
        for ax, (plot, link) in zip(part.subplots(1, 3), plots):
            plot(result, link, ax)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "fidelity.png", dpi=90)
    small = Image.open(folder / "fidelity.png").convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(folder / "fidelity.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--networks", type=Path, metavar="FOLDER")
    parser.add_argument("--only", default="paper,networks,control")
    parser.add_argument("--pictures", type=Path, metavar="FOLDER")
    parser.add_argument("--workers", type=int, default=2)
    asked = parser.parse_args()
    configs = sorted(asked.networks.glob("*/*.sumocfg")) if asked.networks else []
    sources = {name: name for name in PAPER} | {path.parent.name: str(path) for path in configs}
    controlled = [name for name in CONTROLLED if name in sources and "control" in asked.only]
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(asked.workers, multiprocessing.get_context("spawn")) as pool:
        networks = [pool.submit(network_errors, str(path)) for path in configs if "networks" in asked.only]
        paper = [pool.submit(paper_errors, n, s) for n in PAPER for s in SEEDS if "paper" in asked.only]
        control = {name: [pool.submit(delays, sources[name], s) for s in SEEDS] for name in controlled}
        if networks:
            headings = ["Network", "Links", "Mean count", "Counts, veh", "Roads, veh", "Queue, m"]
            headings += ["Counted turns"]
            show(f"Networks: {' / '.join(STEP_S)}", headings, [job.result() for job in networks])
        if paper:
            show_events()
            show_paper(pd.concat([job.result() for job in paper]))
        if control:
            by_seed = {name: [job.result() for job in jobs] for name, jobs in control.items()}
            rows = [[name, *map(median_cell, zip(*runs))] for name, runs in by_seed.items()]
            show("Mean delay in SUMO, s, as the median of seeds", ["Scenario", *CONTROLLERS], rows)
    if asked.pictures:
        draw(asked.pictures)


if __name__ == "__main__":
    main()
