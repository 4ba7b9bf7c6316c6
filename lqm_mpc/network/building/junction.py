"""A junction as an engineer describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from ..names import names
from ..signals.actuation import Control
from ..signals.rings import Rings
from ..signals.stages import Stage
from ..streets.movements import HEADINGS
from .approach import Approach

Signs = Literal["two-way stop", "all-way stop", "roundabout"]


@dataclass(frozen=True)
class Junction:
    """Up to four approaches, named by direction of travel: NB, SB, EB and WB.

    `joins` names junctions that share a road with this one; their positions tell which arm it is.
    Other arms end in an exit link of `exit_m`, or at the stop line if that is 0. The signal's groups are
    movements such as NBL; in a stage, NB stands for all three. With `priority` there is no signal, and
    other approaches give way to those named. `give_way=False` lets yielding greens flow unhindered.

    A signal has `stages` or `rings`, and a kind of `control`. `controller` names another junction whose
    signal runs this one too. That signal calls the movements here by this junction's id, such as B.NBL.

    Three kinds of `control` have no signal: "all-way stop", "roundabout", and "two-way stop", at which the
    approaches that `priority` does not name have a stop sign.
    """

    id: str
    approaches: Mapping[str, Approach] = field(default_factory=lambda: dict.fromkeys(HEADINGS, Approach()))
    stages: Sequence[Stage] = ()
    cycle_s: float | None = None
    offset_s: float = 0.0
    x_m: float = 0.0
    y_m: float = 0.0
    joins: str | Sequence[str] = ()
    exit_m: float = 100.0
    priority: str | Sequence[str] = ()
    give_way: bool = True
    controlled: bool = True
    min_cycle_s: float | None = None
    max_cycle_s: float | None = None
    rings: Rings | None = None
    controller: str = ""
    control: Control | Signs = "pretimed"

    def __post_init__(self) -> None:
        vars(self).update(
            approaches={name.upper(): approach for name, approach in self.approaches.items()},
            joins=(self.joins,) if isinstance(self.joins, str) else tuple(self.joins),
            priority=tuple(name.upper() for name in names(self.priority)),
        )
