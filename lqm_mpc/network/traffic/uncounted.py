"""Traffic that was not counted, made to rise and fall with the counts nearby."""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..links import Turn
from ..profile import Profile, aligned, compact
from .flows import arriving_flows
from .stated import StatedTraffic

_MOST_FACTOR = 4.0
"""A site that counts more than this times its stated volume tells nothing of the scale of the others."""


class Measure(NamedTuple):
    """The count on some `links` of a `site`, beside what the scenario states there. Both are in veh/s."""

    site: str
    links: Collection[str]
    counted: Profile
    stated: float


def following_demand(stated: StatedTraffic, measures: Sequence[Measure]) -> dict[str, Profile]:
    """The stated demand on every link that is not measured, times a factor for each interval.

    The part of an origin's traffic that goes on to a measured link follows the first that it reaches: the
    factor is counted over stated there. The rest follows the total of the nearest site.
    """
    network, index = stated.network, stated.network.link_index
    times_s, rows, _ = aligned([measure.counted for measure in measures])
    counts = np.array(rows).T
    # The last column carries the share of each link's traffic that reaches a measured link.
    known = {
        link: np.append(count / measure.stated, 1.0) if measure.stated > 0 else np.zeros(len(times_s) + 1)
        for measure, count in zip(measures, counts)
        for link in measure.links
    }
    inside = [p for p, turn in enumerate(network.turns) if turn.target is not None and stated.rates[p]]
    backwards = [Turn(network.turns[p].target or "", network.turns[p].source) for p in inside]
    nothing = np.zeros((len(index), len(times_s) + 1))
    reached = arriving_flows(index, backwards, stated.rates[inside, None], nothing, known)

    def level(site: str | None) -> Floats:
        chosen = [number for number, measure in enumerate(measures) if site in (None, measure.site)]
        counted, usual = counts[chosen].sum(axis=0), sum(measures[number].stated for number in chosen)
        return np.asarray(counted / (usual if counted.max() < _MOST_FACTOR * usual else counted.max() or 1.0))

    nearest = _nearest(stated, {link: measure.site for measure in measures for link in measure.links})
    levels = {site: level(site) for site in {None, *nearest.values()}}
    demand = {}
    for link, position in index.items():
        if stated.entering[position] and link not in known:
            factor = reached[position, :-1] + max(1 - reached[position, -1], 0) * levels[nearest.get(link)]
            demand[link] = compact(times_s, (stated.entering[position] * factor).tolist())
    return demand


def _nearest(stated: StatedTraffic, sites: Mapping[str, str]) -> dict[str, str]:
    """For each link, the site that is fewest links away, with the traffic or against it."""
    turns, found, waiting = stated.network.turns, dict(sites), deque(sites)
    while waiting:
        link = waiting.popleft()
        for position in (*stated.into[link], *stated.out_of[link]):
            for other in turns[position].key:
                if other is not None and other not in found:
                    found[other] = found[link]
                    waiting.append(other)
    return found
