"""Which signal a link's delay belongs to, and which signals exchange traffic."""

import numpy as np
from scipy.sparse import csc_array, identity
from scipy.sparse.linalg import splu

from .._arrays import Bools, Floats, Ints
from ..model.model import Model

_NEIGHBOURS = 4
_LEAST_SHARE = 0.04
_MEMORY_S = 120.0
"""A platoon is taken to fade over this much travel."""


class Coupling:
    """`owner[link, signal]` shares each link's cost among the signals that its traffic meets next.

    `neighbours` lists for each signal those that it exchanges most traffic with. `groups` are the
    signals alone, and then the sets that form as the strongest ties are joined one by one.
    `district` labels the largest of these sets. `approaches` is like `owner`, with a column for each
    road that ends at a signal, and `approach` gives the column of each link of the model's gates.
    """

    def __init__(self, model: Model) -> None:
        roads, count = model.roads, len(model.scenario.network.signals)
        links, flows = len(roads.length), model.flows()
        ends_at = np.zeros((links, count))
        for link, signal in model.rights.signal_of.items():
            ends_at[link, signal] = 1.0
        source, target = roads.turn_source.astype(np.int64), roads.turn_target.astype(np.int64)
        fading = np.exp(-roads.length / roads.speed / _MEMORY_S)
        rates = model.mean_rates[model.turns] * np.minimum(fading[target], 1 - 1e-6)
        onward = csc_array((rates, (source, target)), shape=(links, links))
        # Traffic is followed from link to link as far as the first signal. Solving with
        # (I - open_road) sums over all such paths, loops included.
        open_road = csc_array(
            (rates * (1 - ends_at.sum(axis=1)[source]), (source, target)), shape=(links, links)
        )
        solve = splu(csc_array(identity(links)) - open_road).solve
        meets = solve(ends_at)
        total = np.maximum(meets.sum(axis=1, keepdims=True), 0.05)
        self.owner: Floats = meets / total
        gated = [model.scenario.network.links[link] for link in model.gates.link]
        self.approach: Ints = np.unique([link.road or link.id for link in gated], return_inverse=True)[1]
        ends = np.zeros((links, self.approach.max(initial=0) + 1))
        ends[model.gates.link, self.approach] = 1.0
        self.approaches: Floats = solve(ends) / total
        # passed[a, b] is the flow that leaves signal a and meets signal b next, faded by its travel.
        passed = (ends_at * flows[:, None]).T @ (onward @ meets)
        ties = (passed + passed.T) * (1 - np.eye(count))
        least = _LEAST_SHARE * (flows @ ends_at)
        self.neighbours = [
            [int(other) for other in np.argsort(-row, kind="stable")[:_NEIGHBOURS] if row[other] > floor]
            for row, floor in zip(ties, least)
        ]
        self.near = np.eye(count, dtype=bool)
        """Whether two signals are the same, or one is a neighbour of the other."""
        for signal, others in enumerate(self.neighbours):
            self.near[signal, others] = self.near[others, signal] = True
        self.groups, self.district = _groups(ties * self.near)


def _groups(ties: Floats) -> tuple[list[Bools], Ints]:
    label = np.arange(len(ties))
    groups = [label == signal for signal in label]
    for one, other in sorted(zip(*np.nonzero(np.triu(ties) > 1e-6)), key=lambda pair: -ties[pair]):
        if label[one] != label[other]:
            label[label == label[other]] = label[one]
            groups.append(label == label[one])
    return groups, label
