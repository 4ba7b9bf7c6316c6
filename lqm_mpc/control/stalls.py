"""Links whose first vehicle stands although the model would let it go."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._arrays import Ints
from ..model.dynamics.trajectory import Trajectory
from ..model.greens.gates import OPEN_SHARE
from ..model.greens.spans import WEIGHT
from ..model.model import Model
from ..optimise.neighbourhood import Neighbourhood
from .observation import Observation

STALLED_S = 3.0
_GOES_ON = 1.5
"""A stall with no known cause is expected to go on for this many times as long as it has lasted."""
_NO_ROOM_VEH = 3.0
"""The model's link begins inside the junction, and is at least a step long. That room is not for whole
vehicles, whose drivers keep the junction clear."""


class Stall(NamedTuple):
    """`link` stands until the link `awaited` has green, or if that is not known, for `steps`."""

    link: int
    awaited: int | None = None
    steps: int = 0


def stall_rows(stalls: list[Stall], part: Neighbourhood) -> Ints:
    """`Scratch.stalled`, for those that lie in the neighbourhood."""
    place: dict[int | None, int] = {link: position for position, link in enumerate(part.border.link.tolist())}
    rows = [
        (place[link], place[link] not in part.gates.link, place.get(awaited, -1), steps)
        for link, awaited, steps in stalls
        if link in place
    ]
    return np.array(rows, dtype=np.int64).reshape(-1, 4)


class Stalls:
    """Such a vehicle may need a turn that is red: on its own shared lane, or on the lane beside it.

    Where no signal ends its link, it waits for a queue at red that reaches back to its junction.
    Each way it holds up its link until that green comes, which turning rates alone cannot show.
    Otherwise it waits for a gap or for room, and the longer it has stood, the longer it is likely to.
    """

    def __init__(self, model: Model) -> None:
        self._model, gates = model, model.gates
        self._signal = np.repeat(np.arange(len(gates.phases)), np.diff(gates.start))
        links = model.scenario.network.links
        names = [
            (signal, links[link].road or links[link].id) for signal, link in zip(self._signal, gates.link)
        ]
        on_road = defaultdict(list)
        for gate, road in enumerate(names):
            on_road[road].append(gate)
        self._beside = [
            [other for other in on_road[road] if other != gate] for gate, road in enumerate(names)
        ]
        self._opens = gates.green.max(axis=0, initial=0) >= OPEN_SHARE
        count = gates.spans.shape[1]
        before = (np.arange(count) - 1) % gates.phases[self._signal, None]
        self._rises = np.take_along_axis(gates.green.T, before, axis=1) < gates.green[:count].T
        roads, gate_of = model.roads, np.zeros(len(model.gated), dtype=int)
        gate_of[gates.link] = np.arange(len(gates.link))
        feeds = np.flatnonzero(model.gated[roads.turn_target] > model.gated[roads.turn_source])
        # Of several queues ahead, a vehicle most likely waits for the one that most traffic joins.
        feeds = feeds[np.argsort(-model.mean_rates[model.turns][feeds], kind="stable")]
        self._feeder, self._fed = roads.turn_source[feeds].astype(int), gate_of[roads.turn_target[feeds]]
        self._full_veh = (roads.jam * roads.length)[gates.link] - _NO_ROOM_VEH

    def find(self, observation: Observation, run: Trajectory) -> dict[int, list[Stall]]:
        """By signal. `run` starts now."""
        gates, status, traffic = self._model.gates, observation.signals, observation.traffic
        rows = (gates.spans[:, :, WEIGHT] * ~np.isnan(status.running_s)).sum(axis=1)
        every, row = np.arange(len(gates.link)), rows[self._signal]
        green, stopped_s = gates.green[row, every], traffic.stopped_s[gates.link]
        settled = ~(self._rises & (status.running_s[self._signal] < STALLED_S)).any(axis=1)
        moves = run.n_out[run.past + min(2, len(run.green)), gates.link] > 0.3 * green
        waits_for: dict[int, int] = {}
        for gate in np.flatnonzero((stopped_s >= STALLED_S) & (green > 0) & settled & moves).tolist():
            if green[gate] < OPEN_SHARE and self._opens[gate]:
                waits_for[gates.link[gate]] = gate
            elif gates.yielding[row[gate], gate] == 0:
                for other in self._beside[gate]:
                    if stopped_s[other] > 0 and green[other] == 0 and self._opens[other]:
                        waits_for[gates.link[gate]] = other
        full = (traffic.n_in - traffic.n_out)[gates.link] > self._full_veh
        blocking = full & (stopped_s > 0) & (green == 0) & self._opens
        held = blocking[self._fed] & (traffic.stopped_s[self._feeder] >= STALLED_S)
        for feeder, gate in zip(self._feeder[held], self._fed[held]):
            waits_for.setdefault(feeder, gate)
        found: dict[int, list[Stall]] = defaultdict(list)
        for link, gate in waits_for.items():
            found[int(self._signal[gate])].append(Stall(int(link), int(gates.link[gate])))
        # The first second of a green goes by before anyone moves.
        risen_s = np.where(self._rises, status.running_s[self._signal], np.nan)
        stood_s = np.fmin(stopped_s, np.fmin.reduce(risen_s, axis=1) - 1)
        for gate in np.flatnonzero((stood_s >= STALLED_S) & (green > 0.5)).tolist():
            if gates.link[gate] not in waits_for:
                steps = max(int(_GOES_ON * stood_s[gate] / self._model.dt_s), 1)
                found[int(self._signal[gate])].append(Stall(int(gates.link[gate]), steps=steps))
        return found
