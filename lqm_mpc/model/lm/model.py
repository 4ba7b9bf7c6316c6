"""The paper's baseline LM: one homogeneous link per road segment, with inflow and outflow only."""

import numpy as np

from ..._arrays import Floats
from ...network import Plan, Scenario
from ..dynamics.sending import blocked_shares
from ..dynamics.trajectory import Trajectory
from ..gradient.adjoint import Adjoint
from ..greens.schedules import fill_all_greens, greens_adjoint
from ..model import Model
from .segments import Segments

_TIE_SHARPNESS = 40
"""Movements within a few percent of the tightest share its gradient, so that a descent serves them all."""


class LinkModel(Model):
    """A link transmission model on the merged segments, at constant speeds and with averaged greens.

    Vehicles leave a segment in their order of arrival, so its outflow is at most the least, over its
    movements, of capacity times green fraction over turning share. `turn_level` is the LQM of the same
    scenario; it supplies the inputs and the signals.
    """

    def __init__(self, scenario: Scenario, dt_s: float) -> None:
        self.turn_level = full = Model(scenario, dt_s, greens="averaged")
        self.segments = segments = Segments(full)
        super().__init__(segments.merged(), dt_s, greens="averaged")
        self.gates = full.gates
        self._origin = np.searchsorted(self.roads.origin, segments.of[full.roads.origin])

        foes = full.roads
        self._blocked = blocked_shares(foes, dt_s * segments.flow_veh_per_s)
        # The segment's green for each unit of a link's green, in order of segment.
        used = np.flatnonzero(segments.used)
        self._used = used = used[np.argsort(segments.of[used], kind="stable")]
        self._of = segments.of[used]
        self._starts = np.searchsorted(self._of, np.arange(len(self.roads.length)))
        self._scale = foes.saturation[used] / segments.share[used] / self.roads.saturation[self._of]
        self._allowed = np.zeros((0, len(used)))

    def trajectory(self, steps: int, begin_s: float | None = None) -> Trajectory:
        full, begin_s = self.turn_level, self.scenario.begin_s if begin_s is None else begin_s
        run = super().trajectory(steps, begin_s)
        run.demand[:] = self.merge_demand(self.dt_s * full.demand.means(begin_s, self.dt_s, steps))
        rates = full.rates.means(begin_s, self.dt_s, 1 if full.rates.is_constant else steps)
        return run._replace(rates=np.ascontiguousarray(self.segments.rates(rates[:, full.turns])))

    def merge_demand(self, demand: Floats) -> Floats:
        """From a column per origin of the scenario to one per origin segment."""
        merged = np.zeros((len(demand), len(self.roads.origin)))
        np.add.at(merged.T, self._origin, demand.T)
        return merged

    def schedule(self, plan: Plan | None, begin_s: float, end_s: float) -> tuple[Floats, Floats]:
        return self.turn_level.schedule(plan, begin_s, end_s)

    def set_schedule(self, run: Trajectory, start_s: Floats, durations: Floats) -> None:
        green = np.ones((len(run.green), len(self._blocked)))
        yielding = self.turn_level.constant_yielding * green
        fill_all_greens(
            self.gates, self.turn_level.gated, start_s, durations, self.dt_s, True, green, yielding
        )
        self._allowed = np.maximum(green - yielding * self._blocked, 1e-9)[:, self._used] * self._scale
        run.green[:] = np.minimum.reduceat(self._allowed, self._starts, axis=1)

    def link_green_adjoint(self, run: Trajectory, bar: Adjoint) -> tuple[Floats, Floats]:
        """Derivatives by the green and yielding of each original link, after `backward`."""
        tie = (run.green[:, self._of] / self._allowed) ** _TIE_SHARPNESS
        weight = bar.green / np.add.reduceat(tie, self._starts, axis=1)
        bar_green = np.zeros((len(run.green), len(self._blocked)))
        bar_green[:, self._used] = weight[:, self._of] * tie * self._scale
        return bar_green, -bar_green * self._blocked


def schedule_adjoint(
    model: Model, run: Trajectory, bar: Adjoint, start_s: Floats, durations: Floats
) -> tuple[Floats, Floats, Floats]:
    """Adjoint of `set_schedule` for either model: by `start_s`, `durations` and each gate's two lags."""
    seeds = model.link_green_adjoint(run, bar) if isinstance(model, LinkModel) else (bar.green, bar.yielding)
    bars = np.zeros_like(start_s), np.zeros_like(durations), np.zeros((2, len(model.gates.link)))
    greens_adjoint(model.gates, start_s, durations, model.dt_s, model.averaged, *seeds, *bars)
    return bars
