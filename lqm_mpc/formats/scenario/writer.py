"""Writing the scenario TOML, such that reading it gives an equal scenario."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from numbers import Integral
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...network import Detector, Link, Network, Profile, Scenario, Signal, Turn
from ...network.signals.timeline import reference_s
from ..common.files import PathLike, write_text
from ..common.toml_section import spellings
from .reader import FORMAT_VERSION

_HEAD = """\
# A scenario for lqm-mpc. Units are in the key names. After editing, run: lqm-mpc check FILE
# A value that changes with time is { time_s = [...], values = [...] }: each value holds until
# the next time, or with linear = true they are joined by straight lines.
"""
_SUMO = """\
# The SUMO plant runs this file, with its own network and routes. Edits below change the
# embedded plant and the controllers' model."""
_SUMO_WITHOUT_ROUTES = (
    "# The SUMO plant runs the network of this file, with the demand and turning rates below."
)
_COMMENTS = {
    "demand": "Vehicles that want to enter a link. Those that find no room wait in an origin queue.",
    "speed": "Free-flow speeds that change with time.",
    "signal": """A state has a letter per group: G green, g green that yields, y yellow, r red.
A controller chooses the length of a phase between min_s and max_s; other phases are fixed.
The groups of a pair in conflicts never both show G. A signal with rings lists ring_phase instead.""",
    "link": """Jam density and saturation flow are per lane. Left out, a link has 1 lane, 50 km/h,
a wave speed of 20 km/h and 133 veh/km, and discharges at the peak flow that these give.""",
    "turn": """The rates of a link's turns sum to 1. A turn without `to` leaves the network, as does
everything on a link without turns. yields_to lists the [from, to] turns that have priority.""",
}


def save(scenario: Scenario, path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Write `scenario` as TOML, link by link. The files that it came from, and `inputs`, are refused."""
    if Path(path).suffix.lower() != ".toml":
        raise InputError("a scenario is saved as TOML; end the name with .toml", path)
    text = "\n".join(_lines(scenario, Path(os.path.realpath(path)).parent)) + "\n"
    write_text(path, text, (*inputs, *scenario.sources, scenario.sumo_config))


def _lines(scenario: Scenario, folder: Path) -> Iterator[str]:
    network = scenario.network
    yield _HEAD
    yield from _pairs({"format_version": FORMAT_VERSION, "name": scenario.name})
    yield from _pairs({"begin_s": scenario.begin_s, "end_s": scenario.end_s})
    if scenario.sessions:
        yield "# The times that were counted. There is no traffic between them."
        yield from _pairs({"sessions_s": scenario.sessions})
    if scenario.sumo_config is not None:
        yield _SUMO if scenario.sumo_routes else _SUMO_WITHOUT_ROUTES
        yield from _pairs({"sumo_config": _relative(scenario.sumo_config, folder)})
    if not scenario.sumo_routes:
        yield from _pairs({"sumo_routes": False})
    if scenario.demand_scale != 1:
        yield "# Scales the routes of sumo_config only. The demand below is already scaled."
        yield from _pairs({"sumo_demand_scale": scenario.demand_scale})
    if (scenario.drivers == "sumo") != (scenario.sumo_config is not None):
        yield from _pairs({"drivers": scenario.drivers})
    if scenario.units != "metric":
        yield from _pairs({"units": scenario.units})
    if names := [f"{_value(name)} = {_value(streets)}" for name, streets in scenario.junction_names.items()]:
        yield f"junction_names = {{ {', '.join(names)} }}"
    if scenario.notes:
        yield from ("notes = [", *(f"    {_value(note)}," for note in scenario.notes), "]")
    sections = {
        "demand": [_pairs({"link": d.link, "veh_per_s": d.veh_per_s}) for d in scenario.demand],
        "speed": [
            _pairs({"link": k.id, "m_per_s": k.speed_profile}) for k in network.links if k.speed_profile
        ],
        "signal": [_signal(signal) for signal in network.signals],
        "link": [_link(link) for link in network.links],
        "turn": [_turn(turn, network) for turn in network.turns],
    }
    for name, tables in sections.items():
        if tables:
            yield from ("", *(f"# {line}" for line in _COMMENTS[name].splitlines()))
        for table in tables:
            yield from ("", f"[[{name}]]", *table)


def _link(link: Link) -> Iterator[str]:
    settings = _changed(link)
    settings.pop("speed_profile", None)
    settings["shape_m"] = settings.pop("shape", None)
    return _pairs(settings)


def _turn(turn: Turn, network: Network) -> Iterator[str]:
    signal = None if turn.signal is None else network.signal(turn.signal)
    group = None if signal is None or turn.group is None else _group(signal, turn.group)
    yields_to = [[link for link in key if link is not None] for key in turn.yields_to]
    settings = {"rate": turn.rate, "signal": turn.signal, "group": group, "yields_to": yields_to or None}
    more = {
        name: getattr(turn, name) or None
        for name in ("junction", "movement", "stop", "waiting_veh", "gap_s", "follow_up_s")
    }
    more["rule"] = None if turn.rule == "priority" else turn.rule
    return _pairs({"from": turn.source, "to": turn.target} | settings | more)


def _signal(signal: Signal) -> Iterator[str]:
    settings = _changed(signal)
    del settings["phases"]
    settings["conflicts"] = [[_group(signal, group) for group in pair] for pair in signal.conflicts] or None
    settings["pedestrian_groups"] = [_group(signal, group) for group in signal.pedestrian_groups] or None
    key, rows = "phase", [_changed(phase) for phase in signal.phases]
    if rings := settings.pop("rings", None):
        settings["offset_s"] = round(signal.offset_s + reference_s(signal, signal.durations_s), 6) or None
        settings |= _changed(rings) | {"phases": None}
        key, rows = "ring_phase", [_changed(phase) for phase in rings.phases]
    yield from _pairs(settings)
    yield from (f"{key} = [", *(f"    {_value(row)}," for row in rows), "]")


def _group(signal: Signal, position: int) -> str | int:
    """The group's name if that tells it from the others."""
    name = signal.groups[position] if position < len(signal.groups) else ""
    return name if name and signal.groups.count(name) == 1 else position


def _changed(part: Any) -> dict[str, Any]:
    return {f.name: getattr(part, f.name) for f in fields(part) if getattr(part, f.name) != f.default}


def _pairs(values: Mapping[str, Any]) -> Iterator[str]:
    for key, value in values.items():
        if value is not None:
            key, value = _in_usual_unit(key, value)
            yield f"{key} = {_value(value)}"


def _in_usual_unit(key: str, value: Any) -> tuple[str, Any]:
    """km/h, veh/h or veh/km, where they give the SI value back exactly."""
    for spelling, size in list(spellings(key).items())[1:2] if "_per_" in key else ():
        exact = value.values if isinstance(value, Profile) else (value,)
        usual = [round(number * size, 6) for number in exact]
        if all(number / size == si_value for number, si_value in zip(usual, exact)):
            return spelling, Profile(value.times_s, tuple(usual), value.linear) if isinstance(
                value, Profile
            ) else usual[0]
    return key, value


def _value(value: Any) -> str:
    if isinstance(value, Profile):
        if value == Profile.constant(value.values[0]):
            return _value(value.values[0])
        return _value({"time_s": value.times_s, "values": value.values, "linear": value.linear or None})
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Detector):
        return _value(_changed(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(_value, value)) + "]"
    return str(value) if isinstance(value, Integral) else repr(float(value)).removesuffix(".0")


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(os.path.abspath(path), folder)).as_posix()
    except ValueError:  # on another Windows drive
        return Path(os.path.abspath(path)).as_posix()
