"""Warnings about a scenario's traffic: more than a green can serve, and roads that stop short."""

import re
from statistics import fmean

import numpy as np

from ..checks import listed
from ..links import Link, Turn
from ..scenario import Network, Scenario
from ..signals.program import PROTECTED, YIELDING, Signal
from ..streets.movements import HEADINGS, heading_after
from ..traffic.adjustments import busiest_hour
from ..traffic.flows import arriving_flows

_MOST_LISTED = 10
_MOST_PAIRS = 3
_SAME_PLACE_M, _NEIGHBOURS_M = 30.0, 1000.0


def traffic_warnings(scenario: Scenario) -> list[str]:
    """Junctions that look like neighbours but are not joined, and v/c above 1 under the scenario's plan."""
    return _unjoined(scenario.network) + _overloaded(scenario)


def _overloaded(scenario: Scenario) -> list[str]:
    """In the busiest hour. A green that yields counts in full, so the true v/c may be higher."""
    network, index = scenario.network, scenario.network.link_index
    edges = np.linspace(*busiest_hour(scenario.demand, (scenario.begin_s, scenario.end_s)), 5)
    rates = np.empty((len(network.turns), 4))
    for row, turn in zip(rates, network.turns):
        row[:] = turn.rate.values[0] if turn.rate.is_constant else turn.rate.means(edges)
    entering = np.zeros((len(index), 4))
    for entry in scenario.demand:
        entering[index[entry.link]] = entry.veh_per_s.means(edges)
    flows = arriving_flows(index, network.turns, rates, entering)
    served: dict[tuple[str, str], dict[int, float]] = {}
    for turn, rate in zip(network.turns, rates):
        if turn.signal is not None and turn.group is not None:
            group_flows = served.setdefault((turn.signal, turn.source), {})
            group_flows[turn.group] = (
                group_flows.get(turn.group, 0.0) + float(rate @ flows[index[turn.source]]) / 4
            )
    found = []
    for (signal, link), group_flows in served.items():
        used = [group for group, flow in group_flows.items() if flow > 0]
        # The link's signal groups are tested together and each alone, and the worst ratio counts.
        loads = [
            (
                sum(group_flows[g] for g in groups),
                _capacity(network.link(link), network.signal(signal), groups),
            )
            for groups in (used, *([group] for group in used))
        ]
        ratio, flow, capacity = max(((v / c, v, c) for v, c in loads if c > 0), default=(0, 0, 0))
        if ratio >= 1.005:
            text = (
                f"signal {signal!r}, link {link!r}: v/c is {ratio:.2f}, with {3600 * flow:.0f} veh/h against "
                f"a capacity of {3600 * capacity:.0f} veh/h under the scenario's plan, so its queue will grow"
            )
            found.append((ratio, link, text))
    found.sort(key=lambda entry: -round(entry[0], 6))
    rest = [link for _, link, _ in found[_MOST_LISTED:]]
    return [text for *_, text in found[:_MOST_LISTED]] + [f"v/c is also above 1 on {listed(rest)}"] * bool(
        rest
    )


def _capacity(link: Link, signal: Signal, groups: list[int]) -> float:
    green = [any(phase.state[g] in PROTECTED + YIELDING for g in groups) for phase in signal.phases]
    starts = sum(now and not before for now, before in zip(green, green[-1:] + green))
    green_s = sum(phase.duration_s for phase, shown in zip(signal.phases, green) if shown)
    return (
        link.capacity_veh_per_s * (green_s + starts * (link.end_gain_s - link.start_lost_s)) / signal.cycle_s
    )


def _unjoined(network: Network) -> list[str]:
    """One junction's traffic leaves the network towards another, whose approach nothing feeds."""
    onward: dict[str | None, list[Turn]] = {}
    for turn in network.turns:
        onward.setdefault(turn.source, []).append(turn)
    ends: dict[str, list[tuple[float, float]]] = {}
    exits: dict[tuple[str, str], None] = {}
    entries: dict[tuple[str, str], None] = {}
    fed: set[tuple[str, str]] = set()
    for turn in network.turns:
        if re.fullmatch("[NSEW]B[LTR]", turn.movement) and (shape := network.link(turn.source).shape):
            ends.setdefault(turn.junction, []).append(shape[-1])
            entries[turn.junction, turn.movement[:2]] = None
            reached = _next_approaches(turn, onward)
            fed |= reached
            if not reached:
                exits[turn.junction, heading_after(turn.movement)] = None
    places = {name: [fmean(axis) for axis in zip(*points)] for name, points in ends.items()}
    found: dict[frozenset[str], str] = {}
    stacked: dict[str, None] = {}
    for name, heading in exits:
        (x, y), (east, north), ahead = places[name], HEADINGS[heading], []
        for other in (j for j, h in entries if h == heading and j != name and (j, h) not in fed):
            dx, dy = places[other][0] - x, places[other][1] - y
            along, across = dx * east + dy * north, abs(dx * north - dy * east)
            if max(abs(along), across) < _SAME_PLACE_M:
                stacked |= {name: None, other: None}
            elif 0 < along < _NEIGHBOURS_M and across < max(_SAME_PLACE_M, along / 4):
                ahead.append((along, other))
        if ahead:
            along, other = min(ahead)
            found.setdefault(
                frozenset((name, other)),
                f"junctions {name!r} and {other!r} face each other about {round(along, -1):.0f} m apart, but "
                f"are not joined, so no traffic passes between them; add joins = {name!r} to {other!r}",
            )
    together = (
        f"junctions {listed(stacked)} are in the same place and not joined, so no traffic passes between "
        "them; if they are neighbours, give each its x_m, y_m and joins"
    )
    pairs = list(found.values())
    if more := pairs[_MOST_PAIRS:]:
        pairs[_MOST_PAIRS:] = [f"{len(more)} more pairs of junctions face each other and are not joined"]
    return pairs + [together] * bool(stacked)


def _next_approaches(start: Turn, onward: dict[str | None, list[Turn]]) -> set[tuple[str, str]]:
    reached, seen, waiting = set(), {start.target}, [start.target]
    while waiting:
        for turn in onward.get(waiting.pop(), ()):
            if turn.junction:
                reached.add((turn.junction, turn.movement[:2]))
            elif turn.target not in seen:
                seen.add(turn.target)
                waiting.append(turn.target)
    return reached
