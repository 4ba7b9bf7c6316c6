"""What a user's own costs and constraints are written in, and how they are read."""

from collections.abc import Mapping
from typing import Any

import casadi
import numpy as np

from .._arrays import Floats
from ..errors import InputError, suggestion
from ..model.equations import Value
from ..model.greens.spans import leading
from ..model.symbolic.step import queue_and_density, speed_factor
from .shooting import Shooting


class Symbols:
    """The prediction as CasADi expressions. A link's is a column with an entry for the end of each step.

    `time_s` holds those ends, counted from now. Counts are cumulative, with `n_out` zero now.
    """

    def __init__(self, shooting: Shooting, record: Value, smoothing: float) -> None:
        self._shooting, self._record, self._smoothing = shooting, record, smoothing
        self._model = shooting.stage.problem.model
        self._network = self._model.scenario.network
        self.dt_s: float = self._model.dt_s
        self.time_s: Floats = self.dt_s * np.arange(1.0, shooting.steps + 1)

    def n_in(self, link: str) -> Value:
        return self._series("n_in", self._link(link))

    def n_qu(self, link: str) -> Value:
        return self._series("n_qu", self._link(link))

    def n_out(self, link: str) -> Value:
        return self._series("n_out", self._link(link))

    def vehicles(self, link: str) -> Value:
        """The vehicles on the link."""
        return self.n_in(link) - self.n_out(link)

    def waiting(self, link: str) -> Value:
        """The origin queue of a link that has demand."""
        origins = {entry.link: column for column, entry in enumerate(self._model.scenario.demand)}
        return self._series("waiting", _find("link with demand", link, origins))

    def queue_m(self, link: str) -> Value:
        number, roads, steps = self._link(link), self._model.roads, self._shooting.steps
        speeds = self._pick(self._shooting.places["speed"][-steps:].T)
        outflow = self.n_out(link) - self._pick(self._shooting.places["n_out"][-steps - 1 : -1, [number]])
        factor = speed_factor(roads, number, speeds)
        counts = self.n_qu(link), self.n_out(link)
        return queue_and_density(roads, number, *counts, outflow, factor, self._smoothing)[0]

    def durations_s(self, signal: str) -> Value:
        """A row per cycle, the running one first, and a column per phase. What has been shown is fixed."""
        number = _find("signal", signal, self._network.signal_index)
        places = self._shooting.durations.reshape(self._shooting.stage.problem.reference.shape)
        return self._pick(places[number, :, : len(self._network.signals[number].phases)])

    def cycle_s(self, signal: str) -> Value:
        """The length of each cycle of `durations_s`."""
        durations = self.durations_s(signal)
        leads = leading(self._model.gates.spans[self._network.signal_index[signal], : durations.shape[1]])
        return casadi.sum2(durations[:, np.flatnonzero(leads).tolist()])

    def _link(self, link: str) -> int:
        return _find("link", link, self._network.link_index)

    def _series(self, field: str, column: int) -> Value:
        return self._pick(self._shooting.places[field][-self._shooting.steps :, [column]])

    def _pick(self, places: np.ndarray) -> Value:
        if not places.size:
            return casadi.SX(*places.shape)
        return casadi.reshape(self._record[places.T.ravel().tolist()], *places.shape)


def _find(kind: str, name: str, known: Mapping[str, int]) -> int:
    if name not in known:
        raise InputError(f"there is no {kind} {name!r}{suggestion(str(name), known)}")
    return known[name]


def read_cost(cost: Any) -> Value:
    try:
        expression = casadi.SX(cost)
    except NotImplementedError:
        raise InputError(f"extra_cost returned {type(cost).__name__}; return a CasADi expression") from None
    if not expression.is_scalar():
        raise InputError(f"extra_cost has {expression.numel()} entries; add them up with casadi.sum1")
    if expression.is_constant() and not np.isfinite(float(expression)):
        raise InputError("extra_cost is not a number; use CasADi's functions in place of those of math")
    return casadi.densify(expression)


def read_constraints(constraints: Any) -> tuple[Value, Floats]:
    """Expressions that must be at most zero, and their lower bounds: zero for an equality."""
    expressions, lower = [casadi.SX(0, 1)], []
    for number, each in enumerate(constraints if isinstance(constraints, list | tuple) else [constraints]):
        for entry in each.elements() if isinstance(each, casadi.SX) else [None]:
            if entry is not None and entry.is_one():
                continue
            if entry is None or entry.op() not in (casadi.OP_LE, casadi.OP_LT, casadi.OP_EQ):
                raise InputError(
                    f"constraints: entry {number} does not compare predicted values with <=, >= or ==; "
                    'return a list such as [p.queue_m("20") <= 80]'
                )
            expressions.append(entry.dep(0) - entry.dep(1))
            lower.append(0.0 if entry.op() == casadi.OP_EQ else -np.inf)
    return casadi.vertcat(*expressions), np.array(lower)
