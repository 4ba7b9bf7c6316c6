"""Calling transportations-library, and what comes back from it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from ...errors import InputError

PEAK_S = 900.0


class NotCovered(Exception):
    """The method has no figures for a junction. The message says why, as a clause."""


@dataclass(frozen=True)
class RatedLanes:
    """A lane group, or one lane without a signal. Traffic that never gives way has no capacity: NaN."""

    heading: str
    moves: str
    count: int
    flow_veh_per_h: float
    capacity_veh_per_h: float
    delay_s: float


def library() -> Any:
    try:
        return import_module("transportations_library")
    except ImportError:
        raise InputError(
            'the HCM\'s methods need transportations-library: pip install "lqm-mpc[hcm]"'
        ) from None


def analysed(method: str, inputs: Mapping[str, object]) -> Any:
    """The library's class `method`, after it has worked through `inputs`."""
    analysis = getattr(library(), method)(json.dumps({"analysis_period_h": PEAK_S / 3600, **inputs}))
    analysis.analyze()
    return analysis
