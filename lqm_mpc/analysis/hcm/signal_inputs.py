"""Approaches and phases as the library's method for signals reads them."""

import json
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from .arms import Lanes
from .cycle import Cycle, Green
from .lane_groups import LaneGroups
from .library import NotCovered, analysed
from .phasing import Phasing

_BASE_VEH_PER_H = 1900.0
_LEFT_TURN_CARS, _RIGHT_TURN_CARS = 1.05, 1.18
"""The through cars that a protected turn counts as: HCM Equations 19-13 and 19-14."""
_LANE_USE = {"left": (1.0, 1.0, 0.971), "through": (1.0, 1.0, 0.952, 0.908)}
"""By the number of exclusive lanes, from 0: HCM Exhibit 19-15."""
_LOSS_PER_HEAVY_PERCENT = 0.0078
"""HCM Equation 19-10."""
_SNEAKERS = 2.0

_PLAIN_APPROACH: Mapping[str, object] = {
    **dict.fromkeys(("volume_left", "volume_through", "volume_right", "volume_rtor"), 0.0),
    **dict.fromkeys(("exclusive_left_lanes", "through_lanes", "exclusive_right_lanes"), 0),
    **dict.fromkeys(("shared_left_through_lane", "shared_right_through_lane", "parking_present"), False),
    **dict.fromkeys(("pct_heavy_vehicles_left", "pct_heavy_vehicles_through", "grade_pct"), 0.0),
    **dict.fromkeys(("platoon_ratio_left", "platoon_ratio_through", "upstream_filtering_i"), 1.0),
    **dict.fromkeys(("initial_queue_left_veh", "initial_queue_through_veh"), 0.0),
    **dict.fromkeys(("ped_flow_ph", "bike_flow_ph", "parking_maneuvers_h", "bus_stops_h"), 0.0),
    "lane_width_ft": 12.0,
    "receiving_lanes": 1,
    "speed_limit_mph": 35.0,
    "opposing_right_turn_influences_gaps": True,
    "left_turn_mode": "NotPresent",
    "left_turn_sequence": "PermPerm",
}
"""No traffic, random arrivals, and nothing that adjusts the saturation flow."""


def signal_results(approaches: Sequence[Mapping[str, object]], cycle: Cycle) -> dict[tuple[str, str], Any]:
    """The library's results, by heading and kind of lane group."""
    # Without a shared lane the library ends its iteration after one pass, in which oncoming queues never
    # clear and permitted left turns find no gaps. An empty shared lane, listed last, makes it go on.
    empty = {key: approaches[0][key] for key in ("direction", "through_phase")}
    empty["shared_right_through_lane"] = True
    inputs = {
        "cycle_length_s": cycle.length_s,
        "base_saturation_flow": _BASE_VEH_PER_H,
        "area_type_cbd": False,
        "control": "ActuatedSignal" if cycle.is_actuated else "PretimedSignal",
        "sneakers_per_cycle": _SNEAKERS,
        "approaches": [{**_PLAIN_APPROACH, **approach} for approach in (*approaches, empty)],
    }
    results = json.loads(analysed("SignalizedIntersection", inputs).lane_groups_json())
    return {(group["direction"], group["kind"]): group for group in results[:-1]}


def approach_inputs(layout: LaneGroups, phasing: Phasing, oncoming: Phasing | None) -> dict[str, object]:
    arm, left_lanes, through_lanes = layout.arm, layout.lanes("L"), layout.lanes("LT", "T", "TR")
    base_left_lanes = _effective_lanes("left", layout.count("L")) / _LEFT_TURN_CARS
    base_through_lanes = layout.count("LT") + _effective_lanes("through", layout.count("T"))
    for shared in layout.lanes("TR"):
        right_share = arm.flow("R", shared) / (arm.flow("TR", shared) or 1.0)
        base_through_lanes += 1 / (1 + right_share * (_RIGHT_TURN_CARS - 1))
    return {
        "direction": arm.heading,
        "volume_left": layout.flows["L"],
        "volume_through": layout.flows["T"],
        "volume_right": layout.flows["R"],
        "exclusive_left_lanes": layout.count("L"),
        "shared_left_through_lane": bool(layout.count("LT")),
        "through_lanes": layout.count("T"),
        "shared_right_through_lane": bool(layout.count("TR")),
        "exclusive_right_lanes": layout.count("R"),
        "pct_heavy_vehicles_left": _heavy_percent(left_lanes, base_left_lanes),
        "pct_heavy_vehicles_through": _heavy_percent(through_lanes, base_through_lanes),
        "left_turn_mode": phasing.left_turn_mode,
        "left_turn_sequence": phasing.sequence(oncoming),
        "left_phase": phasing.left and _phase(phasing.left, left_lanes or layout.lanes("LT")),
        "through_phase": _phase(phasing.through, through_lanes or arm.lanes),
    }


def lone_approach_inputs(lanes: Sequence[Lanes], veh_per_h: float, green: Green) -> dict[str, object]:
    """These lanes as the through lanes of EB."""
    count = sum(group.count for group in lanes)
    return {
        "direction": "EB",
        "volume_through": veh_per_h,
        "through_lanes": count,
        "pct_heavy_vehicles_through": _heavy_percent(lanes, _effective_lanes("through", count)),
        "through_phase": _phase(green, lanes),
    }


def effective_green_s(green: Green, lanes: Sequence[Lanes]) -> float:
    lost_s = [link.start_lost_s - link.end_gain_s for group in lanes for link in group.links]
    if (effective_s := green.length_s - green.shown * fmean(lost_s or [0.0])) <= 0:
        raise NotCovered(f"a green of {green.length_s:.1f} s is no longer than its lost time")
    return effective_s


def _phase(green: Green, lanes: Sequence[Lanes]) -> dict[str, object]:
    """The library loses and gains 2 s of every green, so the lanes' own times go into the change interval."""
    net_lost_s = green.length_s - effective_green_s(green, lanes)
    return {
        "phase_no": 2,  # only a label
        "duration_s": green.length_s + green.change_s,
        "yellow_s": green.change_s + net_lost_s,
        "red_clearance_s": 0.0,
        "max_green_s": green.max_s and green.max_s - net_lost_s,
        "passage_time_s": green.extension_s,
    }


def _effective_lanes(movement: str, count: int) -> float:
    """What the HCM makes of exclusive lanes that drivers do not use evenly."""
    return count * _LANE_USE[movement][min(count, len(_LANE_USE[movement]) - 1)]


def _heavy_percent(lanes: Sequence[Lanes], base_lanes: float) -> float:
    """What makes the library arrive at the lanes' saturation flow, where it counts them as `base_lanes`.

    It takes no saturation flow for a lane group, so its factor for heavy vehicles carries all adjustments.
    """
    if not lanes:
        return 0.0
    factor = sum(group.saturation_veh_per_h for group in lanes) / (base_lanes * _BASE_VEH_PER_H)
    return (1 - factor) / _LOSS_PER_HEAVY_PERCENT
