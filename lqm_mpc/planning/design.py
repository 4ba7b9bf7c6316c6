"""Designing the timings of a whole network."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ..formats.common.files import PathLike
from ..formats.loading import as_scenario
from ..network import Plan, Scenario
from .designer import Designer
from .request import DEMAND_SPREAD, RUNS, Request


def design(
    scenario: Scenario | PathLike,
    *,
    period_starts_s: Iterable[float] = (),
    signals: Iterable[str] | None = None,
    min_cycle_s: float | None = None,
    max_cycle_s: float | None = None,
    demand_spread: float = DEMAND_SPREAD,
    seed: int = 1,
    progress: Callable[[float], None] | None = None,
    plant: str = "lqm",
    runs: int = RUNS,
    objective: str | None = None,
    corridor: Sequence[str] = (),
    max_v_c: float | None = None,
    keep: PathLike | None = None,
    workers: int | None = None,
    cluster: Any = None,
    plans: int | None = None,
) -> Plan:
    """Cycles, splits, offsets, and lead or lag. The existing timings stay unless the gain is clear.

    Each signal keeps its kind of control, so the greens of an actuated one are its maximums or splits.

    A new timing starts at each of `period_starts_s`, on the scenario's clock. With `plans`, the design
    chooses those times, for up to so many timings. By default each session of the counts gets a timing.
    `signals` are the ones to time; by default all that are controlled. A signal's own bounds come before the
    two on the cycle, which by default are 15 s for each stage and 150 s, or the existing cycle if it lies
    beyond. `demand_spread` is the standard deviation of demand from day to day, as a share. The same `seed`
    gives the same plan. `progress` is called now and then with the fraction done.

    `objective` is "delay", "stops" (delay plus stops) or "progression" along the signals of `corridor`.
    `max_v_c` caps each movement's volume over capacity. With `plant="sumo"`, up to `runs` runs in SUMO
    refine and confirm the plan, on `workers` processes or a Dask `cluster`; the folder `keep` stores them,
    so that the same call resumes. A cap that cannot be met gives a warning.
    """
    request = Request(
        period_starts_s,
        signals,
        min_cycle_s,
        max_cycle_s,
        demand_spread,
        seed,
        plant,
        runs,
        objective,
        corridor,
        max_v_c,
        keep,
        workers,
        cluster,
        plans,
    )
    found = Designer(as_scenario(scenario), request, progress).run()
    for line in found.warnings:
        warnings.warn(line, stacklevel=2)
    return found.plan
