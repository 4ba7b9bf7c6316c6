"""A study as the sheets of a workbook."""

import re
from collections.abc import Iterator, Sequence

from ...formats.common.workbook import Page
from ...formats.plans import workbook
from ...network.timing.sheet import timing_sheets
from .. import service_text
from ..service_text import COLUMNS, Column, junction_title, units_of
from . import summary
from .evaluated import Evaluated
from .factors import factor_lines
from .findings import findings
from .results import LEVELS, case_service
from .tables import KEYS, level_table


def pages(evaluated: Evaluated) -> list[Page]:
    """The summary comes first, but for one period without growth, where programs expect the movements."""
    scenario = evaluated.scenario
    details = [*(_level_page(evaluated, level) for level in LEVELS), *_small_pages(evaluated)]
    plans = [evaluated.plan, None] if evaluated.plan is not None else [None]
    for plan, name in zip(plans, (workbook.NAME, "Timing before")) if scenario.network.signals else ():
        details.append(workbook.page(timing_sheets(scenario, plan), name))
    notes = [*_finding_lines(evaluated), *evaluated.hcm_notes, *evaluated.warnings]
    details.append(_page(evaluated, "Notes", "findings and warnings", (), (), notes))
    overview = list(_overview(evaluated))
    return overview + details if evaluated.has_periods or evaluated.growth != 1 else details + overview


def _page(
    evaluated: Evaluated,
    name: str,
    about: str,
    headings: Sequence[str],
    rows: Sequence[Sequence[object]],
    lines: Sequence[str] = (),
) -> Page:
    return Page(name, (f"{evaluated.scenario.name}: {about}", evaluated.basis, *lines), headings, rows)


def _overview(evaluated: Evaluated) -> Iterator[Page]:
    corridor, ways = summary.corridor_rows(evaluated)
    rows = summary.network_rows(evaluated) | summary.fault_rows(evaluated) | corridor
    for junction, cells in summary.junction_rows(evaluated).items():
        title = f"Junction {junction_title(evaluated.scenario, junction)}"
        rows[f"{title}, LOS"] = [[cell.rsplit(" ", 1)[0] for cell in period] for period in cells]
        rows[f"{title}, delay (s)"] = [[cell.split()[-1] for cell in period] for period in cells]
    headings = [
        ", ".join(filter(None, (rated.period.name, label)))
        for rated in evaluated.periods
        for label in evaluated.labels
    ]
    figures = [
        [title, *(_value(cell) for period in cells for cell in period)] for title, cells in rows.items()
    ]
    yield _page(evaluated, "Summary", "summary", ["Measure", *headings], figures, ways)
    project = evaluated.project
    stated = [
        *[("Title", project.title)] * bool(project.title),
        *project.lines.items(),
        *factor_lines(evaluated),
    ]
    yield _page(
        evaluated, "Basis", "basis of the study", (), (), [f"{name}: {text}" for name, text in stated]
    )
    for name, table in (
        ("Delay saved", summary.savings_table(evaluated)),
        ("Schedule", summary.schedule_table(evaluated)),
    ):
        if table:
            yield _page(
                evaluated, name, name.lower(), table.columns, [list(map(_value, r)) for r in table.rows]
            )


def _value(text: str) -> str | float:
    """A figure as a number, so that the reader can calculate with it."""
    return float(text.replace(",", "")) if re.fullmatch(r"-?[\d,]+(\.\d+)?", text) else text


def _level_page(evaluated: Evaluated, level: str) -> Page:
    table, units = level_table(evaluated, level), units_of(evaluated.scenario)
    columns = {key: Column(key.capitalize()) for key in table if key in ("period", *KEYS, "name")}
    for name in service_text.shown_columns(case_service(evaluated, -1)):
        title, unit, digits = COLUMNS[name]
        unit = f" ({units.of(unit)})" * bool(unit)
        same = (name, level) == ("storage_m", "movements")
        words = [word for word in evaluated.earlier if f"{word}_{name}" in table and not same]
        for word in words:
            case = "with growth" if word == "before" and evaluated.growth != 1 else word
            columns[f"{word}_{name}"] = Column(f"{title} {case}{unit}", "", digits)
        last = " after" if "before" in words else " with growth" * bool(words)
        columns[name] = Column(title + last + unit, "", digits)
    return Page(
        level.capitalize(),
        (f"{evaluated.scenario.name}: level of service of {level}", evaluated.basis),
        [column.title for column in columns.values()],
        table[list(columns)].round(3).to_numpy(object).tolist(),
        {title: f"0.{'0' * digits}".rstrip(".") for title, _, digits in columns.values()},
    )


def _small_pages(evaluated: Evaluated) -> Iterator[Page]:
    network, named = evaluated.scenario.network, evaluated.has_periods
    ranges = [service_text.range_rows(rated.cases[-1].service) for rated in evaluated.periods]
    greens = [service_text.green_rows(network, rated.cases) for rated in evaluated.periods]
    for name, about, headings, by_period in (
        ("Ranges", "levels that could differ", service_text.RANGE_COLUMNS, ranges),
        ("Greens", "greens under actuation", service_text.GREEN_COLUMNS, greens),
    ):
        rows = [
            [*[rated.period.name] * named, junction, *row]
            for rated, by_junction in zip(evaluated.periods, by_period)
            for junction in by_junction
            for row in by_junction[junction]
        ]
        if rows:
            yield _page(evaluated, name, about, [*["Period"] * named, "Junction", *headings], rows)


def _finding_lines(evaluated: Evaluated) -> Iterator[str]:
    """A line for each junction of a finding, since a cell holds only so much."""
    for finding in findings(evaluated):
        yield finding.dated_claim + ":" * bool(finding.named)
        for junction, named in finding.by_junction().items():
            yield f"    {junction}{': ' * bool(junction)}" + ", ".join(
                f"{name} ({text})" for name, text in named
            )
