"""Scenarios put together from junctions and single parts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from ...errors import InputError
from ..checks import Problems, listed
from ..links import Demand, Link, Turn, TurnKey, turn_name
from ..names import names
from ..profile import Profile, as_profile
from ..scenario import Network, Scenario
from ..sessions import Span, without_breaks
from ..signals.program import Signal
from ..signals.ring_signal import ring_signal, used_groups
from ..signals.rings import Rings
from ..signals.stages import Stage, staged_signal, stand_in
from ..traffic.adjustments import RANGES, with_heavy_vehicles, with_peak
from ..traffic.balancing import balance
from ..validation import design_faults, traffic_problems
from .approach import Varying
from .junction import Junction
from .layout import Layout

Part = Junction | Link | Turn | Signal | Demand
_Kind = TypeVar("_Kind")


@dataclass(frozen=True)
class Outline:
    """The link ids so far, where each link leads, which are led to, and each approach's movements."""

    links: list[str]
    targets: dict[str, list[str | None]]
    fed: set[str | None]
    moves: dict[tuple[str, str], str]

    @classmethod
    def of(cls, links: Iterable[Link], turns: Sequence[Turn]) -> Self:
        targets: dict[str, list[str | None]] = {}
        for turn in turns:
            targets.setdefault(turn.source, []).append(turn.target)
        return cls([link.id for link in links], targets, {turn.target for turn in turns}, {})


@dataclass
class Builder:
    """Collects the parts of a scenario, in any order. `build` reports all their problems at once.

    `peak_hour_factor` and `heavy_share` hold wherever no other is stated. With `balance`, traffic joins or
    leaves between junctions whose volumes disagree.
    """

    name: str
    end_s: float = 3600.0
    begin_s: float = 0.0
    left_hand: bool = False
    notes: Sequence[str] = ()
    sumo_config: Path | None = None
    demand_scale: float = 1.0
    peak_hour_factor: float = 1.0
    heavy_share: float = 0.0
    balance: bool = True
    sessions: Sequence[Span] = field(default=(), init=False, repr=False)
    """As in `Scenario`. Demand that is stated for their breaks is left out."""
    covered: list[tuple[str, list[Span]]] = field(default_factory=list, init=False, repr=False)
    """Each count table's name, and the times at which it has traffic counts."""
    parts: list[Part] = field(default_factory=list, init=False, repr=False)
    sources: list[Path] = field(default_factory=list, init=False, repr=False)
    problems: Problems = field(default_factory=Problems, init=False, repr=False)
    counted: dict[str, str] = field(default_factory=dict, init=False, repr=False)
    """The count table that each link, turn or movement was taken from."""
    _demand: dict[str, Profile] = field(default_factory=dict, init=False, repr=False)
    _rates: dict[TurnKey, Profile] = field(default_factory=dict, init=False, repr=False)
    _speeds: list[tuple[str, Profile]] = field(default_factory=list, init=False, repr=False)
    _factors: dict[tuple[str, str], float] = field(default_factory=dict, init=False, repr=False)

    def add(self, *parts: Part) -> Self:
        for part in parts:
            if not isinstance(part, Part):
                raise TypeError(f"{part!r} is not a Junction, Link, Turn, Signal or Demand")
        self.parts += parts
        return self

    def signal(self, id: str, stages: Sequence[Stage] | Rings, **settings: Any) -> Self:
        """Add a signal written as stages or rings, for turns added one by one.

        See `staged_signal` and `ring_signal` for `settings`.
        """
        try:
            if isinstance(stages, Rings):
                return self.add(ring_signal(id, stages, **settings))
            return self.add(staged_signal(id, stages, **settings))
        except InputError as error:
            self.problems += error.problems
            if isinstance(stages, Rings):
                return self.add(stand_in(id, names(settings.get("groups") or used_groups(stages))))
            used = dict.fromkeys(group for stage in stages for group in (*stage.green, *stage.yielding))
            return self.add(stand_in(id, settings.get("groups") or list(used)))

    def speed(self, link: str, m_per_s: Varying) -> Self:
        """Let a link's free-flow speed vary with time."""
        self._speeds.append((link, as_profile(m_per_s)))
        return self

    def set_demand(self, link: str, veh_per_s: Varying) -> Self:
        """Replace whatever demand the parts give `link`."""
        self._demand[link] = as_profile(veh_per_s)
        return self

    def set_rates(self, source: str, rates: Mapping[str | None, Varying]) -> Self:
        """Replace the rates of the turns from `source` to these targets, adding turns that are missing."""
        self._rates |= {(source, target): as_profile(rate) for target, rate in rates.items()}
        return self

    def set_heavy_share(self, link: str, share: float) -> Self:
        """Give one link its own share of heavy vehicles."""
        self._factors["heavy_share", link] = share
        return self

    def set_peak_hour_factor(self, link: str, factor: float) -> Self:
        """Give the demand on one link its own peak-hour factor."""
        self._factors["peak_hour_factor", link] = factor
        return self

    def outline(self) -> Outline:
        layout = Layout(self._only(Junction), self.left_hand, Problems())
        turns = self._with_rates(layout.turns + self._only(Turn))
        return replace(Outline.of(layout.links + self._only(Link), turns), moves=layout.moves)

    def build(self) -> Scenario:
        problems = Problems(self.problems)
        layout = Layout(self._only(Junction), self.left_hand, problems)
        links = self._with_speeds(layout.links + self._only(Link), problems)
        signals = layout.signals + self._only(Signal)
        turns = self._with_rates(layout.turns + _with_groups(self._only(Turn), signals, problems))
        demand = [entry for entry in layout.demand + self._only(Demand) if entry.link not in self._demand]
        demand += [Demand(link, rate) for link, rate in self._demand.items()]
        try:
            network = Network(tuple(links), tuple(turns), tuple(signals))
        except InputError as error:
            problems += error.problems
            problems += traffic_problems({link.id for link in links}, demand, self.begin_s, self.end_s)
            problems += [] if self.sumo_config else design_faults(turns, signals, demand)
            raise InputError(problems) from None
        notes = (*self.notes, *layout.notes)
        try:
            scenario = Scenario(
                self.name,
                network,
                tuple(demand),
                self.end_s,
                self.begin_s,
                self.sumo_config,
                self.demand_scale,
                notes,
                tuple(self.sources),
                sessions=tuple(self.sessions),
            )
        except InputError as error:
            problems += error.problems
        heavy, peak = (
            self._per_link(name, links, layout, problems) for name in ("heavy_share", "peak_hour_factor")
        )
        if problems:
            raise InputError(problems)
        # Demand that is set on a counted link is the user's own account of what joins there.
        stated = {entry.link for entry in demand}
        counted = {
            link: count for link, count in layout.counted.items() if self.balance and link not in stated
        }
        return _adjusted(scenario, counted, heavy, peak)

    def _per_link(
        self, name: str, links: Iterable[Link], layout: Layout, problems: Problems
    ) -> dict[str, float]:
        """A factor as it is set on each link, or else on its approach, or else on the builder."""
        problems.within("", name, getattr(self, name), *RANGES[name])
        factors = {link.id: getattr(layout.roads.get(link.road), name, None) for link in links}
        for (kind, link), value in self._factors.items():
            if kind == name and problems.known(name, "link", link, factors):
                problems.within(f"link {link!r}", name, value, *RANGES[name])
                factors[link] = value
        return {link: getattr(self, name) if value is None else value for link, value in factors.items()}

    def _only(self, kind: type[_Kind]) -> list[_Kind]:
        return [part for part in self.parts if isinstance(part, kind)]

    def _with_rates(self, turns: list[Turn]) -> list[Turn]:
        new = dict(self._rates)
        kept = [replace(turn, rate=new.pop(turn.key)) if turn.key in new else turn for turn in turns]
        return kept + [Turn(*key, rate) for key, rate in new.items()]

    def _with_speeds(self, links: list[Link], problems: Problems) -> list[Link]:
        problems.unique("speed on link", (link for link, _ in self._speeds))
        known, speeds = {link.id for link in links}, dict(self._speeds)
        for link in speeds:
            problems.known("speed", "link", link, known)
        return [replace(link, speed_profile=speeds[link.id]) if link.id in speeds else link for link in links]


def _adjusted(
    scenario: Scenario, counted: Mapping[str, Profile], heavy: Mapping[str, float], peak: Mapping[str, float]
) -> Scenario:
    """A sound scenario with its counts balanced, its peak shaped and its heavy vehicles allowed for."""
    network, period = scenario.network, (scenario.begin_s, scenario.end_s)
    sessions = scenario.sessions
    demand = [replace(d, veh_per_s=without_breaks(d.veh_per_s, sessions)) for d in scenario.demand]
    counted = {link: without_breaks(count, sessions) for link, count in counted.items()}
    turns, demand, imbalances = balance(network.turns, demand, counted, period, sessions)
    varying: dict[str, None] = {}
    for span in scenario.counted_s:
        demand, left_alone = with_peak(demand, peak, span)
        varying |= dict.fromkeys(left_alone)
    demand = [replace(d, veh_per_s=without_breaks(d.veh_per_s, sessions)) for d in demand]
    links = tuple(with_heavy_vehicles(link, heavy[link.id]) for link in network.links)
    notes = [*scenario.notes, *map(str, imbalances)]
    if varying:
        notes.append(
            f"The peak-hour factor is not used on {listed(varying)}, whose demand varies in the hour."
        )
    if (links, tuple(turns)) != (network.links, network.turns):
        network = Network(links, tuple(turns), network.signals)
    return replace(scenario, network=network, demand=tuple(demand), notes=tuple(notes))


def _with_groups(turns: list[Turn], signals: Sequence[Signal], problems: Problems) -> list[Turn]:
    """Turns whose group is given by name get its position."""
    groups = {signal.id: signal.groups for signal in signals}
    resolved = []
    for turn in turns:
        name: object = turn.group
        if isinstance(name, str):
            known = groups.get(turn.signal or "", (name,))
            found = problems.known(f"{turn_name(turn.key)}, signal {turn.signal!r}", "group", name, known)
            turn = replace(turn, group=known.index(name) if found else 0)
        resolved.append(turn)
    return resolved
