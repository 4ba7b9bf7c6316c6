"""A junction rebuilt as a ring of links, to which the entries give way."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace

from ...network import Junction, Link, Network, Turn
from ...network.links import TurnKey
from ...network.streets.lines import length_of
from ...network.streets.movements import HEADINGS, heading_after, opposite

RADIUS_M = 14.0
SPEED_M_PER_S = 25 / 3.6
_DRAWN_RADIUS_M = 9.0
"""The ring is drawn inside the stop lines of the approaches."""


def ring_order(junction: Junction) -> list[str]:
    """The approaches as the ring passes them."""
    return [heading for heading in HEADINGS if heading in junction.approaches]


def ring_id(junction: Junction, heading: str) -> str:
    """The part of the ring that begins at this approach."""
    return f"{junction.id}.ring{heading}"


def ring_way(junction: Junction, movement: str) -> list[str]:
    """The approaches whose parts of the ring a movement drives on."""
    order = ring_order(junction) * 2
    first = order.index(movement[:2])
    return order[first : order.index(opposite(heading_after(movement)), first + 1)]


def arc(junction: Junction, heading: str, radius_m: float) -> list[complex]:
    """The line of the part of the ring that begins at this approach."""
    order = ring_order(junction) * 2
    start, end = (-complex(*HEADINGS[arm]) for arm in (heading, order[order.index(heading) + 1]))
    angle = cmath.phase(end / start) % math.tau
    centre = complex(junction.x_m, junction.y_m)
    return [centre + start * cmath.rect(radius_m, angle * step / 8) for step in range(9)]


def with_roundabout(network: Network, junction: Junction, flows: Mapping[TurnKey, float]) -> Network:
    """`flows` are those of the network's turns, and give the share that leaves the ring at each arm."""
    crossing = [turn for turn in network.turns if turn.junction == junction.id]
    links, turns = list(network.links), [turn for turn in network.turns if turn.junction != junction.id]
    order = ring_order(junction)
    for before, heading in zip(order[-1:] + order, order):
        coming, going = ring_id(junction, before), ring_id(junction, heading)
        entry = next(turn.source for turn in crossing if turn.movement[:2] == heading)
        leaving = [turn for turn in crossing if ring_way(junction, turn.movement)[-1] == before]
        on_ring = [turn for turn in crossing if before in ring_way(junction, turn.movement)]
        share = sum(flows[turn.key] for turn in leaving) / sum(flows[turn.key] for turn in on_ring)
        turns += [
            Turn(entry, going, yields_to=((coming, going),)),
            Turn(coming, leaving[0].target, share),
            Turn(coming, going, 1 - share),
        ]
        length_m = round(length_of(arc(junction, heading, RADIUS_M)), 1)
        shape = tuple(
            (round(p.real, 2), round(p.imag, 2)) for p in arc(junction, heading, _DRAWN_RADIUS_M)[2:-2]
        )
        density = network.link(entry).jam_density_veh_per_m
        links.append(Link(going, length_m, SPEED_M_PER_S, jam_density_veh_per_m=density, shape=shape))
    return replace(network, links=tuple(links), turns=tuple(turns))
