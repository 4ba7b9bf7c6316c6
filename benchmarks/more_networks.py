"""Write further SUMO scenarios into a folder, for `control.py` and `design.py`. Needs the `sumo` extra.

    python benchmarks/more_networks.py FOLDER

Some are the levels of SUMO's traffic light game, run for half an hour in 1 s steps. The others come
from netgenerate, with its default programs and random trips between the arms at the edge.
"""

import argparse
import random
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import sumo

from lqm_mpc.formats.sumo.binaries import find_binary

END_S = 1800
GAMES = ("cross", "square", "grid6", "corridor", "fkk_in")
SIGNALS = "--tls.guess --tls.guess.threshold 0 --no-turnarounds"
GRID = "--grid --grid.attach-length 200 --grid.x-number {} --grid.y-number {} --grid.length {}"
GENERATED = {
    "arterial": (f"{GRID.format(5, 1, 250)} -L 2 --turn-lanes 1 --turn-lanes.length 50", 3000),
    "one-lane-grid": (f"{GRID.format(3, 3, 150)} -L 1", 2400),
    "short-blocks": (f"{GRID.format(3, 3, 80)} -L 2", 5000),
    "spider": (
        "--spider --spider.arm-number 5 --spider.circle-number 2 --spider.space-radius 150 "
        "--spider.omit-center --spider.attach-length 200 -L 2",
        3200,
    ),
}
"""Options of netgenerate, and vehicles per hour."""


def write_config(folder: Path, files: dict[str, str]) -> None:
    root = ElementTree.Element("configuration")
    for option, value in (files | {"end": str(END_S)}).items():
        ElementTree.SubElement(root, option, value=value)
    ElementTree.ElementTree(root).write(folder / f"{folder.name}.sumocfg")


def game(name: str, folder: Path) -> None:
    home = Path(sumo.SUMO_HOME, "tools", "game")
    files = {}
    for option in ElementTree.parse(home / f"{name}.sumocfg").iter():
        if option.tag in ("net-file", "route-files", "additional-files"):
            # That file only makes the game write its score.
            names = [n for n in option.attrib["value"].split(",") if n != "input_additional.add.xml"]
            if names:
                files[option.tag] = ",".join(str(home / n) for n in names)
    write_config(folder, files)


def generated(options: str, veh_per_h: float, folder: Path) -> None:
    command = [find_binary("netgenerate"), *f"{options} {SIGNALS}".split(), "-o", folder / "net.xml"]
    subprocess.run(command, check=True, capture_output=True)
    net = ElementTree.parse(folder / "net.xml")
    edges = [edge.attrib for edge in net.iter("edge") if "from" in edge.attrib]
    ends = {junction.get("id") for junction in net.iter("junction") if junction.get("type") == "dead_end"}
    draw = random.Random(1)
    pairs = {
        (a["id"], b["id"]): draw.expovariate(1)
        for a in edges
        for b in edges
        if a["from"] in ends and b["to"] in ends and a["from"] != b["to"]
    }
    routes, time_s = ElementTree.Element("routes"), 0.0
    while (time_s := time_s + draw.expovariate(veh_per_h / 3600)) < END_S:
        origin, destination = draw.choices(list(pairs), list(pairs.values()))[0]
        trip = {"id": str(len(routes)), "depart": f"{time_s:.1f}", "from": origin, "to": destination}
        ElementTree.SubElement(routes, "trip", trip, departLane="best", departSpeed="max")
    ElementTree.ElementTree(routes).write(folder / "trips.xml")
    write_config(folder, {"net-file": "net.xml", "route-files": "trips.xml"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    root = parser.parse_args().folder
    for name in (*GAMES, *GENERATED):
        (root / name).mkdir(parents=True, exist_ok=True)
        if name in GAMES:
            game(name, root / name)
        else:
            generated(*GENERATED[name], root / name)


if __name__ == "__main__":
    main()
