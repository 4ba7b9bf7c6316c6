"""Whole days under plans, side by side in batches. Each is what the default plant gives with its seed."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..._arrays import Floats
from ...network import Plan
from ..compiling.packs import PACK_SIZE
from ..dynamics.trajectory import Trajectory
from ..inputs.arrivals import Arrivals
from ..model import Model
from ..signals.machine import SignalMachine
from .runs import Batch

_BLOCK_STEPS = 300


class Totals(NamedTuple):
    """Per link: delay, that of its origin queue included, and the vehicles that left it."""

    delay_veh_s: Floats
    n_out: Floats
    vehicles: float
    throughput_veh: float
    stops: Floats | None = None

    @property
    def mean_delay_s(self) -> float:
        return float(self.delay_veh_s.sum() / self.vehicles) if self.vehicles else 0.0


def run_days(
    model: Model,
    plans: Sequence[Plan | None],
    seeds: Sequence[int | None],
    workers: int = 1,
    dtype: DTypeLike = np.float32,
    capacity: Floats | None = None,
) -> list[Totals]:
    """The day of each plan with the seed beside it. A seed of None gives the mean flows.

    Runs are made `PACK_SIZE` at a time, so fewer cost as much as that many. `workers` threads share them.
    `capacity` has a row for each run, with a factor on each link's saturation flow.
    """
    scenario, arrivals, runs = model.scenario, Arrivals(model.scenario), list(zip(plans, seeds, strict=True))

    def group(first: int) -> list[Totals]:
        plans, seeds = zip(*runs[first : first + PACK_SIZE])
        span_s, walking_seeds = (scenario.begin_s, scenario.end_s), [seed or 0 for seed in seeds]
        signals = SignalMachine(scenario.network.signals, plans, *span_s, seeds=walking_seeds)
        factors = 1.0 if capacity is None else capacity[first : first + PACK_SIZE]
        batch = Batch(
            model, seeds, signals, dtype=dtype, block=_BLOCK_STEPS, demand=arrivals, capacity=factors
        )
        batch.advance(model.steps_from(scenario.begin_s))
        vehicles, inside = batch.vehicles(), (batch.on_links() + batch.waiting()).sum(axis=1, dtype=float)
        counts = vehicles.tolist(), (vehicles - inside).tolist()
        return list(map(Totals, batch.delay_veh_s(), batch.n_out(), *counts, batch.stops()))

    with ThreadPoolExecutor(workers) as pool:
        groups = (pool.map if workers > 1 else map)(group, range(0, len(runs), PACK_SIZE))
        return [day for days in groups for day in days]


def totals(model: Model, run: Trajectory) -> Totals:
    """Of a finished rollout from an empty network."""
    n_in, n_out = run.n_in[-1], run.n_out[-1]
    held = (run.ready - run.n_out[run.past + 1 :]).sum(axis=0)
    held += np.bincount(model.roads.origin, run.waiting.sum(axis=0), len(held))
    vehicles = float(run.demand.sum())
    inside = float((n_in - n_out).sum() + run.waiting[-1].sum())
    return Totals(model.dt_s * held + model.lost_s * n_out, n_out.copy(), vehicles, vehicles - inside)
