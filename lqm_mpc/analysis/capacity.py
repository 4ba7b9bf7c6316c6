"""What each link can pass under the greens that were shown in a run."""

import numpy as np

from .._arrays import Floats
from ..loop.result import Result
from ..model.giving_way import steady
from ..model.model import Model

_MOST_VALUES, _LEAST_SAMPLE_S = 2_000_000, 300
"""On a large network, who meets whom is found from the middle of the run only."""


def capacities(model: Model, result: Result, flows: Floats | None = None) -> Floats:
    """Two rows in veh/s: on each link's own lanes, and if all who may do so leave by the lanes beside it.

    The model has one-second steps. Links give way to `flows` in veh/s, by default the scenario's means.
    """
    shown, count = _Shown(model, result), len(model.gated)
    steps = len(shown.edges_s) - 1
    kept = min(steps, max(_MOST_VALUES // count, _LEAST_SAMPLE_S))
    means, sample = np.ones((2, count)), np.ones((2, kept, count))
    means[1] = sample[1] = model.constant_yielding
    for link in model.gates.link.tolist():
        levels = shown.levels(link)
        means[:, link], sample[:, :, link] = levels.mean(axis=1), levels[:, (steps - kept) // 2 :][:, :kept]
    blocked = steady.blocked_in(model.roads, model.flows() if flows is None else flows, *sample)
    return steady.capacities(model.roads, means[0], means[1], blocked)


def saturations(model: Model, volume: Floats, capacity: Floats) -> Floats:
    """Volume over capacity on each link. Lanes that drivers choose between are loaded alike."""
    return np.asarray(steady.loads(model.roads, volume, capacity).max(axis=0))


class _Shown:
    """What the signals showed in a run."""

    def __init__(self, model: Model, result: Result) -> None:
        self._model, self.edges_s = model, np.arange(result.time_s[0], result.time_s[-1] + 0.5)
        gates = model.gates
        self._lags_s = dict(zip(gates.link.tolist(), zip(gates.start_lost_s, gates.end_gain_s)))
        self._rows = {
            model.scenario.network.signal_index[name]: (
                *np.unique(shown["state"].to_numpy(str), return_inverse=True),
                shown["start_s"].to_numpy(float),
            )
            for name, shown in result.phases.sort_values("start_s", kind="stable").groupby("signal")
        }

    def levels(self, link: int) -> Floats:
        """A link's effective `green` and `yielding` in each second."""
        rights = self._model.rights
        if rights.signal_of.get(link) not in self._rows:
            return np.repeat([[1.0], [self._model.constant_yielding[link]]], len(self.edges_s) - 1, axis=1)
        states, which, starts_s = self._rows[rights.signal_of[link]]
        groups = [rights.network.turns[turn].group or 0 for turn in rights.turns_of[link]]
        seen = [tuple(state[group] for group in groups) for state in states]
        shares = {letters: rights.shares(link, state) for letters, state in dict(zip(seen, states)).items()}
        found = []
        for level in np.array([shares[letters] for letters in seen])[which].T:
            change = np.diff(level, prepend=0.0)
            at_s = starts_s + np.where(change > 0, *self._lags_s[link])
            at_s[0] = self.edges_s[0]
            found.append(_step_means(at_s, change, self.edges_s))
        return np.array(found)


def _step_means(at_s: Floats, change: Floats, edges_s: Floats) -> Floats:
    """Between neighbouring edges, the mean of a level that starts at zero and changes at these times."""
    order = np.argsort(at_s, kind="stable")
    knots = np.append(at_s[order], max(edges_s[-1], at_s.max()))
    area = np.append(0.0, np.cumsum(np.cumsum(change[order]) * np.diff(knots)))
    return np.asarray(np.maximum(np.diff(np.interp(edges_s, knots, area)) / np.diff(edges_s), 0.0))
