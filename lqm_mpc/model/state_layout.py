"""The state vector: which counts and lags it holds, and where they lie in a trajectory."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints
from .dynamics.trajectory import Trajectory
from .model import Model

FIELDS = ("n_in", "n_qu", "n_out", "waiting", "speed")
_LAGGED = ("n_in", "n_out", "speed")


class StateLayout:
    """The present `n_in`, `n_qu` and `n_out` of every link and the origin queues, then the lags.

    Each entry is a field of `Trajectory`, a column of it and a lag. A link keeps `n_in` for its
    longest travel time, `n_out` for a backward wave's, and its past speeds if those vary.
    """

    def __init__(self, model: Model, min_speed_m_per_s: float = math.inf) -> None:
        roads, links = model.roads, model.scenario.network.links
        self.varying: Ints = np.flatnonzero(roads.speed_column >= 0)
        self.slowest: Floats = np.array(
            [
                min(k.speed_m_per_s, min_speed_m_per_s, *(k.speed_profile.values if k.speed_profile else ()))
                for k in model.varying
            ]
        )
        pace = roads.pace.copy()
        pace[self.varying] = 1 / (self.slowest * roads.dt)
        travel = np.maximum(np.ceil(roads.length * pace - 1e-9).astype(int), 1)
        wave = np.ceil(roads.length * roads.wave_pace - 1e-9).astype(int)

        entries = [(field, link, 0) for field in FIELDS[:3] for link in range(len(links))]
        entries += [("waiting", origin, 0) for origin in range(len(roads.origin))]
        self.present = len(entries)
        """How many entries come before the lags."""
        depths = travel, np.maximum(wave, roads.behind), travel[self.varying]
        for field, depth in zip(_LAGGED, depths):
            entries += [(field, c, lag) for c, most in enumerate(depth) for lag in range(1, most + 1)]

        owner: dict[str, NDArray[np.integer[Any]]] = {"waiting": roads.origin, "speed": self.varying}
        self.labels = tuple(
            f"{field}[{links[owner[field][c] if field in owner else c].id}]" + (f"[-{lag}]" if lag else "")
            for field, c, lag in entries
        )
        self.series: dict[tuple[str, int], list[int]] = {}
        """Per field and column, the positions of its entries, newest first."""
        for position, (field, column, _) in enumerate(entries):
            self.series.setdefault((field, column), []).append(position)
        self._places = {
            field: np.array([(p, c, lag) for p, (f, c, lag) in enumerate(entries) if f == field], dtype=int)
            .reshape(-1, 3)
            .T
            for field in FIELDS
        }

    def read(self, arrays: Mapping[str, np.ndarray], past: int, steps: Ints) -> np.ndarray:
        """A row per step, from arrays that are named and shaped like a trajectory's."""
        states = np.zeros((len(steps), len(self.labels)), dtype=arrays["n_in"].dtype)
        for field, (positions, columns, lags) in self._places.items():
            if field in arrays:
                rows = steps[:, None] + past * (field in _LAGGED) - lags
                states[:, positions] = arrays[field][rows, columns]
        return states

    def write(self, state: Floats, run: Trajectory) -> None:
        """Make `state` step 0 of `run`. Earlier rows repeat a link's oldest entry."""
        for field, (positions, columns, lags) in self._places.items():
            array, now = getattr(run, field), run.past * (field in _LAGGED)
            oldest = lags == np.array(np.bincount(columns, lags > 0))[columns]
            array[:now, columns[oldest]] = state[positions[oldest]]
            array[now - lags, columns] = state[positions]

    def add(self, states: Floats, arrays: Mapping[str, Floats], past: int) -> None:
        """The adjoint of `read` from step 0 on: add each row of `states` to where it would be read."""
        for field, (positions, columns, lags) in self._places.items():
            if field in arrays:
                rows = np.arange(len(states))[:, None] + past * (field in _LAGGED) - lags
                np.add.at(arrays[field], (rows, columns), states[:, positions])
