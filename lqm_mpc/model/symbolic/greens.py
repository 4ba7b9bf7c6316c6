"""The greens of a schedule in CasADi. Without smoothing they equal those of `greens/schedules.py`."""

from collections.abc import Iterator, Sequence
from functools import cache

import casadi
import numpy as np

from ..._arrays import Floats, Ints
from ..equations import Value
from ..greens.spans import BARRIER, BARRIER_STOP, OPENS, ROW_BEFORE, RUN, RUN_STOP, WEIGHT, leading
from ..model import Model
from .step import covered


def symbolic_greens(
    model: Model, start_s: Value, durations: Sequence[Value], cycles: Sequence[int], k: Value, eps: float
) -> tuple[Value, Value]:
    """Each link's green and yielding shares in step `k`, with switches rounded off over `eps` steps.

    Per signal, `durations` has a row per cycle and a column per phase, and `cycles` is the most
    that can begin before the horizon.
    """
    gates = model.gates
    green, yielding = casadi.SX.ones(len(model.roads.length)), casadi.SX(model.constant_yielding)
    for signal, rows in enumerate(durations):
        count = gates.phases[signal]
        repeated = rows[[min(cycle, rows.shape[0] - 1) for cycle in range(cycles[signal])], :count]
        columns = slice(gates.start[signal], gates.start[signal + 1])
        late_s = float((gates.start_lost_s[columns] - gates.end_gain_s[columns]).max(initial=0.0))
        clock = _Clock(start_s[signal], repeated, gates.spans[signal, :count], late_s, model.dt_s, k, eps)
        share = clock.averaged if model.averaged else clock.resolved
        for gate in range(gates.start[signal], gates.start[signal + 1]):
            lags_s = float(gates.start_lost_s[gate]), float(gates.end_gain_s[gate])
            for shares, table in ((green, gates.green), (yielding, gates.yielding)):
                shares[int(gates.link[gate])] = share(table[:, gate], *lags_s)
    return green, yielding


class _Clock:
    """When each phase of one signal begins. Every expression has an entry per cycle."""

    def __init__(
        self, start_s: Value, rows: Value, spans: Ints, late_s: float, dt: float, k: Value, eps: float
    ) -> None:
        self.spans, leads = spans, leading(spans)
        earlier = np.arange(len(spans))[:, None]
        in_run = (spans[:, RUN] <= earlier) & (earlier < earlier.T)
        precedes = in_run | (leads[:, None] & (earlier < spans[:, BARRIER]))
        self.cycle_s = rows @ casadi.sparsify(casadi.DM(leads.astype(float)))
        self.begins_s = rows @ casadi.sparsify(casadi.DM(precedes.astype(float)))
        self.felt_s: list[Value] = []
        for phase, span in enumerate(spans):
            felt_s = self.begins_s[:, phase] + late_s * float(span[OPENS] and phase > span[RUN])
            self.felt_s.append(casadi.fmax(self.felt_s[-1], felt_s) if phase > span[RUN] else felt_s)
        cycle_begins_s = start_s + casadi.cumsum(self.cycle_s, 0) - self.cycle_s

        @cache
        def after(phase: int, lag_s: float) -> Value:
            """The share of the step that lies more than `lag_s` after the phase's begin."""
            return covered(k + 1 - (cycle_begins_s + self.begins_s[:, phase] + lag_s) / dt, eps)

        self.after = after

    def resolved(self, levels: Floats, lost_s: float, gain_s: float) -> Value:
        switches = self._switches(levels, lost_s, gain_s)
        first = levels[self.spans[0, ROW_BEFORE]]
        return first + sum(casadi.sum1(change * self.after(p, lag_s)) for p, change, lag_s in switches)

    def averaged(self, levels: Floats, lost_s: float, gain_s: float) -> Value:
        switches = self._switches(levels, lost_s, gain_s)
        lost = sum(change * (self.begins_s[:, p] + lag_s) for p, change, lag_s in switches)
        means = float(levels[self.spans[0, ROW_BEFORE]]) - lost / self.cycle_s
        if means.numel() == 1:
            return means
        return means[0] + casadi.dot(means[1:] - means[:-1], self.after(0, 0.0)[1:])

    def _switches(self, levels: Floats, lost_s: float, gain_s: float) -> Iterator[tuple[int, Value, float]]:
        """The phases at which a link's level changes, by how much, and how late that takes effect."""
        for phase in range(len(self.spans)):
            others, changes = self._changes(levels, phase)
            # A rise of the level lags by the start lost time, and a fall by the end gain.
            for lag_s, one_way in ((lost_s, np.maximum(changes, 0)), (gain_s, np.minimum(changes, 0))):
                if one_way.any():
                    yield phase, self._chosen(one_way, others, phase), lag_s

    def _changes(self, levels: Floats, phase: int) -> tuple[list[range], Floats]:
        """The other runs of the phase's barrier, and the change of level with an axis for each."""
        spans = self.spans
        if phase == spans[phase, RUN]:
            change = levels[spans[phase, WEIGHT]] - levels[spans[phase, ROW_BEFORE]]
            return [], np.array(change * (phase == spans[phase, BARRIER]))
        firsts = set(spans[spans[phase, BARRIER] : spans[phase, BARRIER_STOP], RUN]) - {spans[phase, RUN]}
        others = [range(first, spans[first, RUN_STOP]) for first in sorted(firsts)]
        beside = sum(np.ix_(*(spans[run, WEIGHT] for run in others)))
        changes = levels[beside + spans[phase, WEIGHT]] - levels[beside + spans[phase - 1, WEIGHT]]
        return others, np.asarray(changes)

    def _chosen(self, changes: Floats, others: Sequence[range], phase: int) -> Value:
        """The entry of `changes` for the phases that the other runs show when `phase` begins."""
        if not others:
            return float(changes)
        value = before = self._chosen(changes[0], others[1:], phase)
        for step, other in enumerate(others[0]):
            if step and not np.array_equal(changes[step], changes[step - 1]):
                other_s, phase_s = self.felt_s[other], self.felt_s[phase]
                now = self._chosen(changes[step], others[1:], phase)
                value, before = (
                    value + (now - before) * (other_s <= phase_s if other < phase else other_s < phase_s),
                    now,
                )
        return value
