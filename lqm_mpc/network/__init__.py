"""Links, turns, signals and demand: immutable, validated, in SI units."""

from .building.approach import Approach
from .building.builder import Builder
from .building.junction import Junction
from .links import Demand, Link, Turn
from .profile import Profile
from .scenario import Network, Scenario
from .signals.actuation import Detector
from .signals.program import Phase, Signal
from .signals.rings import RingPhase, Rings
from .signals.stages import Stage
from .timing.plan import Plan, Timing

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
