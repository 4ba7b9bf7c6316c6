"""The cells of a plan's table, by the names of their columns."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ...network import Network, Plan, Signal, Timing
from ..common.sheets import Row
from ..common.tables import Names, Table, words


class ColumnReader(ABC):
    """`columns` has the position of each of `names` that the table has."""

    def __init__(self, table: Table, names: Iterable[str]) -> None:
        self.table = table
        self.columns = {name: at for name in names if (at := table.column(words(name))) is not None}

    def plan(self, network: Network) -> Plan:
        timings: dict[str, list[Timing]] = defaultdict(list)
        for (name, start_s), rows in self.blocks(Names(network.signal_index)).items():
            timings[name].append(self.timing(network.signal(name), start_s, rows))
        self.table.check()
        return Plan({name: tuple(sorted(day, key=lambda t: t.start_s)) for name, day in timings.items()})

    @abstractmethod
    def blocks(self, names: Names) -> dict[tuple[str, float], list[Row]]:
        """The rows of each signal and start. An empty cell repeats the one above, as merged cells do."""

    @abstractmethod
    def timing(self, signal: Signal, start_s: float, rows: list[Row]) -> Timing: ...

    def _cell(self, row: Row, name: str) -> str:
        return row[self.columns[name]] if name in self.columns else ""

    def _number(self, row: Row, name: str) -> float:
        if self._cell(row, name):
            return self.table.number(row, self.columns[name])
        self.table.fault(row, self.columns[name], "the value is missing; fill it in")
        return math.nan

    def _choice(self, name: str, rows: Sequence[Row], answers: Mapping[str, bool], fix: str) -> bool | None:
        """The answer that `rows` share, if any of them gives one."""
        found: dict[bool, Row] = {}
        for row in (row for row in rows if self._cell(row, name)):
            if (answer := answers.get(words(self._cell(row, name)))) is None:
                self.table.fault(row, self.columns[name], f"it is {self._cell(row, name)[:40]!r}; {fix}")
                return None
            if found and answer not in found:
                other = self.table.place(found[not answer])
                self.table.fault(row, self.columns[name], f"it differs from {other}; make them equal")
                return None
            found.setdefault(answer, row)
        return next(iter(found), None)
