"""What goes into a SUMO configuration."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class Clock(NamedTuple):
    """When a run in SUMO begins, and its step."""

    begin_s: float = 0.0
    step_s: float = 1.0


@dataclass(frozen=True)
class CaseFiles:
    """`inputs` are SUMO's options that name files, and `options` the others. The rest is as in `SumoCase`."""

    inputs: dict[str, list[Path]]
    options: dict[str, object]
    step_s: float
    lanes: dict[str, tuple[str, float]]
    phase_of: dict[str, dict[int, int]]
    notes: tuple[str, ...]
