"""Single vehicles drawn from a scenario's demand and turning rates."""

import heapq
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...._arrays import Floats
from ....errors import InputError
from ....network import Profile, Scenario, Turn
from ....network.profile import aligned

MAX_VEHICLES = 5_000_000
_MARGIN_S = 120.0


@dataclass(frozen=True)
class Trip:
    depart_s: float
    links: list[str]


def sample_trips(scenario: Scenario, seed: int, random_turns: bool, random_arrivals: bool) -> list[Trip]:
    """Trips in order of departure. Each turn is chosen at the time of free-flow arrival at it."""
    arrivals, turning = np.random.default_rng(seed).spawn(2)
    period = scenario.begin_s, scenario.end_s
    expected = sum(d.veh_per_s.means(period)[0] for d in scenario.demand) * (period[1] - period[0])
    if expected > MAX_VEHICLES:
        raise InputError(
            f"{expected:,.0f} vehicles exceed the limit of {MAX_VEHICLES:,} for SUMO; end earlier"
        )
    trips = [
        Trip(time, [demand.link])
        for demand, stream in zip(scenario.demand, arrivals.spawn(len(scenario.demand)))
        for time in _departures(demand.veh_per_s, *period, stream if random_arrivals else None).tolist()
    ]
    trips.sort(key=lambda trip: trip.depart_s)
    travel_s = {
        link.id: link.length_m
        / max(link.speed_profile.values if link.speed_profile else [link.speed_m_per_s])
        for link in scenario.network.links
    }
    turns: dict[str, list[Turn]] = defaultdict(list)
    for turn in scenario.network.turns:
        turns[turn.source].append(turn)
    choosers = {link: _Chooser(leaving, turning if random_turns else None) for link, leaving in turns.items()}
    due = [(trip.depart_s + travel_s[trip.links[0]], number) for number, trip in enumerate(trips)]
    heapq.heapify(due)
    # A route need not go further than a vehicle can get by the end, which also ends routes in a loop.
    while due and due[0][0] < scenario.end_s + _MARGIN_S:
        time_s, number = heapq.heappop(due)
        links = trips[number].links
        target = choosers[links[-1]].choose(time_s) if links[-1] in choosers else None
        if target is not None:
            links.append(target)
            heapq.heappush(due, (time_s + max(travel_s[target], 0.01), number))
    return trips


def _departures(demand: Profile, begin_s: float, end_s: float, random: np.random.Generator | None) -> Floats:
    """Whole seconds of a Poisson process, or evenly spaced in the cumulative demand."""
    edges = np.append(np.arange(begin_s, end_s), end_s)
    due = np.cumsum(demand.means(edges) * np.diff(edges))
    if random is None:
        marks = np.arange(0.5, due[-1])
    else:
        # Drawn as gaps, so that an earlier end gives the same first vehicles.
        marks = np.cumsum(random.exponential(size=int(due[-1] + 8 * np.sqrt(due[-1]) + 20)))
    return np.asarray(edges[np.searchsorted(due, marks[marks < due[-1]])])


class _Chooser:
    """The turns of one link, drawn at random or given to whichever is furthest behind its share."""

    def __init__(self, turns: list[Turn], random: np.random.Generator | None) -> None:
        self._turns, self._random = turns, random
        self._owed = [0.0] * len(turns)
        self._times_s, self._rows, _ = aligned([turn.rate for turn in turns])
        self._is_stepped = all(turn.rate.is_constant or not turn.rate.linear for turn in turns)

    def choose(self, time_s: float) -> str | None:
        if self._is_stepped:
            rates = self._rows[max(bisect_right(self._times_s, time_s) - 1, 0)]
        else:
            rates = [float(turn.rate.at(time_s)) for turn in self._turns]
        if self._random is not None:
            totals = list(accumulate(rates))
            return self._turns[bisect_right(totals, self._random.random() * totals[-1])].target
        self._owed = [owed + rate for owed, rate in zip(self._owed, rates)]
        chosen = max((index for index, rate in enumerate(rates) if rate > 0), key=self._owed.__getitem__)
        self._owed[chosen] -= 1
        return self._turns[chosen].target
