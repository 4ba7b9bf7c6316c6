"""A study's results over all its periods, as tables in SI units."""

from dataclasses import fields, replace
from typing import Any

import pandas as pd

from ...analysis.bands import both_ways
from ...analysis.hcm import HcmRatings
from ...analysis.schedule import schedule
from ...analysis.service import Service
from ...analysis.travel import Trip, trip
from ...network import Plan, Timing
from ..plot_bands import direction
from .evaluated import Evaluated, Saving

LEVELS = ("movements", "approaches", "junctions")
_SUMS = ("total_time_spent_veh_h", "vehicles", "throughput_veh", "spillback_s", "solve_s_total", "decisions")


def case_service(evaluated: Evaluated, case: int) -> Service:
    """The rows of one case in every period, and its metrics over all the time that is rated."""
    services = [rated.cases[case].service for rated in evaluated.periods]
    tables = {
        name: evaluated.stacked([getattr(service, name) for service in services])
        for name in (*LEVELS, "phases")
    }
    filled = pd.DataFrame([service.filled_roads for service in services]).max().to_dict()
    return Service(**tables, metrics=_metrics([service.metrics for service in services]), filled_roads=filled)


def hcm(evaluated: Evaluated) -> HcmRatings | None:
    ratings = [rated.hcm for rated in evaluated.periods if rated.hcm]
    if not ratings:
        return None
    names = [field.name for field in fields(HcmRatings) if field.name != "not_covered"]
    tables = {name: evaluated.stacked([getattr(rating, name) for rating in ratings]) for name in names}
    reasons = {junction: why for rating in ratings for junction, why in rating.not_covered.items()}
    return replace(ratings[0], **tables, not_covered=reasons)


def totals(evaluated: Evaluated) -> pd.DataFrame:
    """The whole network's metrics, with a row for each period and case."""
    return evaluated.stacked(
        [
            pd.DataFrame([{"case": case.label, **case.service.metrics} for case in rated.cases])
            for rated in evaluated.periods
        ]
    )


def travel_times(evaluated: Evaluated) -> pd.DataFrame:
    """A row for each period, case and direction of the corridor."""
    columns, tables = ["case", "direction", "from_junction", "to_junction", *Trip._fields], []
    for rated in evaluated.periods:
        rows, ways = [], both_ways(rated.streets, evaluated.arterial, None)
        for case in rated.cases:
            for stops in ways:
                ends = stops[0].movement.junction, stops[-1].movement.junction
                # A corridor that bends may have the same commonest heading both ways.
                name = direction(stops) if len(set(map(direction, ways))) == len(ways) else f"To {ends[1]}"
                rows.append((case.label, name, *ends, *trip(rated.streets, stops, case.service)))
        tables.append(pd.DataFrame(rows, columns=columns))
    return evaluated.stacked(tables)


def delay_saved(evaluated: Evaluated) -> dict[str, Any] | None:
    def figures(saving: Saving) -> dict[str, Any]:
        return {
            "spans_s": [list(span_s) for span_s in saving.spans_s],
            "before_veh_h": saving.before_veh_h,
            "after_veh_h": saving.after_veh_h,
            "saved_veh_h": saving.saved_veh_h,
        }

    if (savings := evaluated.savings) is None:
        return None
    parts = [{"period": part.name, **figures(part)} for part in savings.parts]
    return figures(savings.total) | {"range_veh_h": list(savings.range_veh_h), "periods": parts}


def day_schedule(evaluated: Evaluated, plan: Plan | None) -> list[dict[str, Any]]:
    """Which timing of `plan` runs when. `cycles_s` is by signal, and None for one that runs free."""
    scenario, rows = evaluated.scenario, []
    for (begin_s, end_s), number, timings in schedule(plan or Plan({}), (scenario.begin_s, scenario.end_s)):
        cycles_s = {}
        for signal in scenario.network.signals:
            timing = timings.get(signal.id) or Timing.stated(signal)
            cycles_s[signal.id] = None if timing.runs_free(signal) else timing.cycle_s
        rows.append({"begin_s": begin_s, "end_s": end_s, "timing": number, "cycles_s": cycles_s})
    return rows


def _metrics(by_period: list[dict[str, float]]) -> dict[str, float]:
    """Totals add up, the longest stays the longest, and the rest are means by the number of vehicles."""
    if len(by_period) == 1:
        return by_period[0]
    table = pd.DataFrame(by_period)
    weights = table["vehicles"] + 1e-9
    found = {name: (values * weights).sum() / weights[values.notna()].sum() for name, values in table.items()}
    found |= {name: table[name].sum() for name in _SUMS}
    found |= {name: table[name].max() for name in table if name.startswith("longest_")}
    return {name: float(value) for name, value in found.items()}
