"""An approach's movement counts, followed back from the stop line as flows on its links."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Floats
from ..links import Link
from ..profile import Profile, aligned, compact
from ..streets.lanes import LaneGroup, shared_queues, spread
from .stated import StatedTraffic

_BUSY_VEH_PER_S = 60 / 3600
_SHUNNED = 0.1
"""A lane of a busy movement is closed to it, as a bus lane is, if it has less than this of an even load."""


@dataclass(frozen=True)
class ApproachCount:
    """For each movement from left to right, the positions of its `turns` and its `volumes` in veh/s.

    With `is_share`, the volumes give only the turning shares.
    """

    junction: str
    turns: Sequence[Sequence[int]]
    volumes: Sequence[Profile]
    is_share: bool = False


class CountedApproach:
    """The links that lead only to an approach's stop line, and the flows that give it its count.

    `flows` and `total` have a value for each of `times_s`. Traffic comes in by the `entries`: one common
    link, or the lanes of one road. `stop_lines` are all the network's links that end at a junction.
    """

    def __init__(self, count: ApproachCount, stated: StatedTraffic, stop_lines: Collection[str]) -> None:
        self.count, self._stated, self._turns = count, stated, stated.network.turns
        self.times_s, rows, _ = aligned(count.volumes)
        self.total: Floats = np.sum(rows, axis=1)
        self.stated_veh_per_s = float(sum(stated.on_turn[list(turns)].sum() for turns in count.turns))
        self._on_turn: dict[int, Floats] = {}
        self.flows: dict[str, Floats] = {}
        self.lanes = self._load_lanes(rows)
        """The links at the stop line, with the queues that they now share."""
        self.entries = self._follow_back(stop_lines)

    def profile(self, values: Floats) -> Profile:
        return compact(self.times_s, values.tolist())

    def rates(self) -> dict[int, Profile]:
        """By position, the rates of the turns on the approach and of those that choose among its entries."""
        stated, rates = self._stated, dict[int, Profile]()
        for link in (link for link, flow in self.flows.items() if flow.any()):
            positions = [p for p in stated.out_of[link] if p in self._on_turn]
            # Trips that end on the approach stay only if there is no volume to take their place.
            ending = {
                p: stated.rates[p] * self.count.is_share for p in stated.out_of[link] if p not in positions
            }
            going_on = 1 - sum(ending.values())
            shares = _shares([self._on_turn[p] for p in positions])
            rates |= {p: self.profile(going_on * share) for p, share in zip(positions, shares)}
            rates |= {p: Profile.constant(rate) for p, rate in ending.items()}
        return rates

    def entry_shares(self, entries: Sequence[str]) -> list[Profile]:
        """How traffic that has the choice of these entries shares them."""
        return [self.profile(share) for share in _shares([self.flows[link] for link in entries])]

    def _load_lanes(self, rows: Sequence[Sequence[float]]) -> list[Link]:
        """Drivers who have a choice even out the flow per lane. Each movement goes by a letter."""
        network = self._stated.network
        ways: dict[str, dict[str, list[int]]] = {}
        letters = [chr(ord("a") + number) for number in range(len(self.count.turns))]
        for letter, positions in zip(letters, self.count.turns):
            for position in self._open(positions):
                ways.setdefault(self._turns[position].source, {}).setdefault(letter, []).append(position)
        lanes = [network.link(link) for link in sorted(ways, key=lambda k: (min(ways[k]), max(ways[k])))]
        groups = [LaneGroup("".join(ways[lane.id]), lane.lanes, False) for lane in lanes]
        loads = [spread(groups, dict(zip(letters, row))) for row in rows]
        for number, lane in enumerate(lanes):
            self.flows[lane.id] = np.zeros(len(rows))
            for letter, positions in ways[lane.id].items():
                flow = np.maximum([load[number][letter] for load in loads], 0.0)
                self.flows[lane.id] += flow
                self._share_out(flow, positions)
        for turns in self.count.turns:
            for position in turns:
                self.flows.setdefault(self._turns[position].source, np.zeros(len(rows)))
        return [
            replace(lanes[number], lane_group=lanes[first].id, free_share=free_share)
            for number, (first, free_share) in shared_queues(groups, loads).items()
        ]

    def _open(self, positions: Sequence[int]) -> list[int]:
        """A movement's turns, without those from a lane that the scenario's own traffic shuns."""
        stated, network = self._stated, self._stated.network
        if stated.on_turn[list(positions)].sum() < _BUSY_VEH_PER_S:
            return list(positions)
        links = [network.link(self._turns[position].source) for position in positions]
        loads = [stated.on_link[network.link_index[link.id]] / link.lanes for link in links]
        even = stated.on_turn[list(positions)].sum() / sum(link.lanes for link in set(links))
        return [position for position, load in zip(positions, loads) if load >= _SHUNNED * even]

    def _share_out(self, flow: Floats, positions: list[int]) -> None:
        self._on_turn |= {p: flow * share for p, share in zip(positions, self._stated.shares(positions))}

    def _follow_back(self, stop_lines: Collection[str]) -> list[str]:
        """Take in the links before the stop line's, up to where another road joins or leaves."""
        stated, entries = self._stated, list(self.flows)
        while found := next((b for link in entries if (b := self._before(link, entries, stop_lines))), None):
            fed = self._targets(found)
            for link in fed:
                self._share_out(self.flows[link], stated.into[link])
            for link in found:
                self.flows[link] = np.sum(
                    [self._on_turn.get(p, 0 * self.total) for p in stated.out_of[link]], 0
                )
            entries = [link for link in entries if link not in fed] + found
        return entries

    def _before(self, entry: str, entries: Collection[str], stop_lines: Collection[str]) -> list[str]:
        """The links that feed `entry`, if they are one road's, alone feed it, and lead nowhere else."""
        stated, network = self._stated, self._stated.network
        links = self._sources([entry])
        fed = self._targets(links)
        roads = {network.link(link).road or link for link in links}
        if len(roads) != 1 or any(link in stop_lines or link in self.flows for link in links):
            return []
        if not set(fed) <= set(entries) or set(self._sources(fed)) != set(links):
            return []
        # An exit that leads back only by a U-turn at its end is no part of the approach.
        going_on = sum(stated.rates[p] for link in fed for p in stated.into[link]) / len(links)
        return links if going_on > 0.5 or roads == {network.link(entry).road} else []

    def _sources(self, links: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(self._turns[p].source for link in links for p in self._stated.into[link]))

    def _targets(self, links: Sequence[str]) -> list[str]:
        targets = (self._turns[p].target for link in links for p in self._stated.out_of[link])
        return list(dict.fromkeys(filter(None, targets)))


def _shares(flows: Sequence[Floats]) -> Floats:
    """Each one's share at each time. While there is no traffic, the overall shares hold."""
    parts = np.array(flows)
    overall = parts.sum(axis=1, keepdims=True) if parts.any() else np.ones((len(parts), 1))
    parts = np.where(parts.any(axis=0), parts, overall)
    return np.asarray(parts / parts.sum(axis=0))
