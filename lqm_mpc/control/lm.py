"""LM as a controller's prediction model."""

import math
from collections.abc import Mapping

import numpy as np

from .._arrays import Floats
from ..model.dynamics.packets import load_packets
from ..model.dynamics.trajectory import Trajectory
from ..model.gradient.adjoint import backward
from ..model.lm.counts import LinkCounts
from ..model.lm.model import LinkModel, schedule_adjoint
from ..optimise.objective import seed_cost
from ..optimise.problem import Problem
from .controller import Prediction
from .observation import Observation
from .predictor import Predictor


class SegmentPredictor(Predictor):
    """Takes the same observation as the LQM's predictor, and predicts for the same links."""

    model: LinkModel

    def __init__(self, model: LinkModel, horizon_s: float) -> None:
        super().__init__(model, horizon_s)
        self._counts = LinkCounts(model)
        roads = model.turn_level.roads
        self._onward_s = model.segments.onward(roads.length / roads.speed)

    def load(self, observation: Observation, horizon_s: float = math.inf) -> Trajectory:
        model, run, traffic, forecast = self.model, self.run, observation.traffic, observation.forecast
        segments, full = model.segments, model.turn_level
        run.demand[:] = model.merge_demand(model.dt_s * forecast.demand_veh_per_s(model.dt_s, self.steps))
        run.rates[:] = segments.rates(forecast.turning_rates(model.dt_s, self.steps)[:, full.turns])
        link, segment = traffic.packet_link, segments.of[traffic.packet_link]
        to_go_s = traffic.packet_distance_m / full.roads.speed[link] + self._onward_s[link]
        past_out = np.ascontiguousarray(segments.total(traffic.past_out * segments.last))
        load_packets(
            model.roads, run, segment, traffic.packet_veh, to_go_s * model.roads.speed[segment], past_out
        )
        run.n_qu[0] = np.clip(segments.total(traffic.n_qu - traffic.n_out), 0, run.n_in[run.past])
        run.waiting[0] = segments.total(traffic.waiting)[model.roads.origin]
        return run

    def prediction(
        self, observation: Observation, horizon_s: float = math.inf, every_s: float = 0
    ) -> Prediction:
        traffic = observation.traffic
        n_in, n_out, queue_m = self._counts.read(self.run)
        n_in = traffic.n_in + n_in - n_in[0]
        n_out = np.minimum(traffic.n_out + n_out - n_out[0], n_in)
        n_qu = np.minimum(n_out + queue_m * self.model.turn_level.roads.jam, n_in)
        time_s: Floats = observation.time_s + self.model.dt_s * np.arange(self.steps + 1.0)
        return Prediction(time_s, n_in, n_qu, n_out, queue_m)


class SegmentProblem(Problem):
    """`Problem` on a `LinkModel`, whose greens depend on the schedule through its tightest movements."""

    def gradient(self, durations: Floats) -> tuple[Floats, Floats]:
        roads, run, bar = self.model.roads, self.run, self._bar
        bar.clear()
        seed_cost(roads, run, self.costs, bar)
        backward(roads, run, bar, len(run.green))
        bar_start, bar_durations, _ = schedule_adjoint(self.model, run, bar, self.start_s, durations)
        return bar_durations + 2 * self.change_weight * (durations - self.reference), bar_start


def segment_priority(model: LinkModel, priority: Mapping[str, float] | None) -> dict[str, float]:
    """A link's priority counts on its segment by its share of the traffic. Unknown names are passed on."""
    place, segments = model.turn_level.scenario.network.link_index, model.segments
    weights: dict[str, float] = {}
    for name, weight in (priority or {}).items():
        if name in place and weight >= 0:
            segment = model.scenario.network.links[segments.of[place[name]]].id
            weights[segment] = max(
                weights.get(segment, 1.0) + (weight - 1) * segments.share[place[name]], 0.0
            )
        else:
            weights[name] = weight
    return weights
