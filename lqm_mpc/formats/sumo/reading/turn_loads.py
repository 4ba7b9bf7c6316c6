"""How much of a lane's green a turn takes that gives way. Drivers with a choice keep off such a lane."""

from collections.abc import Mapping

from ....network import Signal
from ....network.signals.program import PROTECTED
from .net import Connection

_GAP_S = 5.0
_SATURATION_VEH_PER_S = 0.45
_SPACING_M = 7.5
_MOST_CARS = 8.0


def through_cars(
    connection: Connection, signals: Mapping[str, Signal], flows_veh_per_s: Mapping[tuple[str, str], float]
) -> float:
    """The through cars that one vehicle counts as. The flows are from edge to edge."""
    if connection.signal not in signals or connection.group is None:
        return 1.0
    signal, group = signals[str(connection.signal)], connection.group
    yielding = [phase for phase in signal.phases if phase.state[group] == "g"]
    yielding_s = sum(phase.duration_s for phase in yielding)
    protected_s = sum(phase.duration_s for phase in signal.phases if phase.state[group] in PROTECTED)
    foes = {
        (foe.source.edge, foe.target.edge)
        for foe in connection.yields_to
        if foe.signal == signal.id and any(phase.state[foe.group or 0] in PROTECTED for phase in yielding)
    }
    if not (foes and yielding_s):
        return 1.0
    opposing = sum(flows_veh_per_s.get(way, 0.0) for way in foes) * signal.cycle_s / yielding_s
    clearing_s = (1 + connection.inside_m / _SPACING_M) / _SATURATION_VEH_PER_S
    usable_s = yielding_s * max(1 - opposing * _GAP_S / 4, 0) ** 4 + protected_s + clearing_s
    return min(max((yielding_s + protected_s) / usable_s, 1.0), _MOST_CARS)
