"""A .net.xml for a layout."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from statistics import fmean

from ....network import Signal
from ....network.streets.lines import length_of
from ..xmlfile import Element, make, write
from .joints import Joint
from .junction import LEAST_M, Node, lane_element
from .layout import Edge


def inside_lengths_m(joints: Sequence[Joint]) -> dict[Edge, float]:
    """How much of an edge's length lies in the junction before it. All ways into an edge count alike."""
    paths: dict[Edge, list[float]] = defaultdict(list)
    for joint in joints:
        paths[joint.target.edge].append(length_of(joint.line))
    return {
        edge: round(max(min(fmean(ways_m), edge.length_m * 0.7), LEAST_M), 2)
        for edge, ways_m in paths.items()
    }


def write_net(
    path: Path,
    edges: Sequence[Edge],
    joints: Sequence[Joint],
    signals: Mapping[str, Signal],
    programs: Iterable[Element],
) -> Path:
    inside_m = inside_lengths_m(joints)
    touching: dict[str, list[Edge]] = defaultdict(list)
    meeting: dict[str, list[Joint]] = defaultdict(list)
    for edge in edges:
        touching[edge.start].append(edge)
        touching[edge.end].append(edge)
    for joint in joints:
        meeting[joint.source.edge.end].append(joint)
    states = {name: set(map(signal.state_of, signal.combinations)) for name, signal in signals.items()}
    nodes = [Node(name, node_edges, meeting[name], inside_m, states) for name, node_edges in touching.items()]
    xs, ys = zip(*((p.real, p.imag) for edge in edges for lane in edge.lanes for p in lane.line))
    box = f"{min(xs):.2f},{min(ys):.2f},{max(xs):.2f},{max(ys):.2f}"
    parts = chain(
        [make("location", netOffset="0,0", convBoundary=box, origBoundary=box, projParameter="!")],
        (element for node in nodes for element in node.internal_edges()),
        (_edge(edge, max(edge.length_m - inside_m.get(edge, 0.0), LEAST_M)) for edge in edges),
        programs,
        (node.junction() for node in nodes),
        (element for node in nodes for element in node.internal_junctions()),
        (element for node in nodes for element in node.connections()),
    )
    return write(path, make("net", version="1.16"), parts)


def _edge(edge: Edge, length_m: float) -> Element:
    lanes = (lane_element(lane, length_m) for lane in edge.lanes)
    return make("edge", *lanes, id=edge.id, from_=edge.start, to=edge.end, priority=-1)
