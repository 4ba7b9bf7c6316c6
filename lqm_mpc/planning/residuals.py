"""What SUMO will make of a plan that it has not run, from how far it was off the model on similar ones."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .period import Period
from .space import Timings

_BIAS, _SPREAD, _NOISE = 0.3, 0.2, 0.07
"""Standard deviations of the logarithm: for all plans alike, from plan to plan, and from seed to seed."""
_SHARE_SCALE, _CYCLE_SCALE, _OFFSET_SCALE = 0.3, 0.4, 0.3
"""Plans count as unlike at these changes: in the logarithms of greens and cycle, and in cycles."""


class Residuals:
    """For each signal, a Gaussian process on the logarithm of SUMO's cost over the model's.

    Arrays of costs have a row per plan and a column per signal. `seeds` counts each plan's runs.
    """

    def __init__(
        self,
        period: Period,
        plans: Sequence[Timings],
        modelled: Floats,
        measured: Floats,
        seeds: Sequence[int],
    ) -> None:
        self._period, self._plans = period, list(plans)
        self._floor = 0.05 * modelled.mean(axis=0) + 1.0
        missed = np.log((measured + self._floor) / (modelled + self._floor)).clip(-1.5, 1.5)
        self._noise = _NOISE**2 / np.array(seeds, dtype=float)
        self._weights = np.linalg.solve(self._covariance(), missed.T[:, :, None])[:, :, 0]

    def expected(self, plans: Sequence[Timings], modelled: Floats) -> Floats:
        known = self._plans[: self._weights.shape[1]]
        missed = np.einsum("sab,sb->as", self._alike(plans, known), self._weights)
        return np.asarray((modelled + self._floor) * np.exp(missed) - self._floor)

    def doubt(self, plans: Sequence[Timings]) -> Floats:
        """The standard deviation of `expected`, as a share."""
        alike = self._alike(self._plans, plans)
        explained = (alike * np.linalg.solve(self._covariance(), alike)).sum(axis=1).T
        return np.asarray(np.sqrt(np.maximum(_BIAS**2 + _SPREAD**2 - explained, 0.0)))

    def will_run(self, timings: Timings) -> None:
        """Plans like this one are then in less doubt."""
        self._plans.append(timings)
        self._noise = np.append(self._noise, _NOISE**2)

    def _covariance(self) -> Floats:
        return np.asarray(self._alike(self._plans, self._plans) + np.diag(self._noise))

    def _alike(self, some: Sequence[Timings], others: Sequence[Timings]) -> Floats:
        ours, theirs = (
            np.stack([self._features(timings) for timings in plans], axis=1) for plans in (some, others)
        )
        # Squared distances between the plans' features, per signal, for a squared-exponential kernel.
        apart = (
            (ours**2).sum(2)[:, :, None] + (theirs**2).sum(2)[:, None] - 2 * ours @ theirs.transpose(0, 2, 1)
        )
        return np.asarray(_BIAS**2 + _SPREAD**2 * np.exp(-apart / 2))

    def _features(self, timings: Timings) -> Floats:
        """Per signal: its shares of green, its cycle, and its place on the clock and among neighbours."""
        period, cycle_s = self._period, timings.cycle_s[:, None]
        shares = np.log((timings.durations + 1) / cycle_s) * period.space.stages / _SHARE_SCALE
        place = np.exp(2j * np.pi * (timings.offset_s - period.scenario.begin_s) / timings.cycle_s)
        nearest = [(*others, row, row)[:2] for row, others in enumerate(period.coupling.neighbours)]
        places = np.column_stack((place / 2, place[:, None] / place[nearest])) / (2 * np.pi * _OFFSET_SCALE)
        return np.hstack((shares, np.log(cycle_s) / _CYCLE_SCALE, places.real, places.imag))
