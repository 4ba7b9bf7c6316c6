"""Counts that disagree along a road, reconciled by traffic that joins or leaves it mid-block."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..links import Demand, Turn, TurnKey
from ..profile import Profile, aligned, compact
from ..sessions import Span, mean_in, within
from .flows import arriving_flows

_NEGLIGIBLE_VEH_PER_S = 0.5 / 3600
_MOST_LISTED = 5
IMBALANCE_NOTE = re.compile(r"^Counts disagree on |^Link .* is counted at ")


class Imbalance(NamedTuple):
    """Means over the counted time. Traffic may join at one time and leave at another."""

    link: str
    counted_veh_per_h: float
    arriving_veh_per_h: float
    added_veh_per_h: float
    removed_veh_per_h: float

    def __str__(self) -> str:
        changes = ((self.added_veh_per_h, "added"), (self.removed_veh_per_h, "removed"))
        least = min(0.5, max(self.added_veh_per_h, self.removed_veh_per_h))
        done = " and ".join(f"{flow:.0f} veh/h are {verb}" for flow, verb in changes if flow >= least)
        return (
            f"Link {self.link!r} is counted at {self.counted_veh_per_h:.0f} veh/h, and "
            f"{self.arriving_veh_per_h:.0f} veh/h reach it from upstream; {done} mid-block."
        )


def imbalance_notes(imbalances: Sequence[Imbalance]) -> Iterator[str]:
    """The sum of them, and the largest."""
    if imbalances:
        added, removed = (sum(flows) for flows in zip(*(imbalance[3:] for imbalance in imbalances)))
        largest = sorted(
            imbalances, key=lambda imbalance: -imbalance.added_veh_per_h - imbalance.removed_veh_per_h
        )
        yield (
            f"Counts disagree on {len(imbalances)} of the links between nodes; in all, {added:,.0f} veh/h "
            f"join and {removed:,.0f} veh/h leave mid-block. The largest differences follow."
        )
        yield from map(str, largest[:_MOST_LISTED])


def balance(
    turns: Sequence[Turn],
    demand: Sequence[Demand],
    counted: Mapping[str, Profile],
    period_s: Span,
    sessions: Sequence[Span] = (),
    early: Collection[str] = (),
) -> tuple[list[Turn], list[Demand], list[Imbalance]]:
    """Turns and demand with which each `counted` link passes on its count, in veh/s, at every time.

    A shortfall becomes demand on the link, and a surplus leaves the network at the link's end. So name
    the link before an approach's turn lanes, not one that ends at a stop line. The surplus of an `early` link
    leaves at the end of the links before it instead, which must not be counted themselves.
    """
    if not counted:
        return list(turns), list(demand), []
    names = [*counted, *(d.link for d in demand), *(link for t in turns for link in t.key if link)]
    index = {name: position for position, name in enumerate(dict.fromkeys(names))}
    profiles = [*counted.values(), *(d.veh_per_s for d in demand), *(turn.rate for turn in turns)]
    times, rows, linear = aligned(profiles)
    values = np.array(rows).T
    if not linear and any(profile.linear for profile in profiles):
        values = np.array([profile.means([*times, times[-1] + 1]) for profile in profiles])
    counts, stated, rates = np.split(values, [len(counted), len(counted) + len(demand)])
    entering = np.zeros((len(index), len(times)))
    entering[[index[d.link] for d in demand]] = stated
    arriving = arriving_flows(index, turns, rates, entering, dict(zip(counted, counts)))

    entries, kept, found = {d.link: d for d in demand}, {}, []
    spans = within(sessions, period_s)
    for link, count in zip(counted, counts):
        reaching = arriving[index[link]]
        added, removed = (
            np.where(gap > _NEGLIGIBLE_VEH_PER_S, gap, 0.0) for gap in (count - reaching, reaching - count)
        )
        if added.any():
            entries[link] = Demand(link, compact(times, (entering[index[link]] + added).tolist(), linear))
        if removed.any():
            kept[link] = 1 - removed / np.maximum(reaching, _NEGLIGIBLE_VEH_PER_S)
        flows = (Profile(times, tuple(flow), linear) for flow in (count, reaching, added, removed))
        means = [3600 * mean_in(flow, spans) for flow in flows]
        if any(means[2:]):
            found.append(Imbalance(link, *means))

    shares = _with_exits(turns, rates, kept, early)
    changed = {key: compact(times, share.tolist(), linear) for key, share in shares.items()}
    result = [replace(turn, rate=changed.pop(turn.key)) if turn.key in changed else turn for turn in turns]
    return result + [Turn(*key, rate) for key, rate in changed.items()], list(entries.values()), found


def _with_exits(
    turns: Sequence[Turn], rates: Floats, kept: Mapping[str, Floats], early: Collection[str]
) -> dict[TurnKey, Floats]:
    """The rates that change if only the share `kept` of what reaches some links goes on."""
    late = {link: share for link, share in kept.items() if link not in early}
    shares = {turn.key: rate * late[turn.source] for turn, rate in zip(turns, rates) if turn.source in late}
    leaving = {link: 1 - share for link, share in late.items()}
    for turn, rate in zip(turns, rates):
        if turn.target is not None and turn.target in early and turn.target in kept:
            shares[turn.key] = rate * kept[turn.target]
            leaving[turn.source] = leaving.get(turn.source, 0.0) + rate * (1 - kept[turn.target])
    exits = {turn.source: shares.get(turn.key, rate) for turn, rate in zip(turns, rates) if not turn.target}
    return shares | {(link, None): exits.get(link, 0.0) + share for link, share in leaving.items()}
