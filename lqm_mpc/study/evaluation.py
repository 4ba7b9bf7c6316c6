"""How well signals serve their traffic under the existing timing, and under a plan."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from .. import catalogue
from ..analysis.hcm import HcmRatings, hcm_ratings
from ..analysis.hcm_columns import with_hcm
from ..analysis.service import CAPACITY_FACTORS, Service, service
from ..errors import InputError
from ..formats.common.files import PathLike
from ..formats.loading import as_scenario, input_files
from ..formats.plans.by_suffix import load_plan
from ..formats.plans.checks import check_plan
from ..formats.sumo.reading.notes import bearing
from ..loop.closed_loop import plant_settings, run
from ..loop.result import Result
from ..loop.seeds import checked_seeds
from ..network import Plan, Scenario
from ..plants.lqm import LQMPlant
from ..plants.messages import by_kind, collected
from ..plants.plant import PlantSettings
from ..report.evaluated import Evaluated
from ..report.service_text import Case
from .progress import ProgressLine
from .warm_up import warm_up

_RECORD_S = 2
_RECORD_VALUES = 3_000_000
_VARIED_SEEDS = 2
"""So many of the seeds run again with more and with less capacity."""


class Evaluation:
    """Simulated figures for each movement with traffic, each approach and each junction, in SI units."""

    def __init__(self, evaluated: Evaluated, inputs: Sequence[Path]) -> None:
        self._evaluated, self._inputs = evaluated, inputs
        last = evaluated.cases[-1].service
        self.movements: pd.DataFrame = last.movements
        self.approaches: pd.DataFrame = last.approaches
        self.junctions: pd.DataFrame = last.junctions
        self.phases: pd.DataFrame = last.phases
        self.metrics = last.metrics
        """Those of `Result`, as means over the seeds."""
        self.before: Service | None = evaluated.cases[0].service if evaluated.cases[1:] else None
        """With a plan, the same five under the scenario's own timing."""
        self.hcm: HcmRatings | None = evaluated.hcm
        """All figures of the HCM's own methods, if the extra `hcm` is installed."""
        self.warnings, self.basis, self.warm_up_s = evaluated.warnings, evaluated.basis, evaluated.warm_up_s

    def findings(self) -> str:
        """Mean delay, and every movement at level E or F or beyond capacity or storage, a sentence a line."""
        return "\n".join(finding.sentence() for finding in self._evaluated.findings)

    def save(self, path: PathLike, *, corridor: Sequence[str] | None = None) -> Path:
        """Write the report (`.html`), a workbook (`.xlsx`) or one table (`.csv`), in the scenario's units."""
        from ..report.evaluation_files import write_evaluation

        write_evaluation(self._evaluated, path, corridor, self._inputs)
        return Path(path)

    def __repr__(self) -> str:
        name = self._evaluated.streets.scenario.name
        return f"<Evaluation of {name!r}: {len(self.junctions)} junctions, {len(self.movements)} movements>"


def evaluate(
    scenario: Scenario | PathLike,
    plan: Plan | PathLike | None = None,
    *,
    plant: PlantSettings | str | None = None,
    seeds: Iterable[int] = (1, 2, 3, 4, 5),
    progress: bool = True,
    warm_up_s: float | None = None,
) -> Evaluation:
    """Volume, capacity, delay, level of service, stops and queues, from one simulated run per seed.

    With a `plan`, or the path of one, the scenario's own timing runs on the same seeds as `before`.
    The default warm-up lets traffic cross the network, and lasts two cycles more.
    """
    scenario = as_scenario(scenario)
    inputs = input_files(scenario)
    if isinstance(plan, str | os.PathLike):
        inputs.append(Path(plan))
        plan = load_plan(plan, scenario)
    return Evaluation(run_cases(scenario, plan, plant_settings(plant), seeds, warm_up_s, progress), inputs)


def run_cases(
    scenario: Scenario,
    plan: Plan | None,
    plant: PlantSettings,
    seeds: Iterable[int],
    warm_up_s: float | None,
    progress: bool = True,
) -> Evaluated:
    if not isinstance(plan, Plan | None):
        raise InputError(
            f"plan is a {type(plan).__name__}; give a Plan, such as `design` returns, or its path"
        )
    if plan is not None:
        check_plan(plan, scenario.network)
    seeds, start = checked_seeds(seeds), warm_up(scenario, plant.name, warm_up_s)
    streets, models = start.streets, _varied_plants(plant)
    plans = {"Existing timing": None} if plan is None else {"Before": None, "After": plan}
    period_s = math.ceil(streets.scenario.end_s - streets.scenario.begin_s)
    record_s = max(_RECORD_S, round(period_s * len(scenario.network.links) / _RECORD_VALUES))
    # Beside a run of SUMO, one of the model takes no time.
    runs = len(plans) * (len(seeds) + isinstance(plant, LQMPlant) * len(models) * len(seeds[:_VARIED_SEEDS]))
    cases, done, hcm = list[Case](), 0, None
    with collected() as heard, ProgressLine("evaluate") as line:

        def report(fraction: float) -> None:
            line((done + fraction) / runs)

        def results(
            case_plan: Plan | None, settings: PlantSettings, run_seeds: Sequence[int], every_s: int
        ) -> Iterator[Result]:
            nonlocal done
            counts = settings.name == plant.name
            for seed in run_seeds:
                yield run(
                    start.simulated,
                    catalogue.controller("fixed", plan=case_plan),
                    plant=settings,
                    seed=seed,
                    record_s=every_s,
                    progress=report if progress and counts else None,
                    warm_up_s=start.seconds,
                )
                done += counts

        plant.check_installed(scenario)
        for label, case_plan in plans.items():
            varied = {
                factor: list(results(case_plan, model, seeds[:_VARIED_SEEDS], period_s))
                for factor, model in models.items()
            }
            rated = service(streets, results(case_plan, plant, seeds, record_s), case_plan, varied)
            if find_spec("transportations_library"):
                hcm = hcm_ratings(streets.scenario, case_plan, phases=rated.phases)
            cases.append(Case(label, with_hcm(rated, hcm), case_plan))
    warnings = [*bearing(scenario.notes), *(kind[0] for kind in by_kind(heard))]
    if not streets.movements:
        warnings.insert(0, "No traffic passes a signal or gives way, so there is no movement to rate.")
    return Evaluated(
        streets, tuple(cases), plant.name, tuple(seeds), tuple(warnings), start.seconds, start.account, hcm
    )


def _varied_plants(plant: PlantSettings) -> dict[float, LQMPlant]:
    """The model by factor on its capacity. SUMO has no such factor, so the model stands in for it."""
    if isinstance(plant, LQMPlant):
        return {f: replace(plant, capacity_factor=f * plant.capacity_factor) for f in CAPACITY_FACTORS}
    random_arrivals = getattr(plant, "random_arrivals", True)
    return {f: LQMPlant(capacity_factor=f, random_arrivals=random_arrivals) for f in (1.0, *CAPACITY_FACTORS)}
