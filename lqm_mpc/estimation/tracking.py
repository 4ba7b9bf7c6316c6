"""State estimation from vehicle positions and speeds, as cameras or connected vehicles give them.

Vehicles are followed from second to second. Nothing here knows where one is going.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from ..control.observation import Traffic
from ..model.inputs.tables import ProfileTable
from ..network import Scenario
from .history import History
from .sample import Sample

STANDING_M_PER_S = 0.1
QUEUED_M_PER_S = 1.4
ACCELERATION_M_PER_S2 = 2.0
_PRIOR_VEH = 20.0
_CLOSE_SPACINGS = 3.0
_ENTRANCE_M = 12.0
"""A link begins at the stop line before it, and turning vehicles wait within this distance of that."""
_LONGEST_UNSEEN = 6
"""Links that a vehicle may cross between two sightings."""


class Sightings(NamedTuple):
    """The vehicles on the links in one second."""

    ids: Sequence[str]
    link: Ints
    distance_m: Floats
    """To the end of the link."""
    speed_m_per_s: Floats
    persons: Floats | None = None
    dwell_s: Floats | None = None
    """Still ahead at stops on the link."""
    dwelling: Bools | None = None
    """Whether it stands at such a stop now."""
    inside: Bools | None = None
    """Whether it is still in the junction before its link."""

    def only(self, rows: Ints) -> "Sightings":
        columns: list[Any] = [None if values is None else np.asarray(values)[rows] for values in self[1:]]
        return Sightings([self.ids[row] for row in rows.tolist()], *columns)


class Tracker:
    """`beside` lists, for each link, the links to which a vehicle can change lanes, itself included.

    A vehicle that changes lanes counts as having entered the lane that it is on now.
    """

    before: Sightings
    """The sightings of the second before `seen`."""
    row_on_road: Ints
    """Per vehicle `seen`: its row in `before` if it was on the same road then, else -1."""
    is_new: Bools

    def __init__(self, scenario: Scenario, beside: Sequence[Sequence[int]]) -> None:
        network = scenario.network
        place, links = network.link_index, network.links
        self.beside = beside
        self._next: dict[int, list[int]] = defaultdict(list)
        self._turn: dict[tuple[int, int], int] = {}
        for position, turn in sorted(enumerate(network.turns), key=lambda item: -max(item[1].rate.values)):
            target = -1 if turn.target is None else place[turn.target]
            self._turn[place[turn.source], target] = position
            if target >= 0:
                self._next[place[turn.source]].append(target)
        self._paths: dict[tuple[int, int], list[int]] = {}
        self._length = np.array([link.length_m for link in links])
        self._speed = np.array([link.speed_m_per_s for link in links])
        self._kept_share = 1 - np.array([link.lost_s for link in links]) * self._speed / self._length
        self._lanes = np.array([link.lanes for link in links])
        self._spacing = np.array([1 / link.jam_density_veh_per_m for link in links])
        self._speeds = ProfileTable([k.speed_profile for k in links if k.speed_profile])
        self._varying = np.array([i for i, link in enumerate(links) if link.speed_profile], dtype=int)
        self._road = np.array([min(lanes) for lanes in beside])
        self._stated_share, self._started = np.zeros((2, len(links)))
        means = ProfileTable([d.veh_per_s for d in scenario.demand]).mean(scenario.begin_s, scenario.end_s)
        self._stated_share[[place[demand.link] for demand in scenario.demand]] = means + 1e-9
        self._stated_share /= np.maximum(np.bincount(self._road, self._stated_share)[self._road], 1e-12)
        self._history, self._time_s = History(network), scenario.begin_s
        self.crossed_in, self.n_out, self._admitted, self._waiting, self._delay = np.zeros((5, len(links)))
        self._turned = np.zeros(len(network.turns))
        self._stops, self._halted = np.zeros(len(links)), np.zeros(0, dtype=bool)
        self.longest_wait_s = 0.0
        self._row_of: dict[str, int] = {}
        self.seen = Sightings((), np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        self._came_from, self.stood_s = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._find_queues()

    def see(self, now: Sightings, waiting: Mapping[int, int]) -> None:
        """Take one second's sightings, and the vehicles that wait to enter at or beside each link."""
        if len(self._varying):
            self._speed[self._varying] = self._speeds.mean(self._time_s, self._time_s + 1)
        self._time_s += 1
        # The extra last row stands for a vehicle that was not there before.
        row = np.array([self._row_of.get(vehicle, -1) for vehicle in now.ids], dtype=np.int64)
        before, came_from = np.append(self.seen.link, -1)[row], np.append(self._came_from, -1)[row]
        for i in np.flatnonzero(before != now.link).tolist():
            came_from[i] = self._move(int(came_from[i]), int(before[i]), int(now.link[i]))
        stayed = np.zeros(len(self.seen.link) + 1, dtype=bool)
        stayed[row] = True
        for i in np.flatnonzero(~stayed[:-1]).tolist():
            self._leave(int(self._came_from[i]), int(self.seen.link[i]))
            self._count_turn(int(self.seen.link[i]), -1)
        driving = True if now.dwelling is None else ~now.dwelling
        standing = (now.speed_m_per_s < STANDING_M_PER_S) & driving
        self.stood_s = (np.append(self.stood_s, 0)[row] + 1) * standing
        same_road = np.append(self._road, -1)[before] == self._road[now.link]
        self.before, self.row_on_road, self.is_new = self.seen, np.where(same_road, row, -1), row < 0
        halted = np.append(self._halted, False)[self.row_on_road]
        self._halted = halted | (self.stood_s > 0)
        # A wait for a gap inside the junction belongs to the approach, as in the model.
        waits_inside = now.inside is not None and now.inside & (now.speed_m_per_s < QUEUED_M_PER_S)
        charged = np.where(waits_inside & (came_from >= 0), came_from, now.link)
        self._stops = self._stops + np.bincount(charged, self._halted & ~halted, len(self._stops))
        self.longest_wait_s = max(self.longest_wait_s, float(self.stood_s.max(initial=0)))
        self.seen, self._came_from, self._row_of = now, came_from, dict(zip(now.ids, range(len(row))))
        self._waiting = np.zeros_like(self._waiting)
        if waiting:
            self._waiting[list(waiting)] = list(waiting.values())
            self._waiting = self._by_origin(self._waiting)
        lost = driving * np.maximum(1 - now.speed_m_per_s * (self._kept_share / self._speed)[now.link], 0)
        self._delay = self._delay + np.bincount(charged, lost, len(self._delay)) + self._waiting
        self._history.append(self.n_out)
        self._find_queues()

    def sample(self) -> Sample:
        n_out = self.n_out.copy()
        return Sample(
            n_out + self._present,
            n_out + self._queued,
            n_out,
            self._queue_m,
            self._waiting,
            self._delay,
            self._stops,
        )

    def counts(self) -> tuple[Floats, Floats]:
        """`Traffic.arrived` and `turned`."""
        return self._by_origin(self._admitted) + self._waiting, self._turned.copy()

    def traffic(self) -> Traffic:
        sample, seen = self.sample(), self.seen
        free = self._speed[seen.link]
        speed = np.minimum(seen.speed_m_per_s, free)
        final = np.minimum(np.sqrt(speed**2 + 2 * ACCELERATION_M_PER_S2 * seen.distance_m), free)
        cruise_m = seen.distance_m - (final**2 - speed**2) / (2 * ACCELERATION_M_PER_S2)
        stopped_s = np.zeros(len(self._length))
        first = self._first[seen.distance_m[self._first] < 1.5 * self._spacing[seen.link[self._first]]]
        stopped_s[seen.link[first]] = self.stood_s[first]
        entering = seen.distance_m > self._length[seen.link] - _ENTRANCE_M
        in_junction = np.bincount(seen.link, entering & (speed < QUEUED_M_PER_S), len(self._length))
        return Traffic(
            sample.n_in,
            sample.n_qu,
            sample.n_out,
            sample.waiting,
            *self.counts(),
            self._history.recent(),
            packet_link=seen.link,
            packet_veh=np.ones(len(seen.link)),
            packet_distance_m=cruise_m + free * (final - speed) / ACCELERATION_M_PER_S2,
            stopped_s=stopped_s,
            in_junction=in_junction.astype(float),
            packet_persons=seen.persons,
            packet_dwell_s=seen.dwell_s,
        )

    def _find_queues(self) -> None:
        """A queue ends at the last held vehicle that has enough others ahead of it to explain its place.

        A slow vehicle is held if the stop line or another slow one is just ahead, or if it stays standing.
        So one that sets off from rest, or creeps round a corner, is not.
        """
        seen, links = self.seen, len(self._length)
        order = np.lexsort((seen.distance_m, seen.link))
        link, distance = seen.link[order], seen.distance_m[order]
        rank = np.arange(len(link)) - np.searchsorted(link, link) + 1
        spacing, self._first = self._spacing[link], order[rank == 1]
        slow = seen.speed_m_per_s[order] < QUEUED_M_PER_S
        gap = distance - np.where(rank == 1, 0.0, np.roll(distance, 1))
        close = (gap <= _CLOSE_SPACINGS * spacing) & ((rank == 1) | np.roll(slow, 1))
        held = slow & (close | (self.stood_s[order] > 1))
        last = np.flatnonzero(held & (distance <= 3 * spacing * np.ceil(rank / self._lanes[link])))
        self._present = np.bincount(link, minlength=links)
        self._queued, self._queue_m = np.zeros((2, links))
        np.maximum.at(self._queued, link[last], rank[last])
        np.maximum.at(self._queue_m, link[last], (distance + spacing)[last])
        full = (self._queue_m > 0) & (self._queue_m + self._spacing > self._length)
        self._queue_m[full] = self._length[full]

    def _move(self, came_from: int, old: int, new: int) -> int:
        """Count a vehicle's move between links, and return the link by which it left its last road."""
        if old < 0:
            self._admitted[new] += 1
            self.crossed_in[new] += 1
        elif new not in self.beside[old]:
            if (old, new) not in self._paths:
                self._paths[old, new] = self._path(old, new)
            path = self._paths[old, new]
            for link, following in pairwise(path):
                self._leave(came_from, link)
                self.crossed_in[following] += 1
                came_from = link
        return came_from

    def _leave(self, came_from: int, link: int) -> None:
        self.n_out[link] += 1
        self._started[link] += came_from < 0
        self._count_turn(came_from, link)

    def _count_turn(self, source: int, target: int) -> None:
        if (source, target) in self._turn:
            self._turned[self._turn[source, target]] += 1

    def _path(self, old: int, new: int) -> list[int]:
        """The fewest links from `old`, or a lane beside it, to `new`."""
        paths = [[old], *([link] for link in self.beside[old] if link != old)]
        reached = set(self.beside[old])
        for path in paths:
            for link in self._next[path[-1]]:
                if link == new:
                    return [*path, new]
                if link not in reached and len(path) < _LONGEST_UNSEEN:
                    reached.add(link)
                    paths.append([*path, link])
        return [old, new]

    def _by_origin(self, counts: Floats) -> Floats:
        """Move counts to the origins beside each link, in the shares by which new vehicles have left them."""
        weight = (self._started + _PRIOR_VEH * self._stated_share) * (self._stated_share > 0)
        totals = np.bincount(self._road, weight)[self._road]
        pooled = np.bincount(self._road, counts)[self._road]
        return np.where(totals > 0, pooled * weight / np.maximum(totals, 1e-12), counts)
