"""A scenario's profiles as tables with a row per step."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from ..network import Profile


class ProfileTable:
    """Many profiles at once. Those that share their times are evaluated together."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.first = np.array([profile.values[0] for profile in profiles], dtype=float)
        groups: dict[tuple[tuple[float, ...], bool], list[int]] = {}
        for column, profile in enumerate(profiles):
            if not profile.is_constant:
                groups.setdefault((profile.times_s, profile.linear), []).append(column)
        self._groups = []
        for (times_s, linear), columns in groups.items():
            times, values = np.array(times_s), np.array([profiles[c].values for c in columns]).T
            rise = np.diff(values, axis=0) if linear else np.zeros_like(values[1:])
            spans = np.diff(times)[:, None]
            zero = np.zeros((1, len(columns)))
            area = np.vstack((zero, np.cumsum((values[:-1] + rise / 2) * spans, axis=0)))
            self._groups.append((np.array(columns), times, values, np.vstack((rise / spans, zero)), area))

    @property
    def is_constant(self) -> bool:
        return not self._groups

    def means(self, begin_s: float, dt: float, steps: int) -> Floats:
        """The exact mean of each profile over each step."""
        table = np.tile(self.first, (steps, 1))
        edges = begin_s + dt * np.arange(steps + 1)
        for columns, times, values, slope, area in self._groups:
            piece = np.maximum(np.searchsorted(times, edges, side="right") - 1, 0)
            if piece[0] == piece[-1] and not slope[piece[0]].any():
                table[:, columns] = values[piece[0]]
                continue
            into = (edges - times[piece])[:, None]
            total = area[piece] + into * (values[piece] + slope[piece] * np.maximum(into, 0) / 2)
            table[:, columns] = np.maximum(np.diff(total, axis=0) / dt, 0)
        return table

    def mean(self, begin_s: float, end_s: float) -> Floats:
        return np.asarray(self.means(begin_s, end_s - begin_s, 1)[0])


def steady_flows(links: int, source: np.ndarray, target: np.ndarray, rates: Floats, inflow: Floats) -> Floats:
    """The flow on each link if nothing is held up, given each turn's rate and each link's own `inflow`."""
    from scipy.sparse import csc_array, identity
    from scipy.sparse.linalg import spsolve

    # The slight loss keeps the system regular where an unused loop has no way out.
    passed_on = csc_array((rates * (1 - 1e-9), (target, source)), shape=(links, links))
    return np.asarray(np.maximum(np.atleast_1d(spsolve(csc_array(identity(links)) - passed_on, inflow)), 0))
