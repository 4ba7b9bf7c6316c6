"""Keeps counting errors from adding up: a link's content is held to what its departures bear out."""

import numpy as np

from .._arrays import Bools, Floats
from ..model.dynamics.sending import blocked_shares
from ..model.stepper import Stepper
from .count_matching import Flows
from .lane_groups import LaneGroups

IDLE_VEH = 1.2
"""Capacity that may go unused before even the smallest queue is doubted."""
BUSY_VEH = 3.0
"""Unused capacity that one departure makes up for."""
CLEAR_SHARE = 0.4
"""Share of a doubted queue that is given up each second."""
LATE_SHARE, LATE_S = 0.15, 3.0
"""A vehicle is overdue once it is later than this share of its free travel time, plus these seconds."""
EARLY_S = 2.0
VACANT_S = 3
"""No queue stands at a loop that has been vacant for this long, whatever the signal shows."""
SURELY_OPEN, MAYBE_FULL = 0.5, 0.85
"""Shares of a link's storage."""
_DOUBT_FADE = 1 - 1 / 200


class DriftGuard:
    """Reads the model of an `Estimator` after each step. `watched` links have a loop at their end."""

    def __init__(self, stepper: Stepper, groups: LaneGroups, watched: Bools) -> None:
        self._stepper, self._groups, self._watched = stepper, groups, watched
        roads, past = stepper.model.roads, stepper.run.past
        self._storage = np.array([link.storage_veh for link in stepper.model.scenario.network.links])
        self._links = np.arange(len(self._storage))
        travel_s = roads.length * roads.pace
        self._earliest = np.maximum(travel_s - EARLY_S, 0).astype(int)
        self._latest = np.minimum((1 + LATE_SHARE) * travel_s + LATE_S, past).astype(int)
        self._wave_s = np.minimum(roads.length * roads.wave_pace, past).astype(int)
        self._doubt, self._idle, self._recent, self._vacant_s = np.zeros((4, len(self._links)))

    def room(self) -> Floats:
        """1 where a vehicle could surely enter a link, falling to 0 where it may be full."""
        stepper = self._stepper
        freed = self._ago(stepper.run.n_out, self._wave_s)
        taken = (stepper.n_in - freed + 0.5) / np.maximum(self._storage, 1.0)
        return np.asarray(np.clip((MAYBE_FULL - taken) / (MAYBE_FULL - SURELY_OPEN), 0, 1))

    def corrections(self, flows: Flows, room: Floats, standing: Floats, vacant: Bools) -> Floats:
        """Vehicles to add to each link; negative to take them away.

        Loops that sense presence tell how many are `standing` at a link's end, or that it is `vacant`.
        """
        stepper, groups = self._stepper, self._groups
        run, n_out = stepper.run, stepper.n_out
        # What left before it could have arrived came from a lane beside, or entered uncounted.
        near = self._ago(run.n_in, self._earliest) - n_out - standing
        lacking = np.maximum(-near, 0)
        lent = np.minimum(groups.transfer(np.maximum(near, 0), lacking), 0)
        overdue = np.minimum(run.ready[stepper.k - 1], self._ago(run.n_in, self._latest)) - n_out
        self._vacant_s = (self._vacant_s + 1) * vacant
        free = np.where(self._vacant_s >= VACANT_S, 1.0, self._free_share(flows, room) * (standing == 0))
        change = lacking + lent + self._unused_green(np.maximum(overdue + lent, 0), flows, free)
        # What a link cannot hold stands on a lane beside, or is not there.
        spare = self._storage + 1 - (stepper.n_in + change - n_out)
        excess = np.maximum(-spare, 0)
        return np.asarray(change - excess + np.maximum(groups.transfer(excess, np.maximum(spare, 0)), 0))

    def _unused_green(self, queue: Floats, flows: Flows, free: Floats) -> Floats:
        """A queue that could leave and does not is on a lane beside, or was miscounted.

        The more it exceeds the error that the guessed crossings allow, the longer it is believed.
        """
        vacant = self._vacant_s >= VACANT_S
        unused = free * self._stepper.model.roads.saturation - BUSY_VEH * flows.left
        self._idle = np.maximum(self._idle + unused, 0) * (queue > 1e-6)
        self._doubt = _DOUBT_FADE * self._doubt + flows.guessed
        to_move = IDLE_VEH + 0.1 * queue
        leaving = CLEAR_SHARE * free * queue * (vacant | (self._idle > to_move))
        moved = self._groups.transfer(leaving, queue * (1 - free / 2) * (~vacant & (self._idle <= IDLE_VEH)))
        queue = queue + np.minimum(moved, 0)
        to_clear = IDLE_VEH + 0.3 * queue**2 / (self._doubt + 0.5)
        doubted = np.minimum(queue, self._doubt + 1) * (self._idle > to_clear)
        cleared = CLEAR_SHARE * free * np.where(vacant, queue, doubted)
        self._idle = np.minimum(self._idle, np.maximum(to_move, to_clear) + 1)
        # What is more than that error gets its time anew.
        self._idle[(doubted > 0) & (doubted < queue)] = 0.0
        return np.asarray(moved - cleared)

    def _free_share(self, flows: Flows, room: Floats) -> Floats:
        """The share of its capacity that a link surely had: green, no opposing traffic, room ahead."""
        stepper, roads, links = self._stepper, self._stepper.model.roads, len(room)
        self._recent += 0.25 * (flows.left - self._recent)
        opposed = blocked_shares(roads, 2 * self._recent)
        shut = np.bincount(roads.turn_source, stepper.rates * (1 - room[roads.turn_target]), links)
        green, yielding = stepper.run.green[stepper.k - 1], stepper.run.yielding[stepper.k - 1]
        usable = np.clip(green - yielding * opposed, 0, 1)
        # One vehicle bound for a full link stops all those behind it.
        return np.asarray(self._watched * usable * np.maximum(1 - shut, 0) ** 3)

    def _ago(self, counts: Floats, seconds: np.ndarray) -> Floats:
        return np.asarray(counts[self._stepper.run.past + self._stepper.k - seconds, self._links])
