"""What the model needs to know about the drivers who give way, and what SUMO's drivers do.

`benchmarks/physics.py` holds the small SUMO experiments to which the times here were fitted.
"""

import math
from typing import NamedTuple, Protocol

from ..._arrays import Floats
from ...network import Turn
from ..greens.rights import Rights

SLOWING_S = 5.0
"""What the Highway Capacity Manual adds to the delay at a stop sign, for braking and speeding up."""


class GapRule(NamedTuple):
    """How one turn gets through the traffic that it gives way to.

    Its capacity falls from one vehicle in `headway_s` towards one in `longest_s`. The difference shrinks
    like exp(-sum(gap * flow)), summed over its foes.
    """

    headway_s: float
    """On one lane, with no foe in sight."""
    longest_s: float
    """On one lane, against foes who never leave a gap."""
    gaps_s: dict[int, float]
    """For each foe's position in `network.turns`, the time for which one of its vehicles closes the way."""
    lost_s: float = 0.0
    """Time lost in braking and speeding up that the link's own speed does not allow for."""

    def capacity(self, flows: Floats) -> float:
        """In veh/s on one lane, where the turns have these `flows`."""
        return 1 / self.longest_s + (1 / self.headway_s - 1 / self.longest_s) * math.exp(
            -self._exposure(flows)
        )

    def reaching(self, capacity: float, flows: Floats) -> "GapRule":
        """With all gaps scaled alike, so that it has this capacity at these flows."""
        span, exposure = 1 / self.headway_s - 1 / self.longest_s, self._exposure(flows)
        if min(span, exposure) < 1e-6:
            return self
        scale = -math.log(min(max((capacity - 1 / self.longest_s) / span, 1e-3), 1.0)) / exposure
        return self._replace(gaps_s={foe: scale * gap_s for foe, gap_s in self.gaps_s.items()})

    def _exposure(self, flows: Floats) -> float:
        return float(sum(gap_s * flows[foe] for foe, gap_s in self.gaps_s.items()))


class Drivers(Protocol):
    forced_share: float
    """What a turn keeps of its saturation flow while a queue moves off at the signal opposite."""
    restart_share: float
    """By how much a wait for a gap grows where the traffic behind cannot pass, and must stop and start
    too."""
    fill_junction_first: bool
    """Whether the first drivers of a permitted green only drive up to their waiting place."""

    def gap_rule(self, position: int, halts: bool) -> GapRule: ...


class SumoDrivers:
    forced_share, restart_share = 0.03, 0.5
    fill_junction_first = True

    _GAP_S = 6.4
    """Of a car at a small junction."""
    _STOP_HEADWAY_S, _LONGEST_HEADWAY_S = 6.4, 55.0
    _CREEP_M_PER_S = 6.4
    """The speed at which a driver who need not halt comes up to the line."""
    _MOST_TO_GAIN_M_PER_S = 14.0
    """Faster foes are further away, and have the time to brake."""

    def __init__(self, rights: Rights) -> None:
        self._rights = rights

    def gap_rule(self, position: int, halts: bool) -> GapRule:
        network = self._rights.network
        turn = network.turns[position]
        free_s = self._rights.headway_s(network.link_index[turn.source])
        # Where a turn halts at some times only, its follow-up time is that of the halts.
        stated_s = turn.follow_up_s if halts or not self._rights.ever_halts(position) else None
        headway_s = max(free_s, stated_s or self._STOP_HEADWAY_S * halts)
        foes = () if turn.rule == "all-way stop" else self._rights.foes(position)
        gaps_s = {foe: self._gap_s(turn, network.turns[foe], halts) for foe in foes}
        return GapRule(headway_s, self._LONGEST_HEADWAY_S, gaps_s)

    def _gap_s(self, turn: Turn, foe: Turn, halts: bool) -> float:
        """One who merges needs longer than one who crosses, to gain the speed of a foe who goes straight
        on."""
        gap_s, to_gain = turn.gap_s or self._GAP_S, 0.0
        if turn.target is not None and self._rights.merge(turn, foe) and self._goes_straight(foe):
            speed = self._rights.network.link(turn.target).speed_m_per_s
            to_gain = max(min(speed, self._MOST_TO_GAIN_M_PER_S) - self._CREEP_M_PER_S * (not halts), 0.0)
        if turn.signal is not None:
            # Opposite left turns both creep, and pass each other closely.
            return 3.0 if turn.waiting_veh and foe.waiting_veh else gap_s + 0.8 * to_gain
        # The halt at a stop sign is time in which a foe passes, too.
        return max(gap_s - 2.7 + 1.15 * to_gain if halts else gap_s - 0.9 + 0.55 * to_gain, 1.0)

    def _goes_straight(self, turn: Turn) -> bool:
        """Without shapes, it is taken to."""
        before, after = (
            self._rights.network.link(name or turn.source).shape for name in (turn.source, turn.target)
        )
        if min(len(before), len(after)) < 2:
            return True
        headings = (math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in (before[-2:], after[:2]))
        return math.cos(next(headings) - next(headings)) > math.cos(math.radians(45))
