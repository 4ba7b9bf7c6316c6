"""How well signals serve their traffic under the existing timing, and under a plan."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from .. import catalogue
from ..analysis.service import Service, service
from ..analysis.streets import Streets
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
from ..plants.messages import by_kind, collected
from ..plants.plant import PlantSettings
from ..report.evaluated import Evaluated
from ..report.service_text import Case, findings, units_of
from .progress import ProgressLine

_RECORD_S = 2
_RECORD_VALUES = 3_000_000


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
        self.warnings = evaluated.warnings

    def findings(self) -> str:
        """Mean delay, and the movements that are over capacity or storage, a sentence a line."""
        return "\n".join(findings(self._evaluated.cases, units_of(self._evaluated.streets.scenario)))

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
) -> Evaluation:
    """Volume, capacity, delay, level of service, stops and queues, from one simulated run per seed.

    With a `plan`, or the path of one, the scenario's own timing runs on the same seeds as `before`.
    """
    scenario = as_scenario(scenario)
    inputs = input_files(scenario)
    if isinstance(plan, str | os.PathLike):
        inputs.append(Path(plan))
        plan = load_plan(plan, scenario)
    return Evaluation(run_cases(scenario, plan, plant_settings(plant), seeds, progress), inputs)


def run_cases(
    scenario: Scenario, plan: Plan | None, plant: PlantSettings, seeds: Iterable[int], progress: bool = True
) -> Evaluated:
    if not isinstance(plan, Plan | None):
        raise InputError(
            f"plan is a {type(plan).__name__}; give a Plan, such as `design` returns, or its path"
        )
    if plan is not None:
        check_plan(plan, scenario.network)
    seeds, streets = checked_seeds(seeds), Streets(scenario)
    plans = {"Existing timing": None} if plan is None else {"Before": None, "After": plan}
    values = (scenario.end_s - scenario.begin_s) * len(scenario.network.links)
    record_s, cases = max(_RECORD_S, round(values / _RECORD_VALUES)), list[Case]()
    with ExitStack() as stack:
        heard, line = stack.enter_context(collected()), stack.enter_context(ProgressLine("evaluate"))

        def results(case_plan: Plan | None) -> Iterator[Result]:
            for done, seed in enumerate(seeds, len(cases) * len(seeds)):

                def report(fraction: float, done: int = done) -> None:
                    line((done + fraction) / (len(plans) * len(seeds)))

                fixed = catalogue.controller("fixed", plan=case_plan)
                yield run(
                    scenario,
                    fixed,
                    plant=plant,
                    seed=seed,
                    record_s=record_s,
                    progress=report if progress else None,
                )

        for label, case_plan in plans.items():
            cases.append(Case(label, service(streets, results(case_plan), case_plan), case_plan))
    warnings = [*bearing(scenario.notes), *(kind[0] for kind in by_kind(heard))]
    if not streets.movements:
        warnings.insert(0, "No traffic passes a signal or gives way, so there is no movement to rate.")
    return Evaluated(streets, tuple(cases), plant.name, tuple(seeds), tuple(warnings))
