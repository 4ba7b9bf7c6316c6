"""A scenario's own traffic, as steady flows."""

from collections import defaultdict

import numpy as np

from ..scenario import Scenario
from ..sessions import mean_in
from .flows import arriving_flows


class StatedTraffic:
    """Means over the counted time, in veh/s. Arrays follow the network's links or its turns.

    `into` and `out_of` give the positions of each link's turns.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.network = network = scenario.network
        index, spans = network.link_index, scenario.counted_s
        self.rates = np.array(
            [t.rate.values[0] if t.rate.is_constant else mean_in(t.rate, spans) for t in network.turns]
        )
        self.entering = np.zeros(len(index))
        for entry in scenario.demand:
            self.entering[index[entry.link]] = mean_in(entry.veh_per_s, spans)
        self.on_link = arriving_flows(index, network.turns, self.rates[:, None], self.entering[:, None])[:, 0]
        self.on_turn = self.rates * self.on_link[[index[turn.source] for turn in network.turns]]
        self.into: dict[str | None, list[int]] = defaultdict(list)
        self.out_of: dict[str, list[int]] = defaultdict(list)
        for position, turn in enumerate(network.turns):
            self.into[turn.target].append(position)
            self.out_of[turn.source].append(position)

    def shares(self, positions: list[int]) -> list[float]:
        """How these turns share their traffic; as their rates say, or else equally, if they have none."""
        weights = next(
            w for w in (self.on_turn[positions], self.rates[positions], np.ones(len(positions))) if w.any()
        )
        return list((weights / weights.sum()).tolist())
