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
    from .errors import InputError as InputError
    from .network import Demand as Demand
    from .network import Link as Link
    from .network import Network as Network
    from .network import Phase as Phase
    from .network import Plan as Plan
    from .network import Profile as Profile
    from .network import Scenario as Scenario
    from .network import Signal as Signal
    from .network import Timing as Timing
    from .network import Turn as Turn

_HOMES = {
    "Demand": "network",
    "InputError": "errors",
    "Link": "network",
    "Network": "network",
    "Phase": "network",
    "Plan": "network",
    "Profile": "network",
    "Scenario": "network",
    "Signal": "network",
    "Timing": "network",
    "Turn": "network",
}
__all__ = ["__version__"]
__all__.extend(_HOMES)


def __dir__() -> list[str]:
    return sorted(__all__)


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)
