"""The engineer's part of a page: level of service, timing sheets and green bands."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..analysis.bands import both_ways, through_bands
from ..analysis.schedule import schedule
from ..analysis.streets import Streets
from ..network import Plan, Scenario
from . import page
from .plot_bands import direction, plot_bands
from .plot_style import shortened
from .service_text import (
    BRIEF,
    COLUMNS,
    GREEN_COLUMNS,
    HCM_COLUMNS,
    RANGE_COLUMNS,
    Case,
    Row,
    by_junction,
    control_note,
    green_rows,
    has_hcm,
    is_beyond,
    junction_title,
    range_rows,
    shown_columns,
    text,
    units_of,
)
from .timing_text import MOST_TIMINGS, signal_sheets, slots_text

_MINOR = ("served_veh_per_h", "capacity_veh_per_h", "peak_v_c", "stops_per_veh")
"""Columns that a narrow screen does without."""


class Ratings(NamedTuple):
    """The cases of one period, which needs a title only if there are others."""

    title: str
    streets: Streets
    cases: Sequence[Case]


def engineering(
    scenario: Scenario,
    streets: Streets,
    periods: Sequence[Ratings],
    plans: Mapping[str, Plan | None],
    arterial: Sequence[str],
) -> dict[str, Any]:
    """What `engineering.html.j2` shows.

    Each of `plans` gets timing sheets, and time-space diagrams along the junctions of `arterial`.
    """
    tables = [_tables(ratings) for ratings in periods]
    sheets = signal_sheets(scenario, streets, plans)
    signal_of = {move.junction: move.signal for ratings in periods for move in ratings.streets.movements}
    carded: set[str | None] = {signal for name, signal in signal_of.items() if name == signal}
    junctions = []
    for name in dict.fromkeys([*(junction for junction in arterial if junction in signal_of), *signal_of]):
        signal, title = signal_of[name], junction_title(scenario, name)
        hosts = name == signal or signal not in carded
        carded.add(signal)
        its_tables = [table[name] for table in tables if name in table]
        junctions.append(
            {
                "id": name,
                "title": title,
                "brief": shortened(title, 60 if name in scenario.junction_names else 30),
                "signalised": signal is not None,
                "control": its_tables[0]["control"] if signal in (None, name) else f"Under signal {signal}.",
                "tables": [table if hosts else table | {"greens": []} for table in its_tables],
                "sheet": sheets.get(signal) if hosts and signal else None,
            }
        )
    idle = [signal for signal in sheets if signal not in carded]
    cases = periods[0].cases
    return {
        "green_columns": GREEN_COLUMNS,
        "range_columns": RANGE_COLUMNS,
        "timed_labels": [case.label for case in cases if case.timed],
        "junctions": junctions,
        "idle": [{"title": junction_title(scenario, name), "sheet": sheets[name]} for name in idle],
        "bands": _all_bands(scenario, streets, arterial, plans),
        "has_hcm": any(has_hcm(ratings.cases[-1].service) for ratings in periods),
        "busiest": max(periods, key=lambda ratings: ratings.streets.link_flow.sum()).title,
        "last_label": cases[-1].label,
        "labelled": len(cases) > 1,
    }


def _tables(ratings: Ratings) -> dict[str, dict[str, Any]]:
    """By junction, its tables for one period."""
    scenario, cases = ratings.streets.scenario, ratings.cases
    layout, by_case = _Layout(scenario, cases), [by_junction(case.service) for case in cases]
    signal_of = {movement.junction: movement.signal for movement in ratings.streets.movements}
    ranges = range_rows(cases[-1].service)
    greens = green_rows(scenario.network, [case for case in cases if case.timed])
    found = {}
    for name, signal in signal_of.items():
        rows = list(zip(*(table[name] for table in by_case)))
        found[name] = {
            "period": ratings.title,
            "control": control_note(rows[-1][-1][2]),
            "groups": layout.groups,
            "rows": [(*row[0][:2], layout.cells([figures for *_, figures in row])) for row in rows],
            "ranges": ranges.get(name, []),
            "greens": greens.get(signal or "", []),
        }
    return found


class _Layout:
    """Volume, a group of columns for each case, and storage. Of two cases, the last is shown in full."""

    def __init__(self, scenario: Scenario, cases: Sequence[Case]) -> None:
        self._units, last = units_of(scenario), len(cases) - 1
        full = shown_columns(cases[-1].service)[1:-1]
        if len(cases) > 2:
            full = [name for name in full if name in (*BRIEF, *HCM_COLUMNS)]
        grows = cases[0].growth != cases[-1].growth
        self._parts: list[tuple[int, str, Sequence[str]]] = [] if grows else [(0, "", ["volume_veh_per_h"])]
        for at, case in enumerate(cases):
            has_new_volumes = grows and (not at or case.growth != cases[at - 1].growth)
            names = ["volume_veh_per_h"] * has_new_volumes + list(full if at == last else BRIEF)
            self._parts.append((at, case.label, names))
        self._parts.append((last, "", ["storage_m"]))
        self.groups = [
            (
                label,
                [(COLUMNS[name].title, self._units.of(COLUMNS[name].unit), name in _MINOR) for name in names],
            )
            for _, label, names in self._parts
        ]

    def cells(self, rows: Sequence[Row]) -> list[tuple[str, str]]:
        """Text and style classes, from one row of figures per case."""
        found = []
        for case, _, names in self._parts:
            for name in names:
                row = rows[case]
                marks = {
                    "first": name == names[0],
                    "beyond": is_beyond(row, name),
                    "los": name.endswith("los"),
                }
                marks["minor"] = name in _MINOR
                # The longest queue of an approach may be another movement's in each case.
                differs = name == "storage_m" and len({case_row[name] for case_row in rows}) > 1
                found.append(
                    ("-" if differs else text(row, name, self._units), " ".join(filter(marks.get, marks)))
                )
        return found


def _all_bands(
    scenario: Scenario, streets: Streets, arterial: Sequence[str], plans: Mapping[str, Plan | None]
) -> dict[str, dict[str, Any]]:
    """By title, the time-space diagram of each timing of each plan."""
    found = {}
    for label, plan in plans.items():
        slots = schedule(plan or Plan({}), (scenario.begin_s, scenario.end_s))
        for number in range(1, min(max(slot.number for slot in slots), MOST_TIMINGS) + 1):
            alike = [slot for slot in slots if slot.number == number]
            timings = Plan({signal: (timing,) for signal, timing in alike[0].timings.items()})
            if bands := _bands(streets, arterial, timings):
                found[label + f", {slots_text(scenario, alike)}" * (len(slots) > 1)] = bands
    return found


def _bands(streets: Streets, arterial: Sequence[str], plan: Plan) -> dict[str, Any] | None:
    ways = both_ways(streets, arterial, plan)
    if all(stop.runs_free for stops in ways for stop in stops):
        return None
    units, rows = units_of(streets.scenario), []
    for stops in ways:
        for band in through_bands(stops):
            first, last = band.stops[0], band.stops[-1]
            speed = units.per_m_per_s * (last.at_m - first.at_m) / (last.at_s - first.at_s)
            ends = " to ".join(shortened(stop.movement.junction, 30) for stop in (first, last))
            rows.append((direction(stops), ends, band, f"{speed:.0f} {units.speed}"))
    height = 2.8 + 0.3 * len(ways[0])
    return {"picture": page.svg(partial(plot_bands, ways, streets.scenario), page.WIDE, height), "rows": rows}
