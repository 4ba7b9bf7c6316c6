"""Local search on one signal's stage lengths, in whole seconds, by rollouts of its neighbourhood."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from ..model.gates import OPEN_SHARE, Gates
from ..model.greens import fill_greens
from ..model.jit import inline, kernel
from ..model.roads import Roads
from ..model.rollout import rollout
from ..model.trajectory import Trajectory
from .constraints import Limits
from .objective import Costs, step_cost

SHIFT, BORROW, REPLAN = range(3)
"""What a move does with later stages: shifts them, takes the time from the next, or times them anew."""
_QUEUE_VEH, _MOVING_SHARE = 0.3, 0.25
"""Timed anew, a stage lasts while it has a queue this long that moves at this share of saturation flow."""


def moves(thorough: bool, turn: int) -> Ints:
    """Moves for `improve`. Successive `turn`s try different ones, so the plan improves across decisions."""
    return _moves(thorough, turn % 12)


@cache
def _moves(thorough: bool, turn: int) -> Ints:
    holds = (0, 4, 8, 14, 24) if thorough else (0, (8, 16, 30)[turn % 3])
    rows = [(0, seconds, REPLAN) for seconds in holds] + [(1, 10 * (turn // 4 % 2), REPLAN)]
    size = (3, 3, 8)[turn % 3]
    for stage in (5 + turn % 4, 1 + turn % 4):
        rows += [(stage, seconds, kind) for seconds in (size, -size) for kind in (SHIFT, BORROW)]
    rows += [(0, -3600, BORROW), (0, -3, SHIFT), (0, 2, SHIFT), (0, 2, BORROW), (0, -1, SHIFT)]
    return np.array(rows, dtype=np.int64)


class Scratch(NamedTuple):
    cost_so_far: Floats
    stages: Ints
    """Cycle and phase of each stage that can still change."""
    trial: Floats
    waits_for: Ints
    """Per gate: the gate that must turn green before it can move, or -1. Set by the caller."""

    @classmethod
    def fitting(cls, steps: int, shape: tuple[int, ...], gates: int) -> "Scratch":
        return cls(
            np.zeros(steps + 1),
            np.zeros((math.prod(shape), 2), dtype=np.int64),
            np.zeros(shape),
            np.full(gates, -1, dtype=np.int64),
        )


@inline
def _copy(source: Floats, target: Floats) -> None:
    for cycle in range(source.shape[0]):
        for phase in range(source.shape[1]):
            target[cycle, phase] = source[cycle, phase]


@inline
def _end_s(plan: Floats, start_s: float, cycle: int, phase: int) -> float:
    for earlier in range(cycle + 1):
        for p in range(plan.shape[1] if earlier < cycle else phase + 1):
            start_s += plan[earlier, p]
    return start_s


@inline
def _set(plan: Floats, limits: Limits, signal: int, cycle: int, phase: int, length_s: float) -> None:
    """Give a stage the allowed length nearest to `length_s`."""
    others_s = _end_s(plan[cycle:], 0.0, 0, plan.shape[1] - 1) - plan[cycle, phase]
    length_s = max(length_s, limits.cycle_low[signal, cycle] - others_s)
    length_s = min(length_s, limits.cycle_high[signal, cycle] - others_s)
    plan[cycle, phase] = min(
        max(length_s, limits.low[signal, cycle, phase]), limits.high[signal, cycle, phase]
    )


@kernel
def _show(gates: Gates, start_s: float, plan: Floats, dt: float, run: Trajectory, waits_for: Ints) -> None:
    fill_greens(gates, gates.green, 0, start_s, plan, dt, False, run.green)
    fill_greens(gates, gates.yielding, 0, start_s, plan, dt, False, run.yielding)
    for gate in range(len(gates.link)):
        if waits_for[gate] >= 0:
            for k in range(len(run.green)):
                if run.green[k, gates.link[waits_for[gate]]] >= OPEN_SHARE:
                    break
                run.green[k, gates.link[gate]] = run.yielding[k, gates.link[gate]] = 0.0


@inline
def _discharging(roads: Roads, run: Trajectory, gates: Gates, phase: int, following: int, k: int) -> bool:
    """Whether, in the step before `k`, a queue moved off that the following stage would serve worse."""
    row = run.past + k
    for gate in range(len(gates.link)):
        link = gates.link[gate]
        if gates.green[phase, gate] - gates.yielding[phase, gate] / 2 > (
            gates.green[following, gate] - gates.yielding[following, gate] / 2 + 0.1
        ):
            moved = run.n_out[row, link] - run.n_out[row - 1, link]
            if (
                moved > _MOVING_SHARE * roads.saturation[link]
                and run.ready[k - 1, link] > run.n_out[row, link] + _QUEUE_VEH
            ):
                return True
    return False


@kernel
def _replan(
    roads: Roads,
    run: Trajectory,
    gates: Gates,
    limits: Limits,
    signal: int,
    start_s: float,
    plan: Floats,
    stages: Ints,
    first: int,
    scratch: Scratch,
) -> int:
    """Hold each of `stages` until its queues have gone. Returns the step up to which `run` is rolled out."""
    steps, k = len(run.green), first
    for cycle, phase in stages:
        _set(plan, limits, signal, cycle, phase, 0.0)
    for stage in range(len(stages)):
        cycle, phase = stages[stage]
        shortest_s, end_s = plan[cycle, phase], _end_s(plan, start_s, cycle, phase)
        if end_s >= steps * roads.dt:
            break
        following = stages[stage + 1, 1] if stage + 1 < len(stages) else stages[0, 1]
        _set(plan, limits, signal, cycle, phase, np.inf)
        spare_s = plan[cycle, phase] - shortest_s
        _show(gates, start_s, plan, roads.dt, run, scratch.waits_for)
        due = max(int(end_s / roads.dt), k)
        rollout(roads, run, k, due)
        k = due
        while (k + 1) * roads.dt <= end_s + spare_s and k < steps:
            if k > 0 and not _discharging(roads, run, gates, phase, following, k):
                break
            rollout(roads, run, k, k + 1)
            k += 1
        plan[cycle, phase] = shortest_s + min(max(np.ceil(k * roads.dt - end_s - 1e-9), 0.0), spare_s)
    return k


@kernel
def improve(
    roads: Roads,
    run: Trajectory,
    gates: Gates,
    costs: Costs,
    limits: Limits,
    signal: int,
    start_s: float,
    plan: Floats,
    moves: Ints,
    scratch: Scratch,
) -> None:
    """Try `moves` on `plan` in order, and keep each that lowers the cost.

    A move is a row (stage, seconds, kind), which lengthens that coming stage, counted from 0. A
    `REPLAN` counts its seconds from the stage's minimum. Other moves are repeated while they help.
    """
    so_far, trial, steps, count = scratch.cost_so_far, scratch.trial, len(run.green), 0
    for cycle in range(len(plan)):
        for phase in range(plan.shape[1]):
            if limits.high[signal, cycle, phase] > limits.low[signal, cycle, phase]:
                scratch.stages[count, 0], scratch.stages[count, 1] = cycle, phase
                count += 1
    stages = scratch.stages[:count]
    # `run` and `so_far` hold the rollout of `plan` up to step `valid`.
    best, valid, move = np.inf, 0, -1
    while move < len(moves):
        _copy(plan, trial)
        changed, rolled, kind, shorter = 0, 0, REPLAN, False
        if move >= 0:
            stage, seconds, kind = moves[move]
            if stage + 1 >= count:
                move += 1
                continue
            cycle, phase = stages[stage]
            old_s = plan[cycle, phase]
            _set(
                trial,
                limits,
                signal,
                cycle,
                phase,
                seconds + (limits.low[signal, cycle, phase] if kind == REPLAN else old_s),
            )
            change_s = trial[cycle, phase] - old_s
            shorter = change_s < 0
            changed = int(max(_end_s(plan, start_s, cycle, phase) + min(change_s, 0.0), 0.0) / roads.dt)
            useless = changed >= steps or (change_s == 0 and kind != REPLAN)
            if kind == BORROW:
                cycle, phase = stages[stage + 1]
                _set(trial, limits, signal, cycle, phase, plan[cycle, phase] - change_s)
                useless |= trial[cycle, phase] == plan[cycle, phase]
            if useless:
                move += 1
                continue
            rolled = min(valid, changed)
            if kind == REPLAN:
                rolled = _replan(
                    roads,
                    run,
                    gates,
                    limits,
                    signal,
                    start_s,
                    trial,
                    stages[stage + 1 :],
                    rolled,
                    scratch,
                )
        _show(gates, start_s, trial, roads.dt, run, scratch.waits_for)
        rollout(roads, run, rolled, steps)
        for k in range(min(valid, changed), steps):
            so_far[k + 1] = so_far[k] + step_cost(roads, run, costs, k)
        # On a tie the shorter green wins, so that an empty stage is not held for nothing.
        if so_far[steps] < best - 1e-6 or (shorter and so_far[steps] < best + 1e-9):
            best, valid = so_far[steps], steps
            _copy(trial, plan)
            move += kind == REPLAN
        else:
            valid = changed
            move += 1
