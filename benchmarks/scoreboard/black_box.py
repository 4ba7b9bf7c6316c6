"""A search for a fixed plan that knows nothing but SUMO's delay: scipy's differential evolution.

It varies every stage, in whole seconds within its bounds, and every offset. The shipped plan is in the
first population. Nine tenths of the runs search on one seed, and the rest rank the best plans on others.
"""

import statistics
from collections.abc import Iterable

import numpy as np
from scipy.optimize import differential_evolution

from lqm_mpc.network import Plan, Scenario, Timing
from lqm_mpc.study.scorer import Scorer

_POPULATION = 20
_SEARCH_SEED = 101
_RANKING_SEEDS = range(102, 108)


def search(scenario: Scenario, runs: int) -> Plan:
    """For signals of stages."""
    signals = [signal for signal in scenario.network.signals if signal.controlled]
    bounds, shipped = [], []
    for signal in signals:
        bounds += [*(signal.phases[stage].bounds_s for stage in signal.stages), (0, 1)]
        shipped += [*(signal.durations_s[stage] for stage in signal.stages)]
        shipped.append(signal.offset_s / signal.cycle_s % 1)

    def plan_of(point: Iterable[float]) -> Plan:
        values, timings = iter(point), {}
        for signal in signals:
            durations = [float(round(next(values))) if p.is_stage else p.duration_s for p in signal.phases]
            timings[signal.id] = (Timing.of(signal, durations, round(next(values) * sum(durations))),)
        return Plan(timings)

    scorer = Scorer(lambda done: None, workers=1)

    def delay_s(plan: Plan, seed: int) -> float:
        return scorer.scores(scenario, [(plan, seed)])[0].mean_delay_s

    tried: dict[str, tuple[float, Plan]] = {}

    def cost(point: np.ndarray) -> float:
        plan = plan_of(point)
        if repr(plan) not in tried:
            tried[repr(plan)] = delay_s(plan, _SEARCH_SEED), plan
        return tried[repr(plan)][0]

    finalists = max(runs // 10 // len(_RANKING_SEEDS), 1)
    low, high = np.array(bounds).T
    first = np.random.default_rng(1).uniform(low, high, (_POPULATION, len(bounds)))
    first[0] = np.clip(shipped, low, high)
    generations = (runs - finalists * len(_RANKING_SEEDS)) // _POPULATION - 1
    differential_evolution(cost, bounds, init=first, maxiter=generations, tol=0, polish=False, seed=1)
    best = [plan for _, plan in sorted(tried.values(), key=lambda own: own[0])[:finalists]]
    return min(best, key=lambda plan: statistics.fmean(delay_s(plan, seed) for seed in _RANKING_SEEDS))
