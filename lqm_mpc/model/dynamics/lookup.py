"""Reading a link's past and its surroundings during a step."""

import numpy as np

from ..._arrays import Floats
from ..compiling.jit import inline
from ..equations import capacity_factor
from ..roads import Roads
from .trajectory import Trajectory


@inline
def delayed(counts: Floats, row: int, link: int, lag: float) -> float:
    """The count `lag` steps before `row`, interpolated: [N_qu] and [sh]."""
    whole = int(lag)
    later = counts[row - whole, link]
    return float(later + (lag - whole) * (counts[row - whole - 1, link] - later))


@inline
def travel_lag(roads: Roads, run: Trajectory, k: int, link: int, distance: float) -> float:
    """How many steps before the end of step `k` a vehicle entered that has just covered `distance`."""
    column = roads.speed_column[link]
    if column < 0:
        lag = distance * roads.pace[link]
    else:
        lag = 0.0
        for row in range(run.past + k, run.past + k - roads.lags[link], -1):
            stride = min(run.speed[row, column] * roads.dt, roads.length[link])
            if distance <= stride:
                lag += distance / stride
                break
            distance -= stride
            lag += 1.0
    return float(int(lag + 1e-9)) if roads.binary else float(lag)


@inline
def speed_factor(roads: Roads, run: Trajectory, k: int, link: int) -> float:
    """Capacity in step `k` over capacity at the nominal speed."""
    column = roads.speed_column[link]
    if column < 0:
        return 1.0
    return float(capacity_factor(run.speed[run.past + k, column], roads.speed[link], roads.wave_speed[link]))


@inline
def ready_lag(roads: Roads, run: Trajectory, k: int, link: int) -> float:
    """How many steps before step `k` the last vehicle entered that can leave in it."""
    return max(travel_lag(roads, run, k, link, roads.length[link]) - 1.0, 0.0)


@inline
def spread(counts: Floats, bar_counts: Floats, row: int, link: int, lag: float, weight: float) -> float:
    """Adjoint of `delayed`: adds to `bar_counts`, and returns the derivative by `lag`."""
    whole = int(lag)
    later, earlier = np.uint64(row - whole), np.uint64(row - whole - 1)
    bar_counts[later, link] += weight * (1.0 - (lag - whole))
    bar_counts[earlier, link] += weight * (lag - whole)
    return float(weight * (counts[earlier, link] - counts[later, link]))
