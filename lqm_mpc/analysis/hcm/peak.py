"""The flows of a junction's busiest 15 minutes."""

from collections.abc import Sequence

import numpy as np

from ...network import Scenario
from ...network.traffic.flows import arriving_flows
from .library import PEAK_S

_SHIFT_S = 300.0


class Peaks:
    """Each turn's demand, if nothing held traffic back, in 15 minutes that start every 5 minutes."""

    def __init__(self, scenario: Scenario) -> None:
        network, place = scenario.network, scenario.network.link_index
        length_s = min(PEAK_S, scenario.end_s - scenario.begin_s)
        first_s, last_s = scenario.begin_s, scenario.end_s - length_s
        # A peak-hour factor puts the peak of a short period in its middle.
        starts_s = np.append(np.arange(first_s, last_s, _SHIFT_S), [(first_s + last_s) / 2, last_s]).round(3)
        ends_s = (starts_s + length_s).round(3)
        edges_s = np.union1d(starts_s, ends_s)
        entering = np.zeros((len(place), len(edges_s) - 1))
        for demand in scenario.demand:
            entering[place[demand.link]] = demand.veh_per_s.means(edges_s)
        rates = np.reshape([turn.rate.means(edges_s) for turn in network.turns], (-1, len(edges_s) - 1))
        sources = [place[turn.source] for turn in network.turns]
        flows = rates * arriving_flows(place, network.turns, rates, entering)[sources]
        inside = (starts_s <= edges_s[:-1, None]) & (edges_s[1:, None] <= ends_s)
        self._starts_s = starts_s
        self._veh_per_h = 3600 * (flows * np.diff(edges_s)) @ inside / length_s

    def busiest(self, turns: Sequence[int]) -> tuple[float, dict[int, float]]:
        """When the first peak of these turns together starts, and the veh/h of each in it."""
        flows = self._veh_per_h[list(turns)]
        peak = int(np.argmax(flows.sum(axis=0).round(6)))
        return float(self._starts_s[peak]), dict(zip(turns, flows[:, peak].round(6).tolist()))
