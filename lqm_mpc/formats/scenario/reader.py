"""Reading the scenario TOML."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...network import Builder, Demand, Profile, Scenario
from ...network.checks import Problems
from ...network.traffic.adjustments import RANGES
from ..common.files import PathLike
from ..common.toml_section import Section, given, read_toml
from ..counts.rules import CountFile
from .approaches import BAY_KEYS, read_factor
from .junctions import add_signal, read_junction
from .parts import read_link, read_turn, road_settings

FORMAT_VERSION = 3
"""Each version only adds keys, so an older file is read as it is."""


def read_scenario(path: PathLike) -> Scenario:
    """The scenario in a TOML file, or one InputError with all its problems."""
    content = read_toml(path)
    top = Section(content, "", Problems())
    _check_version(top, path)
    folder = Path(os.path.realpath(path)).parent
    name, config = top.text("name"), top.text("sumo_config")
    begin_s, end_s = top.time("begin"), top.time("end")
    builder = Builder(
        Path(path).stem if name is None else name,
        **given(
            begin_s=begin_s,
            end_s=end_s,
            left_hand=top.flag("left_hand"),
            balance=top.flag("balance"),
            notes=top.items("notes", (str,), "texts"),
            sumo_config=_beside(folder, config) if config else None,
            demand_scale=top.number("sumo_demand_scale", "zero or more"),
        ),
    )
    builder.problems = top.problems
    builder.sources.append(Path(os.path.realpath(path)))
    _add_parts(top, builder)
    counts = [file for section in top.children("counts") if (file := _counts(section, builder, folder))]
    if end_s is None:
        _default_period(top, builder, [file.span_s for file in counts], keep_begin=begin_s is not None)
    for file in counts:
        file.apply()
    units, named = top.text("units"), top.raw("junction_names") or {}
    if not (isinstance(named, dict) and all(isinstance(streets, str) for streets in named.values())):
        top.fault('junction_names must be a table such as { "12" = "Main St & 1st Ave" }')
    if units is not None:
        top.problems.known("units", "system", units.lower(), ("metric", "us"))
    us = units.lower() == "us" if units else _in_us_units(content)
    drivers: Any = (top.text("drivers") or "").lower()
    top.finish()
    try:
        return replace(builder.build(), units="us" if us else "metric", junction_names=named, drivers=drivers)
    except InputError as error:
        raise InputError(error.problems, path) from None


def _in_us_units(value: object) -> bool:
    """Whether any key is in feet or miles."""
    if isinstance(value, dict):
        return any(key.lower().endswith(("_ft", "mph")) or _in_us_units(item) for key, item in value.items())
    return isinstance(value, list) and any(_in_us_units(item) for item in value if isinstance(item, dict))


def _check_version(top: Section, path: PathLike) -> None:
    version = top.whole("format_version")
    if not top.has("format_version"):
        top.fault(f"format_version is missing; start the file with format_version = {FORMAT_VERSION}")
    elif version is not None and not 1 <= version <= FORMAT_VERSION:
        fix = "upgrade lqm-mpc" if version > FORMAT_VERSION else "correct it"
        known = f"this release reads 1 to {FORMAT_VERSION}"
        raise InputError(f"format_version is {version}, but {known}; {fix}", path)


def _default_period(
    top: Section, builder: Builder, spans: list[tuple[float, float]], keep_begin: bool
) -> None:
    """With no end, the scenario lasts as long as its counts."""
    if not keep_begin:
        builder.begin_s = min((first for first, _ in spans if first > -math.inf), default=0.0)
    ends = [last for _, last in spans if last < math.inf]
    builder.end_s = max(ends, default=builder.begin_s + Builder.end_s)
    if not (ends or top.has("end") or top.has("end_s") or (spans and top.problems)):
        top.fault('the end is missing; add end_s = 3600, or a clock time such as end = "08:00"')


def _add_parts(top: Section, builder: Builder) -> None:
    section = top.child("defaults")
    defaults = road_settings(section)
    bays = given(**{key: section.number(key) for key in BAY_KEYS})
    vars(builder).update(given(**{key: read_factor(section, key) for key in RANGES}))
    section.finish()
    for section in top.children("junction"):
        builder.add(*read_junction(section, defaults | bays))
    for section in top.children("link"):
        share = read_factor(section, "heavy_share")
        for road in read_link(section, defaults):
            builder.add(road)
            if share is not None:
                builder.set_heavy_share(road.id, share)
    for section in top.children("turn"):
        builder.add(*read_turn(section))
    for section in top.children("signal"):
        add_signal(section, builder)
    for section in top.children("demand"):
        link, rate = _for_link(section, "demand", "veh_per_s"), section.varying("veh_per_s")
        factor = read_factor(section, "peak_hour_factor")
        if link is not None:
            builder.add(Demand(link, rate or Profile.constant(0)))
            if factor is not None:
                builder.set_peak_hour_factor(link, factor)
    for section in top.children("speed"):
        link, speed = _for_link(section, "speed", "m_per_s"), section.varying("m_per_s", "positive")
        if link is not None:
            builder.speed(link, speed or 1.0)


def _for_link(section: Section, kind: str, key: str) -> str | None:
    link = section.text("link")
    if link is not None:
        section.where = f"{kind} on link {link!r}"
    section.require("link", key)
    return link


def _counts(section: Section, builder: Builder, folder: Path) -> CountFile | None:
    section.require("file")
    file = section.text("file")
    texts = ("unit", "time_unit", "junction", "sheet", "decimal", "encoding", "date_order", "compass")
    mixed = ("date", "site", "peak_hour", "pcu", "ignore_columns")
    options = given(
        interval_s=section.number("interval_s"),
        blank_as_zero=section.flag("blank_as_zero"),
        **{key: section.text(key) for key in texts},
        **{key: section.raw(key) for key in mixed},
    )
    return None if file is None else CountFile(builder, _beside(folder, file), options)


def _beside(folder: Path, name: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(name.replace("\\", "/").replace("\0", ""))))
