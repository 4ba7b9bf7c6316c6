"""Volumes, turning shares, trucks and peaks, and the scenario that they make with the streets."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from statistics import fmean

from ...network import Builder, Demand, Network, Profile, Scenario
from ...network.links import TurnKey
from ...network.streets.lanes import MOVES
from .loads import Loads, turn_flows
from .roundabouts import with_roundabout
from .streets import MAIN, SIDE, Site

_LOADS = (0.3, 0.6), (0.6, 0.8), (0.7, 0.9), (0.85, 1.0)
"""Ranges of the highest v/c at a signal."""
_OVERLOADED_SHARE = 0.2
_MOST_UNSIGNALISED = 0.7
"""The highest v/c where there is no signal, since no controller could help there."""
_PIECES = 6


@dataclass(frozen=True)
class Traffic:
    """`shares` are the turning shares of each approach's road. The other mappings are by entry road.

    `peaks` are factors on the mean flow in equal parts of the period. `time_gap_s` is the drivers'.
    """

    name: str
    end_s: float
    sites: Sequence[Site]
    shares: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    veh_per_s: Mapping[str, float] = field(default_factory=dict)
    trucks: Mapping[str, float] = field(default_factory=dict)
    peaks: Mapping[str, Sequence[float]] = field(default_factory=dict)
    time_gap_s: float = 1.0
    traits: tuple[str, ...] = ()

    def scenario(self) -> Scenario:
        notes = [f"Drawn traffic: {', '.join(self.traits)}."]
        notes += [f"Drawn {site.junction.id}: {', '.join(site.traits)}." for site in self.sites]
        return Scenario(self.name, self.network(), self.demand(), self.end_s, notes=tuple(notes))

    def demand(self) -> tuple[Demand, ...]:
        times_s = tuple(self.end_s * piece / _PIECES for piece in range(_PIECES))
        return tuple(
            Demand(road, Profile(times_s, tuple(self.peaks[road])).scaled(flow) if self.peaks else flow)
            for road, flow in self.veh_per_s.items()
        )

    def builder(self) -> Builder:
        """The junctions with their turning shares. Those without a signal are still plain priority ones."""
        builder = Builder(self.name, self.end_s, balance=False)
        for site in self.sites:
            approaches = {
                heading: replace(
                    approach,
                    turning=self.shares[f"{site.junction.id}.{heading}"],
                    # Cars follow at the time gap, some dawdling, and the time to drive their own place.
                    saturation_veh_per_s=1
                    / (self.time_gap_s + 0.3 + 7.5 / min(approach.speed_m_per_s, 10.0)),
                )
                for heading, approach in site.junction.approaches.items()
            }
            builder.add(replace(site.junction, approaches=approaches))
        return builder

    def network(self) -> Network:
        builder = self.builder()
        network = builder.build().network
        flows = self.flows(network)
        trucks = turn_flows(
            network, {road: self.trucks[road] * flow for road, flow in self.veh_per_s.items()}
        )
        for link in network.links:
            keys = [turn.key for turn in network.turns if link.id in turn.key]
            total = sum(flows[key] for key in keys)
            builder.set_heavy_share(
                link.id, round(sum(trucks[key] for key in keys) / total, 3) if total else 0
            )
        network = builder.build().network
        for site in self.sites:
            if site.kind == "roundabout":
                network = with_roundabout(network, site.junction, flows)
        return network

    def flows(self, network: Network) -> dict[TurnKey, float]:
        return turn_flows(network, self.veh_per_s)

    def loaded(self, random: Random) -> "Traffic":
        """With the volumes that give a drawn v/c under the signals' own plans."""
        is_overloaded = random.random() < _OVERLOADED_SHARE
        v_c = random.uniform(*random.choice(_LOADS[1:3] if is_overloaded else _LOADS))
        loads = Loads(self.network())

        def highest(traffic: Traffic, signalised: bool) -> float:
            return loads.highest(traffic.veh_per_s, lambda turn: bool(turn.signal) == signalised)

        traffic = self
        quiet = [
            f"{s.junction.id}.{h}" for s in self.sites if s.kind != "signal" for h in s.entries if h in SIDE
        ]
        # Side roads without a signal get less traffic before the whole network does.
        for _ in range(6):
            traffic = _reaching(traffic.scaled, lambda scaled: highest(scaled, True), v_c)
            if highest(traffic, False) <= _MOST_UNSIGNALISED:
                break
            traffic = traffic.scaled(0.6, quiet)
        else:
            traffic = _reaching(
                traffic.scaled, lambda scaled: highest(scaled, False), _MOST_UNSIGNALISED, most=1.0
            )
        traffic = replace(traffic, traits=(f"v/c {highest(traffic, True):.2f}", *self.traits))
        return traffic._overloaded(random) if is_overloaded else traffic

    def scaled(self, factor: float, roads: Sequence[str] | None = None) -> "Traffic":
        chosen = self.veh_per_s if roads is None else roads
        return replace(self, veh_per_s={**self.veh_per_s, **{r: factor * self.veh_per_s[r] for r in chosen}})

    def _overloaded(self, random: Random) -> "Traffic":
        """One movement that enters the network at a signal gets more traffic than its green serves."""
        entries = [(s.junction.id, h) for s in self.sites if s.kind == "signal" for h in s.entries]
        junction, heading = random.choice(entries)
        road = f"{junction}.{heading}"
        move = random.choice([move for move in "LT" if MOVES[move] in self.shares[road]])
        v_c = random.uniform(1.05, 1.25)

        def more(factor: float) -> Traffic:
            parts = {
                word: share * (factor if word == MOVES[move] else 1)
                for word, share in self.shares[road].items()
            }
            shares = {word: part / sum(parts.values()) for word, part in parts.items()}
            return replace(self.scaled(sum(parts.values()), [road]), shares={**self.shares, road: shares})

        def load(traffic: Traffic) -> float:
            return Loads(traffic.network()).highest(
                traffic.veh_per_s, lambda turn: (turn.junction, turn.movement) == (junction, heading + move)
            )

        traffic = _reaching(more, load, v_c)
        return replace(
            traffic, traits=(*self.traits, f"{junction}.{heading}{move} at v/c {load(traffic):.2f}")
        )


def _reaching(
    scaled: Callable[[float], Traffic], load: Callable[[Traffic], float], v_c: float, most: float = 50.0
) -> Traffic:
    """The traffic, scaled by the factor at which its load is `v_c`. Found by bisection."""
    low, high = 0.02, most
    for _ in range(11):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if load(scaled(middle)) < v_c else (low, middle)
    return scaled(math.sqrt(low * high))


def draw_traffic(random: Random, empty: Traffic) -> Traffic:
    """The volumes are right in proportion to each other. `Traffic.loaded` gives them their level."""
    shares, veh_per_s = {}, {}
    for site in empty.sites:
        for heading, approach in site.junction.approaches.items():
            road, axis = f"{site.junction.id}.{heading}", MAIN if heading in MAIN else SIDE
            # Heavy left turns are those that get an arrow, and side roads mostly feed the main street.
            turning = 1.0 if axis == MAIN else random.uniform(1.0, 3.0)
            parts = {
                "L": turning * random.uniform(0.03, 0.15 if site.lefts[axis] == "permitted" else 0.4),
                "T": 1.0,
                "R": turning * random.uniform(0.04, 0.3),
            }
            parts = {move: part for move, part in parts.items() if move in (approach.lanes or "")}
            shares[road] = {MOVES[move]: part / sum(parts.values()) for move, part in parts.items()}
            if heading in site.entries:
                usual = 0.1 * (approach.road_lanes or 1) * (1.0 if axis == MAIN else 0.6)
                veh_per_s[road] = (
                    usual * random.uniform(0.5, 1.3) * (1.0 if site.kind == "signal" or axis == MAIN else 0.5)
                )
    most_trucks = random.choice((0.0, 0.0, 0.05, 0.1, 0.2, 0.3))
    trucks = {road: most_trucks * random.choice((0.2, 0.5, 1.0)) for road in veh_per_s}
    traits = [f"up to {max(trucks.values()):.0%} trucks" if most_trucks else "no trucks"]
    peaks = {}
    if random.random() < 0.5:
        centre = random.uniform(1.0, _PIECES - 2.0)
        for road in veh_per_s:
            height = random.uniform(0.2, 0.9)
            bell = [1 + height * math.exp(-((piece - centre) ** 2) / 2) for piece in range(_PIECES)]
            peaks[road] = [factor / fmean(bell) for factor in bell]
    traits.append("peaked" if peaks else "steady")
    time_gap_s = random.choice((1.0, 1.0, 1.0, 1.2, 1.4))
    return Traffic(
        empty.name, empty.end_s, empty.sites, shares, veh_per_s, trucks, peaks, time_gap_s, tuple(traits)
    )
