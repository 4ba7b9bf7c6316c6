"""What each link could have passed in a run, under the greens that were shown and the traffic that it met."""

from functools import lru_cache

import numpy as np

from .._arrays import Floats
from ..loop.result import Result
from ..model.equations import drag, gap_share, giving_way, priority_stream, usable_green
from ..model.model import Model


def capacities(model: Model, result: Result) -> Floats:
    """Two rows in veh/s: on each link's own lanes, and if all who may do so leave by the lanes beside it.

    These are the sending equations of a model with one-second steps, with a queue always waiting.
    """
    roads, shown = model.roads, _Shown(model, result)
    steps_s = shown.edges_s[:-1]

    @lru_cache(maxsize=256)
    def stream(link: int) -> Floats:
        ahead_s, behind_s, travel_s = (
            roads.ahead[link],
            roads.behind[link],
            roads.length[link] * roads.pace[link],
        )
        coming = np.interp(steps_s + ahead_s - travel_s, result.time_s, result.n_in[:, link])
        gone = np.interp(steps_s - behind_s, result.time_s, result.n_out[:, link])
        passable = roads.saturation[link] * shown.levels(link)[0]
        return np.asarray(priority_stream(passable, coming, gone, ahead_s + behind_s, 0.0))

    usable = np.stack((np.ones(len(roads.bound)), 1 / roads.bound))
    for link in sorted({*model.gates.link.tolist(), *roads.minor.tolist()}):
        (green, yielding), share = shown.levels(link), roads.minor_share[link]
        if not share:
            usable[:, link] *= green.mean()
            continue
        opposed = np.zeros(len(steps_s))
        for entry in range(roads.foe_start[link], roads.foe_start[link + 1]):
            opposed += roads.foe_weight[entry] * stream(roads.foe[entry])
        dragged = drag(gap_share(opposed, roads.unopposed[link], roads.least[link]), share)
        for row, bound in enumerate((1.0, roads.bound[link])):
            usable[row, link] = np.maximum(
                usable_green(green, giving_way(yielding, share), dragged, bound), 0
            ).mean()
    return np.asarray(roads.saturation * usable)


def saturations(model: Model, volume: Floats, capacity: Floats) -> Floats:
    """Volume over capacity on each link. Lanes that drivers choose between are loaded alike."""
    group, (link_capacity, most) = model.roads.group, np.maximum(capacity, 1e-12)
    return np.asarray(
        np.maximum(volume / most, (np.bincount(group, volume) / np.bincount(group, link_capacity))[group])
    )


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
