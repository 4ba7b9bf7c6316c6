"""Capacity, delay, level of service and queues by movement, approach and junction."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats
from ..loop.result import Result
from ..network import Plan
from ..network.streets.named_movements import Movement
from .back_of_queue import BackOfQueue, filled_roads
from .capacity import capacities, saturations
from .passages import link_totals, passages
from .peak import peak_capacities
from .phase_use import Use, phase_table, phase_uses
from .streets import Streets

LIMITS_S = {True: (10, 20, 35, 55, 80), False: (10, 15, 25, 35, 50)}
"""The Highway Capacity Manual's most delay for the levels A to E, with a signal and without."""
CAPACITY_FACTORS = (1.05, 0.95)
_LEAST_VEH_PER_S = 1e-3 / 3600
_FLOWS = ("volume_veh_per_h", "served_veh_per_h", "capacity_veh_per_h")
_HIGHEST = ("v_c", "peak_v_c", "spillback_share", "queue_cut", "blocked_share")
FIGURES = (
    *(*_FLOWS, "v_c", "peak_v_c", "delay_s", "los", "stops_per_veh"),
    *("queue_95_m", "storage_m", "queue_over_storage", "signalised"),
    *("control", "spillback_share", "queue_cut", "blocked_share"),
    *("delay_min_s", "delay_max_s", "los_over_seeds"),
    *("delay_more_capacity_s", "delay_less_capacity_s", "los_over_capacity"),
)


@dataclass(frozen=True, eq=False)
class Service:
    """A row per movement with traffic, per approach and per junction, and the means of the runs' metrics."""

    movements: pd.DataFrame
    approaches: pd.DataFrame
    junctions: pd.DataFrame
    metrics: dict[str, float]
    phases: pd.DataFrame
    """A row per stage or numbered phase of each signal: its mean green, and how it ended."""
    filled_roads: dict[str, float]
    """Roads that lead to no movement and that queues fill, with the share of the time."""


def level_of_service(delay_s: float, signalised: bool = True, v_c: float = 0.0) -> str:
    return "F" if v_c > 1 else "ABCDEF"[bisect_left(LIMITS_S[signalised], delay_s)]


def service(
    streets: Streets,
    results: Iterable[Result],
    plan: Plan | None = None,
    varied: Mapping[float, Sequence[Result]] | None = None,
) -> Service:
    """Over one or more runs of the streets' scenario under `plan`.

    `varied` has runs on the first of their seeds for each of `CAPACITY_FACTORS`, and for 1 if those were made
    on another plant.
    """
    queues = [BackOfQueue(streets, movement, plan) for movement in streets.movements]
    totals, capacity, spillback_s, metrics, uses = [], [], [], [], list[Use]()
    for result in results:
        totals.append(link_totals(result))
        usual = peak = capacities(streets.model, result)
        if streets.peak is not None:
            peak_s, flows = streets.edges_s[streets.peak], streets.quarter_flow[:, streets.peak]
            peak = peak_capacities(streets.model, result, plan, peak_s, flows, usual)
            # An actuated green that nobody called in the peak says nothing of its capacity then.
            peak = np.where(peak[0] > _LEAST_VEH_PER_S, peak, usual)
        capacity.append((usual, peak))
        spillback_s.append(result.link_metrics["spillback_s"].to_numpy())
        metrics.append(result.metrics)
        uses += phase_uses(streets.network, result, plan)
        for queue in queues:
            queue.add(result)
    movements = list(_movements(streets, totals, varied or {}, np.mean(capacity, axis=0), queues))
    approaches = [_approach(streets, members) for members in _grouped(movements, "junction", "approach")]
    parts = zip(_grouped(movements, "junction"), _grouped(approaches, "junction"))
    junctions = [_junction(streets, *junction) for junction in parts]
    return Service(
        pd.DataFrame(map(_row, movements), columns=["junction", "approach", "movement", *FIGURES]),
        pd.DataFrame(map(_row, approaches), columns=["junction", "approach", *FIGURES]),
        pd.DataFrame(map(_row, junctions), columns=["junction", *FIGURES, "worst_approach"]),
        pd.DataFrame(metrics).mean().to_dict(),
        phase_table(uses),
        filled_roads(streets, spillback_s),
    )


class _Rating(NamedTuple):
    """Of a movement, or of the approach or junction of which `movement` is one.

    Delays and levels are those of all runs together, then under each of `CAPACITY_FACTORS`, then of each run.
    """

    movement: Movement
    figures: dict[str, Any]
    delays_s: Floats
    levels: list[str]


def _movements(
    streets: Streets,
    totals: list[Floats],
    varied: Mapping[float, Sequence[Result]],
    capacity: Floats,
    queues: Sequence[BackOfQueue],
) -> Iterator[_Rating]:
    """`capacity` is that of the whole period, and that of its peak."""
    scenario, passed = streets.scenario, passages(streets, totals)
    delays_s = np.transpose([passed.delay_s, *_other_delays_s(streets, totals, varied, passed.delay_s)])
    factors = np.array([1.0, *CAPACITY_FACTORS, *[1.0] * len(totals)])
    usual = saturations(streets.model, streets.link_flow, capacity[0])
    by_quarter = np.transpose(
        [
            saturations(
                streets.model, streets.quarter_flow[:, quarter], capacity[int(quarter == streets.peak)]
            )
            for quarter in streets.quarters
        ]
    )
    for at, movement in enumerate(streets.movements):
        turns, volume = list(movement.turns), 3600 * streets.flow(movement)
        links, flows = streets.source[turns], streets.quarter_turn_flow[turns][:, streets.quarters]
        v_c = float(streets.turn_flow[turns] @ usual[links]) / streets.flow(movement)
        quarter_v_c = (flows * by_quarter[links]).sum(axis=0) / np.maximum(flows.sum(axis=0), 1e-300)
        capacity_veh_per_h, peak_v_c = volume / v_c, max(v_c, float(quarter_v_c.max()))
        if not capacity_veh_per_h > 3600 * _LEAST_VEH_PER_S:
            v_c = peak_v_c = math.nan if _was_never_called(streets, movement, totals) else math.inf
        figures = {
            "junction": movement.junction,
            "approach": movement.approach,
            "movement": movement.name,
            "volume_veh_per_h": volume,
            "served_veh_per_h": 3600 * passed.served_veh[at] / (scenario.end_s - scenario.begin_s),
            "capacity_veh_per_h": capacity_veh_per_h,
            "v_c": v_c,
            "peak_v_c": peak_v_c,
            "stops_per_veh": passed.stops_per_veh[at],
            "signalised": movement.signal is not None,
            "control": streets.control[movement.junction],
            **queues[at].figures(),
        }
        levels = _levels(movement, delays_s[at], peak_v_c / factors)
        yield _Rating(movement, figures, delays_s[at], _unless(streets.has_priority(movement), levels))


def _was_never_called(streets: Streets, movement: Movement, totals: list[Floats]) -> bool:
    """Whether its signal has detectors, and no vehicle waited on its lanes for as long as a second."""
    has_detectors = movement.signal and streets.network.signal(movement.signal).control != "pretimed"
    return bool(has_detectors and sum(3600 * run[streets.lanes(movement), 1].sum() for run in totals) < 1)


def _other_delays_s(
    streets: Streets, totals: list[Floats], varied: Mapping[float, Sequence[Result]], mean_s: Floats
) -> Iterator[Floats]:
    """Each movement's delay under each of `CAPACITY_FACTORS`, and then in each run."""
    runs = {factor: list(map(link_totals, results)) for factor, results in varied.items()}
    for factor in CAPACITY_FACTORS:
        if factor not in runs:
            yield np.full(len(mean_s), np.nan)
            continue
        # A few seeds tell by which factor delay changes. The added second keeps that calm near no delay.
        changed, stated = runs[factor], runs.get(1.0, totals[: len(runs[factor])])
        ratio = (passages(streets, changed).delay_s + 1) / (passages(streets, stated).delay_s + 1)
        yield np.maximum((mean_s + 1) * ratio - 1, 0.0)
    for run in totals:
        passed = passages(streets, [run])
        # A run in which none of a movement's vehicles came says nothing of its delay.
        yield np.where(passed.served_veh < 0.01, mean_s, passed.delay_s)


def _approach(streets: Streets, movements: Sequence[_Rating]) -> _Rating:
    whole = _combined(movements, np.ones(len(movements)))
    return whole._replace(levels=_unless(streets.has_priority(streets.main(whole.movement)), whole.levels))


def _junction(streets: Streets, movements: Sequence[_Rating], approaches: Sequence[_Rating]) -> _Rating:
    """With a main road, the manual gives the junction no level, so it has that of its worst approach."""
    whole = _combined(movements, streets.entering_shares([rating.movement for rating in movements]))
    if all(rating.levels[0] for rating in movements):
        return whole._replace(figures=whole.figures | {"worst_approach": ""})
    # Where only turns off the main road give way, no approach has a level.
    minor = [rating for rating in approaches if rating.levels[0]] or movements
    worst = max(minor, key=lambda rating: (rating.levels[0], rating.delays_s[0]))
    return whole._replace(
        figures=whole.figures | {"worst_approach": worst.movement.approach},
        levels=[max(levels) for levels in zip(*(rating.levels for rating in minor))],
    )


def _combined(movements: Sequence[_Rating], entering: Floats) -> _Rating:
    """Flows add up, delay and stops are means by volume, v/c is the highest and the queue the longest.

    Only the share `entering` of each movement's vehicles has not been counted in another of them.
    """

    def column(name: str) -> Floats:
        return np.array([rating.figures[name] for rating in movements])

    longest = movements[int(column("queue_95_m").argmax())]
    figures = longest.figures | {name: entering @ column(name) for name in _FLOWS}
    figures |= {name: np.fmax.reduce(column(name)) for name in _HIGHEST}
    weights = column("volume_veh_per_h") / figures["volume_veh_per_h"]
    figures["stops_per_veh"] = weights @ column("stops_per_veh")
    delays_s = weights @ np.array([rating.delays_s for rating in movements])
    return _Rating(longest.movement, figures, delays_s, _levels(longest.movement, delays_s, 0 * delays_s))


def _grouped(ratings: Iterable[_Rating], *keys: str) -> Iterable[list[_Rating]]:
    groups = defaultdict(list)
    for rating in ratings:
        groups[tuple(rating.figures[key] for key in keys)].append(rating)
    return groups.values()


def _levels(movement: Movement, delays_s: Floats, v_c: Floats) -> list[str]:
    return [
        "" if math.isnan(delay_s) else level_of_service(delay_s, movement.signal is not None, ratio)
        for delay_s, ratio in zip(delays_s.round(1), v_c.round(9))
    ]


def _unless(has_priority: bool, levels: list[str]) -> list[str]:
    return [""] * len(levels) if has_priority else levels


def _row(rating: _Rating) -> dict[str, Any]:
    (delay_s, more_s, less_s, *runs_s), (level, more, less, *runs) = rating.delays_s.round(1), rating.levels
    return rating.figures | {
        "delay_s": delay_s,
        "los": level,
        "delay_min_s": min(delay_s, *runs_s),
        "delay_max_s": max(delay_s, *runs_s),
        "los_over_seeds": _span([level, *runs]) if len(runs) > 1 else "",
        "delay_more_capacity_s": more_s,
        "delay_less_capacity_s": less_s,
        "los_over_capacity": more and _span([level, more, less]),
    }


def _span(levels: Sequence[str]) -> str:
    """Such as "C", or "C-E"."""
    return "-".join(dict.fromkeys((min(levels), max(levels))))
