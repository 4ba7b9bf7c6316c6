"""The inputs that a run of SUMO had: its arrivals, turns and signal timings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Floats
from ..control.controller import Controller, Durations
from ..control.observation import Observation
from ..loop.shown import shown_cycles
from ..model.model import Model
from ..network import Demand, Plan, Profile, Scenario, Signal, Turn

SAMPLE_S = 10
DEMAND_WINDOW_S = 50


class InputCounter(Controller):
    """Runs a plan, or SUMO's own programs, and counts the arrivals at the origins."""

    interval_s = SAMPLE_S

    def __init__(self, plan: Plan | None) -> None:
        self._plan, self.sumo_logic = plan, "shipped" if plan is None else None
        self._arrived: list[Floats] = []

    def start(self, scenario: Scenario) -> Plan | None:
        self.scenario = scenario
        return self._plan

    def decide(self, observation: Observation) -> Durations:
        self._arrived.append(observation.traffic.arrived.copy())
        self._last = observation.traffic
        if self._plan is None or len(self._arrived) > 1:
            return {}
        scenario, plan = self.scenario, self._plan
        table = Model(scenario, SAMPLE_S).schedule(plan, scenario.begin_s, scenario.end_s)[1]
        return {
            signal.id: np.vstack((cycles, cycles[-1:]))[:, : len(signal.phases)].ravel()[phase:].tolist()
            for signal, cycles, phase in zip(scenario.network.signals, table, observation.signals.phase)
        }

    def demand(self) -> tuple[Demand, ...]:
        last = len(self._arrived) - 1
        rows = np.unique([*range(0, last, DEMAND_WINDOW_S // SAMPLE_S), last])
        rates = np.diff(np.array(self._arrived)[rows], axis=0) / (SAMPLE_S * np.diff(rows))[:, None]
        times = tuple(self.scenario.begin_s + SAMPLE_S * rows[:-1])
        return tuple(
            Demand(link.id, Profile(times, tuple(link_rates)))
            for link, link_rates in zip(self.scenario.network.links, _without_falls(rates).T)
            if link_rates.any()
        )

    def turns(self) -> tuple[Turn, ...]:
        network = self.scenario.network
        source = np.array([network.link_index[turn.source] for turn in network.turns], dtype=int)
        varying = {turn.source for turn in network.turns if not turn.rate.is_constant}
        # A turn is counted once its target has been left, so those still on the target are added.
        entered = np.append(np.maximum(self._last.n_in / np.maximum(self._last.n_out, 1), 1), 1)
        turned = (
            self._last.turned * entered[[network.link_index.get(t.target or "", -1) for t in network.turns]]
        )
        passed = np.bincount(source, turned)[source]
        return tuple(
            turn
            if turn.source in varying or total == 0
            else replace(turn, rate=Profile.constant(count / total))
            for turn, count, total in zip(network.turns, turned, passed)
        )


def _without_falls(rates: Floats) -> Floats:
    """Arrivals fall when a waiting vehicle enters on another lane; later arrivals make up for it."""
    reached = np.maximum.accumulate(np.maximum(np.cumsum(rates, axis=0), 0), axis=0)
    return np.diff(reached, axis=0, prepend=0)


def shown_schedule(phases: pd.DataFrame, scenario: Scenario) -> tuple[Floats, Floats]:
    """`Result.phases` as a schedule. A skipped phase lasts no time."""
    signals = scenario.network.signals
    logs = dict(iter(phases.sort_values("start_s", kind="stable").groupby("signal")))
    shown = [_cycles(signal, logs[signal.id]) for signal in signals]
    width = max((len(signal.phases) for signal in signals), default=1)
    table = np.zeros((len(signals), max((len(cycles) for _, cycles in shown), default=1), width))
    for rows, (_, cycles) in zip(table, shown):
        # A signal with fewer cycles than the table has rows repeats its last.
        rows[:, : len(cycles[0])] = cycles + cycles[-1:] * (len(rows) - len(cycles))
    return np.array([start_s - scenario.begin_s for start_s, _ in shown], dtype=float), table


def _cycles(signal: Signal, log: pd.DataFrame) -> tuple[float, list[list[float]]]:
    """When the first cycle began, and each cycle's durations. The program fills in around the run."""
    cycles = shown_cycles(signal, list(zip(log.phase, log.start_s, log.duration_s)), repeat=False)
    return float(cycles[0].start_s), [cycle.durations_s for cycle in cycles]
