"""Stochastic gradient descent on splits and offsets, with each signal's cycle held.

Pretimed signals have exact derivatives. Under actuation a split acts only when its phase is forced off, and
an early return to green moves the best offset. There the slopes are measured, from pairs of runs in which all
signals are moved at random in opposite directions. Each signal is credited with the cost at itself and its
neighbours, so the number of runs does not grow with the network.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Floats
from .space import Timings
from .trials import Trials

_MOMENTUM = 0.6
_MEMORY = 0.85
_PROBE_S = 0.5
_PAIRS = 16
_SPLIT_SPREAD, _OFFSET_SPREAD_S = 0.5, 3.0
"""How far a pair of runs moves a green, in units of its square root, and an offset."""


class _Steps:
    """Momentum for each signal, over the recent size of its gradient, so that a step is about a second."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._mean, self._square, self._count = np.zeros(shape), np.zeros((shape[0], 1)), 0

    def __call__(self, gradient: Floats, size: Floats) -> Floats:
        self._count += 1
        self._square += (1 - _MEMORY) * (size**2 - self._square)
        scale = np.sqrt(self._square / (1 - _MEMORY**self._count)) + 1e-6
        self._mean += (1 - _MOMENTUM) * (gradient / scale - self._mean)
        return np.asarray(-self._mean / (1 - _MOMENTUM**self._count))


def descend(
    trials: Trials, timings: Timings, days: Iterator[int], steps: int, batch: int | None, step_s: float
) -> Timings:
    """Take `steps` steps that shrink from `step_s`, each on `batch` fresh days; average the last third.

    With no `batch`, the slopes are measured.
    """
    trials.use(timings)
    space = trials.period.space
    stages, cycle_s = space.stages, timings.cycle_s
    leads = stages & space.leads
    count = np.maximum(leads.sum(axis=1, keepdims=True), 1)
    # A signal is placed by the mean of the times at which its stages end. Placed by its first phase,
    # a change of split would move most of its greens too.
    lever = space.leads * leads[:, ::-1].cumsum(axis=1)[:, ::-1] / count
    durations, centre_s = timings.durations, timings.offset_s + (lever * timings.durations).sum(axis=1)
    split_steps, centre_steps = _Steps(durations.shape), _Steps((len(centre_s), 1))
    visited = []
    for step in range(steps):
        if batch is None:
            by_split, by_centre = _measured_slopes(trials, timings, lever, next(days))
        else:
            by_split, by_centre = _exact_slopes(trials, timings, lever, [next(days) for _ in range(batch)])
        by_centre = (by_centre * space.free * space.keeps_cycle)[:, None]
        by_split = stages * by_split
        by_split = by_split - leads * (by_split * leads).sum(axis=1, keepdims=True) / count
        # Only the part of the gradient that the bounds let through sets the scale.
        largest = np.abs(by_split).max(axis=1, keepdims=True) + 1e-9
        probe = space.nearest(durations - _PROBE_S * by_split / largest, cycle_s) - durations
        size = np.maximum(np.abs(probe).max(axis=1, keepdims=True) / _PROBE_S, 0.05) * largest
        length_s = step_s * (1 - 0.85 * step / steps)
        durations = space.nearest(durations + length_s * split_steps(by_split, size), cycle_s)
        durations = trials.capped(timings._replace(durations=durations)).durations
        centre_s = centre_s + length_s * centre_steps(by_centre, np.abs(by_centre))[:, 0]
        timings = timings._replace(durations=durations, offset_s=centre_s - (lever * durations).sum(axis=1))
        visited.append(timings[:2])
    durations, offset_s = (np.mean(part, axis=0) for part in zip(*visited[2 * steps // 3 :]))
    return timings._replace(durations=durations, offset_s=offset_s)


def _exact_slopes(trials: Trials, timings: Timings, lever: Floats, days: list[int]) -> tuple[Floats, Floats]:
    """By durations, with each signal's centre held, and by centres."""
    gradients = [trials.gradient(timings, day) for day in days]
    by_split, by_centre = (np.mean(part, axis=0) for part in zip(*gradients))
    return by_split - by_centre[:, None] * lever, by_centre


def _measured_slopes(trials: Trials, timings: Timings, lever: Floats, day: int) -> tuple[Floats, Floats]:
    """Like `_exact_slopes`, up to a factor for each signal."""
    space, coupling, random = trials.period.space, trials.period.coupling, np.random.default_rng(day)
    spread_s = _SPLIT_SPREAD * np.sqrt(timings.durations + 1) * space.stages
    moves_s = random.normal(size=(_PAIRS, *spread_s.shape)) * spread_s
    later_s = (
        random.choice((-1, 1), (_PAIRS, len(spread_s))) * _OFFSET_SPREAD_S * space.free * space.keeps_cycle
    )
    variants = []
    for move_s, shift_s in zip([*moves_s, *-moves_s], [*later_s, *-later_s]):
        durations = space.nearest(timings.durations + move_s, timings.cycle_s)
        offset_s = timings.offset_s + shift_s - (lever * (durations - timings.durations)).sum(axis=1)
        variants.append(timings._replace(durations=durations, offset_s=offset_s))
    days = [_PAIRS * day + pair for pair in range(_PAIRS)]
    costs = trials.link_costs(variants, days * 2) @ coupling.owner @ coupling.near
    rises = costs[:_PAIRS] - costs[_PAIRS:]
    apart_s = np.array([one.durations - other.durations for one, other in zip(variants, variants[_PAIRS:])])
    return np.einsum("rs,rsp->sp", rises, apart_s), np.einsum("rs,rs->s", rises, later_s)
