"""A junction as the HCM draws it: up to four approaches on the compass, with traffic on the right."""

import cmath
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from ...network import Link, Network, Turn
from ...network.streets.movements import HEADINGS, heading_after, opposite
from ...network.streets.named_movements import COMPASS, Movement
from .library import NotCovered

MOVES = "ULTR"
_DIRECTIONS = {name: complex(*direction) for name, direction in HEADINGS.items()}
_DIRECTIONS |= {"NE": 1 + 1j, "NW": -1 + 1j, "SW": -1 - 1j, "SE": 1 - 1j}
_MIRRORED = {"L": "R", "R": "L", "NB": "SB", "SB": "NB"}


@dataclass(frozen=True)
class Lanes:
    """The links at a stop line whose lanes serve the same `moves`, such as TR."""

    moves: str
    links: tuple[Link, ...]

    @property
    def count(self) -> int:
        return sum(link.lanes for link in self.links)

    @property
    def saturation_veh_per_h(self) -> float:
        """Of all lanes together."""
        return 3600 * sum(link.capacity_veh_per_s for link in self.links)


@dataclass(frozen=True)
class Arm:
    """An approach. `turns` holds, for each of its moves, the turns across the stop line with their veh/h.

    `name` and the `movement` of its turns are the scenario's; `heading` and the moves are the HCM's.
    """

    name: str
    heading: str
    turns: Mapping[str, Sequence[tuple[Turn, float]]]
    network: Network

    def turn(self, move: str) -> Turn:
        return self.turns[move][0][0]

    def flow(self, moves: Iterable[str], lanes: Lanes | None = None) -> float:
        """The veh/h of these moves together, in `lanes` or in all."""
        return sum(
            veh_per_h
            for move in moves
            for turn, veh_per_h in self.turns.get(move, ())
            if lanes is None or self.network.link(turn.source) in lanes.links
        )

    def only(self, moves: Iterable[str]) -> "Arm":
        """The approach without its other moves, and without the lanes that serve only those."""
        kept = set(moves)
        return replace(self, turns={move: turns for move, turns in self.turns.items() if move in kept})

    def in_use(self) -> "Arm":
        return self.only(move for move in self.turns if self.flow(move))

    @property
    def lanes(self) -> list[Lanes]:
        """From left to right."""
        served: dict[str, set[str]] = defaultdict(set)
        for move, turns in self.turns.items():
            for turn, _ in turns:
                served[turn.source].add(move)
        alike = defaultdict(list)
        for link, moves in served.items():
            alike[in_order(moves)].append(self.network.link(link))
        order = sorted(alike, key=lambda moves: (MOVES.index(moves[0]), MOVES.index(moves[-1])))
        return [Lanes(moves, tuple(alike[moves])) for moves in order]

    @property
    def markings(self) -> list[str]:
        """The moves of each lane, from left to right."""
        return [lanes.moves for lanes in self.lanes for _ in range(lanes.count)]

    def lanes_for(self, move: str) -> int:
        return sum(move in moves for moves in self.markings)

    def gives_way(self, move: str) -> bool:
        return move in self.turns and (self.turn(move).stop or bool(self.turn(move).yields_to))

    @property
    def has_stop_sign(self) -> bool:
        """One at the island of a right turn counts only if there is no other move."""
        return any(self.turn(move).stop for move in self.only("ULT").turns or self.turns)

    def exit_heading(self, move: str) -> str:
        return opposite(self.heading) if move == "U" else heading_after(self.heading + move)


def in_order(moves: Iterable[str]) -> str:
    return "".join(sorted(set(moves), key=MOVES.index))


def arms_of(network: Network, movements: Sequence[Movement], veh_per_h: Mapping[int, float]) -> list[Arm]:
    """`veh_per_h` has the flow of each turn, by its position in the network."""
    turns: dict[str, dict[str, list[tuple[Turn, float]]]] = defaultdict(dict)
    for movement in movements:
        compass = COMPASS.fullmatch(movement.name)
        if compass is None or not all(network.turns[position].movement for position in movement.turns):
            raise NotCovered("its turns have no movement names, such as EBL")
        if compass[3] in turns[movement.approach]:
            raise NotCovered("it has more than four arms")
        turns[movement.approach][compass[3]] = [(network.turns[p], veh_per_h[p]) for p in movement.turns]
    if len(turns) > len(HEADINGS):
        raise NotCovered("it has more than four arms")
    arms = _on_the_compass([Arm(name, name[:2], by_move, network) for name, by_move in turns.items()])
    return list(map(_mirrored, arms)) if _keeps_left(arms) else arms


def _on_the_compass(arms: Sequence[Arm]) -> list[Arm]:
    """The headings nearest to the stated ones, such as NE, under which every turn reaches its exit."""

    def skew(headings: Sequence[str]) -> float:
        return sum(
            cmath.phase(_DIRECTIONS[h] / _DIRECTIONS[arm.heading]) ** 2 for arm, h in zip(arms, headings)
        )

    for headings in sorted(permutations(HEADINGS, len(arms)), key=skew):
        placed = [replace(arm, heading=heading) for arm, heading in zip(arms, headings)]
        exits = set(_exits(placed))
        if len(exits) == len({heading for heading, _ in exits}) == len({road for _, road in exits}):
            return placed
    raise NotCovered("its movements do not fit a junction of three or four arms")


def _exits(arms: Sequence[Arm]) -> Iterator[tuple[str, str]]:
    """The heading and the road by which each turn leaves."""
    for arm in arms:
        for move, turns in arm.turns.items():
            for link in (arm.network.link(turn.target) for turn, _ in turns if turn.target):
                yield arm.exit_heading(move), link.road or link.id


def _keeps_left(arms: Sequence[Arm]) -> bool:
    """Whether oncoming lanes are drawn on the driver's right."""
    lines = {arm.heading: arm.lanes[0].links[0].shape for arm in arms}
    ends = {heading: (complex(*line[-2]), complex(*line[-1])) for heading, line in lines.items() if line[1:]}
    to_the_left_m = sum(
        ((ends[opposite(heading)][1] - stop_line) / (stop_line - before)).imag * abs(stop_line - before)
        for heading, (before, stop_line) in ends.items()
        if opposite(heading) in ends and before != stop_line
    )
    return to_the_left_m < -1.0


def _mirrored(arm: Arm) -> Arm:
    turns = {_MIRRORED.get(move, move): turns for move, turns in arm.turns.items()}
    return replace(arm, heading=_MIRRORED.get(arm.heading, arm.heading), turns=turns)
