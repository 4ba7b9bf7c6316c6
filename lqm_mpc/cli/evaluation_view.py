"""An evaluation in the terminal, and as JSON."""

from collections.abc import Sequence
from typing import Any

from ..analysis.service import Service
from ..report import service_text, table_text
from ..report.evaluated import Evaluated
from ..report.service_text import BRIEF, COLUMNS, GREEN_COLUMNS, RANGE_COLUMNS, Row, Units
from .output import say

FORMAT = 1
_MOST_NAMED = 12


def show(evaluated: Evaluated) -> None:
    scenario, cases = evaluated.streets.scenario, evaluated.cases
    units, names = service_text.units_of(scenario), service_text.shown_columns(cases[-1].service)
    tables = [service_text.by_junction(case.service) for case in cases]
    ranges = service_text.range_rows(cases[-1].service)
    say(f"{scenario.name}. {evaluated.basis}")
    say("A ! marks a figure beyond capacity or storage." + " Pairs are before > after." * (len(cases) > 1))
    for note in evaluated.hcm_notes:
        say(note)
    for junction in tables[0]:
        lines = [
            ["", *(COLUMNS[n].title + " " for n in names)],
            ["", *(units.of(COLUMNS[n].unit) + " " for n in names)],
        ]
        for by_case in zip(*(table[junction] for table in tables)):
            level, label, last = by_case[-1]
            label = {"movement": f"  {label}", "approach": f"{label} approach"}.get(level, label)
            lines.append([label, *(_cell([row for *_, row in by_case], name, units) for name in names)])
        title = service_text.junction_title(scenario, junction)
        say("\n" + ". ".join(filter(None, (title, service_text.control_note(last)))))
        _show_table(lines)
        if junction in ranges:
            say("\nLevels that could differ" + " after" * (len(cases) > 1))
            _show_table([[f"{cell} " for cell in row] for row in (RANGE_COLUMNS, *ranges[junction])])
    for signal, rows in service_text.green_rows(scenario.network, cases, " > ").items():
        control = scenario.network.signal(signal).control
        say(f"\nGreens of {service_text.junction_title(scenario, signal)} ({control})")
        _show_table([[f"{cell} " for cell in row] for row in (GREEN_COLUMNS, *rows)])
    say()
    for title, unit, values in table_text.totals({case.label: case.service.metrics for case in cases}):
        say(f"{title}: {' > '.join(values)} {unit}".rstrip())
    say("\n" + "\n".join(finding.sentence(_MOST_NAMED) for finding in evaluated.findings))


def as_json(evaluated: Evaluated) -> dict[str, Any]:
    scenario, (*earlier, last) = evaluated.streets.scenario, evaluated.cases
    return {
        "format": FORMAT,
        "scenario": scenario.name,
        "plant": evaluated.plant,
        "seeds": evaluated.seeds,
        "basis": evaluated.basis,
        "warm_up_s": evaluated.warm_up_s,
        "findings": [finding.sentence() for finding in evaluated.findings],
        "hcm_not_covered": evaluated.hcm and evaluated.hcm.not_covered,
        "junction_names": scenario.junction_names,
        **_tables(last.service),
        **({"before": _tables(earlier[0].service)} if earlier else {}),
        "warnings": evaluated.warnings,
    }


def _show_table(lines: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*lines)]
    for label, *cells in lines:
        say(" ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip())


def _tables(service: Service) -> dict[str, Any]:
    levels = ("movements", "approaches", "junctions", "phases")
    return {level: getattr(service, level).to_dict("records") for level in levels} | {
        "metrics": service.metrics
    }


def _cell(rows: Sequence[Row], name: str, units: Units) -> str:
    texts = (service_text.text(row, name, units) for row in (rows if name in BRIEF else rows[-1:]))
    return " > ".join(texts) + ("!" if service_text.is_beyond(rows[-1], name) else " ")
