"""The bars of a ring or stage diagram, as shares of the cycle."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from ..network.signals.program import PROTECTED, YELLOW
from ..network.signals.timeline import timeline
from ..network.streets.named_movements import COMPASS
from ..network.timing.sheet import Line, Sheet, lead_s

_CLOCKWISE_DEG = {"NB": 0, "NE": 45, "EB": 90, "SE": 135, "SB": 180, "SW": 225, "WB": 270, "NW": 315}
_KINDS = (
    dict.fromkeys(PROTECTED, "green") | dict.fromkeys("go", "permitted") | dict.fromkeys(YELLOW, "yellow")
)


class Piece(NamedTuple):
    """A stretch of one colour, in per cent of the cycle."""

    kind: str
    left: float
    width: float


class Arrow(NamedTuple):
    turn: str
    clockwise_deg: int
    permitted: bool


class Box(NamedTuple):
    line: Line
    left: float
    width: float
    arrows: list[Arrow]


class Diagram(NamedTuple):
    """Per ring its label, boxes and colours; where barriers begin; for stages, each movement's colours."""

    rings: list[tuple[str, list[Box], list[Piece]]]
    barriers: list[float]
    movements: list[tuple[str, list[Piece]]]


def diagram(sheet: Sheet) -> Diagram:
    scale, rings, barriers = 100 / sheet.timing.cycle_s, [], dict[int, float]()
    for ring, lines in groupby(sheet.lines, lambda line: line.step.ring_phase and line.step.ring_phase.ring):
        boxes, pieces = [], []
        for line in lines:
            left = scale * line.start_s
            boxes.append(Box(line, left, scale * line.split_s, _arrows(line)))
            if phase := line.step.ring_phase:
                barriers[phase.barrier] = min(left, barriers.get(phase.barrier, left))
            shade = "green" if line.step.number and (line.protected or line.permitted) else "red"
            pieces += _laid(
                [(shade, line.green_s), ("yellow", line.yellow_s), ("red", line.all_red_s)], scale, left
            )
        rings.append((f"Ring {ring}" if ring else "Stage", boxes, pieces))
    return Diagram(rings, sorted(barriers.values()), [] if sheet.signal.rings else _movements(sheet, scale))


def _arrows(line: Line) -> list[Arrow]:
    found = (
        (COMPASS.fullmatch(name), name not in line.protected) for name in (*line.permitted, *line.protected)
    )
    return list(
        dict.fromkeys(Arrow(match[3], _CLOCKWISE_DEG[match[1]], yields) for match, yields in found if match)
    )


def _movements(sheet: Sheet, scale: float) -> list[tuple[str, list[Piece]]]:
    """Movements that always see the same colour share a row."""
    spans = timeline(sheet.signal, sheet.timing.durations_s)
    lead = lead_s(sheet.signal, sheet.timing.durations_s)
    while lead > 1e-6:
        lead -= spans[0].duration_s
        spans.append(spans.pop(0))
    rows: dict[tuple[str, ...], dict[str, None]] = {}
    for group, names in sheet.names.items():
        kinds = tuple(_KINDS.get(span.state[group], "red") for span in spans)
        rows.setdefault(kinds, {}).update(dict.fromkeys(names))
    return [
        (", ".join(names), _laid(zip(kinds, (span.duration_s for span in spans)), scale, 0.0))
        for kinds, names in rows.items()
    ]


def _laid(stretches: Iterable[tuple[str, float]], scale: float, left: float) -> list[Piece]:
    pieces = []
    for kind, alike in groupby(stretches, lambda stretch: stretch[0]):
        if width := scale * sum(length_s for _, length_s in alike):
            pieces.append(Piece(kind, left, width))
            left += width
    return pieces
