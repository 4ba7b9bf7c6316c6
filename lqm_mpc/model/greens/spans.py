"""Rings and barriers as an array: the one description that kernels and solvers share.

A cycle is a row of durations. A run is the part of the row that one ring has in one barrier. The runs
of a barrier start together, and its first, the leading run, sets its length. Stages are a single run.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ...network import Signal
from ...network.signals.intergreens import greens
from ..compiling.jit import inline

RUN, RUN_STOP, BARRIER, BARRIER_STOP, WEIGHT, ROW_BEFORE, OPENS = range(7)
"""Columns of spans[signal, phase], which are all 0 beyond a signal's last phase.

The first four bound the phase's run and barrier. The `WEIGHT`s of the running phases add up to the row of
their combination in the tables of `Gates`. `ROW_BEFORE` is the row with which the barrier before ends.
`OPENS` is 1 if the phase starts a green.
"""


def make_spans(signals: Sequence[Signal]) -> Ints:
    spans = np.zeros((len(signals), max((len(s.phases) for s in signals), default=1), 7), dtype=np.int64)
    for table, signal in zip(spans, signals):
        rows = table_rows(signal)
        row, before = len(rows) - len(signal.combinations), len(rows) - 1
        for runs in signal.barriers:
            for place, run in enumerate(runs):
                stride = math.prod(map(len, runs[place + 1 :]))
                for step, phase in enumerate(run):
                    weight = row * (place == 0) + step * stride
                    opens = bool(greens(signal.phases[phase].state) - greens(signal.phases[phase - 1].state))
                    table[phase] = run.start, run.stop, runs[0].start, runs[-1].stop, weight, before, opens
            row += math.prod(map(len, runs))
            before = row - 1
    return spans


def table_rows(signal: Signal) -> list[tuple[int, ...]]:
    """The running phases of each row of a table: every phase alone, then any combinations."""
    alone: list[tuple[int, ...]] = [(position,) for position in range(len(signal.phases))]
    combinations = signal.combinations
    return alone if combinations == alone else alone + combinations


def leading(spans: Ints) -> Bools:
    """Which phases add up to the cycle."""
    return np.asarray(spans[..., RUN] == spans[..., BARRIER])


def side_by_side(spans: Ints) -> Bools:
    """Which signals have rings that run side by side."""
    return np.asarray(~leading(spans).all(axis=-1))


@inline
def leads(spans: Ints, phase: int) -> bool:
    return bool(spans[phase, RUN] == spans[phase, BARRIER])


@inline
def summed(row: Floats, first: int, stop: int) -> float:
    total = 0.0
    for phase in range(first, stop):
        total += row[phase]
    return total


@inline
def leading_s(spans: Ints, row: Floats, stop: int) -> float:
    """The length of the barriers before position `stop`."""
    total = 0.0
    for phase in range(stop):
        if leads(spans, phase):
            total += row[phase]
    return total


@inline
def cycle_length(spans: Ints, row: Floats) -> float:
    return leading_s(spans, row, len(row))


@inline
def begin_s(spans: Ints, row: Floats, phase: int) -> float:
    """When a phase begins, counted from the cycle's start."""
    return leading_s(spans, row, spans[phase, BARRIER]) + summed(row, spans[phase, RUN], phase)


@inline
def _felt_s(spans: Ints, row: Floats, phase: int, late_s: float) -> float:
    """When traffic feels a phase begin, counted from its barrier's start."""
    felt_s = since_s = 0.0
    for member in range(spans[phase, RUN] + 1, phase + 1):
        since_s += row[member - 1]
        felt_s = max(felt_s, since_s + late_s * spans[member, OPENS])
    return felt_s


@inline
def switch_rows(spans: Ints, row: Floats, phase: int, late_s: float) -> tuple[int, int]:
    """The table's rows before and after a phase begins.

    Traffic feels the start of a green `late_s` later than its end, and switches come in the order felt.
    A shared lane would otherwise lose a green that it has not yet gained. Ties go by position.
    """
    run, other = spans[phase, RUN], spans[phase, BARRIER]
    if phase == other:
        return spans[phase, ROW_BEFORE], spans[phase, WEIGHT]
    if phase == run:
        return 0, 0
    beside = 0
    while other < spans[phase, BARRIER_STOP]:
        stop = spans[other, RUN_STOP]
        if other != run:
            phase_felt_s = _felt_s(spans, row, phase, late_s)
            while other + 1 < stop:
                next_s = _felt_s(spans, row, other + 1, late_s)
                if next_s > phase_felt_s or (next_s == phase_felt_s and other > phase):
                    break
                other += 1
            beside += spans[other, WEIGHT]
        other = stop
    return beside + spans[phase - 1, WEIGHT], beside + spans[phase, WEIGHT]
