"""Whole vehicles at the origins: those that a scenario lists, and Poisson arrivals for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats, Ints
from ...network import Demand, Profile, Scenario
from .tables import ProfileTable


class Arrivals:
    """The vehicles of a span of time do not depend on how it is cut into calls of `draw`."""

    def __init__(self, scenario: Scenario) -> None:
        network = scenario.network
        rows = [(time_s, n, origin) for origin, d in enumerate(scenario.demand) for time_s, n in d.departures]
        self._time_s, self._count, origin = np.array(sorted(rows), dtype=float).reshape(-1, 3).T
        self._origin = origin.astype(int)
        roads = [network.link(d.link).road or d.link for d in scenario.demand]
        road = np.unique(roads, return_inverse=True)[1][self._origin]
        self._order = np.lexsort((self._origin, self._time_s, road))
        moments = np.stack((road, self._time_s))[:, self._order]
        self._moment = np.cumsum((np.diff(moments, prepend=moments[:, :1]) != 0).any(axis=0))
        self._origins = len(scenario.demand)
        self._rest = ProfileTable([_unlisted(demand) for demand in scenario.demand])

    def day(self, seed: int) -> "Days":
        return self.days([seed])

    def days(self, seeds: Sequence[int]) -> "Days":
        """The listed vehicles of each road and second are whole, and draw their lane by its share."""
        count, whole, randoms = self._count[self._order], np.zeros((len(seeds), len(self._order))), []
        for seed, row in zip(seeds, whole):
            rest, listing = np.random.default_rng(seed).spawn(2)
            reached = np.cumsum(count) + listing.random(len(count))[self._moment]
            row[self._order] = np.floor(reached) - np.floor(reached - count)
            randoms.append(rest)
        return Days(self._time_s, self._origin, whole, self._origins, self._rest, randoms)


@dataclass(frozen=True)
class Days:
    """Listed vehicles with a row of `count` per day, and the demand that each day draws at random."""

    time_s: Floats
    origin: Ints
    count: Floats
    origins: int
    rest: ProfileTable
    randoms: list[np.random.Generator]

    def events(self, begin_s: float, dt_s: float, steps: int) -> tuple[Ints, Ints, Floats]:
        """Pairs of a step and an origin, and each day's vehicles there. Spans must come in turn."""
        means = self.rest.means(begin_s, dt_s, steps)
        origins, drawn = max(self.origins, 1), np.flatnonzero(means)
        part = slice(*np.searchsorted(self.time_s, (begin_s - 1e-6, begin_s + steps * dt_s - 1e-6)))
        listed = ((self.time_s[part] - begin_s) / dt_s + 1e-9).astype(int) * origins + self.origin[part]
        cells, place = np.unique(np.concatenate((drawn, listed)), return_inverse=True)
        vehicles = np.zeros((len(self.randoms), len(cells)))
        if len(drawn):
            expected = dt_s * means.ravel()[drawn]
            vehicles[:, place[: len(drawn)]] = [random.poisson(expected) for random in self.randoms]
        np.add.at(vehicles.T, place[len(drawn) :], self.count[:, part].T)
        return cells // origins, cells % origins, vehicles

    def draw(self, begin_s: float, dt_s: float, steps: int) -> Floats:
        """The first day's `events`, as vehicles per step and origin."""
        step, origin, vehicles = self.events(begin_s, dt_s, steps)
        table = np.zeros((steps, self.origins))
        table[step, origin] = vehicles[0]
        return table


def _unlisted(demand: Demand) -> Profile:
    """The demand less its listed vehicles, piece by piece."""
    profile = demand.veh_per_s
    if not demand.departures:
        return profile
    time_s, count = np.array(demand.departures).T
    edges = np.array(profile.times_s)
    rest = np.array(profile.values)
    inside = (edges[0] <= time_s) & (time_s <= edges[-1])
    piece = edges[1:-1].searchsorted(time_s[inside], side="right")
    rest[:-1] -= np.bincount(piece, count[inside], len(edges) - 1) / (edges[1:] - edges[:-1])
    return Profile(profile.times_s, tuple(np.where(rest > 1e-9, rest, 0.0).tolist()))
