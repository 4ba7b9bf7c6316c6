"""How far each movement's queue reaches in each cycle, against the room that it has."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from ..loop.result import Result
from ..network import Plan, Timing
from ..network.links import SHORT_LINK_VEH
from ..network.streets.named_movements import Movement
from .streets import Streets

_UNSIGNALISED_CYCLE_S = 120.0
_ROUNDING_M = 0.5
_FULL_SHARE = 0.01
"""A road that no movement has counts as filled if it is full for this share of the time."""


class BackOfQueue:
    """Of one movement, over the runs that are added. `plan` gives the cycles in which queues peak."""

    def __init__(self, streets: Streets, movement: Movement, plan: Plan | None) -> None:
        self._lanes, self._storage_m = streets.lanes(movement), streets.storage_m(movement)
        roads = [streets.road(lane) for lane in self._lanes]
        self._road_m = np.array([streets.length_m(road) for road in roads])
        self._at_edge = np.array([streets.is_edge(road[-1]) for road in roads])
        self._bays = {
            column: _Bay.of(streets, bay, road[len(bay)])
            for column, (bay, road) in enumerate(zip(streets.bays(movement), roads))
            if len(bay) < len(road)
        }
        self._through = streets.lanes(streets.main(movement))
        self._cycle_s = _UNSIGNALISED_CYCLE_S
        if (signal := movement.signal) is not None:
            timings = plan.timings.get(signal) if plan else None
            self._cycle_s = max(t.cycle_s for t in timings or (Timing.of(streets.network.signal(signal)),))
        self._peaks: list[Floats] = []

    def add(self, result: Result) -> None:
        """Note each cycle's longest queue, and whether it filled the road, was cut, or was blocked out."""
        queue_m = result.queue_m[1:]
        own_m = queue_m[:, self._lanes]
        is_full = own_m >= self._road_m - _ROUNDING_M
        for column, bay in self._bays.items():
            own_m[:, column] = np.minimum(own_m[:, column], bay.length_m + bay.share * queue_m[:, bay.feeder])
        by_lane = own_m, is_full, is_full & self._at_edge, queue_m[:, self._through] >= self._storage_m
        cycle = (result.time_s[1:] - result.time_s[0] - 1e-6) // self._cycle_s
        by_time = np.transpose([values.max(axis=1) for values in by_lane])
        self._peaks.append(np.maximum.reduceat(by_time, np.unique(cycle, return_index=True)[1]))

    def figures(self) -> dict[str, Any]:
        peaks_m, full, cut, blocked = np.concatenate(self._peaks).T
        queue_m = float(np.percentile(peaks_m, 95))
        return {
            "queue_95_m": queue_m,
            "storage_m": self._storage_m,
            "queue_over_storage": queue_m / self._storage_m,
            "spillback_share": full.mean(),
            "queue_cut": cut.any(),
            "blocked_share": blocked.mean() if self._bays else math.nan,
        }


class _Bay(NamedTuple):
    """Those who wait for it on `feeder` would need `share` of that link's queue if the bay were longer."""

    length_m: float
    feeder: int
    share: float

    @classmethod
    def of(cls, streets: Streets, links: list[int], feeder: int) -> "_Bay":
        own, all_traffic = (
            streets.link_flow[k] / streets.network.links[k].lanes for k in (links[-1], feeder)
        )
        return cls(streets.length_m(links), feeder, 1.0 if own >= all_traffic else own / all_traffic)


def filled_roads(streets: Streets, spillback_s: Sequence[Floats]) -> dict[str, float]:
    """Roads that lead to no movement and that queues fill, with the share of the time."""
    scenario = streets.scenario
    shares = np.mean(spillback_s, axis=0) / (scenario.end_s - scenario.begin_s)
    for lane in {lane for movement in streets.movements for lane in streets.lanes(movement)}:
        shares[streets.road(lane)] = 0.0
    found: dict[str, float] = {}
    for position in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares >= _FULL_SHARE)]:
        if (link := scenario.network.links[position]).storage_veh >= SHORT_LINK_VEH:
            found.setdefault(link.road or link.id, float(shares[position]))
    return found
