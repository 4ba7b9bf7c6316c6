"""Volume over capacity by textbook formulas.

They do not use the link queue model, so that the drawn networks stay the same when it changes.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from ...network import Network, Turn
from ...network.links import TurnKey
from ...network.signals.timeline import flattened
from ...network.traffic.flows import arriving_flows

_GAPS_S = {False: (5.0, 2.6), True: (6.8, 3.6)}
"""Critical gap and follow-up time, without and with a stop sign."""
_ALL_WAY_HEADWAY_S = 7.0
_CLEARING_VEH = 1.5
"""Permitted turns that leave as each green ends."""


def turn_flows(network: Network, entering: Mapping[str, float]) -> dict[TurnKey, float]:
    """The flow on each turn, from the flow that enters each of some links."""
    rates = np.array([turn.rate.values[:1] for turn in network.turns])
    given = np.array([[entering.get(link.id, 0.0)] for link in network.links])
    arriving = arriving_flows(network.link_index, network.turns, rates, given)[:, 0].tolist()
    return {t.key: arriving[network.link_index[t.source]] * t.rate.values[0] for t in network.turns}


class Loads:
    """For the turns of a network that have a signal or give way."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._turns = [turn for turn in network.turns if turn.signal or turn.yields_to or turn.stop]
        self._signals = {signal.id: flattened(signal) for signal in network.signals}
        self._group = {link.id: link.lane_group or link.id for link in network.links}
        self._lanes: Counter[str] = Counter()
        for link in network.links:
            self._lanes[self._group[link.id]] += link.lanes

    def highest(self, entering: Mapping[str, float], among: Callable[[Turn], bool]) -> float:
        """A turn has the v/c of the lanes that it shares, or its own if that is higher."""
        flows = turn_flows(self._network, entering)
        needed = {turn.key: flows[turn.key] / self._lane_capacity(turn, flows) for turn in self._turns}
        shared: dict[str, float] = defaultdict(float)
        for (source, _), lanes in needed.items():
            shared[self._group[source]] += lanes / self._lanes[self._group[source]]
        return max(
            (
                max(
                    needed[turn.key] / self._network.link(turn.source).lanes, shared[self._group[turn.source]]
                )
                for turn in filter(among, self._turns)
            ),
            default=0.0,
        )

    def _lane_capacity(self, turn: Turn, flows: Mapping[TurnKey, float]) -> float:
        if turn.rule == "all-way stop":
            return 1 / _ALL_WAY_HEADWAY_S
        link = self._network.link(turn.source)
        saturation = link.capacity_veh_per_s / link.lanes
        opposing = sum(flows[key] for key in turn.yields_to) + 1e-9
        critical_s, follow_s = _GAPS_S[turn.stop]
        in_gaps = opposing * math.exp(-opposing * critical_s) / -math.expm1(-opposing * follow_s)
        if turn.signal is None or turn.group is None:
            return max(min(in_gaps, saturation), 1e-6)
        signal = self._signals[turn.signal]
        protected, permitted = (
            sum(phase.duration_s for phase in signal.phases if phase.state[turn.group] == letter)
            / signal.cycle_s
            for letter in "Gg"
        )
        if not permitted:
            return protected * saturation
        # Gaps come only once the opposing queue has cleared.
        ratio = min(
            max((flows[k] / self._network.link(k[0]).capacity_veh_per_s for k in turn.yields_to), default=0),
            0.99,
        )
        open_share = max(permitted - ratio, 0.0) / (1 - ratio)
        return protected * saturation + open_share * in_gaps + _CLEARING_VEH / signal.cycle_s
