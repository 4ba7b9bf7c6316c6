"""A signal whose order of stages the optimiser chooses: its sequence, rolling on with what is shown."""

from itertools import accumulate, takewhile

import numpy as np

from ..model.dynamics.trajectory import Trajectory
from ..model.model import Model
from ..network import Signal
from ..network.signals.intergreens import greens, onward
from ..network.signals.shortcuts import plannable_shortcuts
from ..optimise.neighbourhood import Neighbourhood
from ..optimise.objective import Costs
from ..optimise.sequence import (
    END,
    ENTRIES,
    LENGTH,
    STAGE,
    Ways,
    improve_order,
    order_moves,
    settle,
    show_order,
)
from ..optimise.trials import Scratch
from .horizon import LONGEST_GREEN_S
from .observation import SignalStatus

_LISTED = 4
"""Entries that a decision lists. With a long interval, the signal goes through several on its own."""
_WANTED_VEH = 0.5, 2.0
"""In turn, the vehicles for which a sequence that is made anew includes a stage."""


def has_free_order(signal: Signal) -> bool:
    """Whether stages can follow one another out of turn, with no ring or stated cycle to keep to."""
    return not (signal.rings or signal.min_cycle_s or signal.max_cycle_s) and bool(
        plannable_shortcuts(signal)
    )


class Ordering:
    """The stages that the signal at `position` is to show, and their lengths."""

    def __init__(self, model: Model, position: int) -> None:
        self._signal, self._position = model.scenario.network.signals[position], position
        columns = slice(*model.gates.start[position : position + 2])
        self._links, self._dt_s = model.gates.link[columns], model.dt_s
        self._lags_s = np.array([model.gates.start_lost_s[columns], model.gates.end_gain_s[columns]])
        self._ways = _ways(model, position)
        self._plans = np.zeros((2, 3, ENTRIES))
        self._plan, self._longest_s = self._plans[0], LONGEST_GREEN_S
        self._restart(self._signal.stages[-1], self._signal.stages[0])
        settle(self._ways, self._plan, self._longest_s)

    @property
    def running_s(self) -> float:
        """The planned length of the running or coming stage."""
        return float(self._plan[LENGTH, 1])

    def advance(self, status: SignalStatus, longest_s: float) -> None:
        """Drop the stages that have ended. The running phase may last `longest_s`."""
        phases, plan, ways = self._signal.phases, self._plan, self._ways
        phase = int(status.phase[self._position])
        stage = phase if phases[phase].is_stage else int(ways.following[phase])
        if stage == plan[STAGE, 2]:
            plan[:, :-1] = plan[:, 1:]
            plan[STAGE, -1], plan[LENGTH, -1] = ways.following[int(plan[STAGE, -1])], 0.0
        elif stage != plan[STAGE, 1]:
            self._restart(max(self._signal.stages, key=lambda before: ways.following[before] == stage), stage)
        begins_s = sum(phases[p].duration_s for p in _between(self._signal, phase - 1, stage))
        begins_s -= status.elapsed_s[self._position]
        plan[END, 0] = begins_s - ways.takes_s[int(plan[STAGE, 0]), stage]
        self._longest_s = float(longest_s if stage == phase else ways.longest_s[stage])
        settle(ways, plan, self._longest_s)

    def search(self, part: Neighbourhood, costs: Costs, thorough: bool, turn: int, scratch: Scratch) -> None:
        moves, least_veh = order_moves(thorough, turn, self._signal.stages), _WANTED_VEH[turn % 2]
        improve_order(
            *part[:3],
            costs,
            self._ways,
            self._lags_s,
            self._plans,
            self._longest_s,
            moves,
            least_veh,
            scratch,
        )

    def show(self, run: Trajectory) -> None:
        """Write the signal's greens into a run of the whole network."""
        where = self._links, self._lags_s, self._dt_s, run.green, run.yielding
        show_order(self._ways, self._plan, ENTRIES - 1, *where)

    def lengths(self, status: SignalStatus) -> list[float]:
        """The sequence as a `Decision` wants it."""
        phases, last, lengths = self._signal.phases, int(status.phase[self._position]) - 1, list[float]()
        for stage, length_s in self._plan[:END, 1 : 1 + _LISTED].T.tolist():
            passed = _between(self._signal, last, last := int(stage))
            lengths += [0.0 if phases[p].is_stage else phases[p].duration_s for p in passed] + [length_s]
        return lengths

    def _restart(self, before: int, stage: int) -> None:
        self._plan[STAGE, :2], self._plan[LENGTH] = (before, stage), 0.0
        for entry in range(2, ENTRIES):
            self._plan[STAGE, entry] = self._ways.following[int(self._plan[STAGE, entry - 1])]


def _between(signal: Signal, first: int, last: int) -> list[int]:
    return list(takewhile(lambda phase: phase != last, onward(len(signal.phases), first + 1)))


def _ways(model: Model, position: int) -> Ways:
    signal = model.scenario.network.signals[position]
    phases, count, skips = signal.phases, len(signal.phases), plannable_shortcuts(signal)
    following = [next(p for p in onward(count, ended + 1) if phases[p].is_stage) for ended in range(count)]
    shown = {pair: shortcut.states for pair, shortcut in skips.items()} | {
        (a, following[a]): [
            (phases[p].state, phases[p].duration_s) for p in _between(signal, a, following[a])
        ]
        for a in signal.stages
    }
    states = [phase.state for phase in phases] + [state for way in shown.values() for state, _ in way]
    shortest_s, longest_s = np.array([phase.bounds_s for phase in phases], dtype=float).T
    takes_s, after_s = np.full((count, count), np.inf), np.tile(shortest_s, (count, 1))
    row = np.full((count, count, 2 + max(map(len, shown.values()))), -1, dtype=np.int64)
    part_s, before_s = np.zeros(row.shape), np.zeros((count, count, count))
    for (a, b), way in shown.items():
        row[a, b, : len(way) + 1] = [*(states.index(state) for state, _ in way), b]
        part_s[a, b, : len(way) + 1] = list(accumulate((length_s for _, length_s in way), initial=0.0))
        takes_s[a, b] = part_s[a, b, len(way)]
    for (a, b), shortcut in skips.items():
        after_s[a, b] = shortcut.floor_s
        for earlier in (pair[0] for pair in shown if pair[1] == a):
            kept = greens(phases[earlier].state).intersection(*(greens(s) for s, _ in shown[earlier, a]))
            had_s = shortest_s[earlier] + takes_s[earlier, a]
            needs_s = (
                green_s - had_s * (group in kept) for group, green_s in shortcut.green_before_s.items()
            )
            before_s[earlier, a, b] = max(needs_s, default=0.0)
    levels = [
        [model.rights.shares(link, state) for link in model.rights.links_of[position]] for state in states
    ]
    return Ways(
        takes_s,
        before_s,
        after_s,
        np.minimum(longest_s, LONGEST_GREEN_S),
        np.array(following, dtype=np.int64),
        row,
        part_s,
        np.ascontiguousarray(np.transpose(levels, (2, 0, 1))),
    )
