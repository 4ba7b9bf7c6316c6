"""All-way stops by chapter 21 of the Highway Capacity Manual.

The time between two departures from a lane depends on which other approaches have a vehicle waiting. How
often they do depends on their own headways, so all are found together.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from ..._arrays import Floats
from ...network import Turn
from ...network.streets.movements import HEADINGS, opposite
from ..greens.rights import Rights
from .drivers import GapRule

_HEADWAYS_S = (3.9, 4.7, 5.8, 7.0, 9.6)
"""With nobody else; with a vehicle opposite only; on one crossing approach; on two others; on all three."""
_WIDE_S = 0.6
"""More at a junction that has several lanes on an approach, and again for each further vehicle that waits."""
_TURNING_S = {"L": 0.2, "R": -0.6}
_SLOWING_S = 3.0
"""The manual's 5 s of braking and speeding up, less the 2 s in which the next vehicle moves up."""
_ROUNDS = 30


def all_way_rules(rights: Rights, flows: Floats, positions: Sequence[int]) -> dict[int, GapRule]:
    """For the turns at `positions`, whose veh/s are in `flows`."""
    junctions: dict[str, list[int]] = defaultdict(list)
    for position in positions:
        junctions[rights.network.turns[position].junction].append(position)
    return dict(pair for members in junctions.values() for pair in _junction_rules(rights, flows, members))


def _junction_rules(rights: Rights, flows: Floats, positions: list[int]) -> Iterator[tuple[int, GapRule]]:
    network = rights.network
    turns = {position: network.turns[position] for position in positions}
    approach_of = {turn.source: _approach(rights, turn) for turn in turns.values()}
    lanes = {link: network.link(link).lanes for link in approach_of}
    wide_s = _WIDE_S * (sum(lanes.values()) > len(set(approach_of.values())))
    own_s = {p: wide_s + _TURNING_S.get(turn.movement[2:], 0.0) for p, turn in turns.items()}
    conflict_s = dict.fromkeys(approach_of.values(), _HEADWAYS_S[0])
    for _ in range(_ROUNDS):
        busy = dict.fromkeys(lanes, 0.0)
        for position, turn in turns.items():
            headway_s = conflict_s[approach_of[turn.source]] + own_s[position]
            busy[turn.source] += flows[position] * headway_s / lanes[turn.source]
        waiting: dict[str, list[float]] = defaultdict(list)
        for link, share in busy.items():
            waiting[approach_of[link]] += [min(share, 1.0)] * lanes[link]
        conflict_s = {approach: _mean_headway_s(approach, waiting) for approach in waiting}
    for position, turn in turns.items():
        approach = approach_of[turn.source]
        gaps_s = {p: _HEADWAYS_S[0] for p, other in turns.items() if approach_of[other.source] != approach}
        longest_s = _mean_headway_s(approach, {name: [1.0] * len(each) for name, each in waiting.items()})
        rule = GapRule(_HEADWAYS_S[0] + own_s[position], longest_s + own_s[position], gaps_s, _SLOWING_S)
        yield position, rule.reaching(1 / (conflict_s[approach] + own_s[position]), flows)


def _approach(rights: Rights, turn: Turn) -> str:
    return turn.movement[:2] or rights.road(turn.source)


def _mean_headway_s(approach: str, waiting: dict[str, list[float]]) -> float:
    """`waiting` has, for each lane of each approach, the chance that a vehicle stands at its line."""
    facing = opposite(approach) if approach in HEADINGS else None
    occupied = {
        name: 1 - math.prod(1 - p for p in each) for name, each in waiting.items() if name != approach
    }
    mean_s = _WIDE_S * sum(sum(waiting[name]) - chance for name, chance in occupied.items())
    for present in product((False, True), repeat=len(occupied)):
        chance = math.prod(p if there else 1 - p for p, there in zip(occupied.values(), present))
        others = [name for name, there in zip(occupied, present) if there]
        case = 0 if not others else 1 if others == [facing] else min(len(others) + 1, 4)
        mean_s += chance * _HEADWAYS_S[case]
    return mean_s
