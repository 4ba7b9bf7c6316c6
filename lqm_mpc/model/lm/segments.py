"""A network with the common and turn links of each road segment merged into one link."""

import numpy as np
from scipy.sparse import csr_array

from ..._arrays import Floats, Ints
from ...network import Demand, Link, Network, Scenario, Turn
from ..inputs.flows import steady_flows
from ..model import Model

_TRICKLE_VEH_PER_S = 1e-7
"""Sent into every segment, so that one without traffic has shares too."""
_LEAST_SHARE = 0.005
"""A link with less of its segment's traffic neither holds the segment up nor adds room to it."""


class Segments:
    """Links of equal `road` form a segment; a link with no road is one on its own.

    Arrays have an entry per link or turn of the original network, that of `model`.
    """

    def __init__(self, model: Model) -> None:
        network = model.scenario.network
        self._model, self._links = model, network.links
        keys = [(link.road, "" if link.road else link.id) for link in network.links]
        number = {key: position for position, key in enumerate(dict.fromkeys(keys))}
        self.of: Ints = np.array([number[key] for key in keys], dtype=np.int64)
        """The segment of each link."""
        self._sum = _summing(self.of, len(number))
        self._depth = int(np.bincount(self.of).max())

        source, target = model.roads.turn_source.astype(int), model.roads.turn_target.astype(int)
        self._source, self._inside = source, self.of[source] == self.of[target]
        self._feed = _summing(target[self._inside], len(keys))
        self.first = ~np.isin(np.arange(len(keys)), target[self._inside])
        self.last = ~np.isin(np.arange(len(keys)), source[self._inside])
        pairs = self.of[np.stack((source, target), axis=1)[~self._inside]]
        self._pairs, merged_turn = np.unique(pairs, axis=0, return_inverse=True)
        self._merge_turns = _summing(merged_turn.ravel(), len(self._pairs))

        self._rates = rates = model.mean_rates[model.turns]
        demand = model.demand.mean(model.scenario.begin_s, model.scenario.end_s)
        inflow = np.bincount(model.roads.origin, demand, len(keys)).astype(float)
        inflow += _TRICKLE_VEH_PER_S * np.where(self.first, 1, 1e-3)
        self.flow_veh_per_s = steady_flows(source, target, rates, inflow)
        passing = rates * self.flow_veh_per_s[source] * ~self._inside
        entering = inflow + passing @ _summing(target, len(keys))
        self._entry_share = entering / self.total(entering)[self.of]
        self.share = self.shares(rates)
        """The part of its segment's traffic that uses each link."""
        self.used = self.share >= _LEAST_SHARE * self._greatest(self.share)[self.of]
        self.length_m = self.total(self.share * model.roads.length)
        self.time_s = self.total(self.share * model.roads.length / model.roads.speed)
        """Per segment, as is `length_m`: the mean over its traffic, at free-flow speed."""

    def total(self, values: Floats) -> Floats:
        """Sum the last axis from links to segments."""
        return np.asarray(values @ self._sum)

    def shares(self, rates: Floats) -> Floats:
        """`share` under these rates of the kernels' turns; one row, or a row per step."""
        shares = self._entry_share + np.zeros((*rates.shape[:-1], 1))
        for _ in range(self._depth - 1):
            shares = self._entry_share + (shares[..., self._source] * rates)[..., self._inside] @ self._feed
        return np.asarray(shares)

    def rates(self, rates: Floats) -> Floats:
        """The turning rates between segments, in the order of the merged kernels' turns."""
        leaving = (self.shares(rates)[..., self._source] * rates)[..., ~self._inside]
        return np.asarray(leaving @ self._merge_turns)

    def onward(self, values: Floats) -> Floats:
        """Per link, the mean sum of `values` over the links that follow it in its segment."""
        source, target = self._source[self._inside], self._model.roads.turn_target[self._inside]
        sums: Floats = np.zeros(len(values))
        for _ in range(self._depth - 1):
            sums = (self._rates[self._inside] * (values + sums)[target]) @ _summing(source, len(values))
        return sums

    def merged(self) -> Scenario:
        """The segments with their mean rates and no signals. Each is named after its first link.

        A segment is as wide as its entrance, and discharges until its busiest link is saturated.
        """
        scenario, links = self._model.scenario, self._links
        wide = self.used & (self.first | (self.total((self.first & self.used).astype(float)) == 0)[self.of])
        jam = self.total(wide * np.array([link.lanes * link.jam_density_veh_per_m for link in links]))
        wave = self.total(self.share * self._model.roads.wave_speed) / self.total(self.share)
        load = self._greatest(self.used * self.share / [link.capacity_veh_per_s for link in links])
        names = [links[position].id for position in np.unique(self.of, return_index=True)[1]]
        rows = np.stack((self.length_m, self.length_m / self.time_s, wave, jam, 1 / load), axis=1).tolist()
        merged = tuple(Link(name, row[0], row[1], 1, *row[2:]) for name, row in zip(names, rows))

        rates = self.rates(self._rates)
        staying = np.bincount(self._pairs[:, 0], rates, len(names))
        turns = [Turn(names[a], names[b], rate) for (a, b), rate in zip(self._pairs.tolist(), rates.tolist())]
        turns += [Turn(names[a], None, max(1 - float(staying[a]), 0.0)) for a in np.unique(self._pairs[:, 0])]
        origins = tuple(Demand(names[a], 0.0) for a in np.unique(self.of[self._model.roads.origin]))
        return Scenario(
            scenario.name, Network(merged, tuple(turns)), origins, scenario.end_s, scenario.begin_s
        )

    def _greatest(self, values: Floats) -> Floats:
        greatest = np.zeros(self._sum.shape[1])
        np.maximum.at(greatest, self.of, values)
        return greatest


def _summing(group: Ints, groups: int) -> csr_array:
    """The matrix that adds up the entries of each group."""
    return csr_array((np.ones(len(group)), (np.arange(len(group)), group)), shape=(len(group), groups))
