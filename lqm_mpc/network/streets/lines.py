"""Lines on the map. A point is a complex number, x + iy, in metres."""

import cmath
from collections.abc import Iterable, Sequence
from itertools import pairwise

Line = Sequence[complex]
LANE_WIDTH_M = 3.2


def line_of(points: Iterable[tuple[float, float]]) -> list[complex]:
    """Without points that repeat the one before."""
    line = [complex(x, y) for x, y in points]
    return line[:1] + [b for a, b in pairwise(line) if abs(b - a) > 1e-6]


def length_of(line: Line) -> float:
    return sum(abs(b - a) for a, b in pairwise(line))


def direction(start: complex, end: complex) -> complex:
    return (end - start) / abs(end - start) if end != start else 1


def left_angle(before: complex, after: complex) -> float:
    """How far one turns to the left from one direction to another, in radians."""
    return cmath.phase(after * before.conjugate())


def part(line: Line, first: float, last: float) -> list[complex]:
    """The stretch between two fractions of the length."""
    total_m, passed_m = length_of(line), 0.0
    found: list[complex] = []
    for a, b in pairwise(line):
        step_m = abs(b - a)
        low_m, high_m = max(first * total_m - passed_m, 0.0), min(last * total_m - passed_m, step_m)
        if high_m - low_m > 1e-6:
            found += [a + direction(a, b) * along_m for along_m in (low_m, high_m)[bool(found) :]]
        passed_m += step_m
    return found or [line[-1], line[-1]]


def shifted(line: Line, right_m: float) -> list[complex]:
    """The parallel line to the right."""
    ways = [direction(a, b) for a, b in pairwise(line)]
    corners = zip(line, [ways[0], *ways], [*ways, ways[-1]])
    return [point - 1j * right_m * direction(0, before + after) for point, before, after in corners]


def crossing_m(line: Line, other: Line) -> float | None:
    """How far along `line` the other first crosses it."""
    passed_m = 0.0
    for a, b in pairwise(line):
        for c, d in pairwise(other):
            # `(u.conjugate() * v).imag` is the cross product, which is zero for parallel segments.
            if turn := ((b - a).conjugate() * (d - c)).imag:
                # Where the two meet, as a fraction of each segment's length.
                along, along_other = (((c - a).conjugate() * way).imag / turn for way in (d - c, b - a))
                if 0 <= along <= 1 and 0 <= along_other <= 1:
                    return passed_m + along * abs(b - a)
        passed_m += abs(b - a)
    return None
