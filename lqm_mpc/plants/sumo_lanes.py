"""Where SUMO's lanes lie on the links."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..estimation.tracking import Sightings
from ..network import Network


class LaneMap:
    """A lane inside a junction belongs to the link that it leads to."""

    def __init__(self, sumo: Any, network: Network, lanes: Mapping[str, tuple[str, float]]) -> None:
        self._sumo = sumo
        place = network.link_index
        ends = {
            lane: (place[link], sumo.lane.getLength(lane) + to_end) for lane, (link, to_end) in lanes.items()
        }
        on_edge: dict[str, list[int]] = defaultdict(list)
        for lane, (link, _) in ends.items():
            on_edge[sumo.lane.getEdgeID(lane)].append(link)
        beside: list[set[int]] = [{link} for link in range(len(place))]
        for links in on_edge.values():
            for link in links:
                beside[link].update(links)
        self.beside = [sorted(links) for links in beside]
        self.link_of_edge = {edge: links[0] for edge, links in on_edge.items()}
        for lane in sumo.lane.getIDList():
            if lane.startswith(":"):
                ahead, length_m = lane, 0.0
                while (
                    ahead.startswith(":") and len(onward := sumo.lane.getLinks(ahead)) == 1 and length_m < 1e4
                ):
                    length_m += sumo.lane.getLength(ahead)
                    ahead = onward[0][4] or onward[0][0]
                if ahead in lanes:
                    ends[lane] = ends[ahead][0], ends[ahead][1] + length_m
        self._lanes_of: dict[int, list[str]] = defaultdict(list)
        for lane, (link, _) in ends.items():
            self._lanes_of[link].append(lane)
        self._first_limits: dict[str, float] = {}
        self._row = defaultdict(lambda: -1, {lane: row for row, lane in enumerate(ends)})
        self._link = np.array([link for link, _ in ends.values()], dtype=np.int64)
        self._inside = np.array([lane.startswith(":") for lane in ends])
        self._start_m = np.array([start_m for _, start_m in ends.values()])

    def limit_speeds(self, m_per_s: Mapping[int, float]) -> None:
        """No lane gets more than the limit that it had at first."""
        for link, limit in m_per_s.items():
            for lane in self._lanes_of[link]:
                first_limit = self._first_limits.setdefault(lane, self._sumo.lane.getMaxSpeed(lane))
                self._sumo.lane.setMaxSpeed(lane, min(float(limit), first_limit))

    def link_of(self, lane: str) -> int:
        """-1 for a lane that is part of no link."""
        return -1 if self._row[lane] < 0 else int(self._link[self._row[lane]])

    def sightings(self) -> Sightings:
        vehicle = self._sumo.vehicle
        ids = vehicle.getIDList()
        row = np.fromiter(map(self._row.__getitem__, map(vehicle.getLaneID, ids)), np.int64, len(ids))
        if row.min(initial=0) < 0:
            ids, row = [name for name, known in zip(ids, row >= 0) if known], row[row >= 0]
        position = np.fromiter(map(vehicle.getLanePosition, ids), float, len(ids))
        speed = np.fromiter(map(vehicle.getSpeed, ids), float, len(ids))
        distance_m = np.maximum(self._start_m[row] - position, 0)
        return Sightings(ids, self._link[row], distance_m, speed, inside=self._inside[row])
