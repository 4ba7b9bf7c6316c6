"""Small synthetic experiments in SUMO and on the default plant: the data behind the model's constants.

    python benchmarks/physics.py [WORD ...] [--keep DIR]

Each is one crossroads with 300 m arms, built by netconvert, and an hour of Poisson traffic. Experiments whose
name holds one of the words are run, by default all. A row gives delay per vehicle, or the flow served where
the experiment overloads a movement. `--keep` stores SUMO's results. Needs the sumo extra.
"""

import argparse
import json
import subprocess
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from timing import header, row

import lqm_mpc as lqm
from lqm_mpc.formats.sumo.binaries import find_binary
from lqm_mpc.model.batch.days import run_days
from lqm_mpc.model.model import Model

ARMS = {"W": (-300, 0), "E": (300, 0), "S": (0, -300), "N": (0, 300)}
TYPES = {"car": "", "short": 'length="4" minGap="1.5"', "truck": 'vClass="truck"', "calm": 'sigma="0"'}
SEEDS = (1, 2)


@dataclass
class Experiment:
    """`flows` maps a movement, such as "WN" for the left turn from the west, to veh/h. W-E has priority."""

    name: str
    flows: dict[str, float]
    control: str = "traffic_light"
    green_s: int = 30
    speed_m_per_s: float = 13.89
    lanes: int = 1
    vehicle: str = "car"
    depart_speed: str = "max"
    turn_on_red: bool = False
    bicycles: int = 0
    """Per hour, on the first movement."""
    arrow_s: int = 0
    """The length of a protected phase for the left turns, after their permitted one."""
    overloads: bool = False
    """Then the figure is the flow that leaves the first movement's arm."""


def experiments() -> Iterator[Experiment]:
    for speed in (8.33, 13.89, 19.44):
        for flow, lanes in ((100, 1), (700, 1), (1400, 2)):
            yield Experiment(
                f"free {speed} m/s, {flow} on {lanes}", {"WE": flow}, "priority", 0, speed, lanes
            )
        for turn in ("WE", "WS"):
            yield Experiment(
                f"free {turn} from rest, {speed} m/s", {turn: 200}, "priority", 0, speed, 1, "car", "0"
            )
    for vehicle, speed in (
        ("car", 13.89),
        ("car", 8.33),
        ("short", 13.89),
        ("truck", 13.89),
        ("calm", 13.89),
    ):
        for turn in ("WE", "WS", "WN")[: 3 if vehicle == "car" else 1]:
            for green in (10, 40):
                name = f"saturation {turn} {vehicle} {speed} m/s, green {green}"
                yield Experiment(
                    name, {turn: 1500}, "traffic_light", green, speed, 1, vehicle, overloads=True
                )
    for bicycles in (30, 100):
        for control in ("priority", "traffic_light"):
            yield Experiment(f"{bicycles} bicycles, {control}", {"WE": 350}, control, bicycles=bicycles)
    yield Experiment("saturation on two lanes", {"WE": 2400, "WS": 500}, lanes=2, overloads=True)
    for green in (12, 40):
        for flows in ({"WE": 150}, {"WE": 500}, {"WS": 150}, {"WS": 450}):
            yield Experiment(f"signal {flows}, green {green}", flows, green_s=green)
        yield Experiment(f"signal, two lanes, green {green}", {"WE": 900, "WS": 200}, green_s=green, lanes=2)
    for opposing in (0, 200, 400, 600):
        for left in (1.0, 0.3, 0.1):
            flows = {"WN": 1200 * left, "WE": 1200 * (1 - left), "EW": opposing}
            yield Experiment(
                f"permitted capacity, {left:.0%} left, against {opposing}", flows, overloads=True
            )
        yield Experiment(f"permitted delay, against {opposing}", {"WN": 100, "EW": opposing})
        yield Experiment(
            f"permitted delay, shared, against {opposing}", {"WN": 70, "WE": 280, "EW": opposing}
        )
    for opposing in (600, 1200):
        flows = {"WN": 120, "WE": 600, "EW": opposing}
        yield Experiment(f"permitted delay, two lanes, against {opposing}", flows, lanes=2)
    for lanes, opposing in ((1, 600), (2, 600), (2, 1200), (3, 1500)):
        for arrow in (0, 8):
            for left in (1.0, 0.3):
                flows = {"WN": 1000 * left, "WE": 1000 * lanes * (1 - left) * (lanes == 1), "EW": opposing}
                flows["WE"] = flows["WE"] or 400 * lanes * (left < 1)
                name = f"left turns served, {left:.0%}, {lanes} lanes, arrow {arrow} s, against {opposing}"
                yield Experiment(name, flows, lanes=lanes, arrow_s=arrow, overloads=True)
    for control in ("priority", "priority_stop"):
        for turn in ("SN", "SE"):
            for major in (0, 300, 600, 1000):
                name = f"{control} capacity {turn} against {major}"
                yield Experiment(name, {turn: 1800, "WE": major}, control, overloads=True)
            for major in (0, 600):
                yield Experiment(f"{control} delay {turn} against {major}", {turn: 200, "WE": major}, control)
    for major in (300, 700):
        yield Experiment(
            f"priority delay, major left against {major}", {"WN": 100, "WE": 400, "EW": major}, "priority"
        )
    for control in ("allway_stop", "right_before_left"):
        for flow in (80, 160):
            yield Experiment(
                f"{control} delay, {flow} an arm", dict.fromkeys(("WE", "EW", "SN", "NS"), flow), control
            )
        yield Experiment(f"{control} capacity, two arms", {"WE": 1200, "SN": 1200}, control, overloads=True)
    for major in (0, 400):
        yield Experiment(
            f"turn on red capacity against {major}",
            {"WS": 1500, "NS": major},
            turn_on_red=True,
            overloads=True,
        )
        yield Experiment(f"turn on red delay against {major}", {"WS": 300, "NS": major}, turn_on_red=True)


def write_case(case: Experiment, folder: Path) -> Path:
    nodes = "".join(f'<node id="{arm}" x="{x}" y="{y}"/>' for arm, (x, y) in ARMS.items())
    control = "traffic_light_right_on_red" if case.turn_on_red else case.control
    (folder / "n.nod.xml").write_text(f'<nodes><node id="C" x="0" y="0" type="{control}"/>{nodes}</nodes>')
    edges = "".join(
        f'<edge id="{a}{b}" from="{a}" to="{b}" numLanes="{case.lanes}" speed="{case.speed_m_per_s}" '
        f'priority="{1 + (arm in "WE")}"/>'
        for arm in ARMS
        for a, b in ((arm, "C"), ("C", arm))
    )
    (folder / "n.edg.xml").write_text(f"<edges>{edges}</edges>")
    words = f"-n n.nod.xml -e n.edg.xml -o n.net.xml --no-turnarounds --tls.green.time {case.green_s or 30}"
    words += " --tls.yellow.time 3 --tls.left-green.time 0"
    subprocess.run([find_binary("netconvert"), *words.split()], cwd=folder, check=True, capture_output=True)
    if case.arrow_s:
        add_arrows(folder / "n.net.xml", case.arrow_s)
    flows = "".join(
        f'<flow id="{turn}" type="t" from="{turn[0]}C" to="C{turn[1]}" end="3600" '
        f'period="exp({flow / 3600})" departLane="best" departSpeed="{case.depart_speed}"/>'
        for turn, flow in case.flows.items()
        if flow
    )
    if case.bicycles:
        turn = next(iter(case.flows))
        flows += f'<flow id="{turn}b" type="DEFAULT_BIKETYPE" from="{turn[0]}C" to="C{turn[1]}" end="3600" '
        flows += f'period="exp({case.bicycles / 3600})"/>'
    (folder / "r.rou.xml").write_text(f'<routes><vType id="t" {TYPES[case.vehicle]}/>{flows}</routes>')
    files = '<net-file value="n.net.xml"/><route-files value="r.rou.xml"/><end value="3600"/>'
    (folder / "c.sumocfg").write_text(f"<configuration>{files}</configuration>")
    return folder / "c.sumocfg"


def add_arrows(net: Path, arrow_s: int) -> None:
    tree = ET.parse(net)
    program = tree.getroot().find("tlLogic")
    greens = [phase.attrib for phase in program if "G" in phase.attrib["state"]]
    del program[:]
    for green in greens:
        ET.SubElement(program, "phase", green)
        for letters, duration_s in (("yg", 3), ("rG", arrow_s), ("ry", 3)):
            state = green["state"].translate(str.maketrans("Gg", letters))
            ET.SubElement(program, "phase", duration=str(duration_s), state=state)
    tree.write(net)


def in_sumo(case: Experiment, config: Path, seed: int) -> float:
    """The figure is of the traffic from the first movement's arm."""
    trips = config.with_name("trips.xml")
    command = [find_binary(), "-c", config, "--seed", str(seed), "--time-to-teleport", "-1"]
    command += ["--max-depart-delay", "60"] * case.overloads
    subprocess.run([*command, "--tripinfo-output", trips], check=True, capture_output=True)
    arm = next(iter(case.flows))[0]
    own = [trip.attrib for trip in ET.parse(trips).iter("tripinfo") if trip.attrib["id"][0] == arm]
    if case.overloads:
        return len(own)
    return float(np.mean([float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in own]))


def in_model(case: Experiment, config: Path, seed: int) -> float:
    scenario, arm = lqm.load(config), next(iter(case.flows))[0]
    day, ids = run_days(Model(scenario, 1.0), [None], [seed])[0], list(scenario.network.link_index)
    on_arm = [link.startswith(f"{arm}C") for link in ids]
    if case.overloads:
        return float(day.n_out[on_arm].sum() * (1 - 300 / case.speed_m_per_s / 3600))
    exits = [link.startswith(tuple(f"C{turn[1]}" for turn in case.flows if turn[0] == arm)) for link in ids]
    return float(sum(day.delay_veh_s[part].sum() / day.n_out[part].sum() for part in (on_arm, exits)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    header(["Experiment", "Unit", "SUMO", "Model", "Error"])
    with tempfile.TemporaryDirectory() as scratch:
        for case in experiments():
            if any(word in case.name for word in arguments.words):
                folder = Path(arguments.keep or scratch, "".join(filter(str.isalnum, case.name)))
                kept, config = folder / "sumo.json", folder / "c.sumocfg"
                if not kept.exists():
                    folder.mkdir(parents=True, exist_ok=True)
                    write_case(case, folder)
                    kept.write_text(json.dumps([in_sumo(case, config, seed) for seed in SEEDS]))
                true = np.mean(json.loads(kept.read_text()))
                ours = np.mean([in_model(case, config, seed) for seed in range(4)])
                unit = "veh/h" if case.overloads else "s"
                row(case.name, unit, f"{true:.1f}", f"{ours:.1f}", f"{ours / true - 1:+.0%}")


if __name__ == "__main__":
    main()
