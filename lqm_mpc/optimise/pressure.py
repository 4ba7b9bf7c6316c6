"""Max-pressure's decision, compiled. It takes plain arrays, since a named tuple costs more to pass."""

import numpy as np

from .._arrays import Bools, Floats, Ints
from ..model.compiling.jit import inline, kernel

CAPACITY, BEYOND, OPEN, DEMAND, PASSED, NEXT = range(6)
"""Rows of `links`: saturation flow, the part of the range that lies before the link, and 1 where no signal
ends it. The others are work space."""
SHORTEST, LONGEST, PRESSURE = range(3)
"""Rows of `phases`, each [signal, phase]. The last is work space."""
_HOPS = 4


@kernel
def link_pressures(
    links: Floats,
    turns: Ints,
    rates: Floats,
    packet_link: Ints,
    packet_veh: Floats,
    packet_distance_m: Floats,
    waiting: Floats,
    n_qu: Floats,
    n_out: Floats,
    range_m: float,
    downstream_weight: float,
) -> None:
    """Write each link's pressure into row DEMAND. `turns` has the rows source and target."""
    demand, passed, onward = links[DEMAND], links[PASSED], links[NEXT]
    for link in range(len(demand)):
        demand[link] = waiting[link]
    for packet in range(len(packet_link)):
        if packet_distance_m[packet] <= range_m:
            demand[packet_link[packet]] += packet_veh[packet]
    for link in range(len(demand)):
        passed[link], onward[link] = demand[link], 0.0
    # What a link is too short to show stands on the unsignalised links before it.
    for _ in range(_HOPS):
        for turn in range(len(rates)):
            source, target = np.uint64(turns[0, turn]), np.uint64(turns[1, turn])
            onward[target] += links[BEYOND, target] * rates[turn] * links[OPEN, source] * passed[source]
        for link in range(len(demand)):
            demand[link], passed[link], onward[link] = demand[link] + onward[link], onward[link], 0.0
    for turn in range(len(rates)):
        source, target = np.uint64(turns[0, turn]), np.uint64(turns[1, turn])
        demand[source] -= downstream_weight * rates[turn] * (n_qu[target] - n_out[target])
    for link in range(len(demand)):
        demand[link] = links[CAPACITY, link] * max(demand[link], 0.0)


@kernel
def choose(
    links: Floats,
    gate_link: Ints,
    gate_start: Ints,
    served: Floats,
    phases: Floats,
    counts: Ints,
    rivals: Bools,
    skip_after_s: Floats,
    phase: Ints,
    beside_s: Floats,
    switch_ratio: float,
    lengths: Floats,
) -> None:
    """Write each signal's `lengths` from its running phase on. A signal with `counts` 0 is left out.

    `skip_after_s[signal, a, b]` is the green that stage a needs before b may follow it out of turn, or
    infinite. Where b is a, it is 0 if b may be passed by in its ring. With no rows, nothing is skipped.
    """
    for signal in range(len(counts)):
        count, first, pressure = counts[signal], phase[signal], phases[PRESSURE, signal]
        for stage in range(count):
            pressure[stage] = 0.0
            for gate in range(gate_start[signal], gate_start[signal + 1]):
                pressure[stage] += served[stage, gate] * links[DEMAND, gate_link[gate]]
            # Later stages are asked to hold, so that each gets a decision of its own.
            passes = (
                len(skip_after_s) > 0 and skip_after_s[signal, stage, stage] == 0 and pressure[stage] == 0
            )
            lengths[signal, (stage - first) % count] = 0.0 if passes else phases[LONGEST, signal, stage]
        for stage in range(count):
            if stage == first or not np.isnan(beside_s[signal, stage]):
                best = stage
                for other in range(count):
                    if rivals[signal, stage, other] and pressure[other] > pressure[best]:
                        best = other
                ends = switch_ratio * pressure[stage] < pressure[best]
                lengths[signal, (stage - first) % count] = phases[
                    SHORTEST if ends else LONGEST, signal, stage
                ]
                if ends and stage == first and len(skip_after_s) > 0:
                    _head_for(
                        skip_after_s[signal, stage], first, (best - stage) % count, count, lengths[signal]
                    )


@inline
def _head_for(after_s: Floats, first: int, steps: int, count: int, lengths: Floats) -> None:
    """Skip to the stage `steps` phases on, or as near to it as the signal allows."""
    for step in range(steps, 0, -1):
        if after_s[(first + step) % count] < np.inf:
            lengths[0] = max(lengths[0], after_s[(first + step) % count])
            for passed in range(1, step):
                lengths[passed] = 0.0
            return
