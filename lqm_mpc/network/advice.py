"""What is legal in a scenario but probably not meant."""

from collections import defaultdict

from .links import SHORT_LINK_VEH
from .scenario import Network, Scenario
from .signals import PROTECTED, YIELDING, Signal
from .validation import design_faults


def warnings(scenario: Scenario) -> list[str]:
    """Remarks for `lqm-mpc check`, each naming its place."""
    network = scenario.network
    found = design_faults(network.turns, network.signals, scenario.demand)
    period = (scenario.begin_s, scenario.end_s)
    means = {entry.link: float(entry.veh_per_s.means(period)[0]) for entry in scenario.demand}
    if not any(means.values()):
        found.append(f"there is no demand from {period[0]:g} to {period[1]:g} s; are both on one clock?")
    for name, mean in means.items():
        if mean > (capacity := network.link(name).capacity_veh_per_s):
            found.append(
                f"link {name!r}: mean demand, {3600 * mean:.0f} veh/h, exceeds its capacity, "
                f"{3600 * capacity:.0f} veh/h; check the unit and the number of lanes"
            )
    used: dict[str | None, set[int | None]] = {}
    for turn in network.turns:
        used.setdefault(turn.signal, set()).add(turn.group)
    for signal in network.signals:
        if signal.id not in used:
            found.append(f"signal {signal.id!r}: no turn names it, so it controls nothing")
        elif abrupt := [signal.group_name(g) for g in _without_yellow(signal) if g in used[signal.id]]:
            found.append(f"signal {signal.id!r}: no yellow between green and red for {', '.join(abrupt)}")
    return found + lock_warnings(network)


def lock_warnings(network: Network) -> list[str]:
    """Pairs of signals so close that turning vehicles, waiting in both junctions, can block each other."""
    feeding: dict[str | None, set[str]] = defaultdict(set)
    for turn in network.turns:
        if turn.signal is not None:
            feeding[turn.target].add(turn.signal)
    ways = set()
    for turn in network.turns:
        if turn.signal is not None and turn.yields_to and any(turn.rate.values):
            gives_way = any(p.state[turn.group or 0] in YIELDING for p in network.signal(turn.signal).phases)
            if gives_way and network.link(turn.source).storage_veh < SHORT_LINK_VEH:
                ways |= {(before, turn.signal) for before in feeding[turn.source]}
    return [
        f"signals {one!r} and {other!r}: the street between them is short, and turns give way at both ends, "
        "so it can lock for good; test a fixed plan in SUMO with several seeds"
        for one, other in sorted(ways)
        if one < other and (other, one) in ways
    ]


def _without_yellow(signal: Signal) -> list[int]:
    states = [phase.state for phase in signal.phases]
    changes = (enumerate(zip(now, after)) for now, after in zip(states, states[1:] + states[:1]))
    return sorted({g for change in changes for g, (a, b) in change if a in PROTECTED + "g" and b == "r"})
