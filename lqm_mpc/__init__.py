"""Model-predictive traffic signal control on the link queue model.

Public names load on first use, so that importing the package costs nothing.
"""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from ._version import __version__

# Lets an editable install add the `controllers` and `scenarios` folders to this package.
__path__ = pkgutil.extend_path(__path__, __name__)

if TYPE_CHECKING:
    from .catalogue import load as load
    from .control.controller import Controller as Controller
    from .control.controller import Decision as Decision
    from .control.observation import Observation as Observation
    from .errors import InputError as InputError
    from .formats.count_rules import add_counts as add_counts
    from .formats.plans import load_plan as load_plan
    from .formats.plans import save_plan as save_plan
    from .formats.scenario_writer import save as save
    from .model.state_space import StateSpace as StateSpace
    from .network import Approach as Approach
    from .network import Builder as Builder
    from .network import Demand as Demand
    from .network import Junction as Junction
    from .network import Link as Link
    from .network import Network as Network
    from .network import Phase as Phase
    from .network import Plan as Plan
    from .network import Profile as Profile
    from .network import Scenario as Scenario
    from .network import Signal as Signal
    from .network import Stage as Stage
    from .network import Timing as Timing
    from .network import Turn as Turn
    from .plants.lqm import Incident as Incident
    from .plants.lqm import LQMPlant as LQMPlant
    from .plants.sumo import SumoPlant as SumoPlant
    from .study.applied import applied_plan as applied_plan
    from .study.calibration import calibrate as calibrate
    from .study.comparison import compare as compare
    from .study.design import design as design
    from .study.fidelity import fidelity as fidelity
    from .study.loop import run as run
    from .study.observed import observe_sumo as observe_sumo
    from .study.observed import read_observed as read_observed
    from .study.result import Result as Result
    from .study.study import Study as Study

_HOMES = {
    "Approach": "network",
    "Builder": "network",
    "Controller": "control.controller",
    "Decision": "control.controller",
    "Demand": "network",
    "Incident": "plants.lqm",
    "InputError": "errors",
    "Junction": "network",
    "LQMPlant": "plants.lqm",
    "Link": "network",
    "Network": "network",
    "Observation": "control.observation",
    "Phase": "network",
    "Plan": "network",
    "Profile": "network",
    "Result": "study.result",
    "Scenario": "network",
    "Signal": "network",
    "Stage": "network",
    "StateSpace": "model.state_space",
    "Study": "study.study",
    "SumoPlant": "plants.sumo",
    "Timing": "network",
    "Turn": "network",
    "add_counts": "formats.count_rules",
    "applied_plan": "study.applied",
    "calibrate": "study.calibration",
    "compare": "study.comparison",
    "design": "study.design",
    "fidelity": "study.fidelity",
    "load": "catalogue",
    "load_plan": "formats.plans",
    "observe_sumo": "study.observed",
    "read_observed": "study.observed",
    "run": "study.loop",
    "save": "formats.scenario_writer",
    "save_plan": "formats.plans",
}
__all__ = ["__version__"]
__all__.extend(_HOMES)


def __dir__() -> list[str]:
    return sorted(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(
                f"module {__name__!r} has no attribute {name!r}; "
                "controllers are imported from lqm_mpc.controllers, and generators from lqm_mpc.scenarios"
            )
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
