"""Counts on the original links, read from a run of LM, which has them only at the ends of segments."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Bools, Floats, Ints
from ..dynamics.trajectory import Trajectory
from ..gradient.adjoint import Adjoint
from ..roads import JAM, PACE, WAVE_PACE
from .model import LinkModel


class _Lagged(NamedTuple):
    """Interpolation `lag` steps back, as flat positions in a count array and the older one's weight."""

    later: Ints
    earlier: Ints
    part: Floats

    def read(self, counts: Floats) -> Floats:
        return np.asarray((1 - self.part) * counts.take(self.later) + self.part * counts.take(self.earlier))

    def spread(self, counts: Floats, bar_counts: Floats, weight: Floats) -> Floats:
        """Adjoint of `read`: adds to `bar_counts`, and returns the derivative by each lag."""
        for places, part in ((self.later, 1 - self.part), (self.earlier, self.part)):
            bar_counts += np.bincount(places.ravel(), (weight * part).ravel(), counts.size).reshape(
                counts.shape
            )
        return np.asarray((weight * (counts.take(self.earlier) - counts.take(self.later))).sum(axis=0))


class LinkCounts:
    """Each link gets its share of the count at its place in the segment.

    Inside a homogeneous link that count follows from those at the ends (Newell's solution): it is the
    lesser of the inflow, carried forward, and the outflow, carried back, plus the room in between.
    """

    def __init__(self, model: LinkModel) -> None:
        self._model, segments = model, model.segments
        self._of, self._share = segments.of, segments.share
        self._length = model.turn_level.roads.length
        whole = segments.length_m[self._of]
        end = np.minimum(segments.onward(self._length), whole)
        self._to_go = np.where(segments.first, whole, np.minimum(end + self._length, whole)), end
        self._whole = whole

    def read(self, run: Trajectory) -> tuple[Floats, Floats, Floats]:
        """n_in, n_out and queue_m, with a row per step. A segment's queue reaches back from its end."""
        n_in, n_out = (self._share * self._count(run, to_go)[0] for to_go in self._to_go)
        return n_in, n_out, np.clip(run.queue_m[:, self._of] - self._to_go[1], 0, self._length)

    def seed(self, run: Trajectory, bar: Adjoint, bar_in: Floats, bar_out: Floats) -> None:
        """Adjoint of the counts of `read`, added to `bar`."""
        total = self._model.segments.total
        for to_go, weight in zip(self._to_go, (self._share * bar_in, self._share * bar_out)):
            _, free, forward, back = self._count(run, to_go)
            by_pace = forward.spread(run.n_in, bar.n_in, weight * free) * (self._whole - to_go)
            bar.parameters[PACE] += total(by_pace)
            bar.parameters[WAVE_PACE] += total(back.spread(run.n_out, bar.n_out, weight * ~free) * to_go)
            bar.parameters[JAM] += total((weight * ~free).sum(axis=0) * to_go)

    def _count(self, run: Trajectory, to_go: Floats) -> tuple[Floats, Bools, _Lagged, _Lagged]:
        roads, of = self._model.roads, self._of
        forward = self._lagged(run, (self._whole - to_go) * roads.pace[of])
        back = self._lagged(run, to_go * roads.wave_pace[of])
        arriving, admitted = forward.read(run.n_in), back.read(run.n_out) + roads.jam[of] * to_go
        free = ((arriving <= admitted) | (to_go == self._whole)) & (to_go > 0)
        return np.where(free, arriving, admitted), free, forward, back

    def _lagged(self, run: Trajectory, lag: Floats) -> _Lagged:
        width = run.n_in.shape[1]
        later = (np.arange(run.past, len(run.n_in))[:, None] - lag.astype(np.int64)) * width + self._of
        return _Lagged(later, later - width, lag % 1)
