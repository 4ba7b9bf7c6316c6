"""The terms of actuated control that stages and rings share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .names import names

Recall = Literal["none", "min", "max", "pedestrian"]
Control = Literal["pretimed", "actuated", "semi-actuated", "coordinated"]
ForceOff = Literal["fixed", "floating"]

EXTENSION_S = 3.0


@dataclass(frozen=True)
class Detector:
    """A zone on each lane of `groups`, which ends `setback_m` before the stop line.

    With no `groups`, it lies on the lanes that its phase serves. A vehicle on it extends that phase's green,
    and one that has reached it calls the phase until it leaves.
    """

    length_m: float = 15.0
    setback_m: float = 0.0
    groups: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        vars(self).update(groups=names(self.groups))
