"""Junctions on one street or on two parallel ones, with their lanes."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from random import Random
from typing import Literal, NamedTuple

from ...network import Approach, Junction
from ...network.streets.movements import HEADINGS, heading_after, opposite

MOST_SIGNALS = 6
MAIN, SIDE = ("EB", "WB"), ("NB", "SB")
SHORT_BLOCK_M = 100.0

Kind = Literal["signal", "two-way stop", "all-way stop", "roundabout"]
Lefts = Literal["permitted", "protected", "protected-permitted", "split"]


@dataclass(frozen=True)
class Site:
    """`lefts` says how a signal serves the left turns of `MAIN` and of `SIDE`.

    `entries` are the approaches on which traffic enters the network, and `traits` describe the site.
    """

    junction: Junction
    kind: Kind
    lefts: Mapping[tuple[str, str], Lefts]
    entries: tuple[str, ...]
    traits: tuple[str, ...]


class _Street(NamedTuple):
    """`place_m` is its distance from the first street that runs the same way."""

    place_m: float
    lanes: int
    speed_m_per_s: float


def draw_streets(random: Random, signals: int | None) -> list[Site]:
    drawn_signals = random.choice((1, 1, 1, 2, 2, 3, 3, 4, 5, MOST_SIGNALS))
    signals = signals or drawn_signals
    signed = [True] * signals
    for _ in range(random.choice((0, 0, 0, 1, 1, 2))):
        signed.insert(random.randint(1, max(len(signed) - 1, 1)), False)
    rows = 2 if len(signed) >= 4 and random.random() < 0.4 else 1
    columns = -(-len(signed) // rows)
    mains, sides = _streets(random, rows, (1, 1, 1, 2, 2, 2, 3)), _streets(random, columns, (1, 1, 1, 2))
    kinds: dict[tuple[int, int], Kind] = {}
    for number, has_signal in enumerate(signed):
        row, column = divmod(number, columns)
        fits_roundabout = mains[row].lanes == sides[column].lanes == 1 and not any(
            abs(street.place_m - other.place_m) < SHORT_BLOCK_M
            for street, streets in ((mains[row], mains), (sides[column], sides))
            for other in streets
            if other is not street
        )
        if has_signal or not fits_roundabout:
            kinds[row, column] = "signal" if has_signal else "two-way stop"
        else:
            kinds[row, column] = "roundabout" if random.random() < 0.7 else "all-way stop"
    return [_site(random, place, kinds, mains, sides) for place in kinds]


def _streets(random: Random, count: int, lanes: tuple[int, ...]) -> list[_Street]:
    blocks_m = (
        random.randint(45, 95) if random.random() < 0.2 else random.randint(130, 450) for _ in range(count)
    )
    places_m = list(accumulate(blocks_m, initial=0))[:count]
    return [
        _Street(at_m, random.choice(lanes), random.choice((30, 40, 50, 50, 50, 60, 70)) / 3.6)
        for at_m in places_m
    ]


def _site(
    random: Random,
    place: tuple[int, int],
    kinds: Mapping[tuple[int, int], Kind],
    mains: list[_Street],
    sides: list[_Street],
) -> Site:
    (row, column), kind = place, kinds[place]
    street = dict.fromkeys(MAIN, mains[row]) | dict.fromkeys(SIDE, sides[column])
    behind = {heading: (row - int(dy), column - int(dx)) for heading, (dx, dy) in HEADINGS.items()}
    # A stop sign never lies on a street between two signals.
    joined = {
        heading: other
        for heading, other in behind.items()
        if other in kinds and (heading in MAIN or "two-way stop" not in (kind, kinds[other]))
    }
    arms = list(HEADINGS)
    spare = [
        h for h in arms if h not in joined and street[h].lanes < 3 and (h in SIDE or kind != "two-way stop")
    ]
    if spare and random.random() < 0.3:
        arms.remove(random.choice(spare))
    lengths_m = {heading: float(random.randint(200, 400)) for heading in arms} | {
        heading: abs(mains[r].place_m - mains[row].place_m) + abs(sides[c].place_m - sides[column].place_m)
        for heading, (r, c) in joined.items()
    }
    lefts, approaches = {}, {}
    for axis in (MAIN, SIDE):
        headings = [heading for heading in axis if heading in arms]
        has_room = kind != "roundabout" and min(lengths_m[heading] for heading in headings) >= SHORT_BLOCK_M
        left_bays = has_room and random.random() < 0.35 + 0.2 * street[axis[0]].lanes
        options: list[Lefts] = ["permitted", "protected-permitted"]
        options += ["protected"] * 2 if left_bays else ["permitted", "split" if axis == SIDE else "permitted"]
        lefts[axis] = random.choice(options) if kind == "signal" and headings[1:] else "permitted"
        for heading in headings:
            moves = "".join(move for move in "LTR" if opposite(heading_after(heading + move)) in arms)
            bays = "L" * left_bays + "R" * (has_room and random.random() < 0.25)
            approaches[heading] = Approach(
                lanes=_lanes(moves, street[heading].lanes, bays),
                length_m=lengths_m[heading],
                bay_m=float(random.randint(20, int(min(80, lengths_m[heading] / 2)))) if bays else None,
                road_lanes=street[heading].lanes,
                speed_m_per_s=street[heading].speed_m_per_s,
            )
    junction = Junction(
        _name(place),
        approaches,
        x_m=sides[column].place_m,
        y_m=mains[row].place_m,
        joins=[_name(other) for other in joined.values()],
        priority=[heading for heading in MAIN if heading in arms and kind in ("two-way stop", "roundabout")],
        control=kind if kind in ("two-way stop", "all-way stop") else "pretimed",
    )
    traits = [kind, f"{len(arms)} arms", *["short block"] * (min(lengths_m.values()) < SHORT_BLOCK_M)]
    return Site(junction, kind, lefts, tuple(h for h in arms if h not in joined), tuple(traits))


def _lanes(moves: str, count: int, bays: str) -> str:
    """The stop-line lanes of a street of `count` lanes. A turn in `bays` has a bay if it needs one."""
    if "T" not in moves:
        return "L|R" if count > 1 else "(L)|R" if "L" in bays else "L|(R)" if bays else "LR"
    left, right = (
        "" if move not in moves else bay if move in bays else move
        for move, bay in (("L", "(L)|"), ("R", "|(R)"))
    )
    return left + "|".join("T" * count) + right


def _name(place: tuple[int, int]) -> str:
    """A1, B1 and so on along the southern street."""
    return f"{'ABCDEFGH'[place[1]]}{place[0] + 1}"
