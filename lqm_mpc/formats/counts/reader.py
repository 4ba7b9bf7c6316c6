"""Reading a count table: choose its rows, add up its classes and take the mean of its days."""

import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Any

from ...errors import InputError
from ...network.checks import listed
from ..common.files import PathLike
from ..common.sheets import Row
from ..common.table_times import TimeColumns, row_times
from ..common.tables import ABSENT, Names, Table, read_tables, words
from .choosing import choose_days, day_numbers, peak_hour
from .classes import class_in, weight
from .headings import Key
from .layouts import Cell, Layouts
from .options import Options
from .series import Series, SeriesReader
from .sites import Junctions, choose_sites
from .tidying import one_table

_EXPECTED = "it should name a time and links or movements, as in 'time,link,count' or 'time,NBL,NBT,NBR'"
_Span = tuple[float | None, float | None]
_Dates = Mapping[Row, datetime.date]


@dataclass(frozen=True)
class Counts:
    """`days` lists the dates of a table that runs on over several. `sites` gives each junction's site."""

    series: dict[Key, Series]
    notes: Sequence[str] = ()
    in_pcu: bool = False
    days: Sequence[datetime.date] = ()
    sites: Mapping[str, str] = field(default_factory=dict)


def read_counts(
    path: PathLike, links: Iterable[str], junctions: Iterable[str] = (), **options: Any
) -> dict[Key, Series]:
    """Every series in a table about `links` and `junctions`. `options` are those of `Options`."""
    return read_file(path, links, dict.fromkeys(junctions, ""), Options(**options)).series


def read_file(path: PathLike, links: Iterable[str], junctions: Mapping[str, str], options: Options) -> Counts:
    """`junctions` gives the streets of each by its id, or "" where they have no names."""
    layouts = Layouts(Names(links), Junctions(junctions), options)
    table = _read_table(path, layouts)
    columns = TimeColumns.of(table)
    sites, matched = choose_sites(table, layouts.links, layouts.junctions, options)
    dates = choose_days(table, columns, sites, options)
    days = day_numbers(dates, sites, options) if dates else {}
    table = replace(table, rows=tuple(dates or sites))
    cells = _counted(layouts.cells(table, columns, sites), table, options)
    if not cells and not table.problems:
        table.fault(table.header, None, f"no column holds counts; {_EXPECTED}")
    table.settle_decimal(sorted({*(cell.column for cell in cells), *columns.timed}))
    kinds = {cell.row: (cell.key, cell.vehicles, cell.part) for cell in cells}
    rows, on_days = list(kinds), [days[row] for row in kinds] if days else None
    times = row_times(table, rows, columns, options.time_unit, list(kinds.values()), on_days) if rows else []
    if not all(
        any(t is not None and not math.isnan(t) for t in span) == bool(columns.timed) for span in times
    ):
        table.check()
    runs_on = sorted(set(dates.values())) if any(days.values()) else []
    reader = SeriesReader(table, options.unit, options.interval_s, bool(runs_on))
    merged = _merged(cells, dict(zip(rows, times)), dates, table, options)
    series = {
        key: reader.read(
            [cell for cell, _ in by_span.values()], list(by_span), [value for _, value in by_span.values()]
        )
        for key, by_span in merged.items()
    }
    table.check()
    if options.peak_hour:
        series, runs_on = peak_hour(series, table, options), []
    elif runs_on:
        options.notes.append(
            f"its {len(runs_on)} days follow each other from {runs_on[0]}; date picks another"
        )
    texts = " ".join(cell for row in (*table.title, table.header) for cell in row.cells)
    in_pcu = options.pcu is not False or bool(re.search(r"\b(?:pcus?|pce|pcph)\b", words(texts)))
    return Counts(series, options.notes, in_pcu, runs_on, matched)


def _read_table(path: PathLike, layouts: Layouts) -> Table:
    options, problems = layouts.options, layouts.options.problems()
    by_junction = (option for option in (options.site, options.approaches) if isinstance(option, Mapping))
    for name in (options.junction, *(name for option in by_junction for name in option)):
        if name is not None:
            problems.known("", "junction", str(name), layouts.junctions.ids)
    if problems:
        raise InputError(problems, path)
    tables = read_tables(
        path,
        layouts.is_header,
        _EXPECTED,
        sheet=options.sheet,
        decimal=options.decimal,
        encoding=options.encoding,
        names=(*layouts.links.ids, *layouts.junctions.ids),
    )
    return one_table(tables, path, layouts.links, layouts.junctions, options)


def _counted(cells: list[Cell], table: Table, options: Options) -> list[Cell]:
    """Without movements that a site lacks, totals beside their classes, and walkers and cyclists."""
    filled = {(c.key, c.vehicles, c.part) for c in cells if c.row[c.column].lower() not in ABSENT}
    if not options.blank_as_zero:
        cells = [c for c in cells if c.key.kind == "link" or (c.key, c.vehicles, c.part) in filled]
    names = list(dict.fromkeys(cell.vehicles for cell in cells))
    left_out = [name for name in names if weight(name, options.pcu) == 0]
    whole = {name for name in names if not name or class_in(name) == "all"}
    cells = [cell for cell in cells if cell.vehicles not in left_out]
    # Beside a total, the classes may be only some of it; they replace it only where they include cars.
    totalled = {cell.key for cell in cells if cell.vehicles in whole}
    by_class = {cell.key for cell in cells if class_in(cell.vehicles) == "car"}
    cells = [c for c in cells if c.key not in totalled or (c.vehicles in whole) != (c.key in by_class)]
    classes = list(dict.fromkeys(cell.vehicles for cell in cells if cell.vehicles not in whole))
    if unknown := [name for name in classes if weight(name, options.pcu) is None]:
        table.fault(
            table.header, None, f"no passenger-car units are known for {listed(unknown)}; add them to pcu"
        )
    if options.pcu is not False and any(cell.vehicles in whole for cell in cells):
        table.fault(
            table.header, None, "pcu is stated, but not every count is split into classes; leave it out"
        )
    if left_out:
        options.notes.append(f"{listed(left_out)} are not counted")
    if classes and options.pcu is False:
        options.notes.append(f"{listed(classes)} are added up as vehicles; pcu = true weighs them")
    elif classes:
        sizes = ", ".join(f"{name} {weight(name, options.pcu) or 0:g}" for name in classes)
        options.notes.append(
            f"counts are in passenger-car units ({sizes}), so heavy_share is not applied to them"
        )
    return cells


def _merged(
    cells: Sequence[Cell], spans: Mapping[Row, _Span], dates: _Dates, table: Table, options: Options
) -> dict[Key, dict[_Span, tuple[Cell, float]]]:
    """Per series and time, one of its cells, and the sum of its parts as a mean over days."""
    weights = {name: weight(name, options.pcu) or 1.0 for name in {cell.vehicles for cell in cells}}
    seen: dict[object, Cell] = {}
    sums: dict[Key, dict[_Span, tuple[Cell, dict[datetime.date | None, float]]]] = {}
    counted: dict[str, dict[_Span, set[datetime.date | None]]] = {}
    for cell in cells:
        span, date = spans[cell.row], dates.get(cell.row)
        start = span[1] if span[0] is None else span[0]
        first = seen.setdefault((cell.key, start, date, words(cell.vehicles), cell.part), cell)
        if first is not cell:
            place = table.place(first.row, first.column)
            table.fault(cell.row, cell.column, f"{cell.key} at this time is also in {place}; keep one")
            continue
        is_zero = options.blank_as_zero and cell.row[cell.column].lower() in ABSENT
        value = 0.0 if is_zero else table.number(cell.row, cell.column, ", or state blank_as_zero = true")
        by_day = sums.setdefault(cell.key, {}).setdefault(span, (cell, {}))[1]
        by_day[date] = by_day.get(date, 0.0) + weights[cell.vehicles] * value
        counted.setdefault(_site(cell.key), {}).setdefault(span, set()).add(date)
    # A series counts zero at the times and days for which only others of its site have rows.
    for key, by_span in sums.items() if options.blank_as_zero else ():
        example = next(iter(by_span.values()))[0]
        for span, days in counted[_site(key)].items():
            by_day = by_span.setdefault(span, (example, {}))[1]
            by_day.update(dict.fromkeys(days - by_day.keys(), 0.0))
    return {
        key: {span: (cell, fmean(by_day.values())) for span, (cell, by_day) in by_span.items()}
        for key, by_span in sums.items()
    }


def _site(key: Key) -> str:
    """Series of one site are counted at the same times."""
    return key.first if key.kind == "movement" else ""
