"""What a design minimises."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Bools, Floats
from ..analysis.corridor import given_corridor
from ..errors import InputError
from ..model.model import Model
from ..network import Network
from ..study.scoring import Score

OBJECTIVES = ("delay", "stops", "progression")
STOP_S = 10.0
"""The delay that a stop counts as."""
CORRIDOR_WEIGHT = 5.0
"""How many other vehicles one counts as that drives along the corridor, or waits to enter it."""
_LINKS_UPSTREAM = 100


@dataclass(frozen=True)
class Goal:
    """Each link's delay, plus `stop_s` for each stop on it, times its `weight`.

    The signals marked `together` share one cycle. `routes` mark the corridor's links in each direction.
    """

    weight: Floats
    stop_s: float
    together: Bools
    routes: dict[str, Bools]
    max_v_c: float | None

    def cost(self, score: Score) -> float:
        """In seconds per vehicle."""
        more_s = (self.weight - 1) @ score.link_delay_veh_s + self.stop_s * self.weight @ score.link_stops
        return float(score.delay_veh_s + more_s) / max(score.vehicles, 1.0)


def make_goal(model: Model, objective: str, corridor: Sequence[str], max_v_c: float | None) -> Goal:
    network, flows, begin_s = model.scenario.network, model.flows(), model.scenario.begin_s
    routes, entrances, errors = {}, [], []
    for names in (list(corridor), list(corridor)[::-1]) if corridor else ():
        try:
            path = given_corridor(network, names, flows, begin_s)
        except InputError as error:  # A one-way street has only the other direction.
            errors.append(error)
        else:
            routes[f"{names[0]} to {names[-1]}"] = _going_through(network, path)
            entrances.append(network.link_index[path[0]])
    if errors and not routes:
        raise errors[0]
    weight = np.ones(len(network.links))
    if routes:
        weight += (CORRIDOR_WEIGHT - 1) * _bound_for(model, np.any(list(routes.values()), axis=0), entrances)
    together = np.array([signal.id in corridor for signal in network.signals], dtype=bool)
    return Goal(weight, STOP_S * (objective != "delay"), together, routes, max_v_c)


def _going_through(network: Network, path: Sequence[str]) -> Bools:
    """The links of the path's roads that lead on along it, from before its first stop line: no turn bays."""
    road = {link.id: link.road or link.id for link in network.links}
    roads = {road[link] for link in path}
    going = {t.source for t in network.turns if t.target and {road[t.source], road[t.target]} <= roads}
    return np.array([link.id in going for link in network.links], dtype=bool)


def _bound_for(model: Model, on_route: Bools, entrances: Sequence[int]) -> Floats:
    """1 on the routes. Elsewhere, the share of a link's traffic that will enter a route at its start.

    If that traffic counted for less, a plan could gain by holding the main street outside the corridor.
    """
    roads, rates = model.roads, model.mean_rates[model.turns]
    is_entrance = on_route & np.isin(roads.group, roads.group[list(entrances)])
    share = is_entrance.astype(float)
    for _ in range(_LINKS_UPSTREAM):
        onward = np.bincount(roads.turn_source.astype(int), rates * share[roads.turn_target], len(share))
        share = np.where(on_route, is_entrance, onward)
    return np.asarray(np.maximum(share, on_route))
