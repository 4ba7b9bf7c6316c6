"""Controllers and plants made from command-line values."""

import dataclasses
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pydantic

from .. import catalogue
from ..control.controller import Controller
from ..errors import InputError
from ..loop.closed_loop import plant_settings
from ..network import Scenario
from ..study.variants import with_settings

Values = Mapping[str, list[Any]]


def make_plant(name: str, sensing: str | None, gui: bool, values: Values) -> Any:
    plant = plant_settings(name)
    if gui and plant.name != "sumo":
        raise InputError("--gui shows SUMO; add --plant sumo")
    changes = single("plant", typed("plant", plant, values))
    if sensing is not None:
        changes |= single("plant", typed("plant", plant, {"sensing": [sensing]}))
    if gui:
        changes["interface"] = "gui"
    return with_settings(f"the {plant.name} plant", plant, changes)


def plan_controller(path: Path, scenario: Scenario) -> Controller:
    from ..formats.plans.by_suffix import load_plan

    return catalogue.controller("fixed", plan=load_plan(path, scenario.network))


def typed(who: str, target: object, values: Values) -> dict[str, list[Any]]:
    """`values` as the types that `target` declares for those settings."""
    return {name: [_convert(who, target, name, value) for value in given] for name, given in values.items()}


def single(who: str, values: Values) -> dict[str, Any]:
    for name, given in values.items():
        if len(given) != 1:
            raise InputError(f"--set {who}.{name} takes one value here; write a list as [a,b]")
    return {name: given[0] for name, given in values.items()}


def _convert(who: str, target: object, name: str, value: Any) -> Any:
    config = pydantic.ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True)
    try:
        # As a list, since pydantic takes no config for a dataclass itself.
        kind: Any = types.GenericAlias(list, _declared(target, name))
        return pydantic.TypeAdapter(kind, config=config).validate_python([value])[0]
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        place = "".join(f"{part}: " for part in fault["loc"][1:] if str(part).isidentifier())
        raise InputError(
            f"--set {who}.{name}={value}: {place}{fault['msg'][0].lower()}{fault['msg'][1:]}"
        ) from None
    except (NameError, pydantic.PydanticUserError):
        return value


def _declared(target: object, name: str) -> Any:
    if dataclasses.is_dataclass(target):
        for field in dataclasses.fields(target):
            if field.name == name:
                return (
                    typing.get_type_hints(type(target))[name] if isinstance(field.type, str) else field.type
                )
    return Any
