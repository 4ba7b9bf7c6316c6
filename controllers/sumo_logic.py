"""SUMO's own responsive control, as baselines on the SUMO plant."""

import math
from dataclasses import dataclass

from ..control.controller import Controller, Durations
from ..control.observation import Observation


class _LeftToSumo(Controller):
    interval_s = math.inf

    def decide(self, observation: Observation) -> Durations:
        """SUMO switches the signals itself, so there is nothing to ask for."""
        return {}


@dataclass
class SumoActuated(_LeftToSumo):
    """The programs' phases under SUMO's gap-based `actuated` logic."""

    name: str = "sumo-actuated"
    sumo_logic = "actuated"


@dataclass
class SumoDelayBased(_LeftToSumo):
    """The programs' phases under SUMO's `delay_based` logic."""

    name: str = "sumo-delay-based"
    sumo_logic = "delay_based"
