"""Which movements of a node cross or merge, and who gives way where no signal decides."""

import cmath
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from ...network.links import Rule
from .file import UtdfFile
from .lanes import Arm, Movement
from .streets import HEADINGS, NO_SIGNAL, ROUNDABOUT, Streets

Conflicts = Mapping[Movement, list[Movement]]
_RANKS = {"T": 0, "R": 1, "r": 1, "L": 2, "l": 2, "U": 3}
_STOP_SIGN = 1
_YIELDING, _FREE, _STOPPING = 1, 2, 3
"""Of `Right Channeled`."""


@dataclass(frozen=True)
class Right:
    """A movement's right of way."""

    yields_to: Sequence[Movement] = ()
    stop: bool = False
    signal: str | None = None
    group: int | None = None
    waits_inside: bool = False
    rule: Rule = "priority"


def rank(movement: Movement) -> int:
    """Among movements that may both go, the one with the higher number gives way."""
    return _RANKS[movement.letter]


def _chords(streets: Streets, node: str, arms: Sequence[Arm]) -> dict[Movement, tuple[int, int]]:
    """Where each movement enters and leaves, among the places anticlockwise round the node."""
    ways = {
        m.to_node: streets.places[m.to_node] - streets.places[node] for arm in arms for m in arm.movements
    }
    ways |= {arm.street.nodes[-2]: arm.street.line[-2] - arm.street.line[-1] for arm in arms}
    around = sorted(ways, key=lambda neighbour: cmath.phase(ways[neighbour]))
    return {
        movement: (2 * around.index(arm.street.nodes[-2]) + 1, 2 * around.index(movement.to_node))
        for arm in arms
        for movement in arm.movements
    }


def find_conflicts(streets: Streets, node: str, arms: Sequence[Arm]) -> Conflicts:
    """Traffic keeps to the right. Opposite left turns pass in front of each other."""
    chords = _chords(streets, node, arms)
    found: dict[Movement, list[Movement]] = {movement: [] for movement in chords}
    for (one, (a, b)), (other, (c, d)) in combinations(chords.items(), 2):
        crossing = (min(a, b) < c < max(a, b)) != (min(a, b) < d < max(a, b))
        opposite = abs(HEADINGS[one.column[:2]] + HEADINGS[other.column[:2]]) < 0.1
        if a != c and (b == d or (crossing and not (opposite and min(rank(one), rank(other)) > 1))):
            found[one].append(other)
            found[other].append(one)
    return found


def channelised(movement: Movement, conflicts: Conflicts) -> Right | None:
    """The right of way of a right turn that passes an island, and not the signal."""
    kind = movement.number("Right Channeled") if movement.letter in "Rr" else 0
    if kind not in (_YIELDING, _FREE, _STOPPING):
        return None
    merging = [
        other for other in conflicts[movement] if other.to_node == movement.to_node and rank(other) != 1
    ]
    return Right(() if kind == _FREE else merging, stop=kind == _STOPPING)


def by_signs(
    file: UtdfFile, streets: Streets, node: str, arms: Sequence[Arm], conflicts: Conflicts
) -> dict[Movement, Right]:
    """Where no sign is stated, the busiest approach and the one opposite go first."""
    records, kind = arms[0].movements[0].records, streets.kinds.get(node)
    signs = {
        arm: max(
            (records.number("SignControl", c) for c in records.columns if c[:2] == arm.id[-2:]), default=0
        )
        for arm in arms
    }
    islands = {m: right for arm in arms for m in arm.movements if (right := channelised(m, conflicts))}
    if kind == ROUNDABOUT:
        return (
            _at_roundabout({m: c for m, c in _chords(streets, node, arms).items() if m not in islands})
            | islands
        )
    if kind != NO_SIGNAL:
        file.note("Signals {} have no timing; the busier street goes first there.", records.node)
    elif len(arms) > 1 and all(sign == _STOP_SIGN for sign in signs.values()):
        return {m: Right(stop=True, rule="all-way stop") for arm in arms for m in arm.movements} | islands
    if kind != NO_SIGNAL or not any(signs.values()):
        main = HEADINGS[max(arms, key=lambda arm: arm.veh_per_h).id[-2:]]
        signs = {arm: 2 * (abs((HEADINGS[arm.id[-2:]] / main).imag) > 0.1) for arm in arms}
    order = {
        movement: (signs[arm] > 0, rank(movement), -arm.veh_per_h, arm.id)
        for arm in arms
        for movement in arm.movements
    }
    return {
        movement: Right(
            [
                other
                for other in conflicts[movement]
                if order[other] < order[movement] and other not in islands
            ],
            stop=signs[arm] == _STOP_SIGN,
        )
        for arm in arms
        for movement in arm.movements
    } | islands


def _at_roundabout(chords: Mapping[Movement, tuple[int, int]]) -> dict[Movement, Right]:
    """Each movement gives way to those that circulate past its entry."""
    count = 1 + max(map(max, chords.values()), default=0)
    return {
        movement: Right(
            [other for other, (a, b) in chords.items() if 0 < (entry - a) % count < (b - a) % count],
            rule="roundabout",
        )
        for movement, (entry, _) in chords.items()
    }
