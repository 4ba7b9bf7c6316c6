"""Control strategies, one to a file."""

from .actuated import Actuated
from .fixed import FixedTime
from .max_pressure import MaxPressure
from .mpc import MPC
from .realtime import RealtimeMPC
from .sumo_logic import SumoActuated, SumoDelayBased
from .webster import Webster

__all__ = [
    "MPC",
    "Actuated",
    "FixedTime",
    "MaxPressure",
    "RealtimeMPC",
    "SumoActuated",
    "SumoDelayBased",
    "Webster",
]
