"""Turns drawn for whole vehicles, in place of the mean rates."""

import numpy as np

from ..._arrays import Floats
from ..compiling.jit import inline
from ..equations import discharge
from ..roads import Roads
from .trajectory import FACTOR, Trajectory

SLIVER_VEH = 1e-3
"""So little of a vehicle goes with its neighbour, lest it hold up the link."""


@inline
def uniform(seed: int, link: int, vehicle: int) -> float:
    """The SplitMix64 hash of the three, from 0 to 1. So a vehicle's turn does not depend on when it comes."""
    bits = (np.uint64(seed) << np.uint64(20)) + np.uint64(link)
    bits = bits * np.uint64(0xD1342543DE82EF95) + np.uint64(vehicle) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inline
def draw_turns(roads: Roads, run: Trajectory, k: int) -> None:
    """Fill `run.rates[k]`: each vehicle that may leave a link draws a group of lanes by the stated rates.

    Each counts by its part of the step's flow, which ends with the first that finds no room. Otherwise
    the turns that are not held up would get more than their share.
    """
    stated, rates, n_out = run.stated[min(k, len(run.stated) - 1)], run.rates[k], run.n_out[run.past + k]
    for turn in range(len(rates)):
        rates[turn] = stated[turn]
    for link in range(len(n_out)):
        first, stop = roads.turn_start[link], roads.turn_start[link + 1]
        if first == stop or stated[first] >= 1.0 or run.ready[k, link] <= n_out[link]:
            continue
        capacity = discharge(run.work[FACTOR, link] * roads.saturation[link], run.green[k, link])
        left, span = min(run.ready[k, link] - n_out[link], capacity), 0.0
        if left == 0.0:
            continue
        for turn in range(first, stop):
            rates[turn] = 0.0
        vehicle = int(n_out[link] + SLIVER_VEH)
        rest = vehicle + 1.0 - n_out[link]
        while left > 0.0:
            part = left if left < rest + SLIVER_VEH else rest
            added = _add_vehicle(
                roads, stated, run.receive[k], link, uniform(run.seed, link, vehicle), part, rates
            )
            left, span, rest, vehicle = left - part if added == part else 0.0, span + added, 1.0, vehicle + 1
        for turn in range(first, stop):
            rates[turn] /= span


@inline
def _add_vehicle(
    roads: Roads, stated: Floats, receive: Floats, link: int, drawn: float, part: float, flows: Floats
) -> float:
    """Add to `flows` as much of `part` as has room, and at least a sliver. Returns how much."""
    turns, chosen, total = range(roads.turn_start[link], roads.turn_start[link + 1]), -1, 0.0
    for turn in turns:
        drawn -= stated[turn]
        if drawn < 0.0:
            chosen = roads.group[roads.turn_target[turn]]
            break
    room = np.inf
    for turn in turns:
        if roads.group[roads.turn_target[turn]] == chosen and stated[turn] > 0.0:
            total += stated[turn]
            room = min(room, (receive[roads.turn_target[turn]] - flows[turn]) / stated[turn])
    if chosen >= 0:
        part = min(part, max(room * total, SLIVER_VEH))
    for turn in turns:
        if roads.group[roads.turn_target[turn]] == chosen:
            flows[turn] += part * stated[turn] / total
    return part
