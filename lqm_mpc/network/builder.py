"""Scenarios put together from junctions and single parts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from ..errors import InputError
from .checks import Problems
from .junction import Junction, Varying
from .layout import Layout
from .links import Link, Turn, turn_name
from .profile import Profile, as_profile
from .scenario import Demand, Network, Scenario
from .signals import Signal
from .stages import Stage, staged_signal, stand_in
from .validation import design_faults, traffic_problems

Part = Junction | Link | Turn | Signal | Demand


@dataclass
class Builder:
    """Collects the parts of a scenario, in any order. `build` reports all their problems at once."""

    name: str
    end_s: float = 3600.0
    begin_s: float = 0.0
    left_hand: bool = False
    notes: Sequence[str] = ()
    sumo_config: Path | None = None
    demand_scale: float = 1.0
    parts: list[Part] = field(default_factory=list, init=False, repr=False)
    problems: Problems = field(default_factory=Problems, init=False, repr=False)
    _speeds: list[tuple[str, Profile]] = field(default_factory=list, init=False, repr=False)

    def add(self, *parts: Part) -> Self:
        for part in parts:
            if not isinstance(part, Part):
                raise TypeError(f"{part!r} is not a Junction, Link, Turn, Signal or Demand")
        self.parts += parts
        return self

    def signal(self, id: str, stages: Sequence[Stage], **settings: Any) -> Self:
        """Add a signal written as stages, for turns added one by one. See `staged_signal` for `settings`."""
        try:
            return self.add(staged_signal(id, stages, **settings))
        except InputError as error:
            self.problems += error.problems
            used = dict.fromkeys(group for stage in stages for group in (*stage.green, *stage.yielding))
            return self.add(stand_in(id, settings.get("groups") or list(used)))

    def speed(self, link: str, m_per_s: Varying) -> Self:
        """Let a link's free-flow speed vary with time."""
        self._speeds.append((link, as_profile(m_per_s)))
        return self

    def build(self) -> Scenario:
        problems = Problems(self.problems)
        layout = Layout([part for part in self.parts if isinstance(part, Junction)], self.left_hand, problems)
        links = self._with_speeds(layout.links + [p for p in self.parts if isinstance(p, Link)], problems)
        signals = layout.signals + [part for part in self.parts if isinstance(part, Signal)]
        turns = layout.turns + _with_groups([p for p in self.parts if isinstance(p, Turn)], signals, problems)
        demand = layout.demand + [part for part in self.parts if isinstance(part, Demand)]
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
            )
        except InputError as error:
            problems += error.problems
        if problems:
            raise InputError(problems)
        return scenario

    def _with_speeds(self, links: list[Link], problems: Problems) -> list[Link]:
        problems.unique("speed on link", (link for link, _ in self._speeds))
        known, speeds = {link.id for link in links}, dict(self._speeds)
        for link in speeds:
            problems.known("speed", "link", link, known)
        return [replace(link, speed_profile=speeds[link.id]) if link.id in speeds else link for link in links]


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
