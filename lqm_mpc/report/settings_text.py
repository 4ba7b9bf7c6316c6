"""A study's settings: in words, and as the fixed plans that they hold."""

from collections.abc import Mapping
from typing import Any

from ..formats.common.plain import plain
from ..network import Plan, Timing

_LONGEST = 120


def setting_text(value: object) -> str:
    text = _words(plain(value))
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


def stored_plan(value: object) -> Plan | None:
    """A plan as it is, or from the form in which a saved study keeps it. None for anything else."""
    try:
        timings = plain(value)["timings"]
        return Plan({name: tuple(map(_timing, day)) for name, day in timings.items()})
    except (AttributeError, KeyError, TypeError):
        return None


def _timing(fields: Mapping[str, Any]) -> Timing:
    arguments: dict[str, Any] = {name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()}
    return Timing(**arguments)


def _words(value: Any) -> str:
    if plan := stored_plan(value):
        return f"timings for {len(plan.timings)} signal{'s' * (len(plan.timings) != 1)}"
    if isinstance(value, dict):
        return f"({', '.join(f'{name} {_words(part)}' for name, part in value.items())})" if value else "none"
    if isinstance(value, list):
        return " and ".join(map(_words, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
