"""Control strategies, one to a file."""

from .fixed import FixedTime
from .mpc import MPC
from .sumo_logic import SumoActuated, SumoDelayBased

__all__ = ["MPC", "FixedTime", "SumoActuated", "SumoDelayBased"]
