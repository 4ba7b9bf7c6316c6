"""The plan in a technician's timing sheet, as it was saved or edited."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from ...network import Network, Plan, Signal, Timing
from ...network.signals.rings import REST
from ...network.timing.sheet import Step, lead_s, steps
from ..common.clock import clock_s
from ..common.files import PathLike
from ..common.sheets import Row
from ..common.tables import Names, Table, only_table, words
from .checks import FORMAT_VERSION, check_version
from .columns import ColumnReader
from .workbook import (
    ALL_RED,
    CONTROL,
    CYCLE,
    FROM,
    GREEN,
    HEADINGS,
    NAME,
    OFFSET,
    REQUIRED,
    SAVED,
    SIGNAL,
    SPLIT,
    VERSION,
    YELLOW,
    sum_text,
)

_FROM_S = "From (s)"
"""Version 1 has this column in place of the clock time."""
_SECONDS = re.compile(r"(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?) ?s|(0)")
_TOLERANCE_S = 1e-4
_BARRIER_TOLERANCE_S = 0.01
_Placed = list[tuple[Row, Step]]
_Edited = dict[int, str | None]
"""By the number of a row, the column that was edited."""


def is_header(cells: Sequence[str]) -> bool:
    return {"signal", "green s"} <= set(map(words, cells)) and "duration s" not in map(words, cells)


def read(tables: dict[str, Table], network: Network, path: PathLike) -> Plan:
    """Of several sheets with timings, the one with the usual name counts."""
    return _Reader(only_table({NAME: tables[NAME]} if NAME in tables else tables, path)).plan(network)


class _Reader(ColumnReader):
    def __init__(self, table: Table) -> None:
        super().__init__(table, (*HEADINGS, _FROM_S))
        for name in REQUIRED:
            if name not in self.columns and not (name == FROM and _FROM_S in self.columns):
                table.fault(table.header, None, f"the column {name} is missing; add it")
        table.check()
        table.settle_decimal(at for name, at in self.columns.items() if name.endswith("(s)"))
        version = self._common(VERSION, table.rows)
        table.check()
        check_version(FORMAT_VERSION if version is None else version, table.source)

    def blocks(self, names: Names) -> dict[tuple[str, float], list[Row]]:
        blocks: dict[tuple[str, float], list[Row]] = defaultdict(list)
        cell, start_s = None, 0.0
        for row in self.table.rows:
            if cell is None or self._cell(row, SIGNAL) not in ("", cell):
                cell, start_s = self._cell(row, SIGNAL), 0.0
                place = self.table.place(row, self.columns[SIGNAL])
                self.table.problems.known(place, "signal", names.find(cell) or cell, names.ids)
            start_s = self._start_s(row, start_s)
            blocks[names.find(cell) or "", start_s].append(row)
        self.table.check()
        return blocks

    def timing(self, signal: Signal, start_s: float, rows: list[Row]) -> Timing:
        table, before = self.table, len(self.table.problems)
        placed = self._placed(signal, rows)
        durations = list(signal.durations_s)
        edited = {row.number: self._fill(row, step, durations) for row, step in placed}
        order = [step.number for _, step in placed if signal.rings and step.number != REST]
        kinds = {words(signal.control): True, "pretimed": False}
        fix = f"a plan can run this signal only as {' or '.join(dict.fromkeys((signal.control, 'pretimed')))}"
        actuated, offset_s = self._choice(CONTROL, rows, kinds, fix), self._common(OFFSET, rows)
        if offset_s is None:
            table.fault(rows[0], self.columns[OFFSET], "it is empty; fill it in, with 0 for no offset")
        if offset_s is None or len(table.problems) > before:
            return Timing.of(signal)
        self._check_greens(signal, Timing.of(signal, durations, actuated=actuated), placed, edited)
        self._check_barriers(signal, durations, placed, edited)
        cycle_s = signal.cycle_of(durations)
        if len(table.problems) == before:
            self._check_cycle(signal, cycle_s, placed)
        begin_s = round(offset_s - lead_s(signal, durations, order), 6)
        own_s = Timing.stated(signal).cycle_s if actuated else signal.cycle_s
        is_own = cycle_s == own_s and abs(math.remainder(begin_s - signal.offset_s, own_s)) < _TOLERANCE_S
        begin_s = signal.offset_s if is_own else round(begin_s % (cycle_s or 1), 6)
        return Timing.of(signal, durations, begin_s, start_s, order, actuated)

    def _start_s(self, row: Row, above_s: float) -> float:
        if not (cell := self._cell(row, FROM)):
            return self._number(row, _FROM_S) if self._cell(row, _FROM_S) else above_s
        if seconds := _SECONDS.fullmatch(cell):
            return float(seconds[1] or 0)
        if (time_s := clock_s(cell)) is None:
            self.table.fault(row, self.columns[FROM], f"{cell[:40]!r} is not a time; write one such as 06:30")
        return above_s if time_s is None else time_s

    def _placed(self, signal: Signal, rows: list[Row]) -> _Placed:
        left, placed = steps(signal), []
        wanted, listed = [step.label for step in left], [self._cell(row, "Phase").lower() for row in rows]
        if sorted(listed) != sorted(wanted) or (not signal.rings and listed != wanted):
            fix = f"the phases are {', '.join(listed[:30])}; give {', '.join(wanted)}"
            self.table.fault(rows[0], None, f"signal {signal.id!r}: {fix}")
            return []
        for label, row in zip(listed, rows):
            step = max((one for one in left if one.label == label), key=lambda one: self._is_at(row, one))
            left.remove(step)
            placed.append((row, step))
        return placed

    def _is_at(self, row: Row, step: Step) -> bool:
        """Only their places tell a signal's rests apart."""
        phase, place = step.ring_phase, (self._cell(row, "Ring"), self._cell(row, "Barrier"))
        return phase is not None and place == (str(phase.ring), str(phase.barrier))

    def _fill(self, row: Row, step: Step, durations: list[float]) -> str | None:
        """Put the row's times into `durations`. Returns the column that was edited, if that is known."""
        for name, positions in ((YELLOW, step.yellow), (ALL_RED, step.all_red)):
            column, cell = self.columns[name], self._cell(row, name)
            parts = [part.strip() for part in cell.split("+")] if "+" in cell else [cell or "0"]
            values = [self.table.number(Row(row.number, (part,) * (column + 1)), column) for part in parts]
            if len(values) == len(positions):
                for position, value in zip(positions, values):
                    durations[position] = value
            elif positions or any(values):
                stated = sum_text([durations[position] for position in positions])
                self.table.fault(row, column, f"a plan cannot add or drop an interval; restore {stated}")
        change_s = sum(durations[position] for position in step.yellow + step.all_red)
        split_s, edited = self._split_s(row, change_s)
        *walk, green = step.green
        durations[green] = round(split_s - change_s - sum(durations[position] for position in walk), 6)
        return edited

    def _split_s(self, row: Row, change_s: float) -> tuple[float, str | None]:
        """Where the green and the split disagree, the one that is no longer as it was saved counts."""
        stated_s = {SPLIT: self._number(row, SPLIT)} if self._cell(row, SPLIT) else {}
        if self._cell(row, GREEN) or not stated_s:
            stated_s[GREEN] = self._number(row, GREEN) + change_s
        saved_s = self._number(row, SAVED) if self._cell(row, SAVED) else math.inf
        new_s = {name: time_s for name, time_s in stated_s.items() if abs(time_s - saved_s) > _TOLERANCE_S}
        if len(new_s) == 2 and abs(new_s[GREEN] - new_s[SPLIT]) > _TOLERANCE_S:
            fault = f"green, yellow and all-red take {new_s[GREEN]:g} s; mend one, or clear this cell"
            self.table.fault(row, self.columns[SPLIT], fault)
        edited = next(iter(new_s), None)
        return (new_s or stated_s)[edited or next(iter(stated_s))], edited

    def _check_greens(self, signal: Signal, timing: Timing, placed: _Placed, edited: _Edited) -> None:
        bounds_s = timing.safe_s(signal)
        for row, step in placed:
            *walk, green = step.green
            (low_s, high_s), walk_s = bounds_s[green], sum(timing.durations_s[position] for position in walk)
            if not low_s - _TOLERANCE_S <= timing.durations_s[green] <= math.ceil(high_s) + _TOLERANCE_S:
                allowed = " to ".join(dict.fromkeys(f"{walk_s + time_s:g}" for time_s in (low_s, high_s)))
                green_s = walk_s + timing.durations_s[green]
                fault = f"this makes a green of {green_s:g} s; it must last {allowed} s"
                self.table.fault(row, self.columns[edited[row.number] or GREEN], fault)

    def _check_barriers(
        self, signal: Signal, durations: Sequence[float], placed: _Placed, edited: _Edited
    ) -> None:
        for runs in signal.barriers:
            lengths_s = {signal.phases[run.start].ring: sum(durations[run.start : run.stop]) for run in runs}
            if max(lengths_s.values()) - min(lengths_s.values()) > _BARRIER_TOLERANCE_S:
                rows = [row for row, step in placed if runs[0].start <= step.green[0] < runs[-1].stop]
                row = next((row for row in rows if edited[row.number]), rows[0])
                listed = " and ".join(f"ring {ring} takes {time_s:g} s" for ring, time_s in lengths_s.items())
                fault = f"in barrier {signal.phases[runs[0].start].barrier}, {listed}; make them equal"
                self.table.fault(row, self.columns[edited[row.number] or GREEN], fault)

    def _check_cycle(self, signal: Signal, cycle_s: float, placed: _Placed) -> None:
        """The cycle follows the splits, unless it was edited too."""
        saved = [0.0] * len(signal.phases)
        for row, step in placed:
            saved[step.green[0]] = self._number(row, SAVED) if self._cell(row, SAVED) else math.inf
        for row in (row for row, _ in placed if self._cell(row, CYCLE)):
            stated_s = self._number(row, CYCLE)
            if all(abs(stated_s - time_s) > _TOLERANCE_S for time_s in (cycle_s, signal.cycle_of(saved))):
                fault = f"it is {stated_s:g}, but the splits take {cycle_s:g} s; mend one, or clear it"
                self.table.fault(row, self.columns[CYCLE], fault)
                return

    def _common(self, name: str, rows: Sequence[Row]) -> float | None:
        stated = {self._number(row, name): row for row in rows if self._cell(row, name)}
        if len(values := [value for value in stated if not math.isnan(value)]) > 1:
            fault = f"it is {values[1]:g}, but {self.table.place(stated[values[0]])} has {values[0]:g}"
            self.table.fault(stated[values[1]], self.columns[name], f"{fault}; make them equal")
        return next(iter(stated), None)
