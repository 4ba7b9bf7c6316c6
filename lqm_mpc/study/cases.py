"""The runs of an evaluation: every case in every period, and the whole day for the delay saved."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from .. import catalogue
from .._arrays import Floats
from ..analysis.hcm import hcm_ratings
from ..analysis.hcm_columns import with_hcm
from ..analysis.periods import Period
from ..analysis.schedule import Span, plan_within
from ..analysis.service import CAPACITY_FACTORS, service
from ..loop.closed_loop import run
from ..loop.result import Result
from ..network import Plan, Scenario
from ..plants.lqm import LQMPlant
from ..plants.plant import PlantSettings
from ..report.evaluation.evaluated import RatedPeriod, Saving, Savings
from ..report.service_text import Case
from .warm_up import WarmUp, warm_up

_RECORD_S, _DAY_RECORD_S = 2, 60
_RECORD_VALUES = 3_000_000
_VARIED_SEEDS = 2
"""So many of the seeds run again with more and with less capacity."""


class _Setup(NamedTuple):
    label: str
    growth: float
    plan: Plan | None


@dataclass
class CaseRuns:
    """`progress` is told the share of the work that is done."""

    scenario: Scenario
    plan: Plan | None
    growth: float
    periods: Sequence[Period]
    plant: PlantSettings
    seeds: Sequence[int]
    warm_up_s: float | None
    progress: Callable[[float], None] | None
    _done_s: float = 0.0
    _delays_veh_h: dict[tuple[Span, bool], list[float]] = field(default_factory=dict)
    """Of each run at the last case's volumes, by the time that was rated and by whether it had the plan."""

    def rated_periods(self) -> tuple[RatedPeriod, ...]:
        return tuple(map(self._rated, self.periods))

    def savings(self, rated: Sequence[RatedPeriod]) -> Savings | None:
        """The runs behind `rated` serve if they cover all the time that was counted."""
        if self.plan is None:
            return None
        before, after = (self._day_delays_veh_h(plan) for plan in (None, self.plan))
        *by_period, in_all = zip(before.mean(axis=0).tolist(), after.mean(axis=0).tolist())
        parts = [
            Saving(period.name, [period.span_s], *hours) for period, hours in zip(self.periods, by_period)
        ]
        # Only a scenario that is rated whole may have lost its first part to a warm-up.
        spans_s = self.scenario.counted_s if self.periods[0].name else [rated[0].period.rated_s]
        saved = (before - after)[:, -1].tolist()
        return Savings(
            Saving("In all", spans_s, *in_all), parts * bool(parts[0].name), (min(saved), max(saved))
        )

    @property
    def _setups(self) -> list[_Setup]:
        grows, planned = self.growth != 1, self.plan is not None
        return [
            _Setup("Existing" if grows or planned else "Existing timing", 1.0, None),
            *[_Setup("With growth", self.growth, None)] * grows,
            *[_Setup("New plan" + " with growth" * grows, self.growth, self.plan)] * planned,
        ]

    @property
    def _needs_day(self) -> bool:
        """Whether there is counted time that no period rates."""
        rated_s = _length_s([period.rated_s for period in self.periods])
        return self.plan is not None and rated_s < _length_s(self.scenario.counted_s) - 1e-6

    def _rated(self, period: Period) -> RatedPeriod:
        starts = {growth: self._start(growth, period.rated_s) for growth in dict.fromkeys((1.0, self.growth))}
        cases, hcm = [], None
        for setup in self._setups:
            start = starts[setup.growth]
            streets, plan = start.streets, self._within(setup.plan, period.rated_s)
            period_s = math.ceil(streets.scenario.end_s - streets.scenario.begin_s)
            varied = {
                factor: list(self._results(start, plan, model, self.seeds[:_VARIED_SEEDS], period_s))
                for factor, model in _varied_plants(self.plant).items()
            }
            record_s = max(_RECORD_S, round(period_s * len(streets.network.links) / _RECORD_VALUES))
            results = self._results(start, plan, self.plant, self.seeds, record_s)
            rated = service(streets, self._noted(results, (period.rated_s, plan is not None)), plan, varied)
            if find_spec("transportations_library"):
                hcm = hcm_ratings(streets.scenario, plan, phases=rated.phases)
            cases.append(Case(setup.label, with_hcm(rated, hcm), plan, growth=setup.growth))
        existing = starts[1.0]
        # A warm-up may have taken the first part of the period.
        rated_s = existing.streets.scenario.begin_s, existing.streets.scenario.end_s
        period = period._replace(rated_s=rated_s) if period.name else Period("", rated_s, rated_s)
        return RatedPeriod(period, existing.streets, tuple(cases), existing.seconds, existing.account, hcm)

    def _noted(self, results: Iterator[Result], key: tuple[Span, bool]) -> Iterator[Result]:
        self._delays_veh_h[key] = []
        for result in results:
            self._delays_veh_h[key].append(_delay_veh_h(result))
            yield result

    def _day_delays_veh_h(self, plan: Plan | None) -> Floats:
        """For each seed, the delay in the whole of each period, and last in all the time that was counted."""
        if not self._needs_day:
            by_period = [self._delays_veh_h[period.rated_s, plan is not None] for period in self.periods]
            return np.transpose([*by_period, np.sum(by_period, axis=0)])
        spans_s = np.array([period.span_s for period in self.periods])
        sums = np.zeros((len(self.seeds), len(spans_s) + 1))
        for span_s in self.scenario.counted_s:
            start, timings = self._start(self.growth, span_s), self._within(plan, span_s)
            for row, result in enumerate(
                self._results(start, timings, self.plant, self.seeds, _DAY_RECORD_S)
            ):
                so_far = np.interp(spans_s, result.time_s, result.delay_veh_s)
                shares = np.diff(so_far)[:, 0] / max(result.delay_veh_s[-1], 1e-9)
                sums[row] += _delay_veh_h(result) * np.append(shares, 1.0)
        return sums

    def _start(self, growth: float, span_s: Span) -> WarmUp:
        scenario = self.scenario if growth == 1 else self.scenario.scaled(growth)
        return warm_up(scenario, self.plant.name, self.warm_up_s, span_s)

    def _within(self, plan: Plan | None, span_s: Span) -> Plan | None:
        is_whole = span_s == (self.scenario.begin_s, self.scenario.end_s)
        return plan if plan is None or is_whole else plan_within(plan, span_s)

    def _results(
        self, start: WarmUp, plan: Plan | None, plant: PlantSettings, seeds: Sequence[int], record_s: int
    ) -> Iterator[Result]:
        # Beside a run of SUMO, one of the model takes no time.
        work_s = (start.streets.scenario.end_s - start.streets.scenario.begin_s) * (
            plant.name == self.plant.name
        )
        all_s = self._work_s()

        def report(fraction: float) -> None:
            if self.progress:
                self.progress((self._done_s + fraction * work_s) / all_s)

        for seed in seeds:
            yield run(
                start.simulated,
                catalogue.controller("fixed", plan=plan),
                plant=plant,
                seed=seed,
                record_s=record_s,
                progress=report if self.progress and work_s else None,
                warm_up_s=start.seconds,
            )
            self._done_s += work_s

    def _work_s(self) -> float:
        """The simulated time of all runs."""
        few = len(self.seeds[:_VARIED_SEEDS])
        runs = len(self.seeds) + isinstance(self.plant, LQMPlant) * len(CAPACITY_FACTORS) * few
        rated_s = runs * len(self._setups) * _length_s([period.rated_s for period in self.periods])
        return rated_s + self._needs_day * 2 * len(self.seeds) * _length_s(self.scenario.counted_s)


def _delay_veh_h(result: Result) -> float:
    return result.metrics["mean_delay_s"] * result.metrics["vehicles"] / 3600


def _length_s(spans_s: Sequence[Span]) -> float:
    return sum(end_s - begin_s for begin_s, end_s in spans_s)


def _varied_plants(plant: PlantSettings) -> dict[float, LQMPlant]:
    """The model by factor on its capacity. SUMO has no such factor, so the model stands in for it."""
    if isinstance(plant, LQMPlant):
        return {f: replace(plant, capacity_factor=f * plant.capacity_factor) for f in CAPACITY_FACTORS}
    random_arrivals = getattr(plant, "random_arrivals", True)
    return {f: LQMPlant(capacity_factor=f, random_arrivals=random_arrivals) for f in (1.0, *CAPACITY_FACTORS)}
