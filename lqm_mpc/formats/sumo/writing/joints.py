"""Turns as connections from lane to lane, and the paths that they take across a junction."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import fmean

from ....network import Network, Turn
from ....network.streets.lines import Line, direction, left_angle, length_of, part
from .layout import Edge, Lane, Layout

_TAPER_M = 15.0
_CURVE_POINTS = 7


@dataclass(eq=False)
class Joint:
    """A connection. It has no `turns` within a road, and several if they lead to the same edge."""

    source: Lane
    target: Lane
    turns: Sequence[Turn] = ()

    @cached_property
    def angle(self) -> float:
        return _angle(self.source, self.target) if self.turns else 0.0

    @cached_property
    def line(self) -> Line:
        """A curve that leaves and arrives along the lanes."""
        start, end = self.source.line[-1], self.target.line[0]
        leaving, arriving = direction(*self.source.line[-2:]), direction(*self.target.line[:2])
        if abs(leaving - arriving) < 0.05 or abs(end - start) < 0.5:
            return [start, end]
        reach_m = abs(end - start) * (0.33 + 0.035 * self.angle**2)
        pulls = start, start + reach_m * leaving, end - reach_m * arriving, end
        shares = (step / (_CURVE_POINTS - 1) for step in range(_CURVE_POINTS))
        return [
            sum(n * t**k * (1 - t) ** (3 - k) * pull for k, (n, pull) in enumerate(zip((1, 3, 3, 1), pulls)))
            for t in shares
        ]


def connect(network: Network, layout: Layout) -> list[Joint]:
    """All connections. Lanes that begin within a road are bent to start where their feeders end."""
    turns: dict[str, list[Turn]] = defaultdict(list)
    for turn in network.turns:
        if turn.target is not None or turn.source in layout.stubs:
            turns[turn.source].append(turn)
    pairs = (pair for by_edge in layout.lanes.values() for cut in pairwise(by_edge) for pair in zip(*cut))
    joints = [Joint(*pair) for pair in pairs]
    across: dict[tuple[Edge, Edge], dict[Lane, list[Turn]]] = defaultdict(lambda: defaultdict(list))
    for source, leaving in turns.items():
        lanes = layout.lanes[source][-1]
        if layout.road_of[source].spans[source][1]:
            joints += _fork(lanes, [lane for turn in leaving for lane in _targets(layout, turn)])
        else:
            for lane, turn in _lane_use(layout, lanes, leaving):
                across[lane.edge, _targets(layout, turn)[0].edge][lane].append(turn)
    for joint in {joint.target: joint for joint in joints}.values():
        line = joint.target.line
        joint.target.line = [joint.source.line[-1], *part(line, min(_TAPER_M / length_of(line), 0.5), 1)]
    for using in across.values():
        joints += _across(layout, using)
    return joints


def _targets(layout: Layout, turn: Turn) -> list[Lane]:
    return layout.stubs[turn.source] if turn.target is None else layout.lanes[turn.target][0]


def _angle(source: Lane, target: Lane) -> float:
    leaving = direction(*source.line[-2:])
    angle = left_angle(leaving, direction(*target.line[:2]))
    # A U-turn goes to the side on which its target lies.
    return (
        angle
        if abs(angle) < 2.8
        else 3.0
        if left_angle(leaving, target.line[0] - source.line[-1]) > 0
        else -3.0
    )


def _aligned(lanes: Sequence[Lane], targets: Sequence[Lane], worth: Sequence[float]) -> list[tuple[int, int]]:
    """Pairs of positions. The lanes go on into the targets of most worth; the outer ones feed the rest."""
    if len(targets) <= len(lanes):
        return [(index, index * len(targets) // len(lanes)) for index in range(len(lanes))]
    way = direction(*lanes[0].line[-2:])

    def merit(first: int) -> tuple[float, float]:
        aside_m = abs(((targets[first].line[0] - lanes[0].line[-1]) / way).imag)
        return round(sum(worth[first : first + len(lanes)]), 6), -aside_m

    first = max(range(len(targets) - len(lanes) + 1), key=merit)
    return [(min(max(index - first, 0), len(lanes) - 1), index) for index in range(len(targets))]


def _fork(lanes: Sequence[Lane], targets: list[Lane]) -> Iterator[Joint]:
    targets.sort(key=lambda lane: lane.index)
    for from_index, to_index in _aligned(lanes, targets, [lane.link.speed_m_per_s for lane in targets]):
        yield Joint(lanes[from_index], targets[to_index])


def _lane_use(layout: Layout, lanes: Sequence[Lane], turns: Sequence[Turn]) -> Iterator[tuple[Lane, Turn]]:
    """Which of a link's lanes make each turn."""
    to_edge: dict[Edge, list[Turn]] = defaultdict(list)
    for turn in turns:
        to_edge[_targets(layout, turn)[0].edge].append(turn)
    edges = sorted(
        to_edge, key=lambda edge: (round(_angle(lanes[0], edge.lanes[0]), 1), _aside(lanes[0], edge))
    )
    targets = [lane for edge in edges for lane in edge.lanes]
    rates = {
        edge: sum(fmean(turn.rate.values) for turn in edge_turns) for edge, edge_turns in to_edge.items()
    }
    pairs = _aligned(lanes, targets, [rates[lane.edge] for lane in targets])
    for index, edge in dict.fromkeys((from_index, targets[to_index].edge) for from_index, to_index in pairs):
        yield from ((lanes[index], turn) for turn in to_edge[edge])


def _aside(lane: Lane, edge: Edge) -> float:
    return ((edge.lanes[0].line[-1] - lane.line[-1]) / direction(*lane.line[-2:])).imag


def _across(layout: Layout, using: dict[Lane, list[Turn]]) -> Iterator[Joint]:
    """From one edge to another. Lanes fan out to a wider edge, so that drivers enter the lane they need."""
    lanes = sorted(using, key=lambda lane: lane.index)
    reached = {lane for turns in using.values() for turn in turns for lane in _targets(layout, turn)}
    targets = sorted(reached, key=lambda lane: lane.index)
    for from_index, to_index in _aligned(lanes, targets, [0.0] * len(targets)):
        yield Joint(lanes[from_index], targets[to_index], using[lanes[from_index]])
