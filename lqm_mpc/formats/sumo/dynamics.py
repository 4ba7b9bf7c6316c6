"""How SUMO's drivers on one lane translate into the parameters of a link.

The forms follow from the Krauss car-following model. The few plain numbers were fitted to the small
experiments of `benchmarks/physics.py`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

END_GAIN_S = 1.3
"""Those who cannot stop any more pass on yellow."""
VISIBILITY_M = 4.5
"""Drivers without priority come so slowly that they could stop from here, unless the network says
otherwise."""
_MARGIN_S = 1.0
"""What a driver who gives way keeps between leaving the junction and the next foe: `jmTimegapMinor`."""
_TYPICAL_FOES_PER_S = 0.2
_PLATOON_S = 50.0
"""How long a vehicle usually drives before the next junction sorts its platoon anew."""
_UNPASSED_S = 60.0
"""The same before it can pass a vehicle of a slower class."""


@dataclass(frozen=True)
class Vehicle:
    """Means over vehicles. The defaults are SUMO's for a passenger car."""

    length_m: float = 5.0
    min_gap_m: float = 2.5
    tau_s: float = 1.0
    accel_m_per_s2: float = 2.6
    sigma: float = 0.5
    speed_factor: float = 1.0
    max_speed_m_per_s: float = 200 / 3.6
    decel_m_per_s2: float = 4.5
    speed_dev: float = 0.1

    def desired(self, limit_m_per_s: float) -> float:
        return min(limit_m_per_s * self.speed_factor, self.max_speed_m_per_s)

    def dawdled(self, speed_m_per_s: float, step_s: float) -> float:
        """In each step a driver falls short by a random part of `sigma` times a step's acceleration."""
        return max(speed_m_per_s - self.sigma * self.accel_m_per_s2 * step_s / 2, speed_m_per_s / 2)

    def braking_s(self, fast: float, slow: float) -> float:
        """Time lost against going on at `fast`."""
        return max(fast - slow, 0) ** 2 / (2 * self.decel_m_per_s2 * fast)

    def speeding_up_s(self, slow: float, fast: float) -> float:
        return max(fast - slow, 0) ** 2 / (2 * self.accel_m_per_s2 * (1 - self.sigma / 2) * fast)

    def from_rest_s(self, distance_m: float, limit_m_per_s: float) -> float:
        """The time that SUMO expects a standing vehicle to need for a distance."""
        top = min(self.desired(limit_m_per_s), math.sqrt(2 * self.accel_m_per_s2 * distance_m))
        return distance_m / top + top / (2 * self.accel_m_per_s2)

    def headway_s(self, limit_m_per_s: float, turn_m_per_s: float, step_s: float) -> float:
        """In a queue that moves off. The slower drivers set its pace, unless a turn does."""
        slower = self.desired(limit_m_per_s) * max(1 - self.speed_dev, 0.5)
        speed = self.dawdled(min(slower, self.desired(turn_m_per_s)), step_s)
        return self.reaction_s(step_s) + (self.length_m + self.min_gap_m) / speed

    def reaction_s(self, step_s: float) -> float:
        """How much later than the vehicle ahead one moves off."""
        return self.tau_s + step_s * (0.15 + 0.3 * self.sigma)


class Way(NamedTuple):
    """The `share` of a lane's traffic that enters or leaves it by one connection, and its speed limit."""

    share: float
    speed_m_per_s: float
    length_m: float = 0.0
    minor: bool = False
    inside_m: float = 0.0
    """How far into the junction a vehicle may drive to wait for a gap."""
    visibility_m: float = VISIBILITY_M
    has_arrow: bool = False
    """Whether a minor way has a protected green too, in which its queue moves off at full speed."""


@dataclass(frozen=True)
class LaneFacts:
    """`mix` holds each class's vehicle and share, `vehicle` their mean.

    Vehicles that start on the lane enter at 0 m/s from rest, and else with no limit.
    """

    length_m: float
    speed_limit_m_per_s: float
    entries: Sequence[Way]
    exits: Sequence[Way]
    signalised: bool
    can_pass: bool
    flow_veh_per_s: float
    vehicle: Vehicle
    mix: Sequence[tuple[Vehicle, float]]
    step_s: float


@dataclass(frozen=True)
class Dynamics:
    """The fields of a `Link` that describe driving."""

    length_m: float
    speed_m_per_s: float
    wave_speed_m_per_s: float
    jam_density_veh_per_m: float
    saturation_veh_per_s: float
    start_lost_s: float
    end_gain_s: float
    lost_s: float


def lane_dynamics(lane: LaneFacts) -> Dynamics:
    vehicle = lane.vehicle
    spacing = vehicle.length_m + vehicle.min_gap_m
    # A vehicle past a stop line counts as on the next lane, but at most one waits inside a junction.
    internal_m = sum(way.share * way.length_m for way in lane.entries)
    length = lane.length_m + internal_m
    storage = (lane.length_m + min(internal_m, spacing)) / spacing
    storage += sum(way.share * math.ceil(way.inside_m / spacing) for way in lane.exits)
    ideal_s, lost_s = (
        sum(share * _times_s(lane, vehicle_type)[i] for vehicle_type, share in lane.mix) for i in (0, 1)
    )
    lost_s += _following_s(lane)
    exits = [
        (
            way.share,
            min(way.speed_m_per_s if way.has_arrow else _through(way, vehicle), lane.speed_limit_m_per_s),
        )
        for way in lane.exits
    ]
    exits = exits or [(1.0, lane.speed_limit_m_per_s)]
    # Half the time to reach the speed beyond the stop line is lost, less what the first drivers gain.
    exit_speed = _slower_of_two([(share, -vehicle.desired(speed)) for share, speed in exits])
    start_lost_s = max(0.82 * vehicle.speeding_up_s(0.0, -exit_speed) - 0.5, 0.0)
    headway_s = _slower_of_two([(share, _headway_s(lane, speed)) for share, speed in exits])
    return Dynamics(
        length_m=length,
        speed_m_per_s=length / (ideal_s + lost_s),
        wave_speed_m_per_s=spacing / vehicle.reaction_s(lane.step_s),
        jam_density_veh_per_m=storage / length,
        saturation_veh_per_s=1 / headway_s,
        start_lost_s=start_lost_s if lane.signalised else 0.0,
        end_gain_s=END_GAIN_S if lane.signalised else 0.0,
        lost_s=lost_s,
    )


def critical_gap_s(
    way: Way, mix: Sequence[tuple[Vehicle, float]], foes: Sequence[tuple[Way, Vehicle]]
) -> float:
    """SUMO lets a driver go only if no foe will be anywhere in the junction before he has left it.

    Long gaps are rare, so the slow vehicles of a `mix` count for more than their share.
    """
    passing_s = sum(w.share * (w.length_m + foe.length_m) / foe.desired(w.speed_m_per_s) for w, foe in foes)
    odds = sum(
        share
        * math.exp(min(_TYPICAL_FOES_PER_S * v.from_rest_s(way.length_m + v.length_m, way.speed_m_per_s), 9))
        for v, share in mix
    )
    return math.log(odds) / _TYPICAL_FOES_PER_S + _MARGIN_S + passing_s / sum(w.share for w, _ in foes)


def wary_headway_s(lane: LaneFacts, way: Way) -> float:
    """Between vehicles that come up to a minor way ready to stop, and find it free."""
    return _headway_s(lane, _through(way._replace(minor=True), lane.vehicle))


def stop_headway_s(lane: LaneFacts) -> float:
    """Between vehicles that each move up to the line and halt there, which takes them a few steps."""
    moving_up_s = (
        share * (v.tau_s + v.from_rest_s(v.length_m + v.min_gap_m, lane.speed_limit_m_per_s))
        for v, share in lane.mix
    )
    return sum(moving_up_s) + 0.35 + 2.6 * lane.step_s


def _headway_s(lane: LaneFacts, turn_m_per_s: float) -> float:
    limit = lane.speed_limit_m_per_s
    return sum(share * vehicle.headway_s(limit, turn_m_per_s, lane.step_s) for vehicle, share in lane.mix)


def _through(way: Way, vehicle: Vehicle) -> float:
    """The speed limit through a connection."""
    wary = math.sqrt(2 * vehicle.decel_m_per_s2 * way.visibility_m)
    return min(way.speed_m_per_s, wary) if way.minor else way.speed_m_per_s


def _times_s(lane: LaneFacts, vehicle: Vehicle) -> tuple[float, float]:
    """A lone vehicle's time at the speeds that it desires, and what it loses beyond that."""
    cruise = vehicle.desired(lane.speed_limit_m_per_s)
    parts = [(lane.length_m, cruise)]
    parts += [
        (way.share * way.length_m, vehicle.desired(way.speed_m_per_s)) for way in lane.entries if way.length_m
    ]
    ideal_s = sum(length / speed for length, speed in parts)
    lost_s = sum(length / vehicle.dawdled(speed, lane.step_s) for length, speed in parts) - ideal_s
    for way in lane.entries:
        # Speeds change at the start of a step, which gains half of one from rest.
        gained_s = lane.step_s / 2 * (way.speed_m_per_s == 0)
        lost_s += way.share * max(vehicle.speeding_up_s(_through(way, vehicle), cruise) - gained_s, 0)
    lost_s += sum(way.share * vehicle.braking_s(cruise, _through(way, vehicle)) for way in lane.exits)
    return ideal_s, lost_s


def _following_s(lane: LaneFacts) -> float:
    """Time lost behind slower drivers of the same class, and behind slower classes."""
    spread, flow = lane.vehicle.speed_dev, lane.flow_veh_per_s
    speeds = [
        (vehicle.dawdled(vehicle.desired(lane.speed_limit_m_per_s), lane.step_s), share)
        for vehicle, share in lane.mix
    ]
    lost_s, starting = 0.0, sum(way.share for way in lane.entries if way.speed_m_per_s in (0, math.inf))
    for speed, share in speeds:
        driven_s = starting * min(lane.length_m / speed, _PLATOON_S) + (1 - starting) * _PLATOON_S
        part = spread * min(flow * spread * driven_s, 1.2)
        for slow, slow_share in speeds:
            # A driver loses the lead on the last slow vehicle ahead, less the gap to it at the start.
            rate, lead_s = flow * slow_share, _UNPASSED_S * (speed / slow - 1)
            if rate * lead_s > 1e-6:
                part += (lead_s + math.expm1(-rate * lead_s) / rate) / _UNPASSED_S
        lost_s += share * part * lane.length_m / speed
    return lost_s * (0.4 if lane.can_pass else 1.0)


def _slower_of_two(weighted: Sequence[tuple[float, float]]) -> float:
    """The mean of the greater of two draws: a driver who turns slows the one behind too."""
    total, below, mean = sum(share for share, _ in weighted), 0.0, 0.0
    for share, value in sorted(weighted, key=lambda pair: pair[1]):
        mean += value * ((below + share / total) ** 2 - below**2)
        below += share / total
    return mean
