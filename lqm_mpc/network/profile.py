"""A quantity that changes with time."""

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
