"""Ring-and-barrier control as an engineer states it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..names import names
from .actuation import EXTENSION_S, Control, Detector, ForceOff, Recall

OffsetEvent = Literal["cycle", "green", "last green", "dont walk", "yellow", "end"]

REST = 0
"""The number of a phase that serves nobody, in which its ring rests in red."""


@dataclass(frozen=True)
class RingPhase:
    """A numbered phase: a green for its groups, then a yellow and an all-red.

    `green` groups are protected and `yielding` ones permitted; a group may be in several phases.
    `ring` and `barrier` count from 1, and by default are those of the standard eight phases.

    The green lasts at least `walk_s` plus `ped_clearance_s`, unless pedestrians must call it with a
    `push_button`. With a pedestrian `recall` they always do, so a `green_s` that is too short for them is
    never shortened further. `crossing` groups are green during the walk. `min_split_s` is a least length
    for green, yellow and all-red together. A phase with a `recall` is never skipped.

    Under actuated control, `green_s` is the maximum, and a gap of `extension_s` at the `detectors` ends the
    green. With `dual_entry`, which even numbers have by default, the phase also comes when only another ring
    is called in its barrier. With `ped_calls_per_h`, the walk lengthens only the greens that someone calls.
    """

    number: int
    green: str | Sequence[str] = ()
    green_s: float | None = None
    yielding: str | Sequence[str] = ()
    min_s: float = 5.0
    max_s: float | None = None
    yellow_s: float = 3.0
    all_red_s: float = 1.0
    name: str = ""
    ring: int = 0
    barrier: int = 0
    recall: Recall = "none"
    extension_s: float = EXTENSION_S
    walk_s: float = 0.0
    ped_clearance_s: float = 0.0
    crossing: str | Sequence[str] = ()
    push_button: bool = False
    min_split_s: float = 0.0
    detectors: Sequence[Detector] = ()
    dual_entry: bool | None = None
    ped_calls_per_h: float | None = None
    max_out_s: float | None = None
    """The maximum, where `green_s` differs from it to fill the barrier. A plan's new green replaces both."""

    def __post_init__(self) -> None:
        vars(self).update(
            green=names(self.green), yielding=names(self.yielding), crossing=names(self.crossing)
        )
        vars(self).update(detectors=tuple(self.detectors))
        if self.number in range(1, 9):
            ring, place = divmod(self.number - 1, 4)
            vars(self).update(ring=self.ring or ring + 1, barrier=self.barrier or place // 2 + 1)

    @property
    def groups(self) -> tuple[str, ...]:
        return (*self.green, *self.yielding, *self.crossing)

    @property
    def clearance_s(self) -> float:
        return self.yellow_s + self.all_red_s

    @property
    def least_walking_s(self) -> float:
        """The part of the walk and the pedestrian clearance that every green must cover."""
        walking_s = self.walk_s + self.ped_clearance_s
        if not self.push_button:
            return walking_s
        return min(walking_s, self.green_s or self.max_s or walking_s) if self.recall == "pedestrian" else 0.0

    @property
    def least_green_s(self) -> float:
        return round(max(self.min_s, self.least_walking_s, self.min_split_s - self.clearance_s), 6)


def rest(ring: int, barrier: int, length_s: float) -> RingPhase:
    """Time that a ring's splits leave unused. An optimiser may give it to the ring's greens."""
    return RingPhase(
        REST, green_s=length_s, min_s=0.0, yellow_s=0.0, all_red_s=0.0, ring=ring, barrier=barrier
    )


@dataclass(frozen=True)
class Rings:
    """Phases in rings. Within a barrier each ring shows its phases in the order listed, at its own pace.

    `right_on_red` groups may go after a stop while they have no green. A signal's offset is the time of
    the event `offset_to` in the first of `offset_phases` to reach it, or for "last green" in the last.
    `control` says how the street's own controller runs the phases. It coordinates `offset_phases`. With a
    "fixed" `force_off` any other phase may use time that those before it left, and with "floating" it may
    not. Actuated greens end so that their rings reach the barrier together, or else with `yellows_together`.
    """

    phases: Sequence[RingPhase]
    right_on_red: str | Sequence[str] = ()
    control: Control = "pretimed"
    offset_to: OffsetEvent = "cycle"
    offset_phases: Sequence[int] = (2, 6)
    force_off: ForceOff = "fixed"
    yellows_together: bool = False

    def __post_init__(self) -> None:
        vars(self).update(
            phases=tuple(self.phases),
            right_on_red=names(self.right_on_red),
            offset_phases=tuple(self.offset_phases),
        )

    @property
    def order(self) -> tuple[int, ...]:
        """The phases' numbers, as listed."""
        return tuple(phase.number for phase in self.phases if phase.number != REST)

    @property
    def barriers(self) -> list[list[list[RingPhase]]]:
        """Per barrier, the phases of each ring that has any in it."""
        found: dict[int, dict[int, list[RingPhase]]] = {}
        for phase in sorted(self.phases, key=lambda phase: (phase.barrier, phase.ring)):
            found.setdefault(phase.barrier, {}).setdefault(phase.ring, []).append(phase)
        return [list(rings.values()) for rings in found.values()]
