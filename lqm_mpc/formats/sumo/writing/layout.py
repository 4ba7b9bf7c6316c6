"""Roads as SUMO edges between nodes. An edge ends wherever a link of its road does."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from statistics import fmean

import networkx as nx

from ....network import Link, Network
from ....network.streets.lines import LANE_WIDTH_M, Line, direction, length_of, line_of, part, shifted
from .roads import CUT_TOLERANCE_M, Road, find_roads

_STUB_M = 50.0
_SETBACK_M = 10.0


@dataclass(eq=False)
class Edge:
    """Its lanes run from right to left. `length_m` includes the way across the junction before it."""

    id: str
    start: str
    end: str
    length_m: float
    lanes: list["Lane"] = field(default_factory=list)


@dataclass(eq=False)
class Lane:
    """`to_end_m` is left of its link beyond it."""

    edge: Edge
    link: Link
    line: Line
    to_end_m: float = 0.0

    @property
    def index(self) -> int:
        return self.edge.lanes.index(self)

    @property
    def id(self) -> str:
        return f"{self.edge.id}_{self.index}"


class Layout:
    def __init__(self, network: Network) -> None:
        self.edges: list[Edge] = []
        self.lanes: dict[str, list[list[Lane]]] = defaultdict(list)
        """Each link's lanes, edge by edge."""
        self.stubs: dict[str, list[Lane]] = {}
        """Lanes beyond a stop line at which vehicles leave the network."""
        self._taken: set[str] = set()
        roads = list(find_roads(network))
        self.road_of = {link.id: road for road in roads for link in road.links}
        nodes = self._nodes(network, roads)
        lines = _lines(roads, nodes)
        for road in roads:
            self._add_road(road, *nodes[road], lines)
        given_way = {key for turn in network.turns for key in turn.yields_to}
        for turn in network.turns:
            controlled = turn.signal is not None or turn.yields_to or turn.stop or turn.key in given_way
            if turn.target is None and controlled and not self.road_of[turn.source].spans[turn.source][1]:
                self._add_stub(self.lanes[turn.source][-1])

    def route(self, links: Sequence[str]) -> list[str]:
        edges = [lanes[0].edge.id for link in links for lanes in self.lanes[link]]
        stub = [self.stubs[links[-1]][0].edge.id] if links[-1] in self.stubs else []
        return [edge for edge, _ in groupby(edges)] + stub

    def arrival_lane(self, link: str, number: int) -> int | None:
        """Where a trip ends on an edge of several links, the lane that keeps it to its own."""
        lanes = self.lanes[link][-1]
        free = link in self.stubs or lanes[0].link.lane_group or len(lanes) == len(lanes[0].edge.lanes)
        return None if free else lanes[number % len(lanes)].index

    def _nodes(self, network: Network, roads: Sequence[Road]) -> dict[Road, tuple[str, str]]:
        """Where each road starts and ends. Turns that meet or give way to each other share a node."""
        sets, road_of = nx.utils.UnionFind(), self.road_of
        for turn in network.turns:
            road = road_of[turn.source]
            if not road.spans[turn.source][1]:
                if turn.target is not None:
                    sets.union(("end", road), ("start", road_of[turn.target]))
                sets.union(("end", road), *(("end", road_of[source]) for source, _ in turn.yields_to))
        names: dict[object, str] = {}
        taken: set[str] = set()
        ends = [(("end", road_of[turn.source]), turn.junction) for turn in network.turns if turn.junction]
        for end, name in [*ends, *(((side, road), "") for road in roads for side in ("start", "end"))]:
            if sets[end] not in names:
                names[sets[end]] = _free_id(name or f"n{len(names)}", taken)
        return {road: (names[sets["start", road]], names[sets["end", road]]) for road in roads}

    def _add_road(self, road: Road, start: str, end: str, lines: Mapping[str, Line]) -> None:
        cuts = [road.length_m]
        for cut_m in sorted({end_m for _, end_m in road.spans.values() if end_m}, reverse=True):
            cuts += [cut_m] if cuts[-1] - cut_m > 1e-6 else []
        if start == end and not cuts[1:]:  # SUMO has no edge from a node to itself
            cuts.append(road.length_m / 2)
        for from_m, to_m in pairwise([*cuts, 0.0]):
            name = _free_id(road.id if from_m == cuts[0] else f"{road.id}.{from_m:.0f}", self._taken)
            edge = Edge(name, start, f"{name}~end" if to_m else end, from_m - to_m)
            for link in road.links:
                first_m, last_m = road.spans[link.id]
                if last_m < (from_m + to_m) / 2 < first_m:
                    span_m = first_m - last_m
                    line = part(lines[link.id], (first_m - from_m) / span_m, (first_m - to_m) / span_m)
                    rest_m = to_m - last_m if to_m - last_m > CUT_TOLERANCE_M else 0.0
                    lanes = [Lane(edge, link, beside, rest_m) for beside in _lane_lines(line, link.lanes)]
                    self.lanes[link.id].append(lanes)
                    edge.lanes += lanes
            before, last = edge.lanes[0].line[-2:]
            edge.lanes.sort(key=lambda lane: ((lane.line[-1] - last) / direction(before, last)).imag)
            self.edges.append(edge)
            start = edge.end

    def _add_stub(self, last: Sequence[Lane]) -> None:
        name = _free_id(f"{last[0].link.id}.exit", self._taken)
        edge = Edge(name, last[0].edge.end, f"{name}~end", _STUB_M)
        for lane in last:
            line = [lane.line[-1] + direction(*lane.line[-2:]) * far_m for far_m in (_SETBACK_M, _STUB_M)]
            edge.lanes.append(Lane(edge, lane.link, line))
        self.stubs[last[0].link.id] = edge.lanes
        self.edges.append(edge)


def _free_id(name: str, taken: set[str]) -> str:
    base = chosen = re.sub(r"[^A-Za-z0-9_.#-]", "_", name)
    number = len(taken)
    while chosen in taken:
        chosen, number = f"{base}.{number}", number + 1
    taken.add(chosen)
    return chosen


def _lane_lines(line: Line, lanes: int) -> Iterator[Line]:
    return (shifted(line, LANE_WIDTH_M * ((lanes - 1) / 2 - index)) for index in range(lanes))


def _lines(roads: Sequence[Road], nodes: Mapping[Road, tuple[str, str]]) -> dict[str, Line]:
    """Each link's shape, or else a line between its nodes. Lengths never depend on them."""
    lines: dict[str, Line] = {link.id: line_of(link.shape) for road in roads for link in road.links}
    undrawn = [road for road in roads if len(lines[road.links[0].id]) < 2]
    if not undrawn:
        return lines
    places: dict[str, complex] = {}
    for road in roads:
        for link in road.links if len(lines[road.links[0].id]) > 1 else ():
            first_m, last_m = road.spans[link.id]
            places |= {nodes[road][0]: lines[link.id][0]} if first_m == road.length_m else {}
            places |= {} if last_m else {nodes[road][1]: lines[link.id][-1]}
    graph = nx.Graph(nodes[road] for road in undrawn)
    usual_m = fmean(road.length_m for road in undrawn)
    known = {name: (at.real / usual_m, at.imag / usual_m) for name, at in places.items() if name in graph}
    if len(graph) < 500:
        spread = nx.spring_layout(graph, 0.7, known or None, list(known) or None, scale=None, seed=0)
    else:
        spread = {k: xy * math.sqrt(len(graph)) for k, xy in nx.random_layout(graph, seed=0).items()}
    places = {name: complex(*xy) * usual_m for name, xy in spread.items()} | places
    used_m: dict[tuple[str, str], float] = defaultdict(float)
    for road in undrawn:
        start, end = (places[name] for name in nodes[road])
        side_m, width_m = road.length_m / 3, road.links[0].lanes * LANE_WIDTH_M
        line = [start, end] if abs(end - start) > 1 else [start, start + side_m, start + side_m * 1j, end]
        margin = min(_SETBACK_M / length_of(line), 0.25)
        lines[road.id] = shifted(part(line, margin, 1 - margin), used_m[nodes[road]] + width_m / 2)
        used_m[nodes[road]] += width_m
    return lines
