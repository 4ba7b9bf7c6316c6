"""What a design found, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..analysis.paired import Difference, margin
from ..network import Plan
from ..study.scoring import Score
from .goal import Goal


@dataclass(frozen=True)
class Trial:
    """The existing programs and a plan, on the same seeds of one plant.

    `locked_seeds` are those on which the existing programs locked. On the model, `range_percent` is where the
    change in delay is likely to lie on the street.
    """

    plant: str
    seeds: tuple[int, ...]
    before: Sequence[Score]
    after: Sequence[Score]
    locked_seeds: tuple[int, ...] = ()
    range_percent: tuple[float, float] | None = None

    def without_locks(self) -> "Trial":
        """A lock that comes on some seeds only is chance, and to escape it is no merit of the plan."""
        locked = tuple(seed for seed, score in zip(self.seeds, self.before) if score.locked)
        rows = list(zip(self.seeds, self.before, self.after))
        seeds, before, after = zip(*([row for row in rows if row[0] not in locked] or rows))
        return Trial(self.plant, seeds, before, after, locked)

    @property
    def likely_percent(self) -> tuple[float, float] | None:
        """`range_percent`, or in SUMO the confidence interval of the change in delay."""
        change, base_s = self.change(), mean_score(self.before).mean_delay_s
        if self.plant == "lqm" or change.seeds < 2 or not base_s:
            return self.range_percent
        return 100 * change.low / base_s, 100 * change.high / base_s

    def change(self, goal: Goal | None = None) -> Difference:
        """In the goal's cost, or else in mean delay."""
        before, after = (
            pd.Series([goal.cost(score) if goal else score.mean_delay_s for score in scores])
            for scores in (self.before, self.after)
        )
        mean, base = float((after - before).mean()), float(before.mean())
        return Difference(mean, margin(after - before), 100 * mean / base if base else 0.0, len(before))


def mean_score(scores: Sequence[Score]) -> Score:
    vehicles, delay, *by_link = (np.mean(part, axis=0) for part in zip(*(score[:5] for score in scores)))
    return Score(float(vehicles), float(delay), by_link[0], by_link[1], by_link[2])


@dataclass(frozen=True)
class Design:
    """`plan` times every signal that was asked for. Those outside `changed` have their existing timings.

    `trial` compares it with the existing programs; if those were kept, `verdict` says why.
    """

    plan: Plan
    changed: frozenset[str]
    trial: Trial
    verdict: str
    goal: Goal
    delay_s: dict[str, tuple[float, float]]
    """Per signal, the delay on the way to it for each vehicle that passes it, before and after."""
    v_c: dict[str, tuple[float, float]]
    """Per signal, the highest on any of its links in any period, before and after; NaN if it was held."""
    warnings: tuple[str, ...]
    runs: int
