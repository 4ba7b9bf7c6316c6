"""What each link can send in a step: its green, the gaps that it finds, and the lanes beside it."""

import numpy as np

from ..._arrays import Floats
from ..compiling.jit import inline
from ..equations import (
    after_gaps,
    discharge,
    drag,
    gap_share,
    giving_way,
    passable,
    priority_stream,
    usable_green,
)
from ..roads import Roads
from .lookup import delayed
from .trajectory import CAPACITY, DRAG, FACTOR, LAG, OPPOSED, STREAM, WANT, Trajectory


@inline
def offer(roads: Roads, run: Trajectory, k: int, whole: bool) -> None:
    """Fill `run.send[k]` from `run.ready[k]`, `run.receive[k]` and the rows FACTOR and LAG.

    The adjoint reads the other rows, and asks for them `whole`: also where they do not change the flows.
    """
    factor, capacity, want = run.work[FACTOR], run.work[CAPACITY], run.work[WANT]
    green, ready, n_out, send = run.green[k], run.ready[k], run.n_out[run.past + k], run.send[k]
    for link in range(len(send)):
        capacity[link] = discharge(factor[link] * roads.saturation[link], green[link])
    for link in range(len(send)):
        want[link] = max(ready[link] - n_out[link], 0.0)
    _give_way(roads, run, k, whole)
    for link in range(len(send)):
        send[link] = min(capacity[link], want[link])
    for link in roads.grouped:
        if want[link] > capacity[link] and green[link] > 0.0:
            send[link] = min(want[link], most(roads, run, k, link), capacity[link] + spare(roads, run, link))


@inline
def coming_lag(roads: Roads, run: Trajectory, link: int) -> float:
    return float(max(run.work[LAG, link] - (roads.ahead[link] - 1.0), 0.0))


@inline
def room_ahead(roads: Roads, run: Trajectory, k: int, link: int) -> tuple[float, int]:
    """The most that the links ahead would take from this one alone, and the turn that sets it."""
    rates, room, tightest = run.rates[min(k, len(run.rates) - 1)], np.inf, -1
    for turn in range(np.int64(roads.turn_start[link]), np.int64(roads.turn_start[link + 1])):
        if rates[turn] > 0.0 and run.receive[k, roads.turn_target[turn]] < room * rates[turn]:
            room, tightest = run.receive[k, roads.turn_target[turn]] / rates[turn], turn
    return room, tightest


@inline
def open_flow(roads: Roads, run: Trajectory, k: int, link: int) -> float:
    saturation = run.work[FACTOR, link] * roads.saturation[link]
    return float(passable(saturation, run.green[k, link], run.yielding[k, link], roads.blocked[link]))


@inline
def _give_way(roads: Roads, run: Trajectory, k: int, whole: bool) -> None:
    row, green, yielding = run.past + k, run.green[k], run.yielding[k]
    capacity, want, stream, dragged = run.work[CAPACITY], run.work[WANT], run.work[STREAM], run.work[DRAG]
    for link in roads.major:
        stream[link], gone = 0.0, run.n_out[row - roads.behind[link], link]
        if capacity[link] > 0.0 and run.n_in[row, link] > gone:
            coming = delayed(run.n_in, row, link, coming_lag(roads, run, link))
            window = roads.ahead[link] + roads.behind[link]
            limit = min(open_flow(roads, run, k, link), room_ahead(roads, run, k, link)[0])
            stream[link] = priority_stream(limit, coming, gone, window, 0.0)
    for link in roads.minor:
        dragged[link] = 0.0
        if whole or (yielding[link] != 0.0 and (want[link] > 0.0 or roads.bound[link] < 1.0)):
            opposed = 0.0
            for entry in range(roads.foe_start[link], roads.foe_start[link + 1]):
                opposed += roads.foe_weight[entry] * stream[roads.foe[entry]]
            run.work[OPPOSED, link] = opposed
            dragged[link] = link_drag = _drag(roads, link, opposed)
            saturation = run.work[FACTOR, link] * roads.saturation[link]
            minor_green = giving_way(yielding[link], roads.minor_share[link])
            capacity[link] = discharge(saturation, usable_green(green[link], minor_green, link_drag, 1.0))
            want[link] = after_gaps(want[link], minor_green * link_drag / saturation)


@inline
def _drag(roads: Roads, link: int, opposed: float) -> float:
    return float(drag(gap_share(opposed, roads.unopposed[link], roads.least[link]), roads.minor_share[link]))


@inline
def minor_green_of(roads: Roads, run: Trajectory, k: int, link: int) -> float:
    share = roads.minor_share[link]
    return float(giving_way(run.yielding[k, link], share)) if share > 0.0 else 0.0


@inline
def most(roads: Roads, run: Trajectory, k: int, link: int) -> float:
    """What a link sends if all of its traffic that may do so leaves by the links beside it."""
    minor_green = minor_green_of(roads, run, k, link)
    usable = usable_green(run.green[k, link], minor_green, run.work[DRAG, link], roads.bound[link])
    return float(discharge(run.work[FACTOR, link] * roads.saturation[link], usable))


@inline
def spare(roads: Roads, run: Trajectory, link: int) -> float:
    """A link's part of the capacity that those beside it do not use. Each offers it to the others evenly."""
    first, stop, total = roads.beside_start[link], roads.beside_start[link + 1], 0.0
    for other in roads.beside[first:stop]:
        total += max(run.work[CAPACITY, other] - run.work[WANT, other], 0.0)
    return float(total / (stop - first))


@inline
def blocked_share(roads: Roads, n_out: Floats, row: int, link: int) -> float:
    """The share of its `yielding` that a link loses to what its foes passed in the step from `row`."""
    if roads.minor_share[link] == 0.0:
        return 0.0
    opposed = 0.0
    for entry in range(roads.foe_start[link], roads.foe_start[link + 1]):
        foe = roads.foe[entry]
        opposed += roads.foe_weight[entry] * (n_out[row + 1, foe] - n_out[row, foe])
    minor_green = giving_way(1.0, roads.minor_share[link])
    return float(-usable_green(0.0, minor_green, _drag(roads, link, opposed), 1.0))


def blocked_shares(roads: Roads, streams: Floats) -> Floats:
    """The share of its `yielding` that each link loses while links pass `streams` vehicles a step."""
    opposed = np.bincount(roads.yielder, roads.foe_weight * streams[roads.foe], len(streams))[roads.minor]
    share, blocked = roads.minor_share[roads.minor], np.zeros(len(streams))
    dragged = drag(
        gap_share(opposed.astype(float), roads.unopposed[roads.minor], roads.least[roads.minor]), share
    )
    blocked[roads.minor] = -usable_green(0.0, giving_way(1.0, share), dragged, 1.0)
    return blocked
