"""Links, turns, signals and demand: immutable, validated, in SI units."""

from .links import Link, Turn
from .plan import Plan, Timing
from .profile import Profile
from .scenario import Demand, Network, Scenario
from .signals import Phase, Signal

__all__ = ["Demand", "Link", "Network", "Phase", "Plan", "Profile", "Scenario", "Signal", "Timing", "Turn"]
