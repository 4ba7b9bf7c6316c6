"""The method for all-way stops: HCM chapter 21."""

from collections.abc import Iterator, Sequence

from ...network.streets.movements import HEADINGS
from .arms import Arm
from .library import NotCovered, RatedLanes, analysed

_MOST_LANES = 3


def rate_all_way_stop(arms: Sequence[Arm], heavy_share: float) -> Iterator[RatedLanes]:
    # A right turn that passes an island takes no turn with the others.
    arms = [arm.only(move for move in arm.turns if arm.turn(move).rule == "all-way stop") for arm in arms]
    inputs: dict[str, object] = {heading.lower(): {"lanes": []} for heading in HEADINGS}
    for arm in arms:
        if len(arm.markings) > _MOST_LANES:
            raise NotCovered(f"{arm.name} has more than {_MOST_LANES} lanes")
        inputs[arm.heading.lower()] = {"lanes": _volumes(arm), "heavy_vehicle_pct": 100 * heavy_share}
    analysis = analysed("Awsc", inputs)
    for arm in arms:
        for lane, (moves, volumes) in enumerate(zip(arm.markings, _volumes(arm))):
            capacity = analysis.compute_lane_capacity(arm.heading, lane)
            delay_s = analysis.get_lane_delay(arm.heading, lane)
            yield RatedLanes(arm.heading, moves, 1, sum(volumes.values()), capacity, delay_s)


def _volumes(arm: Arm) -> list[dict[str, float]]:
    """Per lane. Like lanes share their traffic equally."""
    fields = {"volume_left": "UL", "volume_through": "T", "volume_right": "R"}
    return [
        {field: arm.flow(moves, lanes) / lanes.count for field, moves in fields.items()}
        for lanes in arm.lanes
        for _ in range(lanes.count)
    ]
