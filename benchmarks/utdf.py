"""The tables of docs/utdf-results.md: Synchro networks on the model, and in plain SUMO.

    python benchmarks/utdf.py FOLDER [--only flows,switches] [--names a,b]

FOLDER holds the UTDF files. Needs the sumo extra.
"""

import argparse
import subprocess
import tempfile
import time
import warnings
import xml.etree.ElementTree as ET
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import lqm_mpc as lqm
from lqm_mpc.controllers import FixedTime
from lqm_mpc.formats.sumo.binaries import find_binary
from lqm_mpc.formats.utdf.file import UtdfFile


def flows(path: Path) -> list[str]:
    began_s = time.process_time()
    scenario = lqm.load(path)
    load_s, file = time.process_time() - began_s, UtdfFile(path)
    result = lqm.run(scenario, FixedTime(), seed=1)
    served: Counter[tuple[str, str]] = Counter()
    for turn in (turn for turn in scenario.network.turns if turn.movement):
        passed = result.n_out[-1, scenario.network.link_index[turn.source]]
        served[turn.junction, turn.movement] += passed * turn.rate.values[0]
    counts = {
        (node, column): own.number("Volume", column) * own.number("Growth", column, 100) / 100
        for node, own in file.nodes("lanes").items()
        for column in own.filled("Volume")
    }
    near = [2 * (served[key] - n) ** 2 / (served[key] + n) < 5**2 for key, n in counts.items() if n]
    sizes = len(scenario.network.signals), len(scenario.network.links), len(near)
    return [f"{load_s:.1f}", *(f"{size:,}" for size in sizes), f"{fmean(near):.0%}"]


def sumo(config: Path, *words: object) -> None:
    command = [find_binary(), "-c", config, "--no-warnings", "--no-step-log", *words]
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def switches(path: Path, folder: Path) -> list[str] | None:
    """Each start of a green or a yellow in SUMO, against the nearest such time in the file."""
    scenario, file = lqm.load(path).until(300), UtdfFile(path)
    pretimed = {s.id: s for s in scenario.network.signals if s.rings and s.rings.control == "pretimed"}
    if not pretimed:
        return None
    config, event = lqm.export(scenario.scaled(0), folder), folder / "states.add.xml"
    event.write_text('<additional><timedEvent type="SaveTLSSwitchStates" dest="states.xml"/></additional>')
    sumo(config, "-a", f"{folder / 'scenario.add.xml'},{event}")
    shown = defaultdict(list)
    for row in ET.parse(folder / "states.xml").iter("tlsState"):
        shown[row.attrib["id"]].append((float(row.attrib["time"]), row.attrib["state"]))
    errors_s = []
    for name, signal in pretimed.items():
        records, half_s = file.records("phases", name), signal.cycle_s / 2
        for (_, before), (time_s, now) in pairwise(shown[name]):
            for record, letters in (("Start", "Gg"), ("Yield", "y"), ("End", "Gg")):
                if any(a not in letters and b in letters for a, b in zip(before, now)):
                    stated = (records.number(record, column) for column in records.filled(record))
                    errors_s.append(min(abs((time_s - t + half_s) % (2 * half_s) - half_s) for t in stated))
    return [str(len(pretimed)), str(len(errors_s)), f"{max(errors_s):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="flows,switches")
    parser.add_argument("--names", default="")
    asked = parser.parse_args()
    paths = [
        p for p in sorted(asked.folder.glob("*.csv")) if not asked.names or p.stem in asked.names.split(",")
    ]
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        tables = {
            "flows": ("Load, CPU s | Controllers | Links | Movements | GEH below 5", flows),
            "switches": ("Pretimed signals | Times | Largest error, s", lambda p: switches(p, Path(scratch))),
        }
        for name in asked.only.split(","):
            headings, measure = tables[name]
            print(f"\n| File | {headings} |\n" + "|---" * (headings.count("|") + 2) + "|")
            for path in paths:
                if cells := measure(path):
                    print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
