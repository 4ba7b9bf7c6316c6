"""Local search on one signal's stage lengths, in whole seconds, by rollouts of its neighbourhood."""

import numpy as np

from .._arrays import Floats
from ..model.gates import Gates
from ..model.greens import fill_greens
from ..model.jit import inline, kernel
from ..model.roads import Roads
from ..model.rollout import rollout
from ..model.trajectory import Trajectory
from .constraints import Limits
from .objective import Costs, step_cost


@kernel
def _cost_from(
    roads: Roads,
    run: Trajectory,
    gates: Gates,
    costs: Costs,
    start_s: float,
    plan: Floats,
    first: int,
    so_far: Floats,
) -> float:
    """The cost of `plan`, given that the rollout in `run` and `so_far` holds for it up to step `first`."""
    steps = len(run.green)
    fill_greens(gates, gates.green, 0, start_s, plan, roads.dt, False, run.green)
    fill_greens(gates, gates.yielding, 0, start_s, plan, roads.dt, False, run.yielding)
    rollout(roads, run, first, steps)
    for k in range(first, steps):
        so_far[k + 1] = so_far[k] + step_cost(roads, run, costs, k)
    return float(so_far[steps])


@inline
def _allowed(plan: Floats, limits: Limits, signal: int, cycle: int, phase: int) -> bool:
    total = 0.0
    for length in plan[cycle]:
        total += length
    return bool(
        limits.low[signal, cycle, phase] - 1e-9
        <= plan[cycle, phase]
        <= limits.high[signal, cycle, phase] + 1e-9
        and limits.cycle_low[signal, cycle] - 1e-9 <= total <= limits.cycle_high[signal, cycle] + 1e-9
    )


@inline
def _end_s(plan: Floats, start_s: float, cycle: int, phase: int) -> float:
    for earlier in range(cycle + 1):
        for p in range(plan.shape[1] if earlier < cycle else phase + 1):
            start_s += plan[earlier, p]
    return start_s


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
    moves: Floats,
    so_far: Floats,
    stages: np.ndarray,
) -> int:
    """Try `moves` on `plan` in order and keep each that lowers the cost. Returns the rollouts made.

    A move is a row (stage, seconds, taker). It lengthens that coming stage, counted from 0, and if
    `taker` is above 0 takes the time from the stage that many later. A move that helps is repeated.
    """
    count = 0
    for cycle in range(len(plan)):
        for phase in range(plan.shape[1]):
            if limits.high[signal, cycle, phase] > limits.low[signal, cycle, phase] and count < len(stages):
                stages[count, 0], stages[count, 1] = cycle, phase
                count += 1
    steps, rollouts = len(run.green), 1
    best, valid = _cost_from(roads, run, gates, costs, start_s, plan, 0, so_far), steps
    for move in range(len(moves)):
        stage, taker = int(moves[move, 0]), int(moves[move, 2])
        if stage + taker >= count:
            continue
        cycle, phase = stages[stage, 0], stages[stage, 1]
        other_cycle, other = stages[stage + taker, 0], stages[stage + taker, 1]
        while True:
            old, old_other = plan[cycle, phase], plan[other_cycle, other]
            new = min(
                max(old + moves[move, 1], limits.low[signal, cycle, phase]), limits.high[signal, cycle, phase]
            )
            changed = int(max(_end_s(plan, start_s, cycle, phase) + min(new - old, 0.0), 0.0) / roads.dt)
            if new == old or changed >= steps:
                break
            if taker > 0:
                least, most = limits.low[signal, other_cycle, other], limits.high[signal, other_cycle, other]
                plan[other_cycle, other] = min(max(old_other - (new - old), least), most)
                if plan[other_cycle, other] == old_other:
                    break
            plan[cycle, phase] = new
            if _allowed(plan, limits, signal, cycle, phase) and _allowed(
                plan, limits, signal, other_cycle, other
            ):
                cost = _cost_from(roads, run, gates, costs, start_s, plan, min(valid, changed), so_far)
                rollouts += 1
                # On a tie the shorter green wins, so that an empty stage is not held for nothing.
                if cost < best - 1e-6 or (cost < best + 1e-9 and new < old):
                    best, valid = cost, steps
                    continue
                valid = changed
            plan[other_cycle, other], plan[cycle, phase] = old_other, old
            break
    return rollouts
