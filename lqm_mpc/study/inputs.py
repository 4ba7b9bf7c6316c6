"""What the runs of a study share: input files, demand levels and seeds."""

import math
import numbers
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..network import Scenario

_LARGEST_SEED = 2**31 - 1  # SUMO's


def input_files(scenario: Scenario) -> list[Path]:
    """The files that the scenario came from, and those that its SUMO configuration loads."""
    from ..formats.sumo.config import read_config

    files = list(scenario.sources)
    if scenario.sumo_config is not None:
        with suppress(InputError):
            files += read_config(scenario.sumo_config).inputs
    return files


def checked_levels(levels: Any) -> list[float]:
    values = list(levels) if isinstance(levels, Iterable) else [levels]
    if not values or not all(isinstance(v, numbers.Real) and 0 < float(v) < math.inf for v in values):
        raise InputError(f"demand levels are {values}; give factors above 0, such as 0.8, 1 and 1.2")
    return list(dict.fromkeys(map(float, values)))


def checked_seeds(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable):
        raise InputError(f"seeds is {seeds!r}; list the seeds, as in [1, 2, 3] or range(5)")
    values = list(seeds)
    if not values or not all(
        isinstance(v, numbers.Integral) and 0 <= int(v) <= _LARGEST_SEED for v in values
    ):
        raise InputError(f"seeds are {values}; give whole numbers from 0 to {_LARGEST_SEED}")
    if len(set(values)) < len(values):
        raise InputError(f"seeds are {values}; give each once, as a repeat would overstate the confidence")
    return list(map(int, values))
