"""The compiled simulation: Algorithm 2."""

from .equations import queue_density, queue_inflow, queue_length, receiving, sending, storage, usable_green
from .jit import inline, kernel
from .lookup import blocked_share, delayed, speed_factor, travel_lag
from .node import FLOW, INFLOW, resolve_flows
from .roads import Roads
from .trajectory import Trajectory


@kernel
def rollout(roads: Roads, run: Trajectory, first: int, stop: int) -> None:
    """Simulate steps `first` to `stop - 1`, writing the states after them."""
    for k in range(first, stop):
        _link_limits(roads, run, k)
        resolve_flows(roads, run, k)
        _admit(roads, run, k)
        _count(roads, run, k)
    if stop > first:
        row = run.past + stop
        for link in range(len(roads.length)):
            density = density_at(roads, run, row, link, speed_factor(roads, run, stop - 1, link))
            run.queue_m[stop, link] = queue_length(
                run.n_qu[stop, link], run.n_out[row, link], density, roads.length[link], 0.0
            )


@inline
def density_at(roads: Roads, run: Trajectory, row: int, link: int, factor: float) -> float:
    outflow = run.n_out[row, link] - run.n_out[row - 1, link]
    critical = factor * roads.critical[link]
    return float(queue_density(roads.jam[link], outflow, critical, roads.wave_pace[link], 0.0))


@inline
def _link_limits(roads: Roads, run: Trajectory, k: int) -> None:
    """What each link can send and receive in step `k`."""
    row = run.past + k
    for link in range(len(roads.length)):
        length, jam = roads.length[link], roads.jam[link]
        n_in, n_out, n_qu = run.n_in[row, link], run.n_out[row, link], run.n_qu[k, link]
        factor = speed_factor(roads, run, k, link)

        ready = delayed(run.n_in, row, link, max(travel_lag(roads, run, k, link, length) - 1.0, 0.0))
        green = run.green[k, link]
        if run.yielding[k, link] != 0.0:
            blocked = blocked_share(roads, run.n_out, row, link)
            green = usable_green(green, run.yielding[k, link], blocked, 0.0)
        run.ready[k, link] = ready
        run.send[k, link] = sending(factor * roads.saturation[link], green, ready, n_out, 0.0)

        queue_m, room, freed = 0.0, jam * length, n_out
        if n_qu > n_out:
            density = density_at(roads, run, row, link, factor)
            queue_m = queue_length(n_qu, n_out, density, length, 0.0)
            if not roads.kinematic:
                room = storage(jam, density, queue_m, length)
                freed = delayed(run.n_out, row, link, max(queue_m * roads.wave_pace[link] - 1.0, 0.0))
        if roads.kinematic:
            freed = delayed(run.n_out, row, link, max(length * roads.wave_pace[link] - 1.0, 0.0))
        run.queue_m[k, link] = queue_m
        run.receive[k, link] = receiving(freed, room, n_in, factor * roads.entry[link], 0.0)


@inline
def _admit(roads: Roads, run: Trajectory, k: int) -> None:
    """Origin queues take the room that upstream links leave."""
    for origin in range(len(roads.origin)):
        link = roads.origin[origin]
        wanting = run.waiting[k, origin] + run.demand[k, origin]
        admitted = min(wanting, max(run.receive[k, link] - run.work[INFLOW, link], 0.0))
        run.waiting[k + 1, origin] = wanting - admitted
        run.work[INFLOW, link] += admitted


@inline
def _count(roads: Roads, run: Trajectory, k: int) -> None:
    row = run.past + k
    for link in range(len(roads.length)):
        run.n_in[row + 1, link] = run.n_in[row, link] + run.work[INFLOW, link]
        run.n_out[row + 1, link] = n_out = run.n_out[row, link] + run.work[FLOW, link]
        reached = run.ready[k, link]
        if run.queue_m[k, link] > 0.0:
            lag = travel_lag(roads, run, k, link, max(roads.length[link] - run.queue_m[k, link], 0.0))
            reached = delayed(run.n_in, row + 1, link, lag)
        run.n_qu[k + 1, link] = queue_inflow(reached, run.n_qu[k, link], n_out)
