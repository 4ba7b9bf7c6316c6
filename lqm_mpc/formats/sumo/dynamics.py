"""How SUMO's drivers on one lane translate into the parameters of a link."""

from dataclasses import dataclass

HEADWAY_MARGIN_S = 0.7
"""What dawdling and late starts add to the headway of a queue that moves off. With it, SUMO's default
cars leave a stop line at about 0.46 veh/s straight on and 0.39 veh/s in a tight turn."""
START_LOST_S = 1.5
END_GAIN_S = 1.0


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


@dataclass(frozen=True)
class LaneFacts:
    """`internal_m` is a mean over the internal lanes leading in, the exit speed over those leading out."""

    length_m: float
    internal_m: float
    speed_limit_m_per_s: float
    exit_speed_m_per_s: float
    signalised: bool
    vehicle: Vehicle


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


def lane_dynamics(lane: LaneFacts) -> Dynamics:
    vehicle = lane.vehicle
    spacing = vehicle.length_m + vehicle.min_gap_m
    # A vehicle past a stop line counts as on the next lane, but at most one waits inside a junction.
    length = lane.length_m + lane.internal_m
    storage = (lane.length_m + min(lane.internal_m, spacing)) / spacing
    speed = min(lane.speed_limit_m_per_s * vehicle.speed_factor, vehicle.max_speed_m_per_s)
    exit_speed = min(lane.exit_speed_m_per_s * vehicle.speed_factor, speed)
    headway = vehicle.tau_s + spacing / exit_speed + HEADWAY_MARGIN_S
    return Dynamics(
        length_m=length,
        speed_m_per_s=speed,
        wave_speed_m_per_s=spacing / vehicle.tau_s,
        jam_density_veh_per_m=storage / length,
        saturation_veh_per_s=1 / headway,
        start_lost_s=START_LOST_S if lane.signalised else 0.0,
        end_gain_s=END_GAIN_S if lane.signalised else 0.0,
    )
