"""Where on the links the detectors of an actuated signal lie."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ..scenario import Network
from ..signals.actuation import Detector
from ..signals.program import Signal
from ..signals.ring_layout import positions

_VEHICLE_M = 5.0
"""A zone is for the front of a vehicle, so it is this much longer than its detector."""
_SHORT_M = 10.0
"""On a shorter link the first vehicle may wait before it."""
_MOST_LINKS_BACK = 6
_MERITS = {"G": 3, "O": 3, "g": 2, "o": 2}
"""Of a letter. Two turns that give way count for more than one that is protected."""


class Piece(NamedTuple):
    """From `near_m` to `far_m` before the end of the link with this position."""

    link: int
    near_m: float
    far_m: float


class Zone(NamedTuple):
    """A vehicle in it `calls` or `extends` the `green`, which is a position in the signal's phases."""

    signal: int
    green: int
    pieces: tuple[Piece, ...]
    calls: bool
    extends: bool


def detection_zones(network: Network, signals: Sequence[int]) -> list[Zone]:
    """Of the signals with these positions."""
    lanes = _Lanes(network)
    zones = []
    for position in signals:
        signal = network.signals[position]
        for green, links, detector in _placed(signal, lanes.links_of_group[signal.id]):
            near_m = max(detector.setback_m - _VEHICLE_M, 0.0)
            far_m = near_m + detector.length_m + _VEHICLE_M
            at_stop_line = detector.extends and near_m == 0
            # A vehicle that has passed a detector keeps its call until it leaves the stop line.
            zones.append(Zone(position, green, lanes.pieces(links, 0.0, far_m), detector.calls, at_stop_line))
            if detector.extends and near_m > 0:
                zones.append(Zone(position, green, lanes.pieces(links, near_m, far_m), False, True))
    return zones


def _placed(signal: Signal, links_of_group: dict[int, set[int]]) -> Iterator[tuple[int, set[int], Detector]]:
    """Each detector with its green and its links.

    One that names no groups lies on the lanes that its green serves best. So a permitted turn does not hold
    the through green if it has an arrow of its own.
    """
    if signal.rings:
        stated = {parts[bool(phase.crossing)]: phase.detectors for phase, parts in positions(signal)}
    else:
        stated = {stage: signal.phases[stage].detectors for stage in signal.stages}
    merit: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for group, links in links_of_group.items():
        for green, link in product(stated, links):
            merit[link][green] += _MERITS.get(signal.phases[green].state[group], 0)
    best = {green: {k for k, of in merit.items() if of[green] == max(of.values()) > 0} for green in stated}
    watched: set[int] = set()
    for green, detectors in stated.items():
        for detector in detectors or (Detector(),):
            groups = (group for group in links_of_group if signal.group_name(group) in detector.groups)
            links = (
                set().union(*(links_of_group[group] for group in groups)) if detector.groups else best[green]
            )
            watched |= links if detector.calls else set()
            if links:
                yield green, links, detector
            else:
                # As for an arrow on a shared lane. The queue behind the turn would hold it to its maximum.
                yield (
                    green,
                    {link for link, of in merit.items() if of[green]},
                    replace(detector, extends=False),
                )
    # Traffic that no detector sees would wait for ever, unless its green comes by itself.
    for green, links in best.items():
        if _recall(signal, green) == "none" and links - watched:
            yield green, links - watched, Detector(extends=False)


def _recall(signal: Signal, green: int) -> str:
    in_rings = (phase.recall for phase, parts in positions(signal) if green in parts)
    return next(in_rings, signal.phases[green].recall)


class _Lanes:
    def __init__(self, network: Network) -> None:
        place = network.link_index
        self._length_m = [link.length_m for link in network.links]
        self.links_of_group: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        self._feeders: dict[int, dict[int, float]] = defaultdict(dict)
        """By link, those that lead to it past no signal, with the share of their traffic that does."""
        for turn in network.turns:
            if turn.signal is not None and turn.group is not None:
                self.links_of_group[turn.signal][turn.group].add(place[turn.source])
            elif turn.target is not None:
                self._feeders[place[turn.target]][place[turn.source]] = max(turn.rate.values)

    def pieces(self, links: set[int], near_m: float, far_m: float) -> tuple[Piece, ...]:
        """A zone goes on upstream of a link that is too short for it, where most of the traffic is the same.

        Where it cannot, as before a turn bay, it ends at the link's start.
        """
        found: dict[int, Piece] = {}
        reached = dict.fromkeys(links, 0.0)
        for depth in range(_MOST_LINKS_BACK, -1, -1):
            upstream: dict[int, float] = {}
            for link, back_m in reached.items():
                length_m, feeders = self._length_m[link], []
                if depth and far_m > back_m + length_m:
                    feeders = [
                        feeder
                        for feeder in self._feeders[link]
                        if back_m + length_m < _SHORT_M
                        or sum(self._feeders[other].get(feeder, 0.0) for other in reached) >= 0.5
                    ]
                upstream |= dict.fromkeys(feeders, back_m + length_m)
                if near_m < back_m + length_m or not feeders:
                    start_m = max(min(near_m - back_m, length_m - _VEHICLE_M * (not feeders)), 0.0)
                    found.setdefault(link, Piece(link, start_m, min(far_m - back_m, length_m)))
            reached = upstream
        return tuple(sorted(found.values()))
