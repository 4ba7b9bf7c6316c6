"""What loops along a link say: who has passed them, and whether the queue has reached them."""

import numpy as np

from .._arrays import Bools, Floats
from ..model.stepper import Stepper
from .layouts import Layout
from .loop_health import PROVEN_VEH
from .loops import Reading
from .places import count_ahead, excess, most, reached

STANDING_S = 2
"""A vehicle that stands for this long is in a queue, and not just setting off."""
GAP_S = 4
"""A queue has passed a loop when it has reported nothing for this long."""


class AdvanceLoops:
    """Puts the counts in place of the traffic that the model carries past each loop.

    The model's vehicles drive freely up to the link's end. While a queue covers a loop they so pass it too
    early, and are kept as a backlog, from which the later counts are taken.
    """

    def __init__(self, stepper: Stepper, layout: Layout) -> None:
        self._stepper, self._midway, roads = stepper, layout.midway, stepper.model.roads
        self._link, self._at_m = layout.link[self._midway], layout.at_m[self._midway]
        length, pace = roads.length[self._link], roads.pace[self._link]
        self._age = np.clip((length - self._at_m) * pace, 0, np.maximum(length * pace - 2, 0)).astype(int)
        self._links, self._column = np.unique(self._link, return_inverse=True)
        self._backlog, self._stood_s, self._quiet_s = np.zeros((3, len(self._link)))
        self._covered = np.zeros(len(self._link), dtype=bool)
        self._unseen = np.full(len(self._link), np.inf)
        """Vehicles that should have passed since the last count. A loop is trusted from its first."""

    def correct(self, reading: Reading, vacant: Bools) -> Floats:
        """After a step. Returns what each link has gained. No queue stands at the end of a `vacant` one."""
        stepper, links = self._stepper, len(self._stepper.n_in)
        if not len(self._link):
            return np.zeros(links)
        counted, standing = reading.counted[self._midway], reading.standing[self._midway]
        n_in, row = stepper.run.n_in, stepper.run.past + stepper.k
        modelled = n_in[row - self._age, self._link] - n_in[row - self._age - 1, self._link]
        active = (counted > 0) | (standing > 0)
        self._unseen = np.where(active, 0.0, self._unseen + modelled)
        self._stood_s = (self._stood_s + 1) * (standing > 0)
        self._quiet_s = (self._quiet_s + 1) * ~active
        self._covered = (self._covered | (self._stood_s > 0)) & (self._quiet_s < GAP_S)
        change = np.where(self._unseen < PROVEN_VEH, counted - modelled, 0.0)
        # The backlog takes up every difference while it lasts, and is given up once the queue has gone.
        backlog = np.maximum(self._backlog - change, 0) * self._covered
        change += (backlog - self._backlog) * self._covered
        dropped, self._backlog = np.bincount(self._link, self._backlog * ~self._covered, links), backlog
        by_age = np.zeros((self._age.max() + 1, len(self._links)))
        np.add.at(by_age, (-1 - self._age, self._column), change)
        n_in[row + 1 - len(by_age) : row + 1, self._links] += by_age.cumsum(axis=0)
        free = (counted > 0) & ~self._covered
        dropped = np.maximum(
            dropped, excess(stepper, self._link[free], self._at_m[free], self._age[free] + 1.0)
        )
        gained = self._lacking(standing) * ~vacant - np.minimum(dropped, stepper.n_in - stepper.n_out)
        stepper.add(gained)
        return np.asarray(np.bincount(self._link, change, links) + gained)

    def _lacking(self, standing: Floats) -> Floats:
        """Per link, what the model lacks for its queue to reach the loops on which one stands."""
        stepper, held = self._stepper, self._stood_s > STANDING_S
        link = self._link[held]
        tail_m = self._at_m[held] + (standing[held] - 1) / stepper.model.roads.jam[link]
        return most(stepper, link, count_ahead(stepper, link, tail_m) - reached(stepper, link, tail_m))

    def counted_m(self) -> Floats:
        """Per link, how far before its end its vehicles have been counted; -1 if not at all."""
        reach_m, trusted = np.full(len(self._stepper.n_in), -1.0), self._unseen < PROVEN_VEH
        np.maximum.at(reach_m, self._link[trusted], self._at_m[trusted])
        return reach_m
