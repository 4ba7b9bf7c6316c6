"""A `Problem`'s prediction as a CasADi expression of its durations: single shooting.

Multiple shooting does not suit this model. Each lag depends on a queue's length, so every step
couples tens of earlier steps, and the Hessian is nearly too dense to factorise for one signal.
"""

import casadi
import numpy as np

from .._arrays import Floats, Ints
from ..model.equations import Value
from ..model.state_layout import FIELDS
from .stage import Stage


class Shooting:
    """The durations and the trajectory, past and predicted, lie in one vector: the record.

    `places` gives the position of each value, in arrays that are named and shaped like those of
    the trajectory. `durations` gives those of the schedule, and `free` those that a solver may move.
    """

    def __init__(self, stage: Stage) -> None:
        self.stage, run, limits = stage, stage.problem.run, stage.problem.limits
        self.steps, self.durations = len(run.green), np.arange(limits.low.size)
        movable = (limits.high > limits.low).any(axis=1, keepdims=True)
        self.free: Ints = np.flatnonzero(np.broadcast_to(movable, limits.low.shape))
        self.places: dict[str, Ints] = {}
        self.size = len(self.durations)
        for field in FIELDS:
            array = getattr(run, field)
            self.places[field] = self.size + np.arange(array.size).reshape(array.shape)
            self.size += array.size

    def parameters(self, durations: Floats) -> Floats:
        """All that a solve does not change: the record as it stands, and `Stage.known`."""
        arrays = (getattr(self.stage.problem.run, field).ravel() for field in FIELDS)
        return np.concatenate((durations.ravel(), *arrays, self.stage.known().T.ravel()))

    def predict(self, free: Value) -> tuple[Value, Value, Value, Value]:
        """For MX `free` durations: the symbol of `parameters`, all durations, the record, and its cost."""
        stage, layout, known_size = self.stage, self.stage.layout, self.stage.step.size1_in(2)
        parameters = casadi.MX.sym("parameters", self.size + known_size * self.steps)
        given, known = parameters[: self.size], casadi.reshape(parameters[self.size :], -1, self.steps)
        states = layout.read(self.places, stage.problem.run.past, np.arange(self.steps + 1))

        durations = _replaced(given[self.durations.tolist()], self.free, free)
        after, ready = stage.step.mapaccum(self.steps)(given[states[0].tolist()], durations, known)
        present = after[: layout.present, :]
        cost = casadi.sum2(stage.cost.map(self.steps)(present, ready, known))
        places = np.concatenate((self.free, states[1:, : layout.present].ravel()))
        return (
            parameters,
            durations,
            _replaced(given, places, casadi.vertcat(free, casadi.vec(present))),
            cost,
        )


def _replaced(vector: Value, places: Ints, values: Value) -> Value:
    source = np.arange(vector.numel())
    source[places] = vector.numel() + np.arange(len(places))
    return casadi.vertcat(vector, values)[source.tolist()]
