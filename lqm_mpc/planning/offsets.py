"""A global search on offsets.

Delay at a signal depends mainly on its offset from each neighbour, and repeats with the cycle. Rollouts
with all offsets drawn at random give a short Fourier series for every pair at once, so their number
does not grow with the network. The sum of the series is cheap enough to search from many starts.
"""

from collections import defaultdict

import numpy as np

from .._arrays import Bools, Floats, Ints
from .space import Timings
from .trials import Trials

_HARMONICS = np.array([1, 2, 3])
_RIDGE = np.repeat([[1.0], [4.0], [16.0]], 2, axis=1).ravel()
_ROLLOUTS, _ROLLOUT_S = 64, 500.0
_STARTS = 40
_SWEEPS = 4

Tables = dict[tuple[int, int], Floats]
"""Per pair of signals, the cost for each whole second by which the first one's offset is later."""


def best_offsets(trials: Trials, timings: Timings, seed: int) -> Timings:
    """`timings` with the offsets of the `free` signals that the fitted series like best."""
    coupling, keeps_cycle = trials.period.coupling, trials.period.space.keeps_cycle
    free = trials.period.space.free & keeps_cycle
    cycles = timings.cycle_s.round().astype(np.int64)

    def in_step(*pair: int) -> bool:
        return all(keeps_cycle[[*pair]]) and max(cycles[[*pair]]) % min(cycles[[*pair]]) == 0

    pairs = [
        [other for other in others if in_step(signal, other)]
        for signal, others in enumerate(coupling.neighbours)
    ]
    if not any(pairs):
        return timings
    trials.use(timings)
    random = np.random.default_rng(seed)
    drawn = random.uniform(0, cycles, (_ROLLOUTS, len(cycles)))
    costs = trials.mean_day_costs([timings._replace(offset_s=row) for row in drawn], _ROLLOUT_S)
    tables = _fit(pairs, cycles, drawn, costs @ coupling.owner)
    starts = np.where(free, random.integers(0, cycles, (_STARTS, len(cycles))), timings.offset_s.round())
    found = _search(
        tables,
        cycles,
        [g for g in coupling.groups if (free | ~keeps_cycle)[g].all()],
        starts.astype(np.int64),
    )
    return timings._replace(offset_s=np.where(free, found, timings.offset_s))


def _waves(later_s: Floats, period_s: int) -> Floats:
    angle = 2 * np.pi * later_s[:, None] * _HARMONICS / period_s
    return np.stack((np.cos(angle), np.sin(angle)), axis=2).reshape(len(later_s), -1)


def _fit(pairs: list[list[int]], cycles: Ints, drawn: Floats, costs: Floats) -> Tables:
    tables: Tables = {}
    for signal, others in enumerate(pairs):
        if not others:
            continue
        periods = [min(cycles[[signal, other]]) for other in others]
        waves = np.hstack([_waves(drawn[:, signal] - drawn[:, o], p) for o, p in zip(others, periods)])
        waves -= waves.mean(axis=0)
        # A jam in a few rollouts must not drown what the others show.
        cost = np.minimum(costs[:, signal], 3 * np.median(costs[:, signal]))
        # Ridge regression of the signal's cost on periodic waves of its offset from each neighbour.
        weights = np.linalg.solve(waves.T @ waves + np.diag(np.tile(_RIDGE, len(others))), waves.T @ cost)
        for other, period, pair_weights in zip(others, periods, weights.reshape(len(others), -1)):
            tables[signal, other] = _waves(np.arange(period, dtype=float), period) @ pair_weights
    return tables


def _search(tables: Tables, cycles: Ints, groups: list[Bools], offsets: Ints) -> Ints:
    """Move each group by its best shift, for all rows of `offsets` at once, and return the best row."""
    borders = defaultdict(list)
    for position, group in enumerate(groups):
        inside = group.tolist()
        for one, other in tables:
            if inside[one] != inside[other]:
                borders[position].append((one, other, 1 if inside[one] else -1))
    for _ in range(_SWEEPS):
        for position, border in borders.items():
            shifts = np.arange(cycles[groups[position]].max())
            cost = np.zeros((len(offsets), len(shifts)))
            for one, other, sign in border:
                later_s = (offsets[:, one] - offsets[:, other])[:, None] + sign * shifts
                cost += tables[one, other][later_s % len(tables[one, other])]
            offsets[:, groups[position]] += cost.argmin(axis=1)[:, None]
    totals = sum(table[(offsets[:, a] - offsets[:, b]) % len(table)] for (a, b), table in tables.items())
    return np.asarray(offsets[np.argmin(totals)] % cycles)
