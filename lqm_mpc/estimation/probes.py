"""What connected vehicles say of themselves and of the traffic round them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Floats, Ints
from ..control.observation import Traffic
from ..model.stepper import Stepper
from ..network import Scenario
from .advance import STANDING_S
from .places import count_ahead, excess, most, reached
from .tracking import Sightings, Tracker

_BRAKING_S = 2.0
"""How much sooner a vehicle would have come to its place in the queue, had it not braked."""


class Probes:
    """The model carries all traffic. The `share` of it that is connected is then replaced by those seen.

    A connected vehicle that joins a queue also tells, by its place, how many are ahead of it.
    """

    def __init__(self, scenario: Scenario, beside: Sequence[Sequence[int]], share: float) -> None:
        self.tracker, self.share = Tracker(scenario, beside), share
        self._known = np.zeros(len(beside))
        """Per link, the cumulative count up to which the model's vehicles are known to be there."""
        self._on_road_s, self._queued = np.zeros(0), np.zeros(0, dtype=bool)
        """Per vehicle seen: its time on this road, and whether it has joined a queue there."""

    def see(self, stepper: Stepper, seen: Sightings) -> None:
        """Before a step: a vehicle that stands at the end of a link lets nobody leave it."""
        self.tracker.see(seen, {})
        self._on_road_s = np.append(self._on_road_s, 0)[self.tracker.row_on_road] + 1
        self._queued = np.append(self._queued, False)[self.tracker.row_on_road]
        first = seen.distance_m * stepper.model.roads.jam[seen.link] < 0.5
        held = seen.link[first & (self.tracker.stood_s >= STANDING_S)]
        stepper.run.green[stepper.k, held] = stepper.run.yielding[stepper.k, held] = 0.0

    def correct(self, stepper: Stepper) -> None:
        """After a step: the model has no more vehicles ahead of a connected one than there is room for."""
        seen, recent = self.tracker.seen, self._on_road_s < stepper.run.past
        surplus = excess(stepper, seen.link[recent], seen.distance_m[recent], self._on_road_s[recent])
        stepper.add(-np.minimum(surplus, np.maximum(stepper.n_in - self._known, 0)))
        stood_s = self.tracker.stood_s
        rows = np.flatnonzero((stood_s == STANDING_S) | ((stood_s > STANDING_S) & ~self._queued))
        if len(rows):
            self._count_queues(stepper, rows[np.argsort(seen.distance_m[rows], kind="stable")])

    def _count_queues(self, stepper: Stepper, rows: Ints) -> None:
        """One may stand for a reason of its own, so an unlikely place takes time to be believed."""
        seen, stood_s = self.tracker.seen, self.tracker.stood_s[rows]
        link, distance_m = seen.link[rows], seen.distance_m[rows]
        count, gone = count_ahead(stepper, link, distance_m), stepper.n_out[link]
        believed = count - gone <= 2 * (stepper.n_in[link] - gone) + stood_s
        short = count - reached(stepper, link, distance_m, stood_s + _BRAKING_S)
        # One that has queued before has others behind it that the model has already let drive past.
        change = np.zeros(len(self._known))
        change[link[believed]] = np.where(self._queued[rows], np.maximum(short, 0), short)[believed]
        stepper.add(change)
        self._queued[rows[believed]] = True
        self._known = np.maximum(self._known, most(stepper, link[believed], count[believed]))

    def merged(self, modelled: Traffic, counted_m: Floats) -> Traffic:
        """`counted_m` is how far before each link's end loops have counted every vehicle."""
        seen, connected, links = self.tracker.seen, self.tracker.traffic(), len(counted_m)
        order = np.lexsort((modelled.packet_distance_m, modelled.packet_link))
        link, vehicles = modelled.packet_link[order], modelled.packet_veh[order]
        distance_m, known = modelled.packet_distance_m[order], np.maximum(self._known - modelled.n_out, 0)
        before = np.cumsum(vehicles) - vehicles
        ahead = before - before[np.searchsorted(link, link)]
        # Vehicles that loops have counted, or that a connected one has queued behind, are surely there.
        sure = np.where(distance_m <= counted_m[link], vehicles, np.clip(known[link] - ahead, 0, vehicles))
        # Connected vehicles among the sure ones must not count twice. The last in a queue is not among them.
        counted = seen.distance_m <= counted_m[seen.link]
        among = np.maximum(np.bincount(seen.link, self._queued & ~counted, links) - 1, 0)
        among = among + np.bincount(seen.link, counted, links)
        others = np.maximum(1 - among / np.maximum(np.bincount(link, sure, links), 1e-9), 0)
        vehicles = sure * others[link] + (vehicles - sure) * (1 - self.share)
        kept = vehicles > 0
        present = np.bincount(link, vehicles, links) + connected.n_in - connected.n_out
        queue = modelled.n_qu - modelled.n_out
        queue = np.maximum(
            queue - self.share * np.maximum(queue - known, 0), connected.n_qu - connected.n_out
        )
        traffic = replace(
            modelled,
            n_in=modelled.n_out + present,
            n_qu=modelled.n_out + np.minimum(queue, present),
            packet_link=np.append(link[kept], connected.packet_link),
            packet_veh=np.append(vehicles[kept], connected.packet_veh),
            packet_distance_m=np.append(distance_m[kept], connected.packet_distance_m),
            stopped_s=np.maximum(modelled.stopped_s, connected.stopped_s),
            in_junction=connected.in_junction,
        )
        if connected.packet_persons is None or connected.packet_dwell_s is None:
            return traffic
        unknown = np.ones(np.count_nonzero(kept))
        return replace(
            traffic,
            packet_persons=np.append(modelled.car_persons * unknown, connected.packet_persons),
            packet_dwell_s=np.append(0 * unknown, connected.packet_dwell_s),
        )
