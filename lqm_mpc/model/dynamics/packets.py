"""A model's lagged counts as packets of vehicles, which do not depend on the step length, and back."""

from ..._arrays import Floats, Ints
from ..compiling.jit import inline, kernel
from ..roads import Roads
from .trajectory import Trajectory


@inline
def _stride_m(roads: Roads, run: Trajectory, row: int, link: int) -> float:
    column = roads.speed_column[link]
    if column < 0:
        return float(1.0 / roads.pace[link])
    return float(min(run.speed[row, column] * roads.dt, roads.length[link]))


@kernel
def read_packets(
    roads: Roads, run: Trajectory, k: int, links: Ints, vehicles: Floats, distances: Floats
) -> int:
    """List the vehicles on the links at step `k`. The arrays need room for `lags + 1` packets per link."""
    row, count = run.past + k, 0
    for link in range(len(roads.length)):
        distance, gone = roads.length[link], run.n_out[row, link]
        for lag in range(roads.lags[link] + 1):
            newest = run.n_in[row - lag, link]
            if newest - gone < 1e-9:
                break
            oldest, middle = gone, 0.0
            if distance > 0.0 and lag < roads.lags[link]:
                stride = _stride_m(roads, run, row - lag - 1, link)
                oldest, middle = max(run.n_in[row - lag - 1, link], gone), max(distance - stride / 2, 0.0)
                distance -= stride
            if newest > oldest:
                links[count], vehicles[count], distances[count] = link, newest - oldest, middle
                count += 1
            if oldest == gone:
                break
    return count


@kernel
def load_packets(
    roads: Roads, run: Trajectory, links: Ints, vehicles: Floats, distances: Floats, past_out: Floats
) -> None:
    """Write the history of `n_in` and `n_out` before step 0, counted from `n_out` = 0 now."""
    now, last = run.past, len(past_out) - 1
    for link in range(len(roads.length)):
        for lag in range(roads.lags[link] + 1):
            run.n_in[now - lag, link] = 0.0
            second = max(last - lag * roads.dt, 0.0)
            whole = int(second)
            out = past_out[whole, link]
            out += (second - whole) * (past_out[min(whole + 1, last), link] - out)
            run.n_out[now - lag, link] = out - past_out[last, link]
    for packet in range(len(links)):
        link = links[packet]
        age = float(roads.lags[link])
        if distances[packet] > 0.0:
            age = (roads.length[link] - distances[packet]) / _stride_m(roads, run, now, link) - 0.5
        age = min(max(age, 0.0), roads.lags[link])
        whole = int(age)
        run.n_in[now - whole, link] += vehicles[packet] * (1.0 - (age - whole))
        if age > whole:
            run.n_in[now - whole - 1, link] += vehicles[packet] * (age - whole)
    for link in range(len(roads.length)):
        for row in range(now - roads.lags[link], now):
            run.n_in[row + 1, link] += run.n_in[row, link]
