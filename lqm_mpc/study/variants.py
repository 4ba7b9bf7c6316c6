"""The controllers of a study: objects or names, crossed with a grid of settings, each with its own label."""

import copy
import dataclasses
import inspect
import itertools
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..catalogue import as_controller
from ..control.controller import Controller
from ..errors import InputError, suggestion

T = TypeVar("T")
Controllers = Iterable[Controller | str] | Mapping[str, Controller | str]
Grid = Mapping[str, Mapping[str, Any]]


def variants(controllers: Controllers, settings: Grid | None = None) -> dict[str, Controller]:
    """Every controller under every combination of its settings, by label."""
    if isinstance(controllers, str | Controller):
        controllers = [controllers]
    if isinstance(controllers, Mapping):
        named = [(str(label), as_controller(item)) for label, item in controllers.items()]
    else:
        named = [
            (c, as_controller(c)) if isinstance(c, str) else (as_controller(c).label, c) for c in controllers
        ]
    if not named:
        raise InputError("no controller is given; name at least one, such as 'fixed'")
    grids = settings or {}
    known = list(dict.fromkeys(label for label, _ in named))
    for label, grid in grids.items():
        if label not in known:
            raise InputError(
                f"settings are given for {label!r}, which is not among the controllers "
                f"({', '.join(known)}){suggestion(label, known)}"
            )
        if not isinstance(grid, Mapping):
            raise InputError(
                f"settings of {label!r} must map names to values, as in {{'horizon_s': [120, 300]}}"
            )
    return _labelled(
        [(label, v) for label, item in named for v in _crossed(label, item, grids.get(label, {}))]
    )


def settings_of(item: object) -> dict[str, Any]:
    """The fields of a dataclass, or the public attributes of any other object."""
    if dataclasses.is_dataclass(item):
        return {field.name: getattr(item, field.name) for field in dataclasses.fields(item) if field.init}
    return {
        name: value for name, value in vars(item).items() if not name.startswith("_") and name != "scenario"
    }


def with_settings(label: str, controller: T, changes: Mapping[str, Any]) -> T:
    """A copy of a controller, or of a plant's settings, with other values."""
    if not changes:
        return controller
    if dataclasses.is_dataclass(controller):
        known = list(settings_of(controller))
    else:
        known = [n for n, v in inspect.getmembers_static(controller) if n[0] != "_" and not callable(v)]
    for name in changes:
        if name not in known:
            fix = suggestion(name, known) or f"; its settings are {', '.join(known) or 'none'}"
            raise InputError(f"{label} has no setting {name!r}{fix}")
    if dataclasses.is_dataclass(controller):
        return dataclasses.replace(controller, **changes)  # type: ignore[type-var]
    changed = copy.copy(controller)
    for name, value in changes.items():
        setattr(changed, name, value)
    return changed


def _crossed(label: str, controller: Controller, grid: Mapping[str, Any]) -> list[Controller]:
    axes = []
    for name, values in grid.items():
        values = values.tolist() if isinstance(values, np.ndarray) else values
        axes.append(list(values) if isinstance(values, list | tuple | range) else [values])
        if not axes[-1]:
            raise InputError(f"setting {name!r} of {label!r} has no value; give at least one")
    return [
        with_settings(f"controller {label!r}", controller, dict(zip(grid, values)))
        for values in itertools.product(*axes)
    ]


def _labelled(named: list[tuple[str, Controller]]) -> dict[str, Controller]:
    """Controllers that share a name are told apart by the settings in which they differ, else by number."""
    labels = []
    for name, controller in named:
        peers = [settings_of(other) for label, other in named if label == name]
        differences = [
            f"{key}={_brief(value)}"
            for key, value in settings_of(controller).items()
            if _brief(value) and any(_brief(peer.get(key)) != _brief(value) for peer in peers)
        ]
        labels.append(f"{name}[{','.join(differences)}]" if differences else name)
    counts = Counter(labels)
    return {
        label if counts[label] == 1 else f"{label}#{labels[: index + 1].count(label)}": named[index][1]
        for index, label in enumerate(labels)
    }


def _brief(value: object) -> str:
    """A setting as it appears in a label; empty if it has no short form."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, tuple | list) and all(map(_brief, value)):
        return f"({','.join(map(_brief, value))})"
    return str(value) if value is None or isinstance(value, int | str) else ""
