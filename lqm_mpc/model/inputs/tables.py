"""A scenario's profiles as tables with a row per step."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Floats, Ints
from ...network import Profile
from ..compiling.jit import inline, kernel

TIME, VALUE, SLOPE, AREA = range(4)


class ProfileTable:
    """Many profiles at once."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        counts = [1 if profile.is_constant else len(profile.values) for profile in profiles]
        self.is_constant = sum(counts) == len(counts)
        self._start = np.cumsum([0, *counts], dtype=np.int64)
        self._pieces = pieces = np.zeros((4, sum(counts)))
        pieces[TIME] = [time_s for p, count in zip(profiles, counts) for time_s in p.times_s[:count]]
        pieces[VALUE] = [value for p, count in zip(profiles, counts) for value in p.values[:count]]
        for profile, first, stop in zip(profiles, self._start, self._start[1:]):
            if stop > first + 1:
                times, values, slope, area = pieces[:, first:stop]
                spans, rise = times[1:] - times[:-1], (values[1:] - values[:-1]) * profile.linear
                slope[:-1], area[1:] = rise / spans, ((values[:-1] + rise / 2) * spans).cumsum()

    def means(self, begin_s: float, dt: float, steps: int) -> Floats:
        """The exact mean of each profile over each step."""
        if self.is_constant:
            return self._pieces[VALUE : VALUE + 1].repeat(steps, axis=0)
        table = np.empty((steps + 1, len(self._start) - 1))
        _means(self._start, self._pieces, float(begin_s), float(dt), table)
        return table[:-1]

    def mean(self, begin_s: float, end_s: float) -> Floats:
        return np.asarray(self.means(begin_s, end_s - begin_s, 1)[0])


@kernel
def _means(start: Ints, pieces: Floats, begin_s: float, dt: float, table: Floats) -> None:
    """The last row of `table` is work space: the time until which each column stays as it is."""
    until_s, soonest_s = table[len(table) - 1], -np.inf
    for k in range(len(table) - 1):
        row, before, to_s = table[k], table[max(k - 1, 0)], begin_s + dt * (k + 1)
        for column in range(len(row)):
            row[column] = before[column]
        if to_s > soonest_s:
            soonest_s = np.inf
            for column in range(len(row)):
                if k == 0 or to_s > until_s[column]:
                    first, stop = start[column], start[column + 1]
                    row[column], until_s[column] = _mean(pieces, first, stop, begin_s + dt * k, to_s)
                soonest_s = min(soonest_s, until_s[column])


@inline
def _mean(pieces: Floats, first: int, stop: int, from_s: float, to_s: float) -> tuple[float, float]:
    """A profile's mean between two times, and until when later steps have the same."""
    piece, later = first, stop
    while later - piece > 1:
        middle = (piece + later) // 2
        piece, later = (middle, later) if pieces[TIME, middle] <= from_s else (piece, middle)
    ends_s = pieces[TIME, piece + 1] if piece + 1 < stop else np.inf
    if pieces[SLOPE, piece] == 0.0 and to_s <= ends_s:
        return pieces[VALUE, piece], ends_s
    last = piece
    while last + 1 < stop and pieces[TIME, last + 1] <= to_s:
        last += 1
    return max((_area(pieces, last, to_s) - _area(pieces, piece, from_s)) / (to_s - from_s), 0.0), -np.inf


@inline
def _area(pieces: Floats, piece: int, time_s: float) -> float:
    into_s = time_s - pieces[TIME, piece]
    height = pieces[VALUE, piece] + pieces[SLOPE, piece] * max(into_s, 0.0) / 2
    return float(pieces[AREA, piece] + into_s * height)
