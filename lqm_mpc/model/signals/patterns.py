"""Plans as the machine's tables."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..._arrays import Ints
from ...network import Plan, Signal
from ...network.signals.ring_layout import in_order, positions
from ...network.signals.shortcuts import skippable
from . import records
from .records import NONE, Records
from .tables import ms

_Order = tuple[int, ...]


class Patterns:
    """One signal's rows of `Tables.patterns` and `planned`, for any number of plans."""

    def __init__(self, signal: Signal, width: int) -> None:
        self._signal, self._width = signal, width
        self._layouts: dict[tuple[_Order, bool], tuple[Records, Ints]] = {}
        self._max_outs = [
            (parts[bool(phase.crossing)], ms(phase.max_out_s - phase.walk_s * bool(phase.crossing)))
            for phase, parts in positions(signal)
            if phase.max_out_s
        ]

    def rows(self, plan: Plan, begin_s: float, end_s: float) -> tuple[Records, Records]:
        """From the cycle that runs at `begin_s`."""
        signal, keeps_order = self._signal, plan.keeps_order(self._signal)
        cycles = list(self._different_cycles(plan, begin_s, end_s))
        heads = np.zeros(len(cycles), records.PATTERN)
        planned = np.empty((len(cycles), self._width), records.PLANNED)
        for row, (start_s, durations_s, order) in enumerate(cycles):
            heads[row] = ms(start_s), ms(signal.cycle_of(durations_s)), row == len(cycles) - 1
            if (order, keeps_order) not in self._layouts:
                self._layouts[order, keeps_order] = self._layout(order, keeps_order)
            planned[row], comes_before = self._layouts[order, keeps_order]
            intervals, lengths = planned[row, : len(durations_s)], np.rint(np.multiply(1000, durations_s))
            intervals["length"], intervals["ends"] = lengths, comes_before @ lengths
            for green, max_out in self._max_outs:
                if durations_s[green] == signal.phases[green].duration_s:
                    intervals["max_out"][green] = max_out
            for stage in () if signal.id in plan.timings else signal.gap_timed:
                intervals["max_out"][stage] = ms(signal.maximums_s[stage])
        return heads, planned

    def _layout(self, order: _Order, keeps_order: bool) -> tuple[Records, Ints]:
        """What the order of phases settles of a row, and for each interval those that pass until its end."""
        signal, (ordered, places) = self._signal, in_order(self._signal, order)
        row = np.zeros(self._width, records.PLANNED)
        comes_before = np.zeros((len(places), len(places)), dtype=np.int64)
        earlier_barriers: list[int] = []
        for runs in signal.barriers:
            for run in runs:
                in_turn = places[run.start : run.stop]
                row["opening"][run.start : run.stop] = in_turn[0]
                for count, (position, following) in enumerate(pairwise([*in_turn, NONE]), 1):
                    row["following"][position] = following
                    comes_before[position, earlier_barriers + in_turn[:count]] = 1
            earlier_barriers += runs[0]
        if signal.rings and keeps_order:
            row["is_skippable"][[places[first] for first in skippable(ordered)]] = True
        return row, comes_before

    def _different_cycles(
        self, plan: Plan, begin_s: float, end_s: float
    ) -> Iterator[tuple[float, tuple[float, ...], _Order]]:
        before = None
        for start_s, durations_s, order in plan.ordered_cycles(self._signal, begin_s):
            if (durations_s, order) != before:
                yield start_s, durations_s, order
            if start_s > end_s or len(plan.timings.get(self._signal.id, ())) < 2:
                return
            before = durations_s, order
