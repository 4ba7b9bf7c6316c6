"""How many vehicles of each movement passed in some runs, and what it cost them."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from ..loop.result import Result
from .streets import Streets


class Passages(NamedTuple):
    """A value for each of `Streets.movements`. Delay and stops count from the junction before."""

    served_veh: Floats
    """In the mean run."""
    delay_s: Floats
    stops_per_veh: Floats
    """NaN if the runs counted none."""


def link_totals(result: Result) -> Floats:
    """Per link, the vehicles that left it, their delay in hours and their stops."""
    return np.asarray(result.link_metrics.reindex(columns=["throughput_veh", "delay_veh_h", "stops"]))


def passages(streets: Streets, totals: list[Floats]) -> Passages:
    """From the `link_totals` of each run."""
    group, (left, delay_h, stops) = streets.model.roads.group, np.sum(totals, axis=0).T
    # Drivers in SUMO spread over a group's lanes in their own way, which says nothing about their turns.
    passed = streets.link_flow * _ratio(group, left, streets.link_flow)
    missing = np.maximum(passed - left, 0.0)
    # Vehicles that a link lacks of its share count at the mean of its lane group.
    per_vehicle = [
        (link_total + missing * _ratio(group, link_total, left)) / np.maximum(left + missing, 1.0)
        for link_total in (3600 * delay_h, np.nan_to_num(stops))
    ]
    suffered = streets.since_last_junction(np.transpose(per_vehicle))
    found = np.zeros((len(streets.movements), 3))
    for row, movement in zip(found, streets.movements):
        turns = list(movement.turns)
        links = streets.source[turns]
        row[0] = streets.share[turns] @ passed[links] / len(totals)
        row[1:] = streets.turn_flow[turns] @ suffered[links] / streets.flow(movement)
    if np.isnan(stops).any():
        found[:, 2] = np.nan
    return Passages(*found.T)


def _ratio(group: Ints, top: Floats, bottom: Floats) -> Floats:
    """For each link, the ratio of two sums over its lane group."""
    above, below = np.bincount(group, top), np.bincount(group, bottom)
    return np.asarray(np.divide(above, below, out=np.zeros(len(above)), where=below > 1e-9)[group])
