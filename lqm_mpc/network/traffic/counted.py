"""A finished scenario with counted traffic in place of its own."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..links import Demand, Turn, TurnKey
from ..profile import Profile, aligned, compact, shares_of
from ..scenario import Network, Scenario
from ..sessions import Span, without_breaks
from ..streets.named_movements import named_movements
from .balancing import Imbalance, balance
from .counted_approach import ApproachCount, CountedApproach
from .stated import StatedTraffic
from .uncounted import Measure, following_demand


@dataclass
class CountedTraffic:
    """Movements by approach, the `demand` on single links, and the `rates` of all the turns of some links."""

    approaches: list[ApproachCount] = field(default_factory=list)
    demand: dict[str, Profile] = field(default_factory=dict)
    rates: dict[TurnKey, Profile] = field(default_factory=dict)


def with_counted_traffic(
    scenario: Scenario,
    counts: CountedTraffic,
    period_s: Span,
    sessions: Sequence[Span] = (),
    balanced: bool = True,
) -> tuple[Scenario, list[Imbalance]]:
    """Each counted approach passes its count. Unless `balanced`, one that others feed takes only its shares.

    Elsewhere the scenario's mean turning rates hold, and its mean demand follows the counts nearby. If only
    shares were counted, the rest stays as it is.
    """
    stated, network = StatedTraffic(scenario), scenario.network
    stop_lines = {network.turns[p].source for movement in named_movements(network) for p in movement.turns}
    approaches = [CountedApproach(count, stated, stop_lines) for count in counts.approaches]
    rates = [turn.rate for turn in network.turns]
    demand = {entry.link: entry.veh_per_s for entry in scenario.demand}
    if measures := list(_measures(approaches, counts.demand, stated)):
        rates, demand = list(map(Profile.constant, stated.rates)), following_demand(stated, measures)
    for approach in approaches:
        for position, rate in approach.rates().items():
            rates[position] = rate
    counted: dict[str, Profile] = {}
    for approach in approaches:
        _choose_entries(approach, stated, rates, demand)
        is_fed = any(stated.into[link] for link in approach.entries)
        # Demand that is counted on a link of the approach is the user's own account of what joins there.
        if not approach.count.is_share and counts.demand.keys().isdisjoint(approach.flows):
            flows = {link: approach.profile(approach.flows[link]) for link in approach.entries}
            if not is_fed:
                demand |= flows
            elif balanced:
                counted |= flows

    stated_rates = dict(counts.rates)
    turns = [replace(turn, rate=stated_rates.pop(turn.key, rate)) for turn, rate in zip(network.turns, rates)]
    turns += [Turn(*key, rate) for key, rate in stated_rates.items()]
    entering = [
        Demand(link, without_breaks(flow, sessions))
        for link, flow in (demand | counts.demand).items()
        if any(flow.values)
    ]
    counted = {link: without_breaks(flow, sessions) for link, flow in counted.items()}
    early = {
        link
        for link in stop_lines.intersection(counted)
        if stop_lines.isdisjoint(network.turns[p].source for p in stated.into[link])
    }
    turns, entering, imbalances = balance(turns, entering, counted, period_s, sessions, early)
    lanes = {lane.id: lane for approach in approaches for lane in approach.lanes}
    result = replace(
        scenario,
        network=Network(tuple(lanes.get(k.id, k) for k in network.links), tuple(turns), network.signals),
        demand=tuple(entering),
        begin_s=period_s[0],
        end_s=period_s[1],
        sessions=tuple(sessions),
    )
    return result, _by_road(imbalances, network)


def _measures(
    approaches: Sequence[CountedApproach], demand: Mapping[str, Profile], stated: StatedTraffic
) -> Iterator[Measure]:
    for link, count in demand.items():
        yield Measure(link, [link], count, stated.on_link[stated.network.link_index[link]])
    for approach in approaches:
        if not approach.count.is_share:
            total = approach.profile(approach.total)
            yield Measure(approach.count.junction, list(approach.flows), total, approach.stated_veh_per_s)


def _choose_entries(
    approach: CountedApproach, stated: StatedTraffic, rates: list[Profile], demand: dict[str, Profile]
) -> None:
    """Where an approach begins with several lanes, let all that comes take them as its count needs."""
    if not approach.entries[1:]:
        return
    turns = stated.network.turns
    by_source: dict[str, list[int]] = {}
    for link in approach.entries:
        for position in stated.into[link]:
            by_source.setdefault(turns[position].source, []).append(position)
    for positions in by_source.values():
        shares = approach.entry_shares([turns[position].target or "" for position in positions])
        for position, rate in zip(positions, _shared([rates[position] for position in positions], shares)):
            rates[position] = rate
    if entering := [demand[link] for link in approach.entries if link in demand]:
        demand.update(zip(approach.entries, _shared(entering, approach.entry_shares(approach.entries))))


def _shared(parts: Sequence[Profile], shares: Sequence[Profile]) -> list[Profile]:
    """The sum of `parts`, divided anew."""
    times_s, rows, linear = aligned([shares_of(parts)[0], *shares])
    return [compact(times_s, [row[0] * row[n + 1] for row in rows], linear) for n in range(len(shares))]


def _by_road(imbalances: Sequence[Imbalance], network: Network) -> list[Imbalance]:
    roads: dict[str, list[Imbalance]] = {}
    for imbalance in imbalances:
        roads.setdefault(network.link(imbalance.link).road or imbalance.link, []).append(imbalance)
    return [Imbalance(road, *map(sum, zip(*(lane[1:] for lane in lanes)))) for road, lanes in roads.items()]
