"""Learning, during a run, how fast each lane discharges and how well its turns find gaps.

Every 20 s the model replays that time from the state that was observed then, under the greens that were
asked for. Where the replay has a lane discharging a queue, its count is set against the observed one. A
Kalman filter for each lane puts the difference down to two factors: one on the saturation flow, and one on
the time for which an opposing vehicle closes the gaps. Both fade back to 1, since traffic changes.
"""

import math

import numpy as np

from .._arrays import Floats
from ..model.dynamics.rollout import rollout
from ..model.dynamics.trajectory import Trajectory, shortened
from ..model.model import Model
from .observation import Observation
from .predictor import Predictor

_WINDOW_S = 20.0
_MEMORY_S = 500.0
_PRIOR = np.diag([0.2**2, 0.4**2])
"""The variance of the factors' logarithms before anything is counted, ..."""
_BOUNDS = (-1.2, -1.5), (0.4, 1.5)
"""... and their least and greatest values."""
_NOISE_VEH2, _NOISE_VEH2_PER_VEH = 0.5, 0.3
"""The variance of a count: vehicles are whole, and their headways vary."""
_QUEUE_VEH = 0.5
_PROBE = 0.3
"""The change of a logarithm by which the effect of the gaps is measured."""


class Discharge:
    """Corrects `model.roads` in place. Decisions come every `interval_s`."""

    def __init__(self, model: Model, interval_s: float) -> None:
        self._model, roads = model, model.roads
        self._interval_s = min(interval_s, _WINDOW_S)
        self._replay = Predictor(model, _WINDOW_S + self._interval_s + model.dt_s)
        self._stated_saturation, self._stated_foe_weight = roads.saturation.copy(), roads.foe_weight.copy()
        self._logs = np.zeros((len(roads.length), 2))
        self._variance = np.tile(_PRIOR, (len(roads.length), 1, 1))
        self._began_s = -math.inf
        self._counts: list[tuple[float, Floats]] = []
        """Since the window began: the time, and the observed `n_out`."""

    @property
    def factors(self) -> Floats:
        """A row per link: the factor on its saturation flow, and that on the gap that its turns need."""
        return np.exp(self._logs)

    def see(self, observation: Observation) -> None:
        passed_s = observation.time_s - self._began_s
        self._counts.append((passed_s, observation.traffic.n_out))
        if passed_s < _WINDOW_S:
            return
        if passed_s <= _WINDOW_S + self._interval_s:
            self._correct(passed_s, *self._compare(passed_s))
        self._began_s, self._counts = observation.time_s, [(0.0, observation.traffic.n_out)]
        self._replay.load(observation)

    def note_greens(self, time_s: float, planned: Trajectory) -> None:
        """Keep the greens of a prediction that starts at `time_s`, as far as the next decision."""
        dt_s, replay = self._model.dt_s, self._replay.run
        whole, late = divmod((time_s - self._began_s) / dt_s, 1)
        first = int(whole)
        count = min(math.ceil(self._interval_s / dt_s) + 1, len(planned.green), len(replay.green) - first)
        for old, new in ((replay.green, planned.green), (replay.yielding, planned.yielding)):
            # The prediction's steps begin the part `late` of a step after the replay's.
            old[first] = late * old[first] + (1 - late) * new[0]
            old[first + 1 : first + count] = late * new[: count - 1] + (1 - late) * new[1:count]

    def _compare(self, passed_s: float) -> tuple[Floats, Floats]:
        """Per link: the observed count less the replayed one, and the latter's derivatives by the logarithms.

        Counts are compared when the link's longest discharge ends. Later they would agree at any rate,
        because the queue has gone.
        """
        roads, steps = self._model.roads, math.ceil(passed_s / self._model.dt_s)
        run = shortened(self._replay.run, steps)
        n_out = run.n_out[run.past : run.past + steps + 1]
        roads.foe_weight[:] *= math.exp(_PROBE)
        rollout(roads, run, 0, steps)
        with_fewer_gaps = n_out.copy()
        roads.foe_weight[:] /= math.exp(_PROBE)
        rollout(roads, run, 0, steps)

        flow = np.diff(n_out, axis=0)
        at_capacity = (run.ready[:steps] - n_out[1:] > _QUEUE_VEH) & (flow >= run.send[:steps] - 1e-9)
        discharged = np.zeros_like(n_out)
        for k in range(steps):
            discharged[k + 1] = (discharged[k] + flow[k]) * at_capacity[k]

        times_s, counts = map(np.array, zip(*self._counts))
        at = times_s / self._model.dt_s
        before, after = np.floor(at).astype(int), np.minimum(np.ceil(at).astype(int), steps)
        best, links = (
            np.minimum(discharged[before], discharged[after]).argmax(axis=0),
            np.arange(flow.shape[1]),
        )

        def then(values: Floats) -> Floats:
            early, late = values[before[best], links], values[after[best], links]
            return np.asarray(early + (at - before)[best] * (late - early))

        by_saturation = then(discharged) * self._model.gated
        by_gaps = np.minimum(then(with_fewer_gaps - n_out), 0.0) / _PROBE
        by_gaps *= (by_saturation > 0) & (roads.minor_share > 0)
        return counts[best, links] - counts[0] - then(n_out), np.column_stack((by_saturation, by_gaps))

    def _correct(self, passed_s: float, error_veh: Floats, slope: Floats) -> None:
        roads, kept = self._model.roads, math.exp(-passed_s / _MEMORY_S)
        self._logs *= kept
        self._variance += (1 - kept**2) * (_PRIOR - self._variance)
        covariance = np.einsum("lij,lj->li", self._variance, slope)
        noise = _NOISE_VEH2 + _NOISE_VEH2_PER_VEH * slope[:, 0]
        gain = covariance / ((slope * covariance).sum(axis=1) + noise)[:, None]
        self._logs = np.clip(self._logs + gain * error_veh[:, None], *_BOUNDS)
        self._variance -= gain[:, :, None] * covariance[:, None, :]
        saturation, gaps = self.factors.T
        roads.saturation[:] = self._stated_saturation * saturation
        roads.foe_weight[:] = self._stated_foe_weight * gaps[roads.yielder]
