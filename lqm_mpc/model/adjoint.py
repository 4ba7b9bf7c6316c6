"""Reverse-mode derivatives of a rollout."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .equations import storage, usable_green
from .jit import inline, kernel
from .lookup import blocked_share, delayed, speed_factor, travel_lag
from .node import BAR_FLOW, BAR_INFLOW, BAR_RECEIVE, INFLOW, SEEN, resolve_flows, share_supply_adjoint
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
        for link in range(len(roads.length)):
            factor = speed_factor(roads, run, k, link)
            _send(roads, run, bar, k, link, factor)
            if run.work[BAR_RECEIVE, link] != 0.0 or bar.queue_m[k, link] != 0.0:
                _receive(roads, run, bar, k, link, factor)


@inline
def _spread(counts: Floats, bar_counts: Floats, row: int, link: int, lag: float, weight: float) -> float:
    """Adjoint of `delayed`: adds to `bar_counts`, and returns the derivative by `lag`."""
    whole = int(lag)
    bar_counts[row - whole, link] += weight * (1.0 - (lag - whole))
    bar_counts[row - whole - 1, link] += weight * (lag - whole)
    return float(weight * (counts[row - whole - 1, link] - counts[row - whole, link]))


@inline
def _count(roads: Roads, run: Trajectory, bar: Adjoint, k: int) -> None:
    row = run.past + k
    for link in range(len(roads.length)):
        weight = bar.n_qu[k + 1, link]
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
        bar.n_in[row, link] += bar.n_in[row + 1, link]
        bar.n_out[row, link] += bar.n_out[row + 1, link]
        run.work[BAR_INFLOW, link] = bar.n_in[row + 1, link]
        run.work[BAR_FLOW, link] = bar.n_out[row + 1, link]
        run.work[BAR_RECEIVE, link] = 0.0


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
    for turn in range(len(rates)):
        run.work[BAR_FLOW, roads.turn_source[turn]] += (
            rates[turn] * run.work[BAR_INFLOW, roads.turn_target[turn]]
        )
    for link in range(len(roads.length)):
        node = roads.entry_node[link]
        if run.marks[SEEN, node] > 0:
            share_supply_adjoint(roads, run, rates, node, bar.parameters[PRIORITY])
            run.marks[SEEN, node] = 0


@inline
def _send(roads: Roads, run: Trajectory, bar: Adjoint, k: int, link: int, factor: float) -> None:
    row, weight = run.past + k, run.work[BAR_FLOW, link]
    bar_ready = bar.ready[k, link]
    if run.send[k, link] >= run.ready[k, link] - run.n_out[row, link] and run.green[k, link] > 1e-12:
        bar_ready += weight
        bar.n_out[row, link] -= weight
    elif weight != 0.0:
        yielding, saturation = run.yielding[k, link], factor * roads.saturation[link]
        blocked = blocked_share(roads, run.n_out, row, link)
        green = usable_green(run.green[k, link], yielding, blocked, 0.0)
        if green > -1e-12 and run.ready[k, link] > run.n_out[row, link]:
            bar.parameters[SATURATION, link] += weight * factor * green
            bar.green[k, link] = weight * saturation
            bar.yielding[k, link] = -weight * saturation * min(blocked, 1.0)
            if yielding != 0.0 and blocked < 1.0:
                for entry in range(roads.foe_start[link], roads.foe_start[link + 1]):
                    bar_outflow = -weight * saturation * yielding * roads.foe_weight[entry]
                    bar.n_out[row, roads.foe[entry]] += bar_outflow
                    bar.n_out[row - 1, roads.foe[entry]] -= bar_outflow
    if bar_ready != 0.0:
        lag = max(travel_lag(roads, run, k, link, roads.length[link]) - 1.0, 0.0)
        bar_lag = _spread(run.n_in, bar.n_in, row, link, lag, bar_ready)
        if roads.speed_column[link] < 0 and not roads.binary:
            bar.parameters[PACE, link] += bar_lag * roads.length[link]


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
