"""The problem that every solver solves: phase durations against predicted cost."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats
from ..model.dynamics.rollout import rollout
from ..model.dynamics.trajectory import Trajectory
from ..model.gradient.adjoint import Adjoint, backward
from ..model.greens.schedules import greens_adjoint
from ..model.model import Model
from .constraints import Limits
from .objective import Costs, seed_cost, total_cost


@dataclass
class Problem:
    """Minimise, over durations[signal, cycle, phase] within `limits`,

        total_cost(rollout of `run` under that schedule) + change_weight * sum((durations - reference)**2).

    `run` holds the initial state and the forecast. A receding horizon updates it, `limits`,
    `start_s` and `reference` in place between solves.
    """

    model: Model
    run: Trajectory
    costs: Costs
    limits: Limits
    start_s: Floats
    reference: Floats
    change_weight: float = 0.0
    _bar: Adjoint = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._bar = Adjoint.like(self.run)

    def cost(self, durations: Floats) -> float:
        """The cost on the exact model. `run` is left holding this rollout."""
        self.model.set_schedule(self.run, self.start_s, durations)
        rollout(self.model.roads, self.run, 0, len(self.run.green))
        change = self.change_weight * float(np.square(durations - self.reference).sum())
        return total_cost(self.model.roads, self.run, self.costs) + change

    def gradient(self, durations: Floats) -> tuple[Floats, Floats]:
        """Derivatives by `durations` and by `start_s`. `cost(durations)` must be the last call before."""
        model, bar = self.model, self._bar
        bar.clear()
        seed_cost(model.roads, self.run, self.costs, bar)
        backward(model.roads, self.run, bar, len(self.run.green))
        bar_start, bar_durations = (
            np.zeros_like(self.start_s),
            2 * self.change_weight * (durations - self.reference),
        )
        greens_adjoint(
            model.gates,
            self.start_s,
            durations,
            model.dt_s,
            model.averaged,
            bar.green,
            bar.yielding,
            bar_start,
            bar_durations,
            np.zeros((2, len(model.gates.link))),
        )
        return bar_durations, bar_start


@dataclass(frozen=True)
class Solution:
    """`status` is "ok", "time limit", "iteration limit" or "failed: " and a reason.

    `cost` is on the exact model.
    """

    durations: Floats
    cost: float
    status: str
    iterations: int
