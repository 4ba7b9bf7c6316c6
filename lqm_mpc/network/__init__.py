"""Links, turns, signals and demand: immutable, validated, in SI units."""

from .actuation import Detector
from .building.approach import Approach
from .building.builder import Builder
from .building.junction import Junction
from .links import Demand, Link, Turn
from .plan import Plan, Timing
from .profile import Profile
from .rings import RingPhase, Rings
from .scenario import Network, Scenario
from .signals import Phase, Signal
from .stages import Stage

__all__ = [
    "Approach",
    "Builder",
    "Demand",
    "Detector",
    "Junction",
    "Link",
    "Network",
    "Phase",
    "Plan",
    "Profile",
    "RingPhase",
    "Rings",
    "Scenario",
    "Signal",
    "Stage",
    "Timing",
    "Turn",
]
