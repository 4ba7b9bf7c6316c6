"""Reverse-mode derivatives of a rollout."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .equations import storage, usable_green
from .jit import inline, kernel
from .lookup import blocked_share, delayed, speed_factor, travel_lag
from .node import (
    BAR_FLOW,
    BAR_INFLOW,
    BAR_READY,
    BAR_RECEIVE,
    INFLOW,
    SEEN,
    resolve_flows,
    share_supply_adjoint,
)
from .roads import PARAMETERS, Roads
from .rollout import density_at
from .trajectory import Trajectory

PACE, WAVE_PACE, JAM, CRITICAL, SATURATION, ENTRY, PRIORITY = range(len(PARAMETERS))


class Adjoint(NamedTuple):
    """Derivatives of one scalar by the `Trajectory` arrays of the same name, and by `PARAMETERS`.

    Clear it, seed the first six with the scalar's direct derivatives, and call `backward`.
    `pace` gets no derivative on a link whose speed varies.
    """

    n_in: Floats
    n_out: Floats
    n_qu: Floats
    waiting: Floats
    queue_m: Floats
    """The last row is not used."""
    ready: Floats
    green: Floats
    yielding: Floats
    demand: Floats
    parameters: Floats

    @classmethod
    def like(cls, run: Trajectory) -> "Adjoint":
        arrays = {name: np.zeros_like(getattr(run, name)) for name in cls._fields[:-1]}
        return cls(**arrays, parameters=np.zeros((len(PARAMETERS), run.green.shape[1])))

    def clear(self) -> None:
        for array in self:
            array.fill(0.0)


@kernel
def backward(roads: Roads, run: Trajectory, bar: Adjoint, stop: int) -> None:
    """Carry `bar` from step `stop` back to step 0 of a finished rollout."""
    for k in range(stop - 1, -1, -1):
        resolve_flows(roads, run, k)
        _count(roads, run, bar, k)
        _admit(roads, run, bar, k)
        _nodes(roads, run, bar, k)
        _send(roads, run, bar, k)
        _arrive(roads, run, bar, k)
        bar_receive, bar_queue = run.work[BAR_RECEIVE], bar.queue_m[k]
        for link in range(len(roads.length)):
            if bar_receive[link] != 0.0 or bar_queue[link] != 0.0:
                _receive(roads, run, bar, k, link, speed_factor(roads, run, k, link))


@inline
def _spread(counts: Floats, bar_counts: Floats, row: int, link: int, lag: float, weight: float) -> float:
    """Adjoint of `delayed`: adds to `bar_counts`, and returns the derivative by `lag`."""
    whole = int(lag)
    later, earlier = np.uint64(row - whole), np.uint64(row - whole - 1)
    bar_counts[later, link] += weight * (1.0 - (lag - whole))
    bar_counts[earlier, link] += weight * (lag - whole)
    return float(weight * (counts[earlier, link] - counts[later, link]))


@inline
def _count(roads: Roads, run: Trajectory, bar: Adjoint, k: int) -> None:
    row, bar_n_qu = run.past + k, bar.n_qu[k + 1]
    for link in range(len(roads.length)):
        weight = bar_n_qu[link]
        if weight != 0.0:
            distance = max(roads.length[link] - run.queue_m[k, link], 0.0)
            lag = travel_lag(roads, run, k, link, distance)
            queued = run.queue_m[k, link] > 0.0
            reached = delayed(run.n_in, row + 1, link, lag) if queued else run.ready[k, link]
            if reached < run.n_qu[k + 1, link]:
                if run.n_qu[k, link] > run.n_out[row + 1, link]:
                    bar.n_qu[k, link] += weight
                else:
                    bar.n_out[row + 1, link] += weight
            elif not queued:
                bar.ready[k, link] += weight
            else:
                bar_lag = _spread(run.n_in, bar.n_in, row + 1, link, lag, weight)
                column = roads.speed_column[link]
                if not roads.binary and column < 0:
                    bar.queue_m[k, link] -= bar_lag * roads.pace[link]
                    bar.parameters[PACE, link] += bar_lag * distance
                elif not roads.binary:
                    stride = min(run.speed[row - int(lag), column] * roads.dt, roads.length[link])
                    bar.queue_m[k, link] -= bar_lag / stride
    _carry(bar.n_in, row, run.work[BAR_INFLOW])
    _carry(bar.n_out, row, run.work[BAR_FLOW])
    bar_receive = run.work[BAR_RECEIVE]
    for link in range(len(bar_receive)):
        bar_receive[link] = 0.0


@inline
def _carry(bar_counts: Floats, row: int, bar_flow: Floats) -> None:
    now, then = bar_counts[row], bar_counts[row + 1]
    for link in range(len(bar_flow)):
        bar_flow[link] = then[link]
        now[link] += then[link]


@inline
def _admit(roads: Roads, run: Trajectory, bar: Adjoint, k: int) -> None:
    for origin in range(len(roads.origin)):
        link = roads.origin[origin]
        bar_wanting = run.work[BAR_INFLOW, link]
        if run.waiting[k, origin] + run.demand[k, origin] > run.receive[k, link] - run.work[INFLOW, link]:
            bar_wanting = bar.waiting[k + 1, origin]
            run.work[BAR_RECEIVE, link] += run.work[BAR_INFLOW, link] - bar_wanting
            run.work[BAR_INFLOW, link] = bar_wanting
        bar.waiting[k, origin] += bar_wanting
        bar.demand[k, origin] = bar_wanting


@inline
def _nodes(roads: Roads, run: Trajectory, bar: Adjoint, k: int) -> None:
    rates = run.rates[min(k, len(run.rates) - 1)]
    bar_flow, bar_inflow, seen = run.work[BAR_FLOW], run.work[BAR_INFLOW], run.marks[SEEN]
    for turn in range(len(rates)):
        bar_flow[roads.turn_source[turn]] += rates[turn] * bar_inflow[roads.turn_target[turn]]
    for node in range(len(roads.feeder_start) - 1):
        if seen[node] > 0:
            share_supply_adjoint(roads, run, rates, node, bar.parameters[PRIORITY])


@inline
def _send(roads: Roads, run: Trajectory, bar: Adjoint, k: int) -> None:
    """Leaves the adjoint of `ready` in row BAR_READY."""
    row, bar_flow, bar_ready = run.past + k, run.work[BAR_FLOW], run.work[BAR_READY]
    send, ready, n_out, green = run.send[k], run.ready[k], run.n_out[row], run.green[k]
    seeded, bar_n_out = bar.ready[k], bar.n_out[row]
    for link in range(len(send)):
        emptied = (send[link] >= ready[link] - n_out[link]) & (green[link] > 1e-12)
        weight = bar_flow[link]
        bar_ready[link] = weight if emptied else 0.0
        bar_flow[link] = 0.0 if emptied else weight
    for link in range(len(send)):
        bar_n_out[link] -= bar_ready[link]
        bar_ready[link] += seeded[link]
    yielding, bar_green, bar_yielding = run.yielding[k], bar.green[k], bar.yielding[k]
    bar_saturation = bar.parameters[SATURATION]
    for link in range(len(send)):
        weight = bar_flow[link]
        if weight != 0.0 and ready[link] > n_out[link]:
            blocked = blocked_share(roads, run.n_out, row, link)
            usable = usable_green(green[link], yielding[link], blocked, 0.0)
            if usable > -1e-12:
                weight *= speed_factor(roads, run, k, link)
                bar_saturation[link] += weight * usable
                weight *= roads.saturation[link]
                bar_green[link], bar_yielding[link] = weight, -weight * min(blocked, 1.0)
                if yielding[link] != 0.0 and blocked < 1.0:
                    for entry in range(roads.foe_start[link], roads.foe_start[link + 1]):
                        bar_outflow = -weight * yielding[link] * roads.foe_weight[entry]
                        bar_n_out[roads.foe[entry]] += bar_outflow
                        bar.n_out[row - 1, roads.foe[entry]] -= bar_outflow


@inline
def _arrive(roads: Roads, run: Trajectory, bar: Adjoint, k: int) -> None:
    """Carry the adjoint of `ready` back to the inflow that it came from."""
    row, bar_ready, bar_pace = run.past + k, run.work[BAR_READY], bar.parameters[PACE]
    if run.speed.shape[1] == 0 and not roads.binary:
        for link in range(len(bar_ready)):
            lag = max(roads.length[link] * roads.pace[link] - 1.0, 0.0)
            bar_pace[link] += roads.length[link] * _spread(
                run.n_in, bar.n_in, row, link, lag, bar_ready[link]
            )
        return
    for link in range(len(bar_ready)):
        lag = max(travel_lag(roads, run, k, link, roads.length[link]) - 1.0, 0.0)
        bar_lag = _spread(run.n_in, bar.n_in, row, link, lag, bar_ready[link])
        if roads.speed_column[link] < 0 and not roads.binary:
            bar_pace[link] += bar_lag * roads.length[link]


@inline
def _receive(roads: Roads, run: Trajectory, bar: Adjoint, k: int, link: int, factor: float) -> None:
    """The inflow limit, and the queue length and density behind it."""
    row, weight = run.past + k, run.work[BAR_RECEIVE, link]
    length, jam, wave_pace = roads.length[link], roads.jam[link], roads.wave_pace[link]
    queue_m, density = run.queue_m[k, link], density_at(roads, run, row, link, factor)
    bar_queue, bar_density = bar.queue_m[k, link], 0.0
    if run.receive[k, link] >= factor * roads.entry[link]:
        bar.parameters[ENTRY, link] += weight * factor
    elif weight != 0.0:
        reach = length if roads.kinematic else queue_m
        lag = max(reach * wave_pace - 1.0, 0.0)
        room = jam * length if roads.kinematic else storage(jam, density, queue_m, length)
        if delayed(run.n_out, row, link, lag) + room - run.n_in[row, link] > -1e-12:
            bar.n_in[row, link] -= weight
            bar_lag = _spread(run.n_out, bar.n_out, row, link, lag, weight) * (lag > 0.0)
            bar.parameters[WAVE_PACE, link] += bar_lag * reach
            if roads.kinematic:
                bar.parameters[JAM, link] += weight * length
            else:
                bar.parameters[JAM, link] += weight * (length - queue_m)
                bar_queue += bar_lag * wave_pace + weight * (density - jam)
                bar_density = weight * queue_m
    queued = run.n_qu[k, link] - run.n_out[row, link]
    if 0.0 < queued < density * length:
        bar.n_qu[k, link] += bar_queue / density
        bar.n_out[row, link] -= bar_queue / density
        bar_density -= bar_queue * queue_m / density
    outflow, critical = run.n_out[row, link] - run.n_out[row - 1, link], factor * roads.critical[link]
    bar.parameters[JAM, link] += bar_density
    bar.parameters[WAVE_PACE, link] -= bar_density * min(outflow, critical)
    if outflow < critical:
        bar.n_out[row, link] -= bar_density * wave_pace
        bar.n_out[row - 1, link] += bar_density * wave_pace
    else:
        bar.parameters[CRITICAL, link] -= bar_density * wave_pace * factor
