"""An evaluation as a page, a workbook or a CSV file."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from ..analysis.bands import arterial
from ..analysis.service import LIMITS_S
from ..errors import InputError
from ..formats.common.files import PathLike, check_output, write_text
from ..formats.common.workbook import Page, write_workbook
from ..formats.plans import workbook
from ..network.timing.sheet import timing_sheets
from . import page, service_text, table_text
from .csv_file import write_csv
from .engineering import engineering
from .evaluated import Evaluated
from .service_text import COLUMNS, Column, units_of

_LEVELS = ("movements", "approaches", "junctions")
_KEYS = ("junction", "approach", "movement")
_COMMON = (*_KEYS, "volume_veh_per_h", "signalised", "control")


def check_evaluation_output(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    check_output(path, inputs)
    if Path(path).suffix.lower() not in (".html", ".htm", ".xlsx", ".csv"):
        raise InputError(
            "an evaluation is kept as .html, .xlsx or .csv; end the name with one of these", path
        )


def write_evaluation(
    evaluated: Evaluated, path: PathLike, corridor: Sequence[str] | None, inputs: Sequence[PathLike]
) -> None:
    check_evaluation_output(path, inputs)
    suffix = Path(path).suffix.lower()
    if suffix == ".csv":
        write_csv(_long_table(evaluated), Path(path), inputs)
    elif suffix == ".xlsx":
        write_workbook(_pages(evaluated), path, inputs)
    else:
        write_text(path, _page(evaluated, corridor), inputs)


def _page(evaluated: Evaluated, corridor: Sequence[str] | None) -> str:
    streets, cases = evaluated.streets, evaluated.cases
    with page.drawing():
        return page.render(
            "evaluation.html.j2",
            evaluated=evaluated,
            scenario=streets.scenario,
            findings=evaluated.findings,
            title_of=partial(service_text.junction_title, streets.scenario),
            totals=table_text.totals({case.label: case.service.metrics for case in cases}),
            limits=LIMITS_S,
            work=engineering(streets, cases, arterial(streets, corridor)),
        )


def _table(evaluated: Evaluated, level: str) -> pd.DataFrame:
    """The last case in the scenario's units, with the first beside it if they differ."""
    scenario = evaluated.streets.scenario
    *earlier, table = (getattr(case.service, level).copy() for case in evaluated.cases)
    for before in earlier:
        table = table.join(before[[name for name in before if name not in _COMMON]].add_prefix("before_"))
    if scenario.junction_names:
        table.insert(1, "name", [scenario.junction_names.get(junction, "") for junction in table["junction"]])
    lengths = [name for name in table if name.endswith("_m")]
    table[lengths] = table[lengths] * units_of(scenario).per_m
    return table


def _long_table(evaluated: Evaluated) -> pd.DataFrame:
    tables = [_table(evaluated, level).assign(level=key) for level, key in zip(_LEVELS, reversed(_KEYS))]
    table = pd.concat(tables).fillna(dict.fromkeys((*_KEYS, "worst_approach", "before_worst_approach"), ""))
    table.insert(0, "level", table.pop("level"))
    length = units_of(evaluated.streets.scenario).length
    return table.round(3).rename(columns={name: name[:-1] + length for name in table if name.endswith("_m")})


def _finding_lines(evaluated: Evaluated) -> Iterable[str]:
    """A line for each junction of a finding, since a cell holds only so much."""
    for finding in evaluated.findings:
        yield finding.claim + ":" * bool(finding.named)
        for junction, named in finding.by_junction().items():
            yield f"    {junction}{': ' * bool(junction)}" + ", ".join(
                f"{name} ({text})" for name, text in named
            )


def _pages(evaluated: Evaluated) -> Iterable[Page]:
    scenario, cases = evaluated.streets.scenario, evaluated.cases
    units, shown = units_of(scenario), service_text.shown_columns(cases[-1].service)
    for level in _LEVELS:
        table = _table(evaluated, level)
        columns = {key: Column(key.capitalize()) for key in table if key in (*_KEYS, "name")}
        for name in shown:
            title, unit, digits = COLUMNS[name]
            unit = f" ({units.of(unit)})" * bool(unit)
            if f"before_{name}" in table and (name, level) != ("storage_m", "movements"):
                columns[f"before_{name}"] = Column(f"{title} before{unit}", "", digits)
                title += " after"
            columns[name] = Column(title + unit, "", digits)
        yield Page(
            level.capitalize(),
            (f"{scenario.name}: level of service of {level}", evaluated.basis),
            [column.title for column in columns.values()],
            table[list(columns)].round(3).to_numpy(object).tolist(),
            {title: f"0.{'0' * digits}".rstrip(".") for title, _, digits in columns.values()},
        )
    ranges, greens = (
        service_text.range_rows(cases[-1].service),
        service_text.green_rows(scenario.network, cases),
    )
    for name, about, headings, by_junction in (
        ("Ranges", "levels that could differ", service_text.RANGE_COLUMNS, ranges),
        ("Greens", "greens under actuation", service_text.GREEN_COLUMNS, greens),
    ):
        if rows := [[junction, *row] for junction in by_junction for row in by_junction[junction]]:
            yield Page(name, (f"{scenario.name}: {about}", evaluated.basis), ["Junction", *headings], rows)
    for case, name in zip(reversed(cases), (workbook.NAME, "Timing before")):
        if scenario.network.signals:
            yield workbook.page(timing_sheets(scenario.network, case.plan), name)
    notes = [*_finding_lines(evaluated), *evaluated.hcm_notes, *evaluated.warnings]
    yield Page("Notes", (f"{scenario.name}: findings and warnings", evaluated.basis, *notes), (), ())
