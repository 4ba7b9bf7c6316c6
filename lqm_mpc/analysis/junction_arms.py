"""Each junction as a driver meets it: the directions of its arms, their lanes, and their streets' names."""

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..network import Link
from ..network.streets.lines import direction, left_angle, line_of
from ..network.streets.named_movements import COMPASS, Movement
from .streets import Streets

_HEADINGS_DEG = {"EB": 0, "NE": 45, "NB": 90, "NW": 135, "WB": 180, "SW": 225, "SB": 270, "SE": 315}
_BENDS_DEG = {"L": 90, "T": 0, "R": -90, "U": 180}
_SAME_ARM_DEG = 35.0
_BEARING_M = 15.0


class Lane(NamedTuple):
    """`bends_deg` has an angle to the left for each of its movements. Only a bay has a length."""

    bends_deg: tuple[int, ...]
    bay_m: float


@dataclass
class Arm:
    """`outward` points away from the junction, as x + iy. An arm that only leads out has no `approach`."""

    outward: complex
    approach: str = ""
    lanes: Sequence[Lane] = ()
    """From left to right, as its drivers see them, like `movements`."""
    movements: Sequence[tuple[Movement, int]] = ()
    """Each with its angle to the left."""
    exit_lanes: int = 0
    has_stop_sign: bool = False
    has_stop_line: bool = False


class JunctionArms:
    """The arms of every junction that has traffic."""

    def __init__(self, streets: Streets) -> None:
        self._streets, self._network = streets, streets.network
        self._movements: dict[str, dict[str, list[Movement]]] = defaultdict(lambda: defaultdict(list))
        for movement in dict.fromkeys(streets.movement_of.values()):
            self._movements[movement.junction][movement.approach].append(movement)
        turns = self._network.turns
        self._leading_to = {turns[turn].target: move.junction for turn, move in streets.movement_of.items()}
        self._road_lanes: Counter[str] = Counter()
        for link in self._network.links:
            self._road_lanes[link.road] += link.lanes
        self.left_hand = sum(map(self._side, self._movements)) > 0
        """Whether traffic keeps to the left, as the shapes show."""

    def has_directions(self, junction: str) -> bool:
        """Whether shapes or names say where the arms lie. If not, `arms` lays them out evenly."""
        return all(self._heading(movements[0]) for movements in self._movements[junction].values())

    def arms(self, junction: str) -> list[Arm]:
        approaches, is_known = self._movements[junction], self.has_directions(junction)
        arms, exits = [], defaultdict[str, dict[str | None, tuple[complex, int]]](dict)
        for number, (approach, movements) in enumerate(approaches.items()):
            heading = (
                self._heading(movements[0]) if is_known else 1j ** (4 * number / max(len(approaches), 4))
            )
            bends = {move: self._bend_deg(move) if is_known else 0 for move in movements}
            ordered = sorted(bends.items(), key=lambda pair: -pair[1])
            stops = any(self._network.turns[t].stop for m in movements if not m.signal for t in m.turns)
            has_line = not any(map(self._streets.has_priority, movements))
            arms.append(Arm(-heading, approach, self._lanes(bends), ordered, 0, stops, has_line))
            for movement, bend in bends.items():
                implied = heading * cmath.rect(1, math.radians(bend))
                for target in (self._network.turns[turn].target for turn in movement.turns):
                    link = None if target is None else self._network.link(target)
                    way = (_leaving(link) if link else 0) or implied
                    road = (
                        (link.road or link.id) if link else f"{round(math.degrees(cmath.phase(way))) % 360}"
                    )
                    exits[road][target] = way, link.lanes if link else 1
        for links in exits.values() if is_known else ():
            way = next(iter(links.values()))[0]
            arm = min(arms, key=lambda other: abs(left_angle(other.outward, way)))
            if abs(left_angle(arm.outward, way)) > math.radians(_SAME_ARM_DEG):
                arms.append(arm := Arm(way))
            arm.exit_lanes = max(arm.exit_lanes, sum(lanes for _, lanes in links.values()))
        return arms

    def street_names(self, junction: str) -> dict[str, str]:
        """By approach, as far as the junctions' names tell.

        A street that two neighbours both have in their names is the one between them. It carries on straight
        ahead, and at a crossing of two streets the other arms have the other name.
        """
        names, approaches = self._names(junction), self._movements[junction]
        if not names or not self.has_directions(junction):
            return {}
        headings = {approach: self._heading(movements[0]) for approach, movements in approaches.items()}
        axes: list[tuple[complex, str]] = []
        for approach, movements in approaches.items():
            before = {name.casefold() for name in self._names(self._junction_before(movements[0]))}
            shared = [name for name in names if name.casefold() in before]
            axes += [(headings[approach], shared[0])] if len(shared) == 1 else []
        # Among more than four arms, nobody can say which one a street carries on into.
        straight_deg = _SAME_ARM_DEG if len(approaches) <= 4 else 1.0
        found: dict[str, str] = {}
        for approach, heading in headings.items():
            along = [
                (abs(heading - way), name) for way, name in axes if _apart_deg(heading, way) <= straight_deg
            ]
            found |= {approach: min(along)[1]} if along else {}
        unplaced = [name for name in names if name not in found.values()]
        if len(names) == 2 and len(unplaced) == 1 and len(approaches) <= 4:
            # A lone arm of the known street may carry on round a bend, so only a clear crossing counts.
            least_deg = 90 - _SAME_ARM_DEG if len(found) == 1 else _SAME_ARM_DEG
            found |= {
                a: unplaced[0]
                for a, way in headings.items()
                if a not in found and _apart_deg(way, axes[0][0]) > least_deg
            }
        return found

    def _names(self, junction: str) -> list[str]:
        return list(filter(None, self._streets.scenario.junction_names.get(junction, "").split(" & ")))

    def _junction_before(self, movement: Movement) -> str:
        return self._leading_to.get(self._network.links[self._streets.road(self._lane(movement))[-1]].id, "")

    def _lane(self, movement: Movement) -> int:
        return int(self._streets.source[movement.turns[0]])

    def _heading(self, movement: Movement) -> complex:
        """The direction in which it reaches the stop line, or 0 if that is not known."""
        compass = COMPASS.fullmatch(movement.name)
        named = cmath.rect(1, math.radians(_HEADINGS_DEG[compass[1]])) if compass else 0
        return -_direction(self._network.links[self._lane(movement)].shape[::-1]) or named

    def _bend_deg(self, movement: Movement) -> int:
        """In steps of 45 degrees. The name decides the side, and the shapes how sharp the turn is."""
        target = self._network.turns[movement.turns[0]].target
        leaving = 0 if target is None else _leaving(self._network.link(target))
        bend = 45 * round(math.degrees(left_angle(self._heading(movement), leaving)) / 45) if leaving else 0
        if compass := COMPASS.fullmatch(movement.name):
            named = _BENDS_DEG[compass[3]]
            bend = bend if compass[3] in "LR" and bend * named > 0 and abs(bend) < 180 else named
        return (-180 if self.left_hand else 180) if abs(bend) == 180 else bend

    def _lanes(self, bends: Mapping[Movement, int]) -> list[Lane]:
        served: dict[int, set[int]] = defaultdict(set)
        for movement, bend in bends.items():
            for turn in movement.turns:
                served[int(self._streets.source[turn])].add(bend)
        lanes = []
        for link, link_bends in served.items():
            lane = Lane(tuple(sorted(link_bends, reverse=True)), self._bay_m(link, link_bends))
            lanes += [lane] * self._network.links[link].lanes

        def place(lane: Lane) -> tuple[int, float]:
            """A bay lies outside the full-length lanes of the same turn."""
            bend = lane.bends_deg[0] + lane.bends_deg[-1]
            return -bend, -bend * bool(lane.bay_m)

        return sorted(lanes, key=place)

    def _bay_m(self, lane: int, bends: set[int]) -> float:
        """An import has no bays as such, so there it is a turn's lane where the road has just widened."""
        link, *before = (self._network.links[position] for position in self._streets.road(lane))
        widens = before and self._road_lanes[before[0].road] < self._road_lanes[link.road]
        is_bay = link.id.endswith("-bay") or (widens and link.road and before[0].road and 0 not in bends)
        return link.length_m if is_bay else 0.0

    def _side(self, junction: str) -> float:
        """1 if the stop lines lie to the left of the junction's middle for those who come, -1 if right."""
        ends = []
        for movements in self._movements[junction].values():
            for turn in (self._network.turns[t] for movement in movements for t in movement.turns):
                source = self._network.link(turn.source)
                target = None if turn.target is None else self._network.link(turn.target)
                ends += (
                    [(complex(*source.shape[-1]), -_direction(source.shape[::-1]))] if source.shape else []
                )
                ends += [(complex(*target.shape[0]), _leaving(target))] if target and target.shape else []
        # Of two lanes in opposite directions, each has the other on the side to which traffic does not keep.
        sides = [
            math.copysign(1, ((here - there) / way).imag)
            for here, way in set(ends)
            for there, other in set(ends)
            if way and other and (way / other).real < -0.97
        ]
        return math.copysign(1, sum(sides)) if sum(sides) else 0.0


def _apart_deg(first: complex, second: complex) -> float:
    """The angle between two lines, whichever way along them the directions point."""
    return abs(math.remainder(math.degrees(left_angle(first, second)), 180))


def _leaving(link: Link) -> complex:
    return _direction(link.shape)


def _direction(shape: Sequence[tuple[float, float]]) -> complex:
    """That of a line's first metres, or 0 if there is no line."""
    line = line_of(shape)
    if len(line) < 2:
        return 0
    return direction(line[0], next((point for point in line if abs(point - line[0]) >= _BEARING_M), line[-1]))
