"""A model that starts each prediction from an observation."""

import math

import numpy as np

from .._arrays import Floats
from ..limits import check_horizon
from ..model.dynamics.packets import load_packets
from ..model.dynamics.queues import queues_m
from ..model.dynamics.trajectory import Trajectory, shortened
from ..model.model import Model
from .controller import Prediction
from .observation import Observation


def count_at_stop_lines(model: Model) -> None:
    """Give each green of `model` the link's own start and end, for predictions from counts at the stop line.

    The model moves a green later where turns wait inside the junction. To a sensor, those have already left.
    A controller that counted on the later end would cut the green in front of the vehicles behind them.
    """
    links = [model.scenario.network.links[link] for link in model.gates.link]
    model.gates.start_lost_s[:] = [link.start_lost_s for link in links]
    model.gates.end_gain_s[:] = [link.end_gain_s for link in links]


class Predictor:
    """A trajectory over the horizon. Its counts run from `n_out` = 0 now, so they never grow large."""

    def __init__(self, model: Model, horizon_s: float) -> None:
        check_horizon(horizon_s, model.dt_s)
        self.model = model
        self.steps = math.ceil(horizon_s / model.dt_s)
        self.run = model.trajectory(self.steps)
        self._varying = np.flatnonzero(model.roads.speed_column >= 0)

    def load(self, observation: Observation, horizon_s: float = math.inf) -> Trajectory:
        """Set the state and the forecast, and return the run up to `horizon_s`. Greens are the caller's."""
        steps = self._steps(horizon_s)
        model, run, traffic, forecast = self.model, self.run, observation.traffic, observation.forecast
        run.demand[:steps] = model.dt_s * forecast.demand_veh_per_s(model.dt_s, steps)
        run.rates[:] = forecast.turning_rates(model.dt_s, self.steps)[:, model.turns]
        if len(self._varying):
            run.speed[run.past :] = forecast.speeds_m_per_s(model.dt_s, self.steps)[:, self._varying]
            run.speed[: run.past] = run.speed[run.past]
        packets = traffic.packet_link, traffic.packet_veh, traffic.packet_distance_m
        load_packets(model.roads, run, *packets, traffic.past_out)
        run.n_qu[0] = np.clip(traffic.n_qu - traffic.n_out, 0, run.n_in[run.past])
        run.waiting[0] = traffic.waiting[model.roads.origin]
        return shortened(run, steps)

    def prediction(
        self, observation: Observation, horizon_s: float = math.inf, every_s: float = 0
    ) -> Prediction:
        """The last rollout, on the observation's clock and counts, with a row a step or about `every_s`."""
        run, base, dt_s = self.run, observation.traffic.n_out, self.model.dt_s
        rows = np.arange(0, self._steps(horizon_s) + 1, max(round(every_s / dt_s), 1))
        time_s: Floats = observation.time_s + dt_s * rows
        n_in, n_out = run.n_in[run.past + rows], run.n_out[run.past + rows]
        queue_m = queues_m(self.model.roads, run, rows)
        return Prediction(time_s, n_in + base, run.n_qu[rows] + base, n_out + base, queue_m)

    def _steps(self, horizon_s: float) -> int:
        return math.ceil(min(horizon_s / self.model.dt_s, self.steps))
