"""A batch under the schedules of `greens/schedules.py`, for a search that tries many offsets."""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Floats
from ..compiling.jit import kernel
from ..compiling.packs import PACK_SIZE
from ..greens.gates import Gates
from ..greens.schedules import add_changes
from ..greens.spans import cycle_length
from ..roads import index
from .runs import Batch

Schedule = tuple[Floats, Floats]


def play(batch: Batch, schedules: Sequence[Schedule], steps: int) -> None:
    """Make the first `steps` of a batch, each run under its schedule. The batch then has its costs."""
    model, cycles = batch.model, max(durations.shape[1] for _, durations in schedules)
    start_s = np.array([starts_s for starts_s, _ in schedules], dtype=float)
    durations = np.array(
        [table.take(range(cycles), axis=1, mode="clip") for _, table in schedules], dtype=float
    )
    gates = model.gates._replace(link=index(range(len(model.gates.link))))
    for first in range(0, steps, batch.block):
        batch.clear_levels()
        for run, change in zip(range(0, batch.runs, PACK_SIZE), batch.change):
            of_group = start_s[run : run + PACK_SIZE] - first * model.dt_s, durations[run : run + PACK_SIZE]
            _add_schedules(gates, *of_group, model.dt_s, model.averaged, change)
        batch.advance(min(batch.block, steps - first))


@kernel
def _add_schedules(
    gates: Gates, start_s: Floats, durations: Floats, dt: float, averaged: bool, change: Floats
) -> None:
    """Each slot's schedule from the cycle before the running one, since a green lags its phase."""
    count, last = len(gates.link), durations.shape[2] - 1
    for signal in range(start_s.shape[1]):
        for slot in range(len(start_s)):
            spans, rows, from_s, cycle = (
                gates.spans[signal],
                durations[slot, signal],
                start_s[slot, signal],
                0,
            )
            next_s = from_s + cycle_length(spans, rows[0])
            while next_s + cycle_length(spans, rows[min(cycle + 1, last)]) <= 0.0:
                from_s, cycle = next_s, cycle + 1
                next_s += cycle_length(spans, rows[min(cycle, last)])
            for kind in range(2):
                table = gates.yielding if kind else gates.green
                out = change[:, kind * count : (kind + 1) * count, slot]
                add_changes(gates, table, signal, from_s, rows[min(cycle, last) :], dt, averaged, out)
