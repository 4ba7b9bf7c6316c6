"""The twelve movements of a four-arm junction, such as NBL: where each leads and which conflict."""

from collections.abc import Mapping, Sequence

from ..signals.stages import Stage
from .lanes import LaneGroup

HEADINGS = {"EB": (1.0, 0.0), "NB": (0.0, 1.0), "WB": (-1.0, 0.0), "SB": (0.0, -1.0)}
"""Directions of travel, anticlockwise."""

_ORDER = tuple(HEADINGS)


def heading_after(movement: str) -> str:
    return _ORDER[(_ORDER.index(movement[:2]) + {"L": 1, "T": 0, "R": -1}[movement[2]]) % 4]


def opposite(heading: str) -> str:
    return _ORDER[_ORDER.index(heading) - 2]


def heading_of(dx: float, dy: float) -> str:
    return max(HEADINGS, key=lambda name: HEADINGS[name][0] * dx + HEADINGS[name][1] * dy)


def far_turn(left_hand: bool) -> str:
    """The turn across oncoming traffic."""
    return "R" if left_hand else "L"


def conflict(first: str, second: str, left_hand: bool) -> bool:
    """Whether two movements cross or merge. Opposite turns pass in front of each other."""
    if first[:2] == second[:2]:
        return False
    (a, b), (c, d) = _chord(first, left_hand), _chord(second, left_hand)
    return b == d or (min(a, b) < c < max(a, b)) != (min(a, b) < d < max(a, b))


def circulates_past(movement: str, heading: str, left_hand: bool) -> bool:
    """Whether, at a roundabout, a movement passes the entry of the approach with this heading."""
    places = (*_chord(movement, left_hand), _chord(heading + "T", left_hand)[0])
    entry, leaving, other = (-place if left_hand else place for place in places)
    return 0 < (other - entry) % 8 < (leaving - entry) % 8


def _chord(movement: str, left_hand: bool) -> tuple[int, int]:
    """Where a movement enters and leaves, among eight places anticlockwise round the junction."""
    entry, leaving = _ORDER.index(opposite(movement[:2])), _ORDER.index(heading_after(movement))
    return 2 * entry + (not left_hand), 2 * leaving + left_hand


def rank(movement: str, left_hand: bool) -> int:
    """Among movements that may both go, the one with the higher number gives way."""
    return 0 if movement[2] == "T" else 2 if movement[2] == far_turn(left_hand) else 1


def usual_stages(layouts: Mapping[str, Sequence[LaneGroup]], left_hand: bool) -> tuple[Stage, ...]:
    """Each road in turn. Turns across traffic get a stage if they have their own lanes, else they yield."""
    far = far_turn(left_hand)
    stages = []
    for axis in (("EB", "WB"), ("NB", "SB")):
        groups = [(heading, group) for heading in axis for group in layouts.get(heading, ())]
        movements = list(dict.fromkeys(heading + move for heading, group in groups for move in group.moves))
        opposed = [m for m in movements if m[2] == far and any(conflict(m, o, left_hand) for o in movements)]
        others = [movement for movement in movements if movement not in opposed]
        if opposed and all(group.moves == far for _, group in groups if far in group.moves):
            stages += [Stage(others), Stage(opposed)]
        elif movements:
            stages.append(Stage(others, yielding=opposed))
    return tuple(stages)
