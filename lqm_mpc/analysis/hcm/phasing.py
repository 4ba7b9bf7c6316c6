"""The greens of an approach in the HCM's terms: a through phase, and a protected or permitted left turn."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...network.signals.program import PROTECTED
from ...network.streets.movements import opposite
from ...network.timing.sheet import GREEN
from .arms import Arm
from .cycle import Cycle, Green
from .library import NotCovered


@dataclass(frozen=True)
class Phasing:
    """`left` is the protected green. For `permitted_s`, the left turn gives way to oncoming traffic.

    `order` is "Lead" or "Lag" where there is a protected green, and else "Perm".
    """

    through: Green
    left: Green | None
    permitted_s: float
    order: str

    @property
    def left_turn_mode(self) -> str:
        if self.permitted_s:
            return "ProtectedPermitted" if self.left else "Permitted"
        return "Protected" if self.left else "NotPresent"

    def sequence(self, oncoming: "Phasing | None") -> str:
        """The row of the HCM's Exhibit 31-12, in which Lead-Perm is Lead-Lag and Lag-Perm is Lag-Lead."""
        sequence = self.order + (oncoming.order if oncoming else "Perm")
        return {"LeadPerm": "LeadLag", "LagPerm": "LagLead"}.get(sequence, sequence)


def phasings(arms: Sequence[Arm], cycle: Cycle) -> dict[str, Phasing]:
    """By heading, for the approaches with traffic."""
    used = [arm for arm in arms if arm.in_use().turns]
    through = {arm.heading: _through_green(arm.in_use(), cycle) for arm in used}
    return {
        arm.heading: _phasing(arm, cycle, through[arm.heading], through.get(opposite(arm.heading)))
        for arm in used
    }


def greens_of(arm: Arm, move: str, cycle: Cycle, letters: str = GREEN) -> list[Green]:
    group = arm.turn(move).group
    return [] if group is None else cycle.greens(group, letters)


def _only_green(arm: Arm, move: str, cycle: Cycle, letters: str = GREEN) -> Green:
    greens = greens_of(arm, move, cycle, letters)
    if len(greens) != 1:
        raise NotCovered(f"{arm.turn(move).movement} has {len(greens) or 'no'} greens in a cycle")
    return greens[0]


def _through_green(arm: Arm, cycle: Cycle) -> Green:
    """Without through traffic, that of a turn."""
    if "T" in arm.turns and arm.turn("T").yields_to and not greens_of(arm, "T", cycle, PROTECTED):
        raise NotCovered(f"{arm.turn('T').movement} gives way on green")
    if list(arm.turns) == ["R"] and (greens := greens_of(arm, "R", cycle)):
        return max(greens, key=lambda green: green.length_s)
    right_shares_a_lane = any(moves[-1] == "R" and moves != "R" for moves in arm.markings)
    return _only_green(arm, min(arm.turns, key=("TRLU" if right_shares_a_lane else "TLUR").index), cycle)


def _phasing(arm: Arm, cycle: Cycle, through: Green, oncoming: Green | None) -> Phasing:
    move = max("LU", key=arm.flow)
    if move not in arm.turns:
        return Phasing(through, None, 0.0, "Perm")
    protected = greens_of(arm, move, cycle, PROTECTED)
    permitted_s = 0.0
    if not arm.flow(move):
        # An arrow that nobody uses still holds the oncoming traffic back.
        left = protected[0] if len(protected) == 1 else None
    elif oncoming and arm.turn(move).yields_to and (permitted_s := _permitted_s(arm, move, cycle, oncoming)):
        left = _only_green(arm, move, cycle, PROTECTED) if protected else None
    else:
        left = _only_green(arm, move, cycle)
    if left is None:
        return Phasing(through, None, permitted_s, "Perm")
    return Phasing(through, left, permitted_s, "Lead" if oncoming and cycle.leads(left, oncoming) else "Lag")


def _permitted_s(arm: Arm, move: str, cycle: Cycle, oncoming: Green) -> float:
    return round(sum(cycle.overlap_s(green, oncoming) for green in greens_of(arm, move, cycle, "go")), 3)
