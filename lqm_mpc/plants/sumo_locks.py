"""Finding a deadlock in a running SUMO: vehicles that have long stood, and wait for each other in a circle.

A queue is no lock, however long it stands, since its first vehicle waits for a signal or a gap.
"""

from collections.abc import Iterator
from typing import Any

import networkx as nx

from .plant import Lock

STANDING_S = 120.0
"""Only vehicles that have stood this long count, so a lock in a run's last two minutes is not found."""
_CLOSE_M = 2.0
"""A vehicle that is this close to another, beyond its minimum gap, cannot move for it."""
_JUNCTION_M = 60.0
"""How far ahead a driver looks for room."""
_LONGEST_VEHICLE_M = 25.0
_RIGHT, _LEADERS = 1, 2
"""Bits in the mode of SUMO's `getNeighbors`."""


def find_lock(sumo: Any) -> Lock | None:
    """The oldest of the locks that hold now. Later ones mostly form in its queues."""
    waits_s = {name: sumo.vehicle.getWaitingTime(name) for name in sumo.vehicle.getIDList()}
    standing = {name for name, wait_s in waits_s.items() if wait_s >= STANDING_S}
    graph = nx.DiGraph()
    graph.add_edges_from(
        (name, other)
        for name in standing
        for other in _blockers(sumo, name)
        if other in standing and other != name
    )
    tangled = {name for group in nx.strongly_connected_components(graph) if len(group) > 1 for name in group}
    # Vehicles are added in the order in which they stopped, until a circle closes.
    for since_s in sorted({waits_s[name] for name in tangled}, reverse=True):
        older = graph.subgraph(name for name in tangled if waits_s[name] >= since_s)
        circle = max(nx.strongly_connected_components(older), key=len)
        if len(circle) > 1:
            lanes = tuple(sorted({sumo.vehicle.getLaneID(name) for name in circle}))
            return Lock(round(sumo.simulation.getTime() - since_s, 1), lanes, _signals_at(sumo, lanes))
    return None


def _blockers(sumo: Any, name: str) -> Iterator[str]:
    """The vehicles for which this one may be waiting."""
    vehicle, lane = sumo.vehicle, sumo.vehicle.getLaneID(name)
    leader, gap_m = vehicle.getLeader(name, _JUNCTION_M) or ("", 0.0)
    if leader and gap_m < _JUNCTION_M:
        # With a gap, it waits for room beyond the junction.
        yield leader
    if leader and gap_m < _CLOSE_M:
        return
    for inside in _way_across(sumo, name, lane):
        for foe in sumo.lane.getInternalFoes(inside):
            yield from (*sumo.lane.getLastStepVehicleIDs(foe), *_tails_on(sumo, foe))
    # Item 3 of a best lane is how many lanes the vehicle must move over; negative is to the right.
    if lanes_over := next((best[3] for best in vehicle.getBestLanes(name) if best[0] == lane), 0):
        side = _RIGHT * (lanes_over < 0)
        beside = (*vehicle.getNeighbors(name, side), *vehicle.getNeighbors(name, side | _LEADERS))
        yield from (other for other, gap_m in beside if gap_m < _CLOSE_M)


def _way_across(sumo: Any, name: str, lane: str) -> Iterator[str]:
    """The lanes inside the junction that a vehicle is on, or enters next."""
    if not lane.startswith(":"):
        lane = next((link[4] for link in sumo.vehicle.getNextLinks(name)), "")
    while lane:
        yield lane
        lane = next((link[4] for link in sumo.lane.getLinks(lane)), "")


def _tails_on(sumo: Any, lane: str, past_m: float = 0.0) -> Iterator[str]:
    """Vehicles that reach back to `past_m` before the end of `lane`. SUMO lists them where their front is."""
    for link in sumo.lane.getLinks(lane):
        onward = link[4] or link[0]
        if there := sumo.lane.getLastStepVehicleIDs(onward):
            if past_m + sumo.vehicle.getLanePosition(there[0]) < sumo.vehicle.getLength(there[0]):
                yield there[0]
        elif (further_m := past_m + sumo.lane.getLength(onward)) < _LONGEST_VEHICLE_M:
            yield from _tails_on(sumo, onward, further_m)


def _signals_at(sumo: Any, lanes: tuple[str, ...]) -> tuple[str, ...]:
    """The signals of the junctions that these lanes start at, end at or lie in."""
    edges = {sumo.lane.getEdgeID(lane) for lane in lanes}
    ends = {end(edge) for edge in edges for end in (sumo.edge.getFromJunction, sumo.edge.getToJunction)}
    signalised = {
        signal: {sumo.edge.getToJunction(sumo.lane.getEdgeID(lane)) for lane in lanes_in}
        for signal in sumo.trafficlight.getIDList()
        if (lanes_in := sumo.trafficlight.getControlledLanes(signal))
    }
    return tuple(signal for signal, junctions in signalised.items() if ends & junctions)
