"""A SUMO scenario as one of ours. It needs no SUMO installation."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ...errors import InputError
from ...network import Demand, Network, Profile, Scenario, Signal
from ..files import PathLike
from .config import SumoConfig, read_config
from .departures import Period
from .lane_choice import LaneChoice
from .links import Fleet, links_and_turns
from .net import Net, read_net
from .programs import PROGRAM_TAGS, Program, active_programs
from .routing import Penalties, Route, Router
from .signals import import_signal
from .traffic import Journey, Traffic
from .vehicles import mean_vehicle
from .xmlfile import elements

_MARGIN_S = 900.0
_UNMODELLED = {
    "persons": "{} persons, containers or flows of them are not modelled; SUMO still moves them",
    "outside": "{} vehicles or flows depart outside the simulated period and are left out",
    "coordinates": "{} trips or flows are given by coordinates and are left out; route them with duarouter",
    "stops": "{} vehicles or flows have stops, whose dwell times are not modelled",
    "rerouter": "{} rerouters are not modelled; SUMO still applies them",
    "calibrator": "{} calibrators are not modelled; SUMO still applies them",
    "variableSpeedSign": "{} variable speed signs are not modelled; SUMO still applies them",
}


def import_sumo(path: PathLike) -> Scenario:
    """Read a .sumocfg with its network, signal programs and demand. `notes` lists what is approximated."""
    return import_with_programs(read_config(path))[0]


def import_with_programs(config: SumoConfig) -> tuple[Scenario, dict[str, Program]]:
    net = read_net(config.net_file)
    period = Period(config.begin_s, config.end_s or math.inf)
    traffic = Traffic(
        net, period, config.number("scale", 1.0), config.text("default.departlane", "best_prob")
    )
    logics = list(net.programs)
    for file in (*config.additional_files, *config.route_files):
        for element in elements(file):
            if element.tag in PROGRAM_TAGS:
                logics.append(element)
            else:
                traffic.read(element)
    programs = active_programs(logics, period.begin_s)
    signals, notes = _signals(config, net, programs)
    fleet = _fleet(traffic)
    routes = route_journeys(config, net, traffic, fleet)
    choice = LaneChoice(net)
    for journey, route in routes.items():
        choice.add(journey.vclass, journey.lane, route, traffic.journeys[journey])
    flows = choice.flows()
    links, turns = links_and_turns(net, flows, fleet, {signal.id for signal in signals})
    end_s = config.end_s or math.ceil(traffic.last_departure_s) + _MARGIN_S
    if config.end_s is None:
        notes.append(
            f"the configuration has no end, so it is {end_s:.0f} s: {_MARGIN_S:g} s after the last departure"
        )
    if config.text("load-state"):
        notes.append("the vehicles in the loaded state are not modelled; the model starts empty")
    try:
        scenario = Scenario(
            name=config.path.parent.name if config.path.stem in ("run", "osm") else config.path.stem,
            network=Network(links, turns, signals),
            demand=tuple(Demand(lane.id, _profile(bins, period)) for lane, bins in flows.entering.items()),
            begin_s=period.begin_s,
            end_s=end_s,
            sumo_config=config.path,
            notes=(*_demand_notes(traffic, routes, period), *notes),
        )
    except InputError as error:
        raise InputError(error.problems, config.path) from None
    return scenario, programs


def route_journeys(config: SumoConfig, net: Net, traffic: Traffic, fleet: Fleet) -> dict[Journey, Route]:
    penalties = Penalties(
        config.number("weights.minor-penalty", Penalties.minor_s),
        config.number("weights.turnaround-penalty", Penalties.turnaround_s),
    )
    routes: dict[Journey, Route] = {}
    for vclass, (vehicle, _) in fleet.items():
        router = Router(net, vclass, vehicle.max_speed_m_per_s, penalties)
        routes.update(router.routes(journey for journey in traffic.journeys if journey.vclass == vclass))
    return routes


def _fleet(traffic: Traffic) -> Fleet:
    classes = defaultdict(list)
    for kind, count in traffic.fleet.items():
        classes[kind.vclass].append((kind.vehicle, count))
    return {name: (mean_vehicle(kinds), sum(count for _, count in kinds)) for name, kinds in classes.items()}


def _signals(
    config: SumoConfig, net: Net, programs: Mapping[str, Program]
) -> tuple[tuple[Signal, ...], list[str]]:
    signals = []
    remarks: dict[str, list[str]] = defaultdict(list)
    for name in {**programs, **net.signalised}:
        if name not in programs:
            found = [
                "a rail signal or level crossing has no program; it is left to SUMO and modelled as open"
            ]
        elif programs[name].kind == "off" or config.flag("tls.all-off"):
            found = ["switched off, so modelled as a junction with priority rules"]
        else:
            signal, found = import_signal(programs[name], net, config.begin_s)
            signals.append(signal)
        for remark in found:
            remarks[remark].append(name)
    notes = [f"{_named(names, len(signals))}: {remark}" for remark, names in remarks.items()]
    return tuple(signals), notes if signals else [*notes, "the network has no signal to control"]


def _named(names: Sequence[str], signals: int) -> str:
    return f"signal{'s' * (len(names) > 1)} {', '.join(map(repr, names))}"


def _profile(bins: Mapping[int, float], period: Period) -> Profile:
    indices = range(max(bins) + 2)
    return Profile(
        tuple(period.begin_s + index * period.bin_s for index in indices),
        tuple(bins.get(index, 0.0) / period.bin_s for index in indices),
    )


def _demand_notes(traffic: Traffic, routes: Mapping[Journey, Route], period: Period) -> Iterator[str]:
    def vehicles(journeys: Sequence[Journey]) -> str:
        return f"{sum(sum(traffic.journeys[journey].values()) for journey in journeys):.0f} vehicles"

    def example(journey: Journey) -> str:
        first, last = (
            (journey.edges or [" or ".join(place) for place in journey.places])[0],
            (journey.edges or [" or ".join(place) for place in journey.places])[-1],
        )
        return f"such as {journey.vclass} from {first!r} to {last!r}"

    if not routes:
        yield "no vehicle departs in the simulated period"
    else:
        yield f"demand is averaged over {period.bin_s:.0f} s, and turning rates over the whole period"
        yield "lane use is estimated from the routes; a lane change counts as made on entering an edge"
    if routed := [journey for journey in routes if journey.places]:
        yield f"{vehicles(routed)} take the fastest route on the empty network; SUMO may avoid queues"
    if lost := [journey for journey in traffic.journeys if journey not in routes]:
        yield f"{vehicles(lost)} have no route and are left out, {example(lost[0])}"
    if cut := [journey for journey, route in routes.items() if len(route) < len(journey.edges)]:
        yield f"{vehicles(cut)} have a disconnected route and leave at the gap, {example(cut[0])}"
    for kind, count in traffic.unmodelled.items():
        if count:
            yield _UNMODELLED[kind].format(count)
