"""Links, turns, signals and demand: immutable, validated, in SI units."""

from .builder import Builder
from .junction import Approach, Junction
from .links import Link, Turn
from .plan import Plan, Timing
from .profile import Profile
from .scenario import Demand, Network, Scenario
from .signals import Phase, Signal
from .stages import Stage

__all__ = [
    "Approach",
    "Builder",
    "Demand",
    "Junction",
    "Link",
    "Network",
    "Phase",
    "Plan",
    "Profile",
    "Scenario",
    "Signal",
    "Stage",
    "Timing",
    "Turn",
]
