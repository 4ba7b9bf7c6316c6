"""A drawn network as netconvert builds it, with SUMO's own cars and trucks.

`export` fits SUMO's drivers to a scenario's links. These files leave SUMO as it comes, like the networks
that users bring, so they test the import and the model on traffic that was not made for them.
"""

import re
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from random import Random

from ...errors import InputError
from ...formats.common.files import write_text
from ...formats.sumo.binaries import find_binary
from ...formats.sumo.writing.programs import signal_programs
from ...formats.sumo.writing.routes import sample_trips
from ...formats.sumo.xmlfile import Element, make, write
from ...network import Network, Scenario
from ...network.streets.lanes import parse_lanes
from ...network.streets.movements import HEADINGS, heading_after, opposite
from . import roundabouts
from .streets import MAIN, Site
from .traffic import Traffic

_NODE_TYPES = {
    "signal": "traffic_light",
    "two-way stop": "priority_stop",
    "all-way stop": "allway_stop",
    "roundabout": "priority",
}
_JUNCTION_M = 12.0
"""About how far a stop line lies from the junction's centre."""


def write_files(traffic: Traffic, folder: Path, seed: int) -> Path:
    # Here a roundabout is still a plain junction, so that each vehicle makes one turn at it.
    network = traffic.builder().build().network
    streets = _Streets(traffic.sites, network)
    write_text(folder / "drawn.net.xml", streets.converted())
    programs = signal_programs(network, "stated")[0].values()
    for program in programs:
        program.attrs["programID"] = "drawn"
    write(folder / "drawn.add.xml", make("additional"), programs)
    write(folder / "drawn.rou.xml", make("routes"), _vehicles(traffic, network, streets, seed))
    has_tenths = any(time_s % 1 for signal in network.signals for time_s in signal.durations_s)
    options = {
        "net-file": "drawn.net.xml",
        "route-files": "drawn.rou.xml",
        "additional-files": "drawn.add.xml",
        "end": traffic.end_s,
        "step-length": 0.5 if has_tenths else 1.0,
    }
    settings = (make(name, value=value) for name, value in options.items())
    return write(folder / f"{traffic.name}.sumocfg", make("configuration"), settings)


def _vehicles(traffic: Traffic, network: Network, streets: "_Streets", seed: int) -> Iterator[Element]:
    random = Random(f"trucks {seed}")
    for vclass in ("passenger", "truck", "trailer"):
        yield make("vType", id=vclass, vClass=vclass, tau=traffic.time_gap_s)
    movements = {turn.key: (turn.junction, turn.movement) for turn in network.turns if turn.movement}
    scenario = Scenario(traffic.name, network, traffic.demand(), traffic.end_s)
    for number, trip in enumerate(sample_trips(scenario, seed, random_turns=True, random_arrivals=True)):
        edges = list(streets.edges_of[trip.links[0]])
        for key in filter(movements.__contains__, pairwise(trip.links)):
            edges += [*streets.ring_edges(*movements[key]), *streets.edges_of[key[1]]]
        is_heavy = random.random() < traffic.trucks[trip.links[0]]
        yield make(
            "vehicle",
            make("route", edges=" ".join(edges)),
            id=number,
            type=random.choice(("truck", "truck", "trailer")) if is_heavy else "passenger",
            depart=trip.depart_s,
            departLane="best",
            departSpeed="max",
        )


class _Streets:
    """netconvert's plain input. A road is one edge, or two if it has bays."""

    def __init__(self, sites: Sequence[Site], network: Network) -> None:
        self._sites, self._network = {site.junction.id: site for site in sites}, network
        self._target = {
            (t.junction, heading_after(t.movement)): t.target or "" for t in network.turns if t.movement
        }
        self._parts: dict[str, list[Element]] = {"node": [], "edge": [], "connection": [], "tllogic": []}
        self._parts["tllogic"] += signal_programs(network, None)[0].values()
        self.edges_of: dict[str, list[str]] = {}
        for site in sites:
            self._add_junction(site)
            for heading in site.junction.approaches:
                self._add_approach(site, heading)

    def ring_edges(self, name: str, movement: str) -> list[str]:
        site = self._sites[name]
        way = roundabouts.ring_way(site.junction, movement) if site.kind == "roundabout" else []
        return [roundabouts.ring_id(site.junction, heading) for heading in way]

    def converted(self) -> str:
        with tempfile.TemporaryDirectory(prefix="lqm-mpc-") as folder:
            command = [str(find_binary("netconvert")), "--no-turnarounds", "--offset.disable-normalization"]
            for kind, parts in self._parts.items():
                root = make("tlLogics" if kind == "tllogic" else f"{kind}s")
                command += [f"--{kind}-files", write(Path(folder, f"{kind}.xml"), root, parts).name]
            done = subprocess.run([*command, "-o", "net.xml"], cwd=folder, capture_output=True, text=True)
            if done.returncode:
                raise InputError(f"netconvert stopped: {' '.join(done.stderr.split())}")
            # The opening comment has the time of day, which would make equal networks differ.
            return re.sub(r"(?s)<!--.*?-->\s*", "", Path(folder, "net.xml").read_text(encoding="utf-8"))

    def _node_of(self, site: Site, heading: str) -> str:
        """Where this approach ends, and the exit beside it begins."""
        return f"{site.junction.id}.{heading}" if site.kind == "roundabout" else site.junction.id

    def _add_node(self, name: str, at: complex, kind: str = "priority") -> str:
        self._parts["node"].append(make("node", id=name, x=round(at.real, 2), y=round(at.imag, 2), type=kind))
        return name

    def _add_edge(self, name: str, start: str, end: str, lanes: int, speed: float, **more: object) -> None:
        self._parts["edge"].append(
            make("edge", id=name, from_=start, to=end, numLanes=lanes, speed=round(speed, 2), **more)
        )

    def _add_junction(self, site: Site) -> None:
        junction, centre = site.junction, complex(site.junction.x_m, site.junction.y_m)
        if site.kind != "roundabout":
            self._add_node(junction.id, centre, _NODE_TYPES[site.kind])
        order = roundabouts.ring_order(junction) if site.kind == "roundabout" else []
        for heading, following in zip(order, order[1:] + order[:1]):
            line = roundabouts.arc(junction, heading, roundabouts.RADIUS_M)
            ends = self._add_node(self._node_of(site, heading), line[0]), self._node_of(site, following)
            shape = " ".join(f"{point.real:.2f},{point.imag:.2f}" for point in line)
            name = roundabouts.ring_id(junction, heading)
            self._add_edge(
                name, *ends, 1, roundabouts.SPEED_M_PER_S, priority=3, shape=shape, spreadType="center"
            )

    def _add_approach(self, site: Site, heading: str) -> None:
        junction, approach = site.junction, site.junction.approaches[heading]
        centre, way = complex(junction.x_m, junction.y_m), complex(*HEADINGS[heading])
        road, end = f"{junction.id}.{heading}", self._node_of(site, heading)
        street = self._network.link(road)
        rank = {"priority": 2 if heading in MAIN else 1}
        if heading in site.entries:
            start = self._add_node(f"{road}.start", centre - way * (approach.length_m or 0))
            away = self._target[junction.id, opposite(heading)]
            self._add_edge(away, end, start, street.lanes, street.speed_m_per_s, **rank)
            self.edges_of[away] = [away]
        else:
            before = next(name for (name, _), target in self._target.items() if target == road)
            start = self._node_of(self._sites[before], opposite(heading))
        # SUMO counts lanes from the right.
        lanes = [group for group in parse_lanes(approach.lanes or "")[::-1] for _ in range(group.lanes)]
        self.edges_of[road] = [road]
        if len(lanes) > street.lanes:
            fork = self._add_node(f"{road}.fork", centre - way * ((approach.bay_m or 0) + _JUNCTION_M))
            self.edges_of[road].append(bays := f"{road}.bays")
            self._add_edge(bays, fork, end, len(lanes), street.speed_m_per_s, **rank)
            for index in range(len(lanes)):
                self._connect(road, min(max(index - lanes[0].bay, 0), street.lanes - 1), bays, index)
            end = fork
        self._add_edge(road, start, end, street.lanes, street.speed_m_per_s, **rank)
        for index, lane in enumerate(lanes if site.kind != "roundabout" else ()):
            for move in lane.moves:
                target = self._target[junction.id, heading_after(heading + move)]
                into = {"R": 0, "T": index - lanes[0].bay, "L": self._network.link(target).lanes - 1}[move]
                joint = self._connect(self.edges_of[road][-1], index, target, into)
                if site.kind == "signal":
                    group = self._network.signal(junction.id).groups.index(heading + move)
                    signalled = make("connection", **joint.attrs, tl=junction.id, linkIndex=group)
                    self._parts["tllogic"].append(signalled)

    def _connect(self, source: str, lane: int, target: str, into: int) -> Element:
        self._parts["connection"].append(
            make("connection", from_=source, to=target, fromLane=lane, toLane=into)
        )
        return self._parts["connection"][-1]
