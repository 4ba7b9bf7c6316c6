"""The compiled simulation: Algorithm 2.

Arithmetic and look-ups of the past run in separate loops over the links, so that the arithmetic
compiles to vector instructions.
"""

import numpy as np

from .._arrays import Floats
from .equations import queue_density, queue_inflow, queue_length, receiving, sending, storage, usable_green
from .jit import inline, kernel
from .lookup import speed_factor, travel_lag
from .node import FACTOR, FLOW, GREEN, INFLOW, LAG, PAST, ROOM, settle_nodes
from .roads import Roads
from .trajectory import Trajectory


@kernel
def rollout(roads: Roads, run: Trajectory, first: int, stop: int) -> None:
    """Simulate steps `first` to `stop - 1`, writing the states after them."""
    factor, plain = run.work[FACTOR], run.speed.shape[1] == 0 and not roads.binary
    for link in range(len(factor)):
        factor[link] = 1.0
    for k in range(first, stop):
        if not plain:
            for link in range(len(factor)):
                factor[link] = speed_factor(roads, run, k, link)
        _queue(roads, run, k)
        _receive(roads, run, k)
        _send(roads, run, k, plain)
        settle_nodes(roads, run, k)
        _admit(roads, run, k)
        _count(roads, run, k, plain)
    if stop > first:
        _queue(roads, run, stop)


@inline
def density_at(roads: Roads, run: Trajectory, row: int, link: int, factor: float) -> float:
    outflow = run.n_out[row, link] - run.n_out[row - 1, link]
    critical = factor * roads.critical[link]
    return float(queue_density(roads.jam[link], outflow, critical, roads.wave_pace[link], 0.0))


@inline
def _all_delayed(counts: Floats, row: int, lag: Floats, out: Floats) -> None:
    """`lookup.delayed` for every link. Unsigned rows spare the check for negative indices."""
    for link in range(len(lag)):
        whole = int(lag[link])
        later, earlier = counts[np.uint64(row - whole), link], counts[np.uint64(row - whole - 1), link]
        out[link] = later + (lag[link] - whole) * (earlier - later)


@inline
def _queue(roads: Roads, run: Trajectory, k: int) -> None:
    """Queue lengths at the start of step `k`, and the room that they leave."""
    n_out, before, n_qu = run.n_out[run.past + k], run.n_out[run.past + k - 1], run.n_qu[k]
    queue_m, factor, room = run.queue_m[k], run.work[FACTOR], run.work[ROOM]
    for link in range(len(room)):
        room[link] = queue_density(
            roads.jam[link],
            n_out[link] - before[link],
            factor[link] * roads.critical[link],
            roads.wave_pace[link],
            0.0,
        )
    for link in range(len(room)):
        density, length = room[link], roads.length[link]
        queue_m[link] = queued = queue_length(max(n_qu[link], n_out[link]), n_out[link], density, length, 0.0)
        room[link] = storage(roads.jam[link], density, 0.0 if roads.kinematic else queued, length)


@inline
def _receive(roads: Roads, run: Trajectory, k: int) -> None:
    lag, freed, factor, room = run.work[LAG], run.work[PAST], run.work[FACTOR], run.work[ROOM]
    n_in, receive, reach = (
        run.n_in[run.past + k],
        run.receive[k],
        roads.length if roads.kinematic else run.queue_m[k],
    )
    for link in range(len(lag)):
        lag[link] = max(reach[link] * roads.wave_pace[link] - 1.0, 0.0)
    _all_delayed(run.n_out, run.past + k, lag, freed)
    for link in range(len(lag)):
        receive[link] = receiving(freed[link], room[link], n_in[link], factor[link] * roads.entry[link], 0.0)


@inline
def _send(roads: Roads, run: Trajectory, k: int, plain: bool) -> None:
    row = run.past + k
    lag, usable, factor = run.work[LAG], run.work[GREEN], run.work[FACTOR]
    green, yielding, ready, n_out, send = (
        run.green[k],
        run.yielding[k],
        run.ready[k],
        run.n_out[row],
        run.send[k],
    )
    if plain:
        for link in range(len(lag)):
            lag[link] = max(roads.length[link] * roads.pace[link] - 1.0, 0.0)
    else:
        for link in range(len(lag)):
            lag[link] = max(travel_lag(roads, run, k, link, roads.length[link]) - 1.0, 0.0)
    _all_delayed(run.n_in, row, lag, ready)
    if len(roads.foe):
        for link in range(len(lag)):
            usable[link] = 0.0
        before = run.n_out[row - 1]
        for entry in range(len(roads.foe)):
            foe = roads.foe[entry]
            usable[roads.yielder[entry]] += roads.foe_weight[entry] * (n_out[foe] - before[foe])
        for link in range(len(lag)):
            usable[link] = usable_green(green[link], yielding[link], usable[link], 0.0)
        green = usable
    for link in range(len(lag)):
        send[link] = sending(
            factor[link] * roads.saturation[link], green[link], ready[link], n_out[link], 0.0
        )


@inline
def _admit(roads: Roads, run: Trajectory, k: int) -> None:
    """Origin queues take the room that upstream links leave."""
    inflow, receive, demand = run.work[INFLOW], run.receive[k], run.demand[k]
    waiting, left = run.waiting[k], run.waiting[k + 1]
    for origin in range(len(roads.origin)):
        link = roads.origin[origin]
        wanting = waiting[origin] + demand[origin]
        admitted = min(wanting, max(receive[link] - inflow[link], 0.0))
        left[origin] = wanting - admitted
        inflow[link] += admitted


@inline
def _add(counts: Floats, row: int, flow: Floats) -> None:
    now, then = counts[row], counts[row + 1]
    for link in range(len(flow)):
        then[link] = now[link] + flow[link]


@inline
def _count(roads: Roads, run: Trajectory, k: int, plain: bool) -> None:
    row = run.past + k
    lag, tail, queue_m, ready = run.work[LAG], run.work[PAST], run.queue_m[k], run.ready[k]
    _add(run.n_in, row, run.work[INFLOW])
    _add(run.n_out, row, run.work[FLOW])
    if plain:
        for link in range(len(lag)):
            lag[link] = max(roads.length[link] - queue_m[link], 0.0) * roads.pace[link]
    else:
        for link in range(len(lag)):
            lag[link] = travel_lag(roads, run, k, link, max(roads.length[link] - queue_m[link], 0.0))
    _all_delayed(run.n_in, row + 1, lag, tail)
    n_qu, next_n_qu, n_out = run.n_qu[k], run.n_qu[k + 1], run.n_out[row + 1]
    for link in range(len(lag)):
        at_tail, at_end = tail[link], ready[link]
        next_n_qu[link] = queue_inflow(at_tail if queue_m[link] > 0.0 else at_end, n_qu[link], n_out[link])
