"""A scenario's movements with their demand, and the roads that lead to them and on from them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .._arrays import Floats
from ..model.model import Model
from ..network import Scenario, Turn
from ..network.streets.named_movements import Movement, named_movements
from ..network.traffic.flows import arriving_flows

_QUARTER_S = 900.0
_LEAST_VEH_PER_S = 0.05 / 3600
_OWN_LANE_SHARE = 0.95
_USED_LANE_SHARE = 0.05


def _gives_way(turn: Turn) -> bool:
    return bool(turn.yields_to) or turn.stop


class Streets:
    """Flows are in veh/s, as the demand would make them if nothing held traffic back."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.network = scenario, scenario.network
        network, place = self.network, self.network.link_index
        self.model = Model(scenario, 1.0)
        period_s = scenario.end_s - scenario.begin_s
        quarters = max(1, round(period_s / _QUARTER_S))
        grid = scenario.begin_s, period_s / quarters, quarters
        rates, entering = self.model.rates.means(*grid).T, np.zeros((len(place), quarters))
        entering[self.model.roads.origin] = self.model.demand.means(*grid).T
        flows = arriving_flows(place, network.turns, rates, entering)
        self.source = np.array([place[turn.source] for turn in network.turns], dtype=int)
        self.quarters: Floats = rates * flows[self.source]
        """Per turn, its flow in each quarter of an hour."""
        self.link_flow: Floats = flows.mean(axis=1)
        self.turn_flow: Floats = self.quarters.mean(axis=1)
        self.share: Floats = self.turn_flow / np.maximum(self.link_flow[self.source], 1e-300)
        # An imported town has a minor junction at every corner, and no name for any of them.
        imported = scenario.imported or scenario.sumo_config is not None
        named = named_movements(network, unsignalised=not (imported and network.signals))
        arms = Counter(junction for junction, _ in {(move.junction, move.approach) for move in named})
        minor = {
            move.junction for move in named if any(_gives_way(network.turns[turn]) for turn in move.turns)
        }
        rated = (move for move in named if move.signal or move.junction in minor or arms[move.junction] > 1)
        self.movements = [movement for movement in rated if self.flow(movement) >= _LEAST_VEH_PER_S]
        """Those with traffic, but for a road that merely forks."""
        self.movement_of = {turn: movement for movement in named for turn in movement.turns}
        self.approaches: dict[tuple[str, str], list[Movement]] = defaultdict(list)
        for movement in self.movements:
            self.approaches[movement.junction, movement.approach].append(movement)
        self._plain = list(filter(self._is_plain, range(len(network.turns))))

    def flow(self, movement: Movement) -> float:
        return float(self.turn_flow[list(movement.turns)].sum())

    def lanes(self, movement: Movement) -> list[int]:
        """The links at the stop line that carry more than a trickle of the movement."""
        flows = np.bincount(self.source[list(movement.turns)], self.turn_flow[list(movement.turns)])
        return [int(link) for link in np.flatnonzero(flows >= _USED_LANE_SHARE * flows.max())]

    def main(self, movement: Movement) -> Movement:
        """The movement of the same approach that has the road to itself: the through one, as a rule."""

        def rank(candidate: Movement) -> tuple[bool, bool, float]:
            in_bay = all(self.network.links[link].id.endswith("-bay") for link in self.lanes(candidate))
            return candidate.is_through, not in_bay, self.flow(candidate)

        return max(self.approaches.get((movement.junction, movement.approach), [movement]), key=rank)

    def since_last_junction(self, per_vehicle: Floats) -> Floats:
        """From what a vehicle suffers on each link, what it has suffered at the link's end; a column each."""
        turns, flow = [self.network.turns[position] for position in self._plain], self.link_flow[:, None]
        shares = np.repeat(self.share[self._plain, None], per_vehicle.shape[1], axis=1)
        total = arriving_flows(self.network.link_index, turns, shares, per_vehicle * flow)
        return np.asarray(total / np.maximum(flow, 1e-300))

    def storage_m(self, movement: Movement) -> float:
        """The length of a turn's own lanes, or of the road back to the junction before."""
        turn_lanes, main = self.lanes(movement), self.lanes(self.main(movement))
        whole_road = not set(turn_lanes).isdisjoint(main)
        lanes = main if whole_road else turn_lanes
        return max(
            sum(self.network.links[link].length_m for link in self._upstream(lane, lanes, whole_road))
            for lane in lanes
        )

    def onward(self, movement: Movement) -> tuple[Movement, float, float] | None:
        """The main movement at the next signal on the likeliest way, and the metres and seconds to it."""
        turn, seen = max(movement.turns, key=self.turn_flow.__getitem__), set()
        length_m = time_s = 0.0
        while (target := self.network.turns[turn].target) is not None and target not in seen:
            seen.add(target)
            link = self.network.link(target)
            length_m, time_s = length_m + link.length_m, time_s + link.length_m / link.speed_m_per_s
            if not (leaving := self._leaving.get(target)):
                break
            turn = max(leaving, key=self._preference)
            if (reached := self.movement_of.get(turn)) and reached.signal is not None:
                return self.main(reached), length_m, time_s
        return None

    def _is_plain(self, position: int) -> bool:
        """Whether a turn just carries a road on, with no stop line."""
        return position not in self.movement_of and not _gives_way(self.network.turns[position])

    def _preference(self, turn: int) -> tuple[bool, float]:
        """Straight on, and into the lanes that go straight on."""
        ahead = (turn, *self._leaving.get(self.network.turns[turn].target or "", ()))
        through = [
            self.movement_of[next_turn].is_through for next_turn in ahead if next_turn in self.movement_of
        ]
        straight = through[0] if turn in self.movement_of else any(through) or not through
        return straight and self.turn_flow[turn] > 0, float(self.turn_flow[turn])

    def _upstream(self, link: int, lanes: Sequence[int], whole_road: bool) -> Iterator[int]:
        links, turns = self.network.links, self.network.turns
        lane_ids, passed = {links[lane].id for lane in lanes}, set()
        while link not in passed:
            yield link
            passed.add(link)
            lane_ids.add(links[link].id)
            feeding = max(self._entering[links[link].id], key=self.turn_flow.__getitem__, default=None)
            if feeding is None or not self._is_plain(feeding):
                return
            link = int(self.source[feeding])
            kept = math.fsum(
                self.share[t] for t in self._leaving[links[link].id] if turns[t].target in lane_ids
            )
            if not whole_road and kept < _OWN_LANE_SHARE:
                return

    @cached_property
    def _entering(self) -> dict[str | None, list[int]]:
        found = defaultdict(list)
        for position, turn in enumerate(self.network.turns):
            found[turn.target].append(position)
        return found

    @cached_property
    def _leaving(self) -> dict[str, list[int]]:
        """Without the turns by which traffic leaves the network mid-block."""
        found = defaultdict(list)
        for position, turn in enumerate(self.network.turns):
            if turn.target is not None or position in self.movement_of:
                found[turn.source].append(position)
        return found
