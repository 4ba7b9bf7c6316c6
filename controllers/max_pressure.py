"""Max-pressure control (Varaiya 2013)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..control.controller import Controller, Durations
from ..control.horizon import free_signals
from ..control.observation import Observation
from ..control.outlook import ForecastSource, Outlook
from ..control.waits import MAX_WAIT_S, LongestWait
from ..model.model import Model
from ..network import Phase, Scenario
from ..network.signals.shortcuts import plannable_shortcuts, skippable
from ..optimise import pressure

_RATES_EVERY_S = 30.0
"""Turning rates change slowly, and take longer to work out than the rest of a decision."""


@dataclass(kw_only=True)
class MaxPressure(Controller):
    """Holds a stage until another has more than `switch_ratio` times its pressure.

    A link's pressure is its capacity times the vehicles within `range_m` of its stop line, those on
    the links that feed it included, less `downstream_weight` times the queues that it discharges into.
    With rings, each decides for itself, against the phases that cannot run beside its own.
    With `skip_stages`, the stage of the highest pressure comes next, and rings pass by phases that have
    none. A stage for which a vehicle waits then comes within `max_wait_s`.
    """

    interval_s: float = 1.0
    range_m: float = 60.0
    switch_ratio: float = 4.0
    downstream_weight: float = 1.0
    signals: Sequence[str] | None = None
    name: str = "max-pressure"
    skip_stages: bool = False
    max_wait_s: float = MAX_WAIT_S
    forecast: ForecastSource = "scenario"

    def start(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._outlook = Outlook(scenario, self.forecast)
        self._model = model = Model(self._outlook.scenario, 1.0)
        roads, gates, signals = model.roads, model.gates, scenario.network.signals
        free = free_signals(scenario.network, self.signals)
        self._free = [(s.id, p, len(s.phases)) for p, s in enumerate(signals) if free[p]]
        self._links = np.zeros((6, len(roads.length)))
        self._links[pressure.CAPACITY], self._links[pressure.OPEN] = roads.saturation, 1 - model.gated
        self._links[pressure.BEYOND] = np.maximum(1 - roads.length / self.range_m, 0)
        self._turns = np.array([roads.turn_source, roads.turn_target], dtype=np.int64)
        count = gates.spans.shape[1]
        phases = np.zeros((3, len(signals), count))
        rivals = np.zeros((len(signals), count, count), dtype=bool)
        after_s = np.full((len(signals) * bool(self.skip_stages), count, count), np.inf)
        for _, position, size in self._free:
            signal = signals[position]
            phases[: pressure.PRESSURE, position, :size] = np.transpose([p.bounds_s for p in signal.phases])
            rivals[position, :size, :size] = [[_excludes(a, b) for b in signal.phases] for a in signal.phases]
            if self.skip_stages and signal.rings:
                after_s[position, list(skippable(signal)), list(skippable(signal))] = 0.0
            elif self.skip_stages:
                for pair, shortcut in plannable_shortcuts(signal).items():
                    after_s[position][pair] = max(shortcut.green_before_s.values(), default=0.0)
        # A lane with only some of its turns green soon stops, so it is hardly a reason to hold a stage.
        green = gates.green[:count]
        served = (green - gates.yielding[:count] / 2) * green**3
        gate_tables = gates.link.astype(np.int64), gates.start.astype(np.int64), served, phases
        self._fixed = self._links, *gate_tables, gates.phases * free, rivals, after_s
        self._lengths, self._no_rings = np.zeros(phases.shape[1:]), np.full(phases.shape[1:], np.nan)
        self._rates_due_s = -math.inf
        self._waits = LongestWait(model, self.max_wait_s, self.label)

    def decide(self, observation: Observation) -> Durations:
        traffic, status = observation.traffic, observation.signals
        if observation.time_s >= self._rates_due_s:
            self._rates = self._outlook.of(observation).forecast.turning_rates(1.0, 1)[0, self._model.turns]
            self._rates_due_s = observation.time_s + _RATES_EVERY_S
        pressure.link_pressures(
            self._links,
            self._turns,
            self._rates,
            traffic.packet_link,
            traffic.packet_veh,
            traffic.packet_distance_m,
            traffic.waiting,
            traffic.n_qu,
            traffic.n_out,
            float(self.range_m),
            float(self.downstream_weight),
        )
        beside_s = self._no_rings if status.beside_s is None else status.beside_s
        pressure.choose(*self._fixed, status.phase, beside_s, float(self.switch_ratio), self._lengths)
        rows = self._lengths.tolist()
        lists = {name: rows[position][:size] for name, position, size in self._free}
        if self.skip_stages:
            lists |= self._waits.overrule(observation, lists)
        return lists


def _excludes(first: Phase, second: Phase) -> bool:
    return first.ring == second.ring or first.barrier != second.barrier
