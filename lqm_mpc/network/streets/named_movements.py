"""A network's junctions and movements, under the names that it states or that its shapes imply."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..links import Link
from ..scenario import Network
from .movements import heading_of

COMPASS = re.compile(r"(EB|WB|NB|SB|NE|NW|SE|SW)(\d*)([ULTR])\d?")
"""A movement's heading, the number of its approach among those with that heading, and its turn."""

_HEADINGS = ("EB", "WB", "NB", "SB", "NE", "SW", "NW", "SE")
_STRAIGHT_DEG, _BACK_DEG = 45.0, 150.0
_ROTATIONS_DEG = (0, 10, -10, 20, -20, 30, -30)
_BEARING_M = 15.0

_Ways = Mapping[str, Mapping[str, list[int]]]
"""The positions of a junction's turns, by the road that they come from and the road that they go to."""


@dataclass(frozen=True)
class Movement:
    """`turns` are positions in `network.turns`. `signal` is that of the junction, if it has one."""

    junction: str
    approach: str
    name: str
    turns: tuple[int, ...]
    signal: str | None

    @property
    def is_through(self) -> bool:
        return bool((found := COMPASS.fullmatch(self.name)) and found[3] == "T")


def named_movements(network: Network, unsignalised: bool = False) -> list[Movement]:
    """Junction by junction, and from left to right on each approach.

    Turns that name no junction form one for each signal and, with `unsignalised`, one wherever any gives way.
    """
    found: dict[str, dict[tuple[str, str], list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, turn in enumerate(network.turns):
        if turn.junction and turn.movement:
            compass = COMPASS.fullmatch(turn.movement)
            approach = compass[1] + compass[2] if compass else _road(network.link(turn.source))
            found[turn.junction][approach, turn.movement].append(position)
    for junction, ways in _unnamed(network, unsignalised).items():
        for key, turns in _named(network, ways):
            found[junction][key] += turns
    movements = []
    for junction, turns_of in found.items():
        signals = (network.turns[position].signal for turns in turns_of.values() for position in turns)
        signal = next(filter(None, signals), None)
        movements += [
            Movement(junction, *key, tuple(turns_of[key]), signal) for key in sorted(turns_of, key=_order)
        ]
    return movements


def _order(key: tuple[str, str]) -> tuple[int, str, int]:
    compass = COMPASS.fullmatch(key[1])
    if compass is None:
        return len(_HEADINGS), key[0], 0
    return _HEADINGS.index(compass[1]), compass[2], "ULTR".index(compass[3])


def _road(link: Link) -> str:
    return link.road or link.id


def _unnamed(network: Network, unsignalised: bool) -> dict[str, _Ways]:
    turns = {p: turn for p, turn in enumerate(network.turns) if not (turn.junction and turn.movement)}
    signal_of = {turn.source: turn.signal for turn in turns.values() if turn.signal is not None}
    # A free turn beside a signalised one is a movement of the same junction; a trip that ends is none.
    places = {
        p: signal_of[t.source] for p, t in turns.items() if t.source in signal_of and (t.signal or t.target)
    }
    if unsignalised:
        places = (
            _giving_way(network, [p for p, turn in turns.items() if turn.source not in signal_of]) | places
        )
    junctions: dict[str, dict[str, dict[str, list[int]]]] = {}
    for position in sorted(places, key=lambda p: (network.signal_index.get(places[p], math.inf), p)):
        turn = turns[position]
        source = _road(network.link(turn.source))
        target = "out" if turn.target is None else _road(network.link(turn.target))
        junctions.setdefault(places[position], {}).setdefault(source, {}).setdefault(target, []).append(
            position
        )
    return dict(junctions)


def _giving_way(network: Network, positions: Sequence[int]) -> dict[int, str]:
    """Each turn's junction, which is named after the first road that gives way there."""
    import networkx as nx

    nodes, turns = nx.utils.UnionFind(), {position: network.turns[position] for position in positions}
    for turn in turns.values():
        for source, target in (turn.key, *turn.yields_to):
            nodes.union(turn.source, source, *([("into", target)] if target else []))
    minor = [turn.source for turn in turns.values() if turn.yields_to or turn.stop]
    names = {nodes[link]: f"end of {_road(network.link(link))}" for link in reversed(minor)}
    meeting = {
        key for turn in turns.values() if turn.yields_to or turn.stop for key in (turn.key, *turn.yields_to)
    }
    return {
        position: names[nodes[turn.source]]
        for position, turn in turns.items()
        # A trip that ends before the junction is no movement.
        if nodes[turn.source] in names and (turn.target or turn.key in meeting)
    }


def _named(network: Network, ways: _Ways) -> Iterator[tuple[tuple[str, str], list[int]]]:
    """Compass names if every approach has a shape, and else those of the roads."""
    first = {road: network.turns[next(iter(exits.values()))[0]] for road, exits in ways.items()}
    arriving = {road: _bearing(network.link(turn.source).shape[::-1]) + 180 for road, turn in first.items()}
    if any(map(math.isnan, arriving.values())):
        yield from (((a, f"{a} to {b}"), turns) for a, exits in ways.items() for b, turns in exits.items())
        return
    for road, approach in _approach_names(arriving).items():
        bends = {}
        for target, turns in ways[road].items():
            link = network.turns[turns[0]].target
            leaving = math.nan if link is None else _bearing(network.link(link).shape)
            bends[target] = 0.0 if math.isnan(leaving) else (leaving - arriving[road] + 180) % 360 - 180
        seen: Counter[str] = Counter()
        for target in sorted(bends, key=lambda name: abs(bends[name])):
            bend = bends[target]
            side = "U" if abs(bend) > _BACK_DEG else "L" if bend > 0 else "R"
            letter = "T" if abs(bend) < _STRAIGHT_DEG and not seen else side
            yield (approach, approach + _numbered(letter, seen)), ways[road][target]


def _approach_names(bearings: Mapping[str, float]) -> dict[str, str]:
    """A skewed junction is turned a little if its approaches then get headings of their own."""

    def headings(rotation: float) -> list[str]:
        angles = (math.radians(bearing + rotation) for bearing in bearings.values())
        return [heading_of(math.cos(angle), math.sin(angle)) for angle in angles]

    seen: Counter[str] = Counter()
    best = max(map(headings, _ROTATIONS_DEG), key=lambda names: len(set(names)))
    return {road: _numbered(heading, seen) for road, heading in zip(bearings, best)}


def _numbered(name: str, seen: Counter[str]) -> str:
    seen[name] += 1
    return name + (str(seen[name]) if seen[name] > 1 else "")


def _bearing(shape: Sequence[tuple[float, float]]) -> float:
    """Degrees anticlockwise from east of a line's first metres; NaN if there is no line."""
    if len(set(shape)) < 2:
        return math.nan
    x, y = next((point for point in shape if math.dist(point, shape[0]) >= _BEARING_M), shape[-1])
    return math.degrees(math.atan2(y - shape[0][1], x - shape[0][0]))
