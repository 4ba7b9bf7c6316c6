"""Turn lanes at a signal that no other traffic hinders."""

from collections.abc import Sequence
from dataclasses import replace

from .arms import Lanes
from .cycle import Cycle, Green
from .lane_groups import KINDS
from .signal_inputs import effective_green_s, lone_approach_inputs, signal_results


def rate_turn_lanes(
    lanes: Sequence[Lanes], veh_per_h: float, greens: Sequence[Green], cycle: Cycle
) -> tuple[float, float]:
    """Capacity and control delay, from the library's figures for the lanes as an approach of their own.

    Within their approach, it would give them the through lanes' green, maximum or saturation flow.
    """
    longest = max(greens, key=lambda green: green.length_s)
    others_s = sum(effective_green_s(green, lanes) for green in greens if green is not longest)
    joined = replace(
        longest, length_s=longest.length_s + others_s, max_s=longest.max_s and longest.max_s + others_s
    )
    result = signal_results([lone_approach_inputs(lanes, veh_per_h, joined)], cycle)["EB", KINDS["T"]]
    capacity = result["capacity"]
    if not others_s or not veh_per_h:
        return capacity, result["control_delay_s"]
    uniform_s = _uniform_delay_s(lanes, min(veh_per_h, capacity), greens, cycle)
    return capacity, uniform_s + result["incremental_delay_s"]


def _uniform_delay_s(
    lanes: Sequence[Lanes], veh_per_h: float, greens: Sequence[Green], cycle: Cycle
) -> float:
    """From the area under the queue, for several greens in a cycle: HCM Equations 19-34 to 19-36."""
    arriving = veh_per_h / 3600
    clearing = sum(group.saturation_veh_per_h for group in lanes) / 3600 - arriving
    queue_veh = 0.0
    # The first cycle finds the queue with which every later one starts.
    for _ in range(2):
        waited_veh_s = 0.0
        for green, following in zip(greens, (*greens[1:], greens[0])):
            green_s = effective_green_s(green, lanes)
            red_s = (following.start_s - green.start_s) % cycle.length_s - green_s
            for length_s, growth in ((min(green_s, queue_veh / clearing), -clearing), (red_s, arriving)):
                waited_veh_s += length_s * (queue_veh + growth * length_s / 2)
                queue_veh += growth * length_s
    return waited_veh_s / (arriving * cycle.length_s)
