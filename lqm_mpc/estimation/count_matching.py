"""Flows through the junctions, from the loops on either side of them."""

from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from ..model.compiling.jit import kernel
from ..network import Scenario
from .lane_groups import LaneGroups
from .loop_health import LoopHealth

_ROUNDS = 40
_TINY = 1e-12
_UNLIKELY = 1e-4
"""Rate of a movement that the scenario allows but does not expect."""


class Flows(NamedTuple):
    """One second's estimated vehicles; by link, and `turned` by turn."""

    entered: Floats
    left: Floats
    admitted: Floats
    """The part of `entered` that came from outside the network."""
    turned: Floats
    guessed: Floats
    """How many of the link's crossings no loop at that end has counted."""


class CountMatcher:
    """A vehicle that leaves one link enters the next, so each loop makes up for what the other misses.

    A movement is a turn, the way out of an exit link, or the way into a link from outside. The outside
    is one more link and group, whose loops miss everything.
    """

    def __init__(self, scenario: Scenario, groups: LaneGroups, looped: Bools) -> None:
        network = scenario.network
        place, outside = network.link_index, len(network.links)
        sources = [place[turn.source] for turn in network.turns]
        targets = [outside if turn.target is None else place[turn.target] for turn in network.turns]
        exits = sorted(set(range(outside)) - set(sources))
        self._source = np.array(sources + exits + [outside] * outside)
        self._target = np.array(targets + [outside] * len(exits) + list(range(outside)))
        self._group = np.append(groups.of, groups.count)[self._target]
        self._work = np.zeros((4, outside + 1))
        self._turns, self._links, self._groups = len(sources), outside, groups
        self._rate = np.ones(len(self._source))
        self.health = LoopHealth(groups, looped)
        self.missed = self.health.missed()

    def match(
        self, counted: Floats, modelled: Floats, plausible: Floats, rates: Floats, demand: Floats
    ) -> Flows:
        """Explain one second's counts.

        `modelled` is each link's outflow in the model, and stands in where no loop can see. `plausible`
        is a positive outflow by which to share the blame for a vehicle that came uncounted.
        """
        source, group, links = self._source, self._group, self._links
        self._rate[: self._turns], self._rate[-links:] = rates, demand
        missed_in, missed_out = self.missed = self.health.missed()
        blind_in, blind_out = np.append(missed_in, 1.0)[self._target], np.append(missed_out, 1.0)[source]
        allowed = self._rate + _UNLIKELY
        likely = allowed * np.append(plausible, 1.0)[source]
        out = np.append(counted[1], 0.0)
        into = _sums(self._groups.of, counted[0], self._groups.count + 1)
        entries = into.copy()
        paired = np.zeros(len(source))
        live = np.flatnonzero((out[source] > 0) & (into[group] > 0))
        if len(live):
            # The odds that a count is explained without a partner on the other side.
            alone_out = _sums(source, likely * blind_in * (1 - blind_out), len(out)) + _TINY
            alone_in = _sums(group, likely * blind_out * (1 - blind_in), len(into)) + _TINY
            weight = likely * (1 - blind_in) * (1 - blind_out) + _TINY
            _pair(live, source, group, weight, out, into, alone_out, alone_in, self._work, paired)
        only_out = _divide(out, source, allowed * blind_in)
        only_in = _divide(into, group, likely * blind_out)
        neither = self._rate * np.append(modelled, 1.0)[source] * blind_in * blind_out
        moved = paired + only_out + only_in + neither
        entered, left = self._by_link(self._target, moved), self._by_link(source, moved)

        expected_in = self._by_link(self._target, self._rate * np.append(left, 1.0)[source])
        unopposed = np.maximum(left, modelled * self._by_link(source, self._rate * blind_in))
        self.health.see(counted, np.stack((expected_in, np.maximum(modelled, left))), unopposed)
        # Where vehicles can only come past working loops, the uncounted ones give the share missed.
        unheard = ~np.append(self.health.heard[1], False)[source]
        closed = np.bincount(group, likely * unheard) < 0.01 * np.bincount(group, likely)
        self.health.check(float(entries[: len(closed)] @ closed), float(into[: len(closed)] @ closed))
        guessed = self._by_link(self._target, only_out + neither) + self._by_link(source, only_in + neither)
        return Flows(entered, left, moved[-links:], moved[: self._turns], guessed)

    def _by_link(self, ends: Ints, values: Floats) -> Floats:
        return _sums(ends, values, self._links + 1)[:-1]


def _sums(owner: Ints, values: Floats, owners: int) -> Floats:
    return np.asarray(np.bincount(owner, values, owners), dtype=float)


def _divide(totals: Floats, owner: Ints, weights: Floats) -> Floats:
    """Each owner's total, shared among its movements by weight."""
    return np.asarray(weights * (totals / (_sums(owner, weights, len(totals)) + 1e-100))[owner])


@kernel
def _pair(
    live: Ints,
    source: Ints,
    group: Ints,
    weight: Floats,
    out: Floats,
    into: Floats,
    alone_out: Floats,
    alone_in: Floats,
    work: Floats,
    paired: Floats,
) -> None:
    """Move counts from `out` and `into` to the `live` movements, by iterative proportional fitting."""
    scale_out, scale_in, sum_out, sum_in = work[0], work[1], work[2], work[3]
    for m in live:
        scale_in[group[m]] = 1e3
    for _ in range(_ROUNDS):
        for m in live:
            sum_out[source[m]], sum_in[group[m]] = alone_out[source[m]], alone_in[group[m]]
        for m in live:
            sum_out[source[m]] += weight[m] * scale_in[group[m]]
        for m in live:
            scale_out[source[m]] = out[source[m]] / sum_out[source[m]]
            sum_in[group[m]] += weight[m] * scale_out[source[m]]
        for m in live:
            scale_in[group[m]] = into[group[m]] / sum_in[group[m]]
    # The fit leaves a little of every count unpaired, where whole vehicles pair up entirely.
    for stretch in (0.9, 0.1, 1e9):
        for m in live:
            fitted = weight[m] * scale_out[source[m]] * scale_in[group[m]]
            more = min(stretch * fitted, out[source[m]], into[group[m]])
            paired[m] += more
            out[source[m]] -= more
            into[group[m]] -= more
