"""Scenarios and controllers by name. Other packages add theirs through the same entry point groups."""

import inspect
import os
import reprlib
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import InputError, suggestion

if TYPE_CHECKING:
    from .control.controller import Controller
    from .network import Network, Scenario


def scenario_names() -> list[str]:
    return sorted(_entries("scenarios"))


def controller_names() -> list[str]:
    return sorted(_entries("controllers"))


def load(name_or_path: str | os.PathLike[str]) -> "Scenario":
    """A bundled scenario by name, a scenario .toml, or a SUMO .sumocfg."""
    name = os.fspath(name_or_path)
    path = Path(os.path.expanduser(name))
    if name.lower().endswith(".toml"):
        from .formats.scenario_reader import read_scenario

        return read_scenario(path)
    if name.lower().removesuffix(".gz").endswith((".sumocfg", ".sumo.cfg")):
        from .formats.sumo.importer import import_sumo

        return import_sumo(path)
    bundled = _entries("scenarios")
    if found := _find(name, bundled):
        scenario: Scenario = found.load()()
        return scenario
    choices = f"give a .toml, a .sumocfg or one of {', '.join(sorted(bundled))}"
    if os.path.isdir(path):
        inside = [str(file) for pattern in ("*.sumocfg", "*.toml") for file in sorted(path.glob(pattern))]
        raise InputError(f"this is a folder; {f'did you mean {inside[0]!r}?' if inside else choices}", name)
    if os.path.isfile(path):
        raise InputError(f"this kind of file is not a scenario; {choices}", name)
    beside = [name + suffix for suffix in (".toml", ".sumocfg") if os.path.isfile(f"{path}{suffix}")]
    raise InputError(f"there is no scenario {name!r}; {choices}{suggestion(name, beside or bundled)}")


def as_scenario(given: object) -> "Scenario":
    """A scenario as it is, or loaded from its name or path."""
    from .network import Scenario

    if isinstance(given, Scenario):
        return given
    if isinstance(given, str | os.PathLike):
        return load(given)
    raise InputError(f"{reprlib.repr(given)} is not a scenario; give a Scenario, a bundled name or a path")


def as_network(given: object) -> "Network":
    """A network as it is, or that of a scenario."""
    from .network import Network, Scenario

    if isinstance(given, Network):
        return given
    if isinstance(given, Scenario):
        return given.network
    raise InputError(f"network is {reprlib.repr(given)}; give a Network or a Scenario, as `load` returns")


def as_controller(given: object) -> "Controller":
    """A controller as it is, or a new one by its name."""
    from .control.controller import Controller

    if isinstance(given, str):
        return controller(given)
    if isinstance(given, type) and issubclass(given, Controller):
        raise InputError(f"{given.__name__} is a class; pass an object, {given.__name__}()")
    if not isinstance(given, Controller):
        raise InputError(f"{given!r} is not a controller; pass a name or an object of a Controller subclass")
    return given


def controller(name: str, **settings: Any) -> "Controller":
    """A new controller, by the name that the command line uses."""
    known = _entries("controllers")
    if not (found := _find(name, known)):
        hint = suggestion(name.lower(), known)
        raise InputError(f"there is no controller {name!r}; choose from {', '.join(sorted(known))}{hint}")
    factory = found.load()
    parameters = inspect.signature(factory).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        listed = f"; it has {', '.join(parameters) or 'none'}"
        if unknown := [key for key in settings if key not in parameters]:
            raise InputError(
                f"controller {found.name!r} has no setting {key!r}{suggestion(key, parameters) or listed}"
                for key in unknown
            )
    made: Controller = factory(**settings)
    return made


def _entries(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in entry_points(group=f"lqm_mpc.{group}")}


def _find(name: str, entries: dict[str, EntryPoint]) -> EntryPoint | None:
    return entries.get(name) or entries.get(name.strip().lower().replace("_", "-"))
