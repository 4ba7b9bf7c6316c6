"""The three questions. Each gives a row per run, from which `tables.py` makes its table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

import lqm_mpc as lqm
from lqm_mpc.planning.space import Space

from .board import Board
from .jobs import Design, Record, Run
from .networks import Case

SHIPPED = lqm.Plan({})


@dataclass(frozen=True)
class Questions:
    board: Board
    cases: Sequence[Case]
    seeds: Sequence[int]
    audit: Path | None = None

    def model(self, plans: int) -> pd.DataFrame:
        """Both plants under each network's own signals, as `plan` 0, and under varied plans."""
        return self._rows(
            {
                Run(case, plant, seed, plan=plan): {"column": plant, "plan": number}
                for case in self.cases
                for number, plan in enumerate([None, *_varied_plans(case, plans)])
                for plant in ("sumo", "lqm")
                for seed in self.seeds
            }
        )

    def control(self, plant: str, controllers: Sequence[str]) -> pd.DataFrame:
        """The controller `designed` is the fixed plan that `design` makes."""
        designs = self._designs("model", 0) if "designed" in controllers else {}
        runs = {}
        for case in self.cases:
            for name in controllers:
                if name == "designed" and case not in designs:
                    continue
                how = ("fixed", designs[case]["plan"]) if name == "designed" else (name, None)
                runs |= {
                    Run(case, plant, seed, *how, audit=self.audit): {"column": name} for seed in self.seeds
                }
        return self._rows(runs)

    def design(self, way: str, runs: int) -> pd.DataFrame:
        """SUMO under the shipped and the designed plan."""
        return self._rows(
            {
                Run(case, "sumo", seed, plan=plan, audit=self.audit): {
                    "column": column,
                    "promised": design["promised"],
                    **dict(zip(("promised_low", "promised_high"), design["range"])),
                    "design_cpu_s": design["cpu_s"],
                }
                for case, design in self._designs(way, runs).items()
                for column, plan in {"shipped": SHIPPED, "designed": design["plan"]}.items()
                for seed in self.seeds
            }
        )

    def _designs(self, way: str, runs: int) -> dict[Case, Record]:
        records = self.board.records([Design(case, way, runs) for case in self.cases])
        return {
            case: record | {"plan": TypeAdapter(lqm.Plan).validate_python(record["plan"])}
            for case, record in zip(self.cases, records)
            if record
        }

    def _rows(self, runs: Mapping[Run, Record]) -> pd.DataFrame:
        """`column` keeps all its values, in their order, also where every run of one failed."""
        rows = pd.DataFrame(
            {"network": run.case.name, "about": run.case.about, "plant": run.plant, "demand": run.case.demand}
            | {"seed": run.seed, **labels, **record}
            for (run, labels), record in zip(runs.items(), self.board.records(list(runs)))
            if record
        )
        columns = list(dict.fromkeys(labels["column"] for labels in runs.values()))
        return rows.astype({"column": pd.CategoricalDtype(columns)}) if len(rows) else rows


def _varied_plans(case: Case, count: int) -> Iterator[lqm.Plan]:
    """Each has cycles of 0.6 to 1.4 times the network's own, greens moved by about 25%, and drawn offsets."""
    if not count:
        return
    network = case.scenario().network
    free = np.array([signal.controlled and bool(signal.stages) for signal in network.signals])
    space = Space(case.scenario(), free, 1.0, 1000.0)
    for number in range(count):
        random = np.random.default_rng(number)
        cycle_s = random.uniform(0.6, 1.4) * space.own.cycle_s
        factors = np.where(space.stages, random.lognormal(0, 0.25, space.stages.shape), 1.0)
        timings = space.at_cycle(space.own._replace(durations=factors * space.own.durations), cycle_s)
        timings = space.whole(timings._replace(offset_s=random.uniform(0, timings.cycle_s)))
        rows = np.flatnonzero(free).tolist()
        yield lqm.Plan({network.signals[row].id: (space.timing(timings, row, 0.0),) for row in rows})
