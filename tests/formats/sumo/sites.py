"""Small SUMO scenarios for tests, and plain SUMO to compare with."""

import importlib.util
import subprocess
import tempfile
import xml.etree.ElementTree as ET
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest

from lqm_mpc.formats.sumo.binaries import find_binary

needs_sumo = pytest.mark.skipif(importlib.util.find_spec("sumo") is None, reason="the sumo extra is absent")

ARMS = {"w": (-200, 0), "e": (200, 0), "s": (0, -200), "n": (0, 200)}
FLOWS = """
<flow id="we" from="wc" to="ce" end="120" number="20"/>
<flow id="sn" from="sc" to="cn" end="120" number="12"/>
<flow id="es" from="ec" to="cs" end="120" number="6"/>"""


def node(name, x, y, more=""):
    return f'<node id="{name}" x="{x}" y="{y}" {more}/>'


def edge(start, end, more="", inner=""):
    return f'<edge id="{start}{end}" from="{start}" to="{end}" {more}>{inner}</edge>'


def road(one, other, more="", inner=""):
    return edge(one, other, more, inner) + edge(other, one, more, inner)


@cache
def netconvert(nodes, edges, connections="", options=""):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {"nodes": nodes, "edges": edges, "connections": connections}.items():
            Path(folder, name).write_text(f"<{name}>{text}</{name}>", encoding="utf-8")
        words = f"-n nodes -e edges -x connections -o net.xml --no-turnarounds {options}"
        subprocess.run(
            [find_binary("netconvert"), *words.split()], cwd=folder, check=True, capture_output=True
        )
        return Path(folder, "net.xml").read_text(encoding="utf-8")


def crossroads(centre='type="traffic_light"', roads="", lanes="", options=""):
    """Node c with arms w, e, s and n. With one lane, groups 0-2 come from n, then e, s, w: right to left."""
    nodes = node("c", 0, 0, centre) + "".join(node(arm, *place) for arm, place in ARMS.items())
    return netconvert(nodes, "".join(road(arm, "c", roads, lanes) for arm in ARMS), options=options)


def push_button():
    """A street from w to e with a crossing at c, group 2, which the program serves only on a call."""
    nodes = node("c", 0, 0, 'type="traffic_light"') + node("w", *ARMS["w"]) + node("e", *ARMS["e"])
    edges = "".join(road(arm, "c", 'sidewalkWidth="2"') for arm in "we")
    net = netconvert(nodes, edges, '<crossing node="c" edges="ce ec"/>')
    phases = 'GGr 57 minDur="5" maxDur="60" next="0,1"', "yyr 3", "rrG 5", "rrr 5"
    logic = program(*phases, more='programID="0"', kind="actuated").replace(",", " ")
    return net[: net.index("<tlLogic")] + logic + net[net.index("</tlLogic>") + len("</tlLogic>") :]


def program(*phases, more='programID="own"', kind="static"):
    """Each phase is `state duration`, then any other attributes."""
    rows = (f'<phase state="{s}" duration="{d}" {" ".join(rest)}/>' for s, d, *rest in map(str.split, phases))
    return f'<tlLogic id="c" type="{kind}" {more}>{"".join(rows)}</tlLogic>'


def site(folder, net=None, routes=FLOWS, additional="", **options):
    """Write a scenario and return its configuration. An option that is None is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {
        "a.net.xml": net or crossroads(),
        "a.rou.xml": f"<routes>{routes}\n</routes>",
        "a.add.xml": f"<additional>{additional}</additional>",
    }
    options = {
        "net_file": "a.net.xml",
        "route_files": "a.rou.xml",
        "additional_files": "a.add.xml",
        "end": 200,
    } | options
    rows = (f'<{name.replace("_", "-")} value="{v}"/>\n' for name, v in options.items() if v is not None)
    files["a.sumocfg"] = f"<configuration>\n{''.join(rows)}</configuration>"
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "a.sumocfg"


@dataclass
class Run:
    trips: list
    routes: list
    states: dict

    @property
    def delay_s(self):
        return sum(float(t["timeLoss"]) + float(t["departDelay"]) for t in self.trips) / len(self.trips)

    @property
    def edge_counts(self):
        return Counter(name for route in self.routes for name in route)


def simulate(config, additional, folder, *words):
    """Run plain SUMO. `states` holds each signal's state by time."""
    folder.mkdir(exist_ok=True)
    (folder / "save.xml").write_text(
        '<additional><timedEvent type="SaveTLSStates" dest="states.xml"/></additional>'
    )
    command = [
        find_binary(),
        "-c",
        config,
        "-a",
        ",".join(map(str, [*additional, folder / "save.xml"])),
        *words,
    ]
    command += ["--tripinfo-output", folder / "trips.xml", "--vehroute-output", folder / "routes.xml"]
    command += ["--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted"]
    command += ["--vehroute-output.write-unfinished", "--time-to-teleport", "-1", "--no-step-log"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    states = defaultdict(dict)
    if (folder / "states.xml").exists():
        for row in ET.parse(folder / "states.xml").iter("tlsState"):
            states[row.get("id")][float(row.get("time"))] = row.get("state")
    vehicles = ET.parse(folder / "routes.xml").iter("vehicle")
    return Run(
        [trip.attrib for trip in ET.parse(folder / "trips.xml").iter("tripinfo")],
        [vehicle.findall(".//route")[-1].get("edges").split() for vehicle in vehicles],
        states,
    )


def simulate_case(case, folder, *words):
    return simulate(case.config, case.additional_files, folder, *words)


def state_at(signal, time_s):
    elapsed = (time_s - signal.offset_s) % signal.cycle_s
    for phase in signal.phases:
        elapsed -= phase.duration_s
        if elapsed < -1e-9:
            return phase.state
    return signal.phases[0].state


def entering(scenario):
    """Vehicles that enter each link over the period."""
    period = scenario.begin_s, scenario.end_s
    return {d.link: d.veh_per_s.means(period)[0] * (period[1] - period[0]) for d in scenario.demand}


def link_counts(scenario):
    """Vehicles that use each link, by following the turning rates."""
    total, front = Counter(), Counter(entering(scenario))
    while sum(front.values()) > 1e-7:
        total.update(front)
        arriving, front = front, Counter()
        for turn in scenario.network.turns:
            if turn.target is not None and turn.source in arriving:
                front[turn.target] += arriving[turn.source] * turn.rate.values[0]
    return total


def edge_counts(scenario):
    counts = Counter()
    for link, count in link_counts(scenario).items():
        if count > 0:
            counts[scenario.network.link(link).road] += count
    return dict(counts)


def jammed_block(folder, signal=""):
    """One-way streets round a block. Those who enter have priority, so the block fills and locks for good."""
    corners = dict(zip("abcd", ((0, 0), (40, 0), (40, 40), (0, 40))))
    nodes = edges = routes = ""
    for name, following, third, last in ("abcd", "bcda", "cdab", "dabc"):
        x, y = corners[name]
        kind = "traffic_light" if name == signal else "priority"
        nodes += node(name, x, y, f'type="{kind}"') + node(name.upper(), 5 * x - 80, 5 * y - 80)
        edges += edge(name, following, 'priority="1"') + road(name.upper(), name, 'priority="2"')
        way = f"{name.upper()}{name} {name}{following} {following}{third} {third}{last} {last}{last.upper()}"
        routes += f'<flow id="{name}" end="400" period="2"><route edges="{way}"/></flow>'
    return site(folder, netconvert(nodes, edges), routes, end=400)
