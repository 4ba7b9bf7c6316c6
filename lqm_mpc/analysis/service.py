"""Capacity, delay, level of service and queues by movement, approach and junction."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from ..loop.result import Result
from ..network import Plan, Timing
from .capacity import capacities, saturations
from .phase_use import Use, phase_table, phase_uses
from .streets import Streets

LIMITS_S = {True: (10, 20, 35, 55, 80), False: (10, 15, 25, 35, 50)}
"""The Highway Capacity Manual's most delay for the levels A to E, with a signal and without."""
FIGURES = (
    *("volume_veh_per_h", "served_veh_per_h", "capacity_veh_per_h", "v_c", "peak_v_c", "delay_s", "los"),
    *("stops_per_veh", "queue_95_m", "storage_m", "queue_over_storage", "signalised"),
)
_UNSIGNALISED_WINDOW_S = 120.0


@dataclass(frozen=True, eq=False)
class Service:
    """A row per movement with traffic, per approach and per junction, and the means of the runs' metrics."""

    movements: pd.DataFrame
    approaches: pd.DataFrame
    junctions: pd.DataFrame
    metrics: dict[str, float]
    phases: pd.DataFrame
    """A row per stage or numbered phase of each signal: its mean green, and how it ended."""


def level_of_service(delay_s: float, signalised: bool = True, v_c: float = 0.0) -> str:
    return "F" if v_c > 1 else "ABCDEF"[bisect_left(LIMITS_S[signalised], delay_s)]


def service(streets: Streets, results: Iterable[Result], plan: Plan | None = None) -> Service:
    """Over one or more runs of the streets' scenario. `plan` gives the cycles in which queues peak."""
    lanes = [streets.lanes(movement) for movement in streets.movements]
    windows_s = [_window_s(streets, movement.signal, plan) for movement in streets.movements]
    totals, capacity, metrics, uses = [], [], [], list[Use]()
    peaks: list[list[float]] = [[] for _ in lanes]
    for result in results:
        totals.append(
            result.link_metrics.reindex(columns=["throughput_veh", "delay_veh_h", "stops"]).to_numpy()
        )
        capacity.append(capacities(streets.model, result))
        metrics.append(result.metrics)
        uses += phase_uses(streets.network, result, plan)
        for peaks_m, links, window_s in zip(peaks, lanes, windows_s):
            peaks_m += _peaks_m(result, links, window_s)
    rows = list(_movements(streets, np.array(totals), np.mean(capacity, axis=0), peaks))
    return Service(
        pd.DataFrame(rows, columns=["junction", "approach", "movement", *FIGURES]),
        _combined(rows, ["junction", "approach"]),
        _combined(rows, ["junction"]),
        pd.DataFrame(metrics).mean().to_dict(),
        phase_table(uses),
    )


def _movements(
    streets: Streets, totals: Floats, capacity: Floats, peaks: list[list[float]]
) -> Iterator[dict[str, Any]]:
    """`totals` holds, per run and link, the vehicles that left it, their delay in hours and their stops."""
    scenario, group, pooled = streets.scenario, streets.model.roads.group, totals.sum(axis=0)
    # Drivers in SUMO spread over a group's lanes in their own way, which says nothing about their turns.
    passed = streets.link_flow * _ratio(group, pooled[:, 0], streets.link_flow)
    missing = np.maximum(passed - pooled[:, 0], 0.0)
    # Vehicles that a link lacks of its share count at the mean of its lane group.
    per_vehicle = [
        (link_total + missing * _ratio(group, link_total, pooled[:, 0]))
        / np.maximum(pooled[:, 0] + missing, 1.0)
        for link_total in (3600 * pooled[:, 1], np.nan_to_num(pooled[:, 2]))
    ]
    suffered = streets.since_last_junction(np.transpose(per_vehicle))
    saturation = saturations(streets.model, streets.link_flow, capacity)
    hours = len(totals) * (scenario.end_s - scenario.begin_s) / 3600
    for movement, peaks_m in zip(streets.movements, peaks):
        turns, volume = list(movement.turns), 3600 * streets.flow(movement)
        links, weights = streets.source[turns], streets.turn_flow[turns] / streets.flow(movement)
        delay_s, stops = weights @ suffered[links]
        v_c, signalised = float(weights @ saturation[links]), movement.signal is not None
        queue_m, storage_m = float(np.percentile(peaks_m, 95)), streets.storage_m(movement)
        yield {
            "junction": movement.junction,
            "approach": movement.approach,
            "movement": movement.name,
            "volume_veh_per_h": volume,
            "served_veh_per_h": float(streets.share[turns] @ passed[links]) / hours,
            "capacity_veh_per_h": volume / v_c,
            "v_c": v_c if volume / v_c > 1e-3 else math.inf,
            "peak_v_c": v_c * 3600 * float(streets.quarters[turns].sum(axis=0).max()) / volume,
            "delay_s": round(delay_s, 1),
            "los": level_of_service(round(delay_s, 1), signalised, round(v_c, 9)),
            "stops_per_veh": math.nan if np.isnan(pooled[:, 2]).any() else stops,
            "queue_95_m": queue_m,
            "storage_m": storage_m,
            "queue_over_storage": queue_m / storage_m,
            "signalised": signalised,
        }


def _combined(movements: list[dict[str, Any]], keys: list[str]) -> pd.DataFrame:
    """Flows add up, delay and stops are means by volume, v/c is the highest and the queue the longest."""
    groups = defaultdict(list)
    for row in movements:
        groups[tuple(row[key] for key in keys)].append(row)
    rows = []
    for members in groups.values():
        row = dict(max(members, key=lambda movement: movement["queue_95_m"]))
        row |= {name: sum(movement[name] for movement in members) for name in FIGURES[:3]}
        row |= {name: max(movement[name] for movement in members) for name in ("v_c", "peak_v_c")}
        for name in ("delay_s", "stops_per_veh"):
            row[name] = sum(m[name] * m["volume_veh_per_h"] for m in members) / row["volume_veh_per_h"]
        row["delay_s"] = round(row["delay_s"], 1)
        rows.append(row | {"los": level_of_service(row["delay_s"], row["signalised"])})
    return pd.DataFrame(rows, columns=[*keys, *FIGURES])


def _ratio(group: Ints, top: Floats, bottom: Floats) -> Floats:
    """For each link, the ratio of two sums over its lane group."""
    above, below = np.bincount(group, top), np.bincount(group, bottom)
    return np.asarray(np.divide(above, below, out=np.zeros(len(above)), where=below > 1e-9)[group])


def _window_s(streets: Streets, signal: str | None, plan: Plan | None) -> float:
    if signal is None:
        return _UNSIGNALISED_WINDOW_S
    timings = (plan.timings.get(signal) if plan else None) or (Timing.of(streets.network.signal(signal)),)
    return max(timing.cycle_s for timing in timings)


def _peaks_m(result: Result, links: list[int], window_s: float) -> list[float]:
    """The longest queue on any of the links in each window."""
    firsts = np.unique((result.time_s[1:] - result.time_s[0] - 1e-6) // window_s, return_index=True)[1]
    return list(np.maximum.reduceat(result.queue_m[1:, links].max(axis=1), firsts))
