"""Drivers on real streets, as the Highway Capacity Manual describes them.

The times are those of its chapters 19 and 31 (signals), 20 (two-way stops) and 22 (roundabouts).
"""

import math
from collections import defaultdict
from functools import cached_property

from ..._arrays import Floats
from ...network import Turn
from ..greens.rights import Rights
from .all_way_stop import all_way_rules
from .drivers import SLOWING_S, GapRule

_CARS_PER_VEHICLE = 1.03
"""At a roundabout, with the manual's usual 3% of heavy vehicles."""
_FORCED_SHARE = 0.02
"""Of the capacity with no foe in sight, what is left against foes who never leave a gap."""
_RANKS = 4
"""A minor left turn waits for the minor through traffic, which waits for the major left, and so on."""


class StreetDrivers:
    """`flows` are the veh/s of each turn."""

    forced_share, restart_share = 0.005, 0.0
    fill_junction_first = False

    def __init__(self, rights: Rights, flows: Floats) -> None:
        self._rights, self._turns, self._flows = rights, rights.network.turns, flows
        self._on_road: dict[str, list[int]] = defaultdict(list)
        for position, turn in enumerate(self._turns):
            self._on_road[rights.road(turn.source)].append(position)

    def gap_rule(self, position: int, halts: bool) -> GapRule:
        if self._turns[position].signal is None:
            return self._unsignalised[position]
        # A turn on red is a right turn from a stop sign.
        critical_s, follow_up_s = self._stated(position, *((6.2, 3.3) if halts else (4.5, 2.5)))
        gaps_s = {foe: count * critical_s for foe, count in self._conflicting(position).items()}
        return GapRule(follow_up_s, follow_up_s / _FORCED_SHARE, gaps_s)

    @cached_property
    def _unsignalised(self) -> dict[int, GapRule]:
        turns = self._turns
        minor = [p for p, turn in enumerate(turns) if turn.signal is None and (turn.stop or turn.yields_to)]
        rules = all_way_rules(
            self._rights, self._flows, [p for p in minor if turns[p].rule == "all-way stop"]
        )
        rules |= {p: self._roundabout_rule(p) for p in minor if turns[p].rule == "roundabout"}
        return rules | self._priority_rules([p for p in minor if turns[p].rule == "priority"])

    def _roundabout_rule(self, position: int) -> GapRule:
        """An entry of several lanes is taken to meet two circulating lanes."""
        usual_s = (4.98, 2.61) if self._lanes(self._turns[position]) == 1 else (4.49, 2.57)
        critical_s, headway_s = self._stated(position, *(_CARS_PER_VEHICLE * time_s for time_s in usual_s))
        gaps_s = dict.fromkeys(self._rights.foes(position), max(critical_s - headway_s / 2, 0.0))
        capacity = math.exp(-self._exposure(gaps_s)) / headway_s
        # The manual counts a driver's own headway as delay, and lets few slow down at a quiet entry.
        slowing_s = headway_s + SLOWING_S * min(self._lane_flow(position) / capacity, 1.0)
        return self._reaching(capacity, headway_s, gaps_s, slowing_s)

    def _priority_rules(self, minor: list[int]) -> dict[int, GapRule]:
        """Each turn's capacity in the gaps, less the time in which a foe that gives way too has a queue."""
        times_s = {position: self._stated(position, *self._times_s(position)) for position in minor}
        gaps_s, potential = {}, {}
        for position, (critical_s, follow_up_s) in times_s.items():
            counts = self._conflicting(position)
            flow = max(self._exposure(counts), 1e-9)
            potential[position] = flow * math.exp(-flow * critical_s) / -math.expm1(-flow * follow_up_s)
            gaps_s[position] = {
                foe: count * max(critical_s - follow_up_s / 2, 0.1) for foe, count in counts.items()
            }
        capacity = dict(potential)
        for _ in range(_RANKS - 1):
            for position in minor:
                queued = [min(self._flows[f] / capacity[f], 0.99) for f in gaps_s[position] if f in capacity]
                capacity[position] = potential[position] / (1 + sum(share / (1 - share) for share in queued))
        return {p: self._reaching(capacity[p], times_s[p][1], gaps_s[p], SLOWING_S) for p in minor}

    def _stated(self, position: int, critical_s: float, follow_up_s: float) -> tuple[float, float]:
        """The turn's own times, where it has them."""
        return self._turns[position].gap_s or critical_s, self._turns[position].follow_up_s or follow_up_s

    def _times_s(self, position: int) -> tuple[float, float]:
        """The critical gap and the follow-up time."""
        turn, foes = self._turns[position], [self._turns[foe] for foe in self._rights.foes(position)]
        if not turn.stop and self._on_major_street(turn):
            return 4.1, 2.2
        wide = any(self._through_lanes(foe) > 1 for foe in foes)
        if self._only_merges(position):
            return 6.9 if wide else 6.2, 3.3
        if not turn.movement.endswith(("L", "R")):
            return 6.5, 4.0
        three_arms = all(self._on_major_street(foe) for foe in foes)
        return (7.5 if wide else 7.1) - 0.7 * three_arms, 3.5

    def _conflicting(self, position: int) -> dict[int, float]:
        """For how many vehicles each vehicle of a foe counts."""
        rights, turn = self._rights, self._turns[position]
        foes = {foe: self._turns[foe] for foe in rights.foes(position)}
        counts = dict.fromkeys(foes, 1.0)
        from_minor_street = turn.signal is None and (turn.stop or not self._on_major_street(turn))
        for foe, other in foes.items():
            if rights.merge(turn, other) and _is_free(other) and (from_minor_street or turn.signal):
                # A driver who merges needs a gap in the nearest lane only.
                counts[foe] = 1 / self._through_lanes(other)
            elif from_minor_street and not _is_free(other):
                counts[foe] = 2.0 if self._on_major_street(other) else 0.5
        # Those who turn off from a foe's lane are often taken for through traffic.
        for other in foes.values() if from_minor_street else ():
            for beside in rights.turns_of[rights.network.link_index[other.source]]:
                if _is_free(other) and _is_free(self._turns[beside]):
                    counts.setdefault(beside, 0.5)
        return counts

    def _reaching(
        self, capacity: float, headway_s: float, gaps_s: dict[int, float], slowing_s: float
    ) -> GapRule:
        rule = GapRule(headway_s, headway_s / _FORCED_SHARE, gaps_s, slowing_s)
        return rule.reaching(capacity, self._flows)

    def _exposure(self, gaps_s: dict[int, float]) -> float:
        return float(sum(gap_s * self._flows[foe] for foe, gap_s in gaps_s.items()))

    def _only_merges(self, position: int) -> bool:
        turn = self._turns[position]
        return all(self._rights.merge(turn, self._turns[foe]) for foe in self._rights.foes(position))

    def _approach(self, turn: Turn) -> list[Turn]:
        """The turns from the same road into the junction."""
        road = self._rights.road
        beside = (self._turns[position] for position in self._on_road[road(turn.source)])
        return [other for other in beside if other.target is None or road(other.target) != road(turn.source)]

    def _on_major_street(self, turn: Turn) -> bool:
        return any(_is_free(other) and other.junction == turn.junction for other in self._approach(turn))

    def _lanes(self, turn: Turn) -> int:
        sources = {other.source for other in self._approach(turn) if other.rule == turn.rule}
        return sum(self._rights.network.link(source).lanes for source in sources)

    def _through_lanes(self, turn: Turn) -> int:
        """The lanes of its approach that lead where the turn does."""
        sources = {other.source for other in self._approach(turn) if self._rights.merge(turn, other)}
        return sum(self._rights.network.link(source).lanes for source in sources | {turn.source})

    def _lane_flow(self, position: int) -> float:
        network, source = self._rights.network, self._turns[position].source
        flow = sum(self._flows[beside] for beside in self._rights.turns_of[network.link_index[source]])
        return float(flow / network.link(source).lanes)


def _is_free(turn: Turn) -> bool:
    return turn.signal is not None or not (turn.stop or turn.yields_to)
