"""The engineer's part of a page: level of service, timing sheets and green bands."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ..analysis.bands import both_ways, through_bands
from ..analysis.streets import Streets
from ..network import Plan, Scenario
from ..network.timing.sheet import Sheet, timing_sheets
from . import page
from .plot_bands import direction, plot_bands
from .plot_style import clock, shortened
from .service_text import (
    BRIEF,
    COLUMNS,
    GREEN_COLUMNS,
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
from .timing_diagram import diagram

_MOST_TIMINGS = 8
_MINOR = ("served_veh_per_h", "capacity_veh_per_h", "peak_v_c", "stops_per_veh")
"""Columns that a narrow screen does without."""


def engineering(streets: Streets, cases: Sequence[Case], arterial: Sequence[str]) -> dict[str, Any]:
    """What `engineering.html.j2` shows. `arterial` lists the junctions of the time-space diagram."""
    scenario, tables = streets.scenario, [by_junction(case.service) for case in cases]
    layout = _Layout(scenario, cases)
    timed = [case for case in cases if case.timed]
    sheets: dict[str | None, list[dict[str, Any]]] = {}
    for case in reversed(timed):
        for sheet in timing_sheets(scenario.network, case.plan):
            _add_sheet(sheets.setdefault(sheet.signal.id, []), case.label, sheet)
    signal_of = {movement.junction: movement.signal for movement in streets.movements}
    carded: set[str | None] = {signal for name, signal in signal_of.items() if name == signal}
    ranges, greens, junctions = range_rows(cases[-1].service), green_rows(scenario.network, timed), []
    for name in dict.fromkeys([*(junction for junction in arterial if junction in tables[0]), *tables[0]]):
        signal, rows = signal_of[name], list(zip(*(table[name] for table in tables)))
        hosts = name == signal or signal not in carded
        carded.add(signal)
        junctions.append(
            {
                "title": junction_title(scenario, name),
                "brief": shortened(
                    junction_title(scenario, name), 60 if name in scenario.junction_names else 30
                ),
                "signalised": signal is not None,
                "control": control_note(rows[-1][-1][2])
                if signal in (None, name)
                else f"Under signal {signal}.",
                "ranges": ranges.get(name, []),
                "rows": [(*row[0][:2], layout.cells([figures for *_, figures in row])) for row in rows],
                "sheets": sheets.get(signal, []) if hosts else [],
                "greens": greens.get(signal, []) if hosts and signal else [],
            }
        )
    idle = [signal for signal in sheets if signal not in carded]
    return {
        "groups": layout.groups,
        "green_columns": GREEN_COLUMNS,
        "range_columns": RANGE_COLUMNS,
        "timed_labels": [case.label for case in timed],
        "junctions": junctions,
        "idle": [{"title": junction_title(scenario, name or ""), "sheets": sheets[name]} for name in idle],
        "bands": {case.label: bands for case in timed if (bands := _bands(streets, arterial, case.plan))},
        "has_hcm": has_hcm(cases[-1].service),
        "last_label": cases[-1].label,
        "labelled": len(cases) > 1,
    }


class _Layout:
    """Volume, a group of columns for each case, and storage. Of two cases, the last is shown in full."""

    def __init__(self, scenario: Scenario, cases: Sequence[Case]) -> None:
        self._units = units_of(scenario)
        full = shown_columns(cases[-1].service)[1:-1] if len(cases) <= 2 else BRIEF
        case_parts = [(at, case.label, full if case is cases[-1] else BRIEF) for at, case in enumerate(cases)]
        self._parts = [(0, "", ["volume_veh_per_h"]), *case_parts, (len(cases) - 1, "", ["storage_m"])]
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


def _add_sheet(shown: list[dict[str, Any]], label: str, sheet: Sheet) -> None:
    """A timing that several cases share is shown once. Of a case's many timings, only the first are."""
    of_case = [entry for entry in shown if label in entry["labels"]]
    if same := next((entry for entry in shown if entry["sheet"].timing == sheet.timing), None):
        same["labels"] = list(dict.fromkeys([label, *same["labels"]]))
    elif len(of_case) >= _MOST_TIMINGS:
        of_case[-1]["more"] += 1
    else:
        since = clock(sheet.timing.start_s, seconds=bool(sheet.timing.start_s % 60)) if of_case else ""
        shown.append(
            {"labels": [label], "since": since, "sheet": sheet, "diagram": diagram(sheet), "more": 0}
        )


def _bands(streets: Streets, arterial: Sequence[str], plan: Plan | None) -> dict[str, Any] | None:
    if not (ways := both_ways(streets, arterial, plan)):
        return None
    units, rows = units_of(streets.scenario), []
    for stops in ways:
        for band in through_bands(stops):
            first, last = band.stops[0], band.stops[-1]
            speed = units.per_m_per_s * (last.at_m - first.at_m) / (last.at_s - first.at_s)
            ends = " to ".join(shortened(stop.movement.junction, 30) for stop in (first, last))
            rows.append((direction(stops), ends, band, f"{speed:.0f} {units.speed}"))
    height = 3.0 + 0.36 * len(ways[0])
    return {"picture": page.svg(partial(plot_bands, ways, streets.scenario), page.WIDE, height), "rows": rows}
