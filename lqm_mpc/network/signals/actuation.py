"""The terms of actuated control that stages and rings share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from ..checks import Problems
from ..names import names

Recall = Literal["none", "min", "max", "pedestrian"]
Control = Literal["pretimed", "actuated", "semi-actuated", "coordinated"]
ForceOff = Literal["fixed", "floating"]

EXTENSION_S = 3.0
LONGEST_GREEN_S = 120.0
"""What a plan may set a maximum green to, where the scenario states no limit but that maximum itself."""


@dataclass(frozen=True)
class Detector:
    """A zone on each lane of `groups`, which ends `setback_m` before the stop line.

    With no `groups`, it lies on the lanes that its phase serves. A vehicle on it extends that phase's green,
    and one that has reached it calls the phase until it leaves. `extends` and `calls` switch these off.
    """

    length_m: float = 15.0
    setback_m: float = 0.0
    groups: str | Sequence[str] = ()
    calls: bool = True
    extends: bool = True

    def __post_init__(self) -> None:
        vars(self).update(groups=names(self.groups))


class Actuated(Protocol):
    """A stage or a phase of a ring."""

    @property
    def extension_s(self) -> float: ...
    @property
    def recall(self) -> Recall: ...
    @property
    def detectors(self) -> Sequence[Detector]: ...


def check_actuation(where: str, green: Actuated, groups: Collection[str], problems: Problems) -> None:
    problems.number(where, "extension_s", green.extension_s, "zero or more")
    problems.choice(where, "recall", green.recall, Recall)
    for number, detector in enumerate(green.detectors, 1):
        place = f"{where}, detector {number}"
        if not isinstance(detector, Detector):
            problems.add(place, f"it is {detector!r}; give a Detector")
            continue
        problems.number(place, "length_m", detector.length_m, "zero or more")
        problems.number(place, "setback_m", detector.setback_m, "zero or more")
        for name in detector.groups:
            problems.known(place, "group", name, groups)
