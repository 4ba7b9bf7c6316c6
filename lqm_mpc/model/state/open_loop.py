"""A whole scenario under a fixed plan, simulated in blocks of steps that fit the processor's cache."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Bools, Floats
from ...network import Plan
from ..dynamics.queues import queues_m
from ..dynamics.rollout import rollout
from ..dynamics.trajectory import rewind, without_queues
from ..greens.spans import leading
from ..model import Model

_BLOCK_LINK_STEPS = 64_000


class Counts(NamedTuple):
    """A row per entry of `time_s`, and a column per link of `network.links`."""

    time_s: Floats
    n_in: Floats
    n_qu: Floats
    n_out: Floats
    queue_m: Floats
    waiting: Floats
    """Origin queues: a column per entry of `scenario.demand`."""


def simulate(model: Model, plan: Plan | None, steps: int, every: int, queues: bool = True) -> Counts:
    """The counts of `Model.simulate` at step 0, at each `every`th step after it, and at the last."""
    model, plan = model.under(plan)
    roads, dt_s, begin_s = model.roads, model.dt_s, model.scenario.begin_s
    block = max(_BLOCK_LINK_STEPS // len(roads.length), int(roads.lags.max()))
    run = model.trajectory(min(block, steps))
    if roads.kinematic and not queues:
        run = without_queues(run)
    kept = np.append(np.arange(0, steps, every), steps)
    series = run.n_in[run.past :], run.n_out[run.past :], run.waiting, run.n_qu
    n_in, n_out, waiting = (np.empty((len(kept), values.shape[1])) for values in series[:3])
    n_qu, queue_m = np.empty((2, len(kept), len(roads.length) * queues))
    start_s, durations = model.schedule(plan, begin_s, begin_s + steps * dt_s)
    cycles = _Cycles(start_s, durations, leading(model.gates.spans))
    for first in range(0, steps, block):
        count = min(block, steps - first)
        if first:
            rewind(run, block)
            model.set_inputs(run, begin_s + first * dt_s)
        model.set_schedule(run, *cycles.since(first * dt_s, block * dt_s))
        rollout(roads, run, 0, count)
        low, high = np.searchsorted(kept, (first, first + count + 1))
        for values, record in zip(series[: 3 + queues], (n_in, n_out, waiting, n_qu)):
            np.take(values, kept[low:high] - first, axis=0, out=record[low:high], mode="clip")
        if queues:
            queue_m[low:high] = queues_m(roads, run, kept[low:high] - first)
    return Counts(begin_s + dt_s * kept, n_in, n_qu, n_out, queue_m, waiting)


class _Cycles:
    """Cuts the part that one block needs out of a schedule."""

    def __init__(self, start_s: Floats, durations: Floats, leads: Bools) -> None:
        self._start_s, self._durations = start_s, durations
        self._cycle_s = (durations * leads[:, None]).sum(axis=2)
        self._begins_s = start_s[:, None] + np.cumsum(self._cycle_s, axis=1) - self._cycle_s

    def since(self, time_s: float, span_s: float) -> tuple[Floats, Floats]:
        """The schedule from `time_s` on. It starts a cycle early, since a green lags its phase."""
        signals, last = np.arange(len(self._start_s)), self._durations.shape[1] - 1
        row = np.maximum((self._begins_s <= time_s).sum(axis=1) - 2, 0)
        repeats = np.floor((time_s - self._begins_s[:, last]) / self._cycle_s[:, last])
        row[repeats > 0] = last
        start_s = self._begins_s[signals, row] + np.maximum(repeats - 1, 0) * self._cycle_s[:, last]
        needed = ((self._begins_s < time_s + span_s).sum(axis=1) - row).max(initial=1)
        rows = np.minimum(row[:, None] + np.arange(needed), last)
        return start_s - time_s, self._durations[signals[:, None], rows]
