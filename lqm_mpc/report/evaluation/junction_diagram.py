"""The diagram of a junction's lanes and turning volumes. A point is x + iy in pixels, with y downwards.

Each arm is drawn as if it came from below, with its traffic heading up, and is then turned into place.
"""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from ...analysis.junction_arms import Arm, JunctionArms, Lane
from ..plot_style import shortened
from ..service_text import Units

_LANE_PX, _ARM_PX, _BAY_PX, _TAPER_PX = 17.0, 92.0, 40.0, 12.0
_ROW_PX, _LETTER_PX = 16.0, 7.7
_LEAST_GAP_DEG = 48.0


class DrawnArm(NamedTuple):
    """`left` and `right` are its kerbs. Its stop line lies `setback` below the junction's middle."""

    turned_deg: float
    left: float
    right: float
    setback: float
    centre_line: float | None
    stop_line: tuple[float, float] | None
    lane_lines: list[float]
    arrows: list[tuple[float, tuple[int, ...]]]
    exit_arrows: list[float]
    bays: list[tuple[str, float, str]]
    """For each, the outline of the ground behind it, the middle of its lanes, and its length."""


class Block(NamedTuple):
    """An approach's volumes. Each row has a movement's angle to the left, its name and its figures."""

    corner: complex
    size: complex
    heading: str
    turned_deg: float
    rows: list[tuple[int, str, str]]


class JunctionDiagram(NamedTuple):
    corner: complex
    size: complex
    middle: str
    arms: list[DrawnArm]
    blocks: list[Block]
    has_directions: bool
    arm_px: float = _ARM_PX
    bay_px: float = _BAY_PX + _TAPER_PX
    row_px: float = _ROW_PX


def junction_diagram(
    layout: JunctionArms, junction: str, volumes: Sequence[Mapping[str, float]], units: Units
) -> JunctionDiagram:
    """`volumes` has the veh/h of each movement in one period or two. The second is shown in brackets."""
    arms = sorted(layout.arms(junction), key=lambda arm: cmath.phase(arm.outward.conjugate()))
    angles = _parted([cmath.phase(arm.outward.conjugate()) for arm in arms])
    kerbs = [_kerbs(arm, layout.left_hand) for arm in arms]
    drawn = [
        _drawn(arm, angle, kerbs[at], _setback(at, angles, kerbs), layout.left_hand, units)
        for at, (arm, angle) in enumerate(zip(arms, angles))
    ]
    ends = [_placed(arm, x, arm.setback + _ARM_PX) for arm in drawn for x in (arm.left, arm.right)]
    names, blocks = layout.street_names(junction), list[Block]()
    for arm, shown in zip(arms, drawn):
        if arm.approach:
            blocks.append(_block(arm, shown, names.get(arm.approach, ""), volumes, blocks))
    points = [*ends, *(block.corner + far * block.size for block in blocks for far in (0, 1))]
    low = complex(min(p.real for p in points), min(p.imag for p in points)) - (6 + 6j)
    high = complex(max(p.real for p in points), max(p.imag for p in points)) + (6 + 6j)
    middle = _outline([_placed(arm, x, arm.setback + 0.5) for arm in drawn for x in (arm.right, arm.left)])
    return JunctionDiagram(low, high - low, middle, drawn, blocks, layout.has_directions(junction))


def _parted(angles: Sequence[float]) -> list[float]:
    """Rising angles, moved apart where two arms would lie on each other."""
    parted, count = list(angles), len(angles)
    least = min(math.radians(_LEAST_GAP_DEG), math.tau / count)
    for at in [*range(count)] * 40 * (count > 1):
        following = (at + 1) % count
        lacking = max(least - (parted[following] + math.tau * (not following) - parted[at]), 0.0)
        parted[at] -= lacking / 2
        parted[following] += lacking / 2
    return parted


def _kerbs(arm: Arm, left_hand: bool) -> tuple[float, float]:
    """Left and right of the arm's axis, which is its centre line, or the middle of a one-way road."""
    inward, outward = _LANE_PX * len(arm.lanes), _LANE_PX * arm.exit_lanes
    if not (inward and outward):
        return -(inward + outward) / 2, (inward + outward) / 2
    return (-inward, outward) if left_hand else (-outward, inward)


def _setback(at: int, angles: Sequence[float], kerbs: Sequence[tuple[float, float]]) -> float:
    """How far out an arm's kerbs meet those of its two neighbours."""
    after = (at + 1) % len(angles)
    distances = [_LANE_PX]
    for gap, near, far in (
        (angles[after] - angles[at], -kerbs[at][0], kerbs[after][1]),
        (angles[at] - angles[at - 1], kerbs[at][1], -kerbs[at - 1][0]),
    ):
        if 0 < gap % math.tau < math.radians(150):
            distances.append((far + near * math.cos(gap)) / math.sin(gap))
    return max(distances) + 5


def _drawn(
    arm: Arm, angle: float, kerbs: tuple[float, float], setback: float, left_hand: bool, units: Units
) -> DrawnArm:
    (left, right), width = kerbs, _LANE_PX * len(arm.lanes)
    first, first_exit = (left, left + width) if left_hand else (right - width, left)
    edges = [first + _LANE_PX * lane for lane in range(len(arm.lanes) + 1)]
    exits = [first_exit + _LANE_PX * lane for lane in range(arm.exit_lanes)]
    return DrawnArm(
        math.degrees(angle) - 90,
        left,
        right,
        setback,
        0.0 if arm.lanes and arm.exit_lanes else None,
        (edges[0], edges[-1]) if arm.has_stop_line else None,
        edges[1:-1] + exits[1:],
        [(edge + _LANE_PX / 2, _arrows(lane)) for edge, lane in zip(edges, arm.lanes)],
        [] if arm.lanes else [edge + _LANE_PX / 2 for edge in exits],
        list(_bays(arm, edges, units)),
    )


def _arrows(lane: Lane) -> tuple[int, ...]:
    """As on the road, a U-turn has an arrow only in a lane of its own."""
    return tuple(bend for bend in lane.bends_deg if abs(bend) < 180) or lane.bends_deg


def _bays(arm: Arm, edges: Sequence[float], units: Units) -> Iterator[tuple[str, float, str]]:
    for is_bay, run in groupby(range(len(arm.lanes)), lambda lane: arm.lanes[lane].bay_m > 0):
        lanes = list(run)
        if is_bay:
            near, far = edges[lanes[0]], edges[lanes[-1] + 1]
            # The taper opens from the side of the through lanes.
            outer, inner = (near, far) if lanes[0] == 0 else (far, near)
            corners = (
                (outer, _BAY_PX),
                (inner, _BAY_PX + _TAPER_PX),
                (inner, _ARM_PX + 1),
                (outer, _ARM_PX + 1),
            )
            length = units.per_m * max(arm.lanes[lane].bay_m for lane in lanes)
            outline = _outline([complex(*corner) for corner in corners])
            yield outline, (near + far) / 2, f"{length:.0f} {units.length}"


def _block(
    arm: Arm, drawn: DrawnArm, street: str, volumes: Sequence[Mapping[str, float]], others: Sequence[Block]
) -> Block:
    """Beyond the arm's end, and further out if another block is in the way."""
    rows = []
    for movement, bend in arm.movements:
        first, *second = (f"{period.get(movement.name, 0.0):,.0f}" for period in volumes)
        if abs(bend) == 180 and {first, *second} == {"0"}:
            continue
        name = movement.name.removeprefix(f"{arm.approach} ")
        rows.append((bend, shortened(name, 20), first + "".join(f" ({figure})" for figure in second)))
    heading = shortened(street or arm.approach, 24) + " (stop)" * arm.has_stop_sign
    letters = max([1.03 * len(heading), *(4.5 + len(name) + len(figures) for _, name, figures in rows)])
    size = complex(_LETTER_PX * letters + 14, _ROW_PX * (len(rows) + 1) + 10)
    end = _placed(drawn, (drawn.left + drawn.right) / 2, drawn.setback + _ARM_PX + 6)
    way = _placed(drawn, 0, 1)
    corner = end + way * (abs(way.real) * size.real + abs(way.imag) * size.imag) / 2 - size / 2
    while any(_overlap(corner, size, other) for other in others):
        corner += 4 * way
    return Block(corner, size, heading, drawn.turned_deg, rows)


def _overlap(corner: complex, size: complex, other: Block) -> bool:
    apart, reach = corner + size / 2 - other.corner - other.size / 2, (size + other.size) / 2
    return abs(apart.real) < reach.real + 3 and abs(apart.imag) < reach.imag + 3


def _placed(arm: DrawnArm, x: float, y: float) -> complex:
    return complex(x, y) * cmath.rect(1, math.radians(arm.turned_deg))


def _outline(points: Sequence[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)
