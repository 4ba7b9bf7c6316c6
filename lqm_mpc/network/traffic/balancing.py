"""Counts that disagree along a road, reconciled by traffic that joins or leaves it mid-block."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..links import Demand, Turn
from ..profile import Profile, aligned, compact
from .flows import arriving_flows

_NEGLIGIBLE_VEH_PER_S = 0.5 / 3600


class Imbalance(NamedTuple):
    """Means over the period. Traffic may join at one time and leave at another."""

    link: str
    counted_veh_per_h: float
    arriving_veh_per_h: float
    added_veh_per_h: float
    removed_veh_per_h: float

    def __str__(self) -> str:
        changes = ((self.added_veh_per_h, "added"), (self.removed_veh_per_h, "removed"))
        done = " and ".join(f"{flow:.0f} veh/h are {verb}" for flow, verb in changes if flow > 0)
        return (
            f"Link {self.link!r} is counted at {self.counted_veh_per_h:.0f} veh/h, and "
            f"{self.arriving_veh_per_h:.0f} veh/h reach it from upstream; {done} mid-block."
        )


def balance(
    turns: Sequence[Turn],
    demand: Sequence[Demand],
    counted: Mapping[str, Profile],
    period_s: tuple[float, float],
) -> tuple[list[Turn], list[Demand], list[Imbalance]]:
    """Turns and demand with which each `counted` link passes on its count, in veh/s, at every time.

    A shortfall becomes demand on the link, and a surplus leaves the network at the link's end. So name
    the link before an approach's turn lanes, not one that ends at a stop line.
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
        means = [3600 * float(flow.means(period_s)[0]) for flow in flows]
        if any(means[2:]):
            found.append(Imbalance(link, *means))

    result, exits = [], {turn.source for turn in turns if turn.target is None}
    for turn, rate in zip(turns, rates):
        if turn.source in kept:
            share = rate * kept[turn.source] + (turn.target is None) * (1 - kept[turn.source])
            turn = replace(turn, rate=compact(times, share.tolist(), linear))
        result.append(turn)
    result += [
        Turn(link, None, compact(times, (1 - share).tolist(), linear))
        for link, share in kept.items()
        if link not in exits
    ]
    return result, list(entries.values()), found
