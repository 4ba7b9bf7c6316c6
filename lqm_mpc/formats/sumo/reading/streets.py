"""The streets that meet at each signal, from the names of the edges."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ...common.street_names import junction_name
from .lane_choice import LaneFlows
from .net import Edge, Net

_MOST_STEPS = 3


def junction_names(net: Net, signals: Iterable[str], flows: LaneFlows) -> dict[str, str]:
    """The streets with most traffic and lanes come first."""
    at_node: dict[str, list[Edge]] = defaultdict(list)
    for road in net.roads.values():
        at_node[road.start].append(road)
        at_node[road.end].append(road)
    names = {}
    for signal in signals:
        sizes: dict[str, float] = defaultdict(float)
        arms: dict[str, tuple[str, complex]] = {}
        for connection in net.signalised.get(signal, ()):
            for lane, arrives in ((connection.source, True), (connection.target, False)):
                if (edge := net.roads.get(lane.edge)) is not None:
                    line = [complex(*point) for point in lane.points()] or [0j]
                    near = line[-2:] if arrives else line[:2]
                    name = _name(edge, edge.end if arrives else edge.start, at_node)
                    arms[edge.id] = name, near[-1] - near[0] or 1 + 0j
                    sizes[edge.id] += 1 + flows.turns.get((connection.source, connection.target), 0.0)
        names[signal] = junction_name(arms[edge] for edge in sorted(sizes, key=lambda edge: -sizes[edge]))
    return {signal: name for signal, name in names.items() if name}


def _name(edge: Edge, node: str, at_node: Mapping[str, Sequence[Edge]]) -> str:
    """An edge with no name, such as one that adds a turn lane, has that of the road it continues."""
    for _ in range(_MOST_STEPS):
        far = edge.start if edge.end == node else edge.end
        beyond = [other for other in at_node[far] if node not in (other.start, other.end)]
        if edge.name or len({frozenset((other.start, other.end)) for other in beyond}) != 1:
            break
        edge, node = max(beyond, key=lambda other: other.name), far
    return edge.name
