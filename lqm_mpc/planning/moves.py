"""Rating plans, and trying changes to groups of signals. Groups that lie far apart are tried together."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats
from .space import Timings
from .trials import Trials

_LEAST_GAIN = 0.002


class Rated(NamedTuple):
    timings: Timings
    by_day: Floats
    by_signal: Floats
    """A row per day."""

    @property
    def cost(self) -> float:
        return float(self.by_day.sum())


class Move(NamedTuple):
    """The signals of `group` take their timings from what `change` makes of the best plan so far."""

    group: Bools
    change: Callable[[Timings], Timings]


def least(*rated: Rated) -> Rated:
    return min(rated, key=lambda candidate: candidate.cost)


class Judge:
    """Plans are compared on the first `days` of `trials`."""

    def __init__(self, trials: Trials, days: int) -> None:
        self._trials, self._days, self._coupling = trials, days, trials.period.coupling

    def rate(self, timings: Timings) -> Rated:
        self._trials.use(timings)
        costs = self._trials.link_costs([timings] * self._days, range(self._days))
        costs += self._trials.overload_costs(timings)
        return Rated(timings, costs.sum(axis=1), costs @ self._coupling.owner)

    def improved(self, best: Rated, moves: Sequence[Move], batches: int) -> Rated:
        """Try `moves` in order, as far as `batches` reach. One stays if it and its neighbours gain."""
        waiting = [(move, np.asarray(move.group @ self._coupling.near)) for move in moves]
        while waiting and batches:
            taken, batch, later = np.zeros_like(waiting[0][1]), [], []
            for move, reach in waiting:
                if (taken & reach).any():
                    later.append((move, reach))
                elif (changed := move.change(best.timings)).differs(best.timings)[move.group].any():
                    taken |= reach
                    batch.append((changed, move.group, reach))
            if batch:
                best = self._tried(best, batch)
            waiting, batches = later, batches - 1
        return best

    def _tried(self, best: Rated, batch: list[tuple[Timings, Bools, Bools]]) -> Rated:
        def together() -> Rated:
            timings = best.timings
            for changed, group, _ in batch:
                timings = timings.mixed(changed, group)
            return self.rate(timings)

        def gains(reach: Bools) -> Floats:
            before = best.by_signal[:, reach].sum(axis=1)
            return np.asarray((before - rated.by_signal[:, reach].sum(axis=1)) / (before.mean() + 1e-9))

        rated, count = together(), len(batch)
        batch = [move for move in batch if _is_real(gains(move[2]))]
        if not batch:
            return best
        return least(best, rated if len(batch) == count else together())


def _is_real(gains: Floats) -> bool:
    return bool(gains.mean() > _LEAST_GAIN + gains.std() / np.sqrt(len(gains)))
