"""Fixed-time control."""

import math
import os
from dataclasses import dataclass

from ..control.controller import Controller, Durations
from ..control.observation import Observation
from ..errors import InputError
from ..network import Plan, Scenario


@dataclass
class FixedTime(Controller):
    """Runs `plan`, or each signal as the scenario states it. SUMO's own programs run just as shipped.

    Each `Timing` says whether its signal stays actuated. With `pretimed`, every signal runs at fixed times.
    """

    plan: Plan | None = None
    name: str = "fixed"
    pretimed: bool = False
    interval_s = math.inf
    guard_locks = False

    def __post_init__(self) -> None:
        given: object = self.plan
        if isinstance(given, str | os.PathLike):
            raise InputError(
                f"FixedTime takes a Plan; read the file with load_plan({os.fspath(given)!r}, scenario), "
                "or on the command line with --plan"
            )
        if not isinstance(given, Plan | None):
            raise InputError(
                f"FixedTime takes a Plan, such as `design` returns, not a {type(given).__name__}"
            )

    def start(self, scenario: Scenario) -> Plan | None:
        self.scenario = scenario
        plan = (self.plan or Plan({})).at_fixed_times(scenario.network) if self.pretimed else self.plan
        self.sumo_logic = "shipped" if plan is None else None
        return plan

    @property
    def only_starts_signals(self) -> bool:
        return getattr(self.decide, "__func__", None) is FixedTime.decide

    def decide(self, observation: Observation) -> Durations:
        """The plan at fixed times to the end of the run, for a controller that falls back on it."""
        lists = {}
        for signal, phase in zip(self.scenario.network.signals, observation.signals.phase):
            lengths: list[float] = []
            for start_s, durations in (self.plan or Plan({})).cycles(signal, observation.time_s):
                if start_s > self.scenario.end_s:
                    break
                lengths += durations
            lists[signal.id] = lengths[phase:]
        return lists
