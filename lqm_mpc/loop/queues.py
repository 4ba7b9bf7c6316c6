"""Queues followed upstream, from the part of them that stands on each link."""

import numpy as np

from .._arrays import Floats, Ints
from ..model.compiling.jit import inline, kernel
from ..network import Network

_LEAST_M = 0.5
"""A shorter queue is a rest of the model's fractions of vehicles."""


class Queues:
    """Pass every second to `follow`, in order.

    A queue that fills its link goes on with the longest queue of those that feed it. Along a plain road it
    stays one queue until that has moved off, even after the link's own vehicles have.
    """

    def __init__(self, network: Network) -> None:
        place = network.link_index
        rows = sorted(
            (
                place[turn.target],
                place[turn.source],
                turn.signal is None and not (turn.yields_to or turn.stop),
            )
            for turn in network.turns
            if turn.target is not None and max(turn.rate.values) > 0
        )
        target, self._feeder, self._plain = np.array(rows, dtype=np.int64).reshape(-1, 3).T.copy()
        self._start = np.searchsorted(target, np.arange(len(place) + 1))
        self.length_m = np.array([link.length_m for link in network.links], dtype=float)
        self._joined = np.zeros(len(place), dtype=np.int64)
        self._scratch = np.zeros((2, len(place)), dtype=np.int64)

    def follow(self, own_m: Floats) -> Floats:
        """Per second and link, the distance from the link's end to the last standing vehicle of its queue.

        `own_m` is the part of each queue that stands on the link itself.
        """
        whole_m = np.array(own_m, dtype=float)
        _follow_all(
            self._start, self._feeder, self._plain, self.length_m, own_m, self._joined, self._scratch, whole_m
        )
        return whole_m


@kernel
def _follow_all(
    start: Ints,
    feeder: Ints,
    plain: Ints,
    length_m: Floats,
    own_m: Floats,
    joined: Ints,
    scratch: Ints,
    whole_m: Floats,
) -> None:
    for row in range(len(own_m)):
        _follow(start, feeder, plain, length_m, own_m[row], joined, scratch, whole_m[row])


@inline
def _follow(
    start: Ints,
    feeder: Ints,
    plain: Ints,
    length_m: Floats,
    own_m: Floats,
    joined: Ints,
    scratch: Ints,
    whole_m: Floats,
) -> None:
    """A depth-first walk upstream. Round a full loop, a queue ends where it would meet itself."""
    # `entry` is -1 until the walk reaches a link, then the place of its next feeder to visit, and one past
    # the end of its feeders' range once the link is done. `joined` carries over from second to second: it
    # marks the links whose queue goes on along a plain road.
    stack, entry = scratch[0], scratch[1]
    for link in range(len(own_m)):
        entry[link] = -1
    for root in range(len(own_m)):
        if entry[root] >= 0 or not (joined[root] or own_m[root] >= length_m[root]):
            continue
        depth, stack[0], entry[root] = 0, root, start[root]
        while depth >= 0:
            link = stack[depth]
            if entry[link] < start[link + 1]:
                other = feeder[entry[link]]
                entry[link] += 1
                if entry[other] < 0 and (joined[other] or own_m[other] >= length_m[other]):
                    depth += 1
                    stack[depth], entry[other] = other, start[other]
                continue
            # All feeders are visited, so the link takes on the longest of their queues.
            depth -= 1
            full, behind_m, joined[link] = own_m[link] >= length_m[link], 0.0, 0
            for place in range(start[link], start[link + 1]):
                other = feeder[place]
                open_walk = 0 <= entry[other] <= start[other + 1]
                if (full or plain[place]) and whole_m[other] > _LEAST_M and not open_walk:
                    behind_m = max(behind_m, whole_m[other])
                    joined[link] |= plain[place]
            entry[link] += 1
            if behind_m > 0.0:
                whole_m[link] = length_m[link] + behind_m
