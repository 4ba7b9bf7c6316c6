"""A plan as a workbook for technicians: one row per stage or numbered phase, with its movements."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...network import Network, Plan, Signal, Timing
from ...network.signals.rings import REST
from ...network.timing.sheet import Sheet, Step, lead_s, steps, timing_sheets
from ..common.files import PathLike
from ..common.sheets import Row
from ..common.tables import Names, Table, only_table, words
from ..common.workbook import Page, write_workbook
from .checks import FORMAT_VERSION, check_version, number_text
from .columns import ColumnReader

NAME = "Timing sheet"
_TIMES = {"green": "Green (s)", "yellow": "Yellow (s)", "all_red": "All-red (s)"}
_FROM, _CYCLE, _OFFSET, _SPLIT, _VERSION = (
    "From (s)",
    "Cycle (s)",
    "Offset (s)",
    "Split (s)",
    "Format version",
)
_REQUIRED = ("Signal", _FROM, _OFFSET, "Phase", *_TIMES.values(), _VERSION)
_HEADINGS = (
    *("Signal", _FROM, _CYCLE, _OFFSET, "Offset to", "Ring", "Barrier", "Phase", "Name", "Protected"),
    *("Permitted", *_TIMES.values(), _SPLIT, "Minimum green (s)", "Walk (s)", "Pedestrian clearance (s)"),
    *("Recall", _VERSION),
)
_LINES = (
    "Each ring runs its rows from the top. A split is green, yellow and all-red together.",
    "To retime, change offsets, greens and the order of a ring's rows, and mend or clear splits and cycles.",
)
_TOLERANCE_S = 1e-4


def write(plan: Plan, network: Network, path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    sheets = [sheet for sheet in timing_sheets(network, plan) if sheet.signal.id in plan.timings]
    write_workbook([page(sheets)], path, inputs)


def page(sheets: Sequence[Sheet], name: str = NAME) -> Page:
    """Columns that no signal needs are left out."""
    rows, seen = [], set()
    for sheet in sheets:
        timing = sheet.timing
        start_s = timing.start_s if sheet.signal.id in seen else max(timing.start_s, 0.0)
        seen.add(sheet.signal.id)
        common = sheet.signal.id, start_s, round(timing.cycle_s, 6), sheet.offset_s, sheet.offset_to
        for line in sheet.lines:
            step, phase = line.step, line.step.ring_phase
            place = (phase.ring, phase.barrier) if phase else (None, None)
            about = step.number or step.label, step.name, ", ".join(line.protected), ", ".join(line.permitted)
            changes = (
                _parts([timing.durations_s[p] for p in positions])
                for positions in (step.yellow, step.all_red)
            )
            more = (
                (phase.walk_s, phase.ped_clearance_s, phase.recall.replace("none", "")) if phase else (0,) * 3
            )
            times = line.green_s, *changes, line.split_s, line.min_green_s
            rows.append((*common, *place, *about, *times, *(value or None for value in more), FORMAT_VERSION))
    used = [
        at for at, heading in enumerate(_HEADINGS) if heading in _REQUIRED or any(row[at] for row in rows)
    ]
    return Page(
        name, (name, *_LINES), [_HEADINGS[at] for at in used], [[row[at] for at in used] for row in rows]
    )


def is_header(cells: Sequence[str]) -> bool:
    return {"signal", "green s"} <= set(map(words, cells)) and "duration s" not in map(words, cells)


def read(tables: dict[str, Table], network: Network, path: PathLike) -> Plan:
    """Of several sheets with timings, the one with the usual name counts."""
    reader = _Reader(only_table({NAME: tables[NAME]} if NAME in tables else tables, path))
    timings: dict[str, list[Timing]] = defaultdict(list)
    for (name, start_s), rows in reader.blocks(Names(network.signal_index)).items():
        timings[name].append(reader.timing(network.signal(name), start_s, rows))
    reader.table.check()
    return Plan(
        {name: tuple(sorted(schedule, key=lambda t: t.start_s)) for name, schedule in timings.items()}
    )


def _parts(durations_s: Sequence[float]) -> float | str:
    """A change of several intervals is written as their sum, such as 3 + 2."""
    return " + ".join(map(number_text, durations_s)) if durations_s[1:] else sum(durations_s)


class _Reader(ColumnReader):
    def __init__(self, table: Table) -> None:
        super().__init__(table, _HEADINGS)
        for name in _REQUIRED:
            if name not in self.columns:
                table.fault(table.header, None, f"the column {name} is missing; add it")
        table.check()
        table.settle_decimal(at for name, at in self.columns.items() if name.endswith("(s)"))
        version = self._common(_VERSION, table.rows)
        table.check()
        check_version(FORMAT_VERSION if version is None else version, table.source)

    def blocks(self, names: Names) -> dict[tuple[str, float], list[Row]]:
        """The rows of each signal and start. An empty cell repeats the one above."""
        blocks: dict[tuple[str, float], list[Row]] = defaultdict(list)
        cell, start_s = None, 0.0
        for row in self.table.rows:
            if cell is None or self._cell(row, "Signal") not in ("", cell):
                cell, start_s = self._cell(row, "Signal"), 0.0
                place = self.table.place(row, self.columns["Signal"])
                self.table.problems.known(place, "signal", names.find(cell) or cell, names.ids)
            start_s = self._number(row, _FROM) if self._cell(row, _FROM) else start_s
            blocks[names.find(cell) or "", start_s].append(row)
        self.table.check()
        return blocks

    def timing(self, signal: Signal, start_s: float, rows: list[Row]) -> Timing:
        table, before = self.table, len(self.table.problems)
        left, durations, order = steps(signal), list(signal.durations_s), []
        wanted, listed = [step.label for step in left], [self._cell(row, "Phase").lower() for row in rows]
        if sorted(listed) != sorted(wanted) or (not signal.rings and listed != wanted):
            fix = f"the phases are {', '.join(listed[:30])}; give {', '.join(wanted)}"
            table.fault(rows[0], None, f"signal {signal.id!r}: {fix}")
            return Timing.of(signal)
        for label, row in zip(listed, rows):
            step = max((one for one in left if one.label == label), key=lambda one: self._is_at(row, one))
            left.remove(step)
            self._fill(row, step, durations)
            order += [step.number] if signal.rings and step.number != REST else []
        cycle_s, offset_s = self._common(_CYCLE, rows), self._common(_OFFSET, rows)
        if offset_s is None:
            table.fault(rows[0], self.columns[_OFFSET], "it is empty; fill it in, with 0 for no offset")
        if offset_s is None or len(table.problems) > before:
            return Timing.of(signal)
        sum_s = signal.cycle_of(durations)
        if cycle_s is not None and abs(cycle_s - sum_s) > _TOLERANCE_S:
            table.fault(
                rows[0], self.columns[_CYCLE], f"it is {cycle_s:g}, but the splits take {sum_s:g} s; mend one"
            )
        begin_s = round(offset_s - lead_s(signal, durations, order), 6)
        same_offset = abs(math.remainder(begin_s - signal.offset_s, signal.cycle_s)) < _TOLERANCE_S
        begin_s = (
            signal.offset_s if same_offset and sum_s == signal.cycle_s else round(begin_s % (sum_s or 1), 6)
        )
        return Timing.of(signal, durations, begin_s, start_s, order)

    def _is_at(self, row: Row, step: Step) -> bool:
        """Only their places tell a signal's rests apart."""
        phase, place = step.ring_phase, (self._cell(row, "Ring"), self._cell(row, "Barrier"))
        return phase is not None and place == (str(phase.ring), str(phase.barrier))

    def _fill(self, row: Row, step: Step, durations: list[float]) -> None:
        *walk, green = step.green
        durations[green] = round(self._number(row, _TIMES["green"]) - sum(durations[p] for p in walk), 6)
        for name, positions in ((_TIMES["yellow"], step.yellow), (_TIMES["all_red"], step.all_red)):
            column, cell = self.columns[name], self._cell(row, name)
            parts = [part.strip() for part in cell.split("+")] if "+" in cell else [cell or "0"]
            values = [self.table.number(Row(row.number, (part,) * (column + 1)), column) for part in parts]
            if len(values) == len(positions):
                for position, value in zip(positions, values):
                    durations[position] = value
            elif positions or any(values):
                stated = _parts([durations[position] for position in positions])
                self.table.fault(row, column, f"a plan cannot add or drop an interval; restore {stated}")
        split_s = sum(durations[position] for position in step.parts)
        if self._cell(row, _SPLIT) and abs(self._number(row, _SPLIT) - split_s) > _TOLERANCE_S:
            fault = f"green, yellow and all-red take {split_s:g} s; mend one, or clear this cell"
            self.table.fault(row, self.columns[_SPLIT], fault)

    def _common(self, name: str, rows: Sequence[Row]) -> float | None:
        stated = {self._number(row, name): row for row in rows if self._cell(row, name)}
        if len(values := [value for value in stated if not math.isnan(value)]) > 1:
            fault = f"it is {values[1]:g}, but {self.table.place(stated[values[0]])} has {values[0]:g}"
            self.table.fault(stated[values[1]], self.columns[name], f"{fault}; make them equal")
        return next(iter(stated), None)
