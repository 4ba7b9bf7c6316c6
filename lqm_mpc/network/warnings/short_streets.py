"""Streets between two signals that can lock for good.

At each end, a vehicle that turns off the street gives way to the stream that enters it. If the queue
behind each of the two reaches into the other junction, neither can move again under any signal.
"""

from collections import defaultdict
from typing import NamedTuple

from ..links import SHORT_LINK_VEH
from ..scenario import Network
from ..signals.program import YIELDING


class StreetEnd(NamedTuple):
    """The short `links` from the signal `before` to `signal`. Turns into `exits` give way in `phases`."""

    before: str
    signal: str
    links: tuple[str, ...]
    exits: tuple[str, ...]
    phases: tuple[int, ...]


def short_links(network: Network) -> dict[str, set[str]]:
    """Each short link that one signal ends and others feed, with those others."""
    ends = {turn.source: turn.signal for turn in network.turns if turn.signal is not None}
    feeding: dict[str, set[str]] = defaultdict(set)
    for turn in network.turns:
        link = turn.target or ""
        between_two = link in ends and turn.signal not in (None, ends[link])
        if between_two and network.link(link).storage_veh < SHORT_LINK_VEH:
            feeding[link].add(str(turn.signal))
    return dict(feeding)


def short_streets(network: Network) -> list[StreetEnd]:
    """Both ends of each such street."""
    feeding = short_links(network)
    links: dict[tuple[str, str], set[str]] = defaultdict(set)
    exits: dict[tuple[str, str], set[str]] = defaultdict(set)
    phases: dict[tuple[str, str], set[int]] = defaultdict(set)
    for turn in network.turns:
        if turn.signal is None or turn.group is None or turn.source not in feeding:
            continue
        states = [phase.state[turn.group] for phase in network.signal(turn.signal).phases]
        # One who turns on red waits at the line, not in the junction.
        giving_way = {phase for phase, letter in enumerate(states) if letter in YIELDING and letter != "s"}
        for before in feeding[turn.source]:
            links[before, turn.signal].add(turn.source)
            if giving_way and turn.target is not None and turn.yields_to and any(turn.rate.values):
                exits[before, turn.signal].add(turn.target)
                phases[before, turn.signal] |= giving_way
    return [
        StreetEnd(*way, tuple(sorted(links[way])), tuple(sorted(exits[way])), tuple(sorted(phases[way])))
        for way in sorted(links)
        if phases[way] and phases[way[::-1]]
    ]
