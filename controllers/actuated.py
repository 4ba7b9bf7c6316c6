"""Control by detectors, as a street's own controller does it."""

import math
from dataclasses import dataclass

from ..control.controller import Controller, Durations
from ..control.observation import Observation
from ..errors import InputError
from ..network import Scenario


@dataclass(kw_only=True)
class Actuated(Controller):
    """Actuated signals run as the scenario states them, and pretimed ones get detectors at their stop lines.

    Each of their greens then lasts until its detectors have been empty for `extension_s`, within its bounds.
    With `skip_stages`, those that nobody calls are skipped.
    """

    extension_s: float = 2.0
    skip_stages: bool = False
    name: str = "actuated"
    interval_s = math.inf
    guard_locks = False

    def start(self, scenario: Scenario) -> None:
        if not 0 <= self.extension_s < math.inf:
            raise InputError(f"extension_s is {self.extension_s}; use 0 s or more", self.label)
        self.scenario, self.actuating_gap_s = scenario, self.extension_s

    def decide(self, observation: Observation) -> Durations:
        """The signals follow their detectors, so there is nothing to ask for."""
        return {}
