"""A quantity that changes with time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats


@dataclass(frozen=True)
class Profile:
    """Values at increasing times. Each holds until the next, or they are joined by lines if `linear`.

    The first value also holds before its time, and the last for ever after.
    """

    times_s: tuple[float, ...]
    values: tuple[float, ...]
    linear: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "times_s", tuple(map(float, self.times_s)))
        object.__setattr__(self, "values", tuple(map(float, self.values)))

    @classmethod
    def constant(cls, value: float) -> "Profile":
        return cls((0.0,), (value,))

    @property
    def is_constant(self) -> bool:
        return len(set(self.values)) == 1

    def scaled(self, factor: float) -> "Profile":
        return replace(self, values=tuple(factor * value for value in self.values))

    def at(self, time_s: ArrayLike) -> Floats:
        times = np.asarray(time_s, dtype=float)
        if self.linear:
            return np.asarray(np.interp(times, self.times_s, self.values))
        return np.asarray(np.asarray(self.values)[self._piece(times)])

    def means(self, edges_s: ArrayLike) -> Floats:
        """The exact mean between each pair of neighbouring times in `edges_s`."""
        edges = np.asarray(edges_s, dtype=float)
        times, values = np.asarray(self.times_s), np.asarray(self.values)
        heights = (values[:-1] + values[1:]) / 2 if self.linear else values[:-1]
        area = np.concatenate(([0.0], np.cumsum(heights * np.diff(times))))
        piece = self._piece(edges)
        total = area[piece] + (edges - times[piece]) * (values[piece] + self.at(edges)) / 2
        return np.asarray(np.diff(total) / np.diff(edges))

    def _piece(self, times: Floats) -> np.ndarray:
        return np.asarray(np.maximum(np.searchsorted(self.times_s, times, side="right") - 1, 0))


def as_profile(value: "Profile | float") -> Profile:
    return value if isinstance(value, Profile) else Profile.constant(value)


def aligned(profiles: Sequence[Profile]) -> tuple[tuple[float, ...], list[list[float]], bool]:
    """The times at which any of `profiles` changes, a row of their values per time, and whether linear."""
    if all(len(profile.values) == 1 for profile in profiles):
        return (0.0,), [[profile.values[0] for profile in profiles]], False
    varying = [profile for profile in profiles if len(profile.values) > 1]
    times = tuple(sorted({time_s for profile in varying for time_s in profile.times_s}))
    rows = np.array([profile.at(times) for profile in profiles]).T.tolist()
    return times, rows, all(profile.linear for profile in varying)


def shares_of(volumes: Sequence[Profile]) -> tuple[Profile, list[Profile]]:
    """The total of `volumes` and the share of each. While the total is zero, the overall shares hold."""
    times, rows, linear = aligned(volumes)
    overall = [sum(column) for column in zip(*rows)]
    fallback = overall if any(overall) else [1.0] * len(volumes)
    shares = [[value / sum(row) for value in row] for row in (r if any(r) else fallback for r in rows)]
    total = Profile(times, tuple(map(sum, rows)), linear)
    return total, [compact(times, column, linear) for column in zip(*shares)]


def compact(times_s: Sequence[float], values: Sequence[float], linear: bool = False) -> Profile:
    """A profile, with a single value if it never changes."""
    if len(set(values)) == 1:
        return Profile.constant(values[0])
    return Profile(tuple(times_s), tuple(values), linear)
