"""A schedule that rolls on with the signals."""

from collections.abc import Collection

import numpy as np

from .._arrays import Bools, Floats
from ..errors import InputError, suggestion
from ..model.greens.spans import leading
from ..network import Network
from ..network.signals.program import RED
from ..optimise.constraints import Limits, pin_past, program_durations, signal_limits
from ..optimise.projection import project
from .observation import Observation, has_queue

LONGEST_GREEN_S = 120.0
"""A stage whose maximum is longer goes on beyond this only while nobody waits at red. That bounds the wait,
and keeps stage ends inside the horizon, where a solver can move them."""


def free_signals(network: Network, names: Collection[str] | None) -> Bools:
    """Which signals a controller times: those named, by default all, that are controlled and have a stage."""
    known = network.signal_index
    problems = [f"signals: no signal {s!r}{suggestion(s, known)}" for s in names or () if s not in known]
    if problems:
        raise InputError(problems)
    chosen = set(known if names is None else names)
    return np.array([s.controlled and bool(s.stages) and s.id in chosen for s in network.signals], dtype=bool)


class RollingSchedule:
    """durations[signal, cycle, phase] from each signal's running cycle on, and the limits that remain.

    `signals` names those to optimise, by default all that are controlled.
    """

    def __init__(
        self, network: Network, cycles: int, signals: Collection[str] | None, keep_cycle: bool
    ) -> None:
        self.network = network
        self.free = free_signals(network, signals)
        self._base = base = signal_limits(network, cycles, self.free, keep_cycle)
        self.leads = leading(base.spans)
        self._stated_high = base.high[:, 0].copy()
        # Any one stage may have to fill up a cycle that is kept, or has a stated minimum.
        filling_s = base.low + (base.cycle_low - (base.low * self.leads[:, None]).sum(axis=2))[:, :, None]
        np.minimum(base.high, np.maximum(filling_s, LONGEST_GREEN_S), out=base.high)
        self._groups: list[list[tuple[int, int]]] = [[] for _ in network.signals]
        for turn in network.turns:
            if turn.signal is not None and turn.group is not None:
                pair = network.link_index[turn.source], turn.group
                self._groups[network.signal_index[turn.signal]].append(pair)
        self.limits = Limits._make(bound.copy() for bound in self._base)
        stated = program_durations(network, cycles)
        self.durations = np.where(stated > LONGEST_GREEN_S, np.minimum(stated, filling_s + 10), stated)
        self.start_s: Floats = np.zeros(len(network.signals))
        self._began_s = np.full(len(network.signals), np.nan)

    def cycle_limits(self) -> Limits:
        """The limits of one cycle that has not begun."""
        return Limits._make([*(bound[:, -1:].copy() for bound in self._base[:4]), self._base.spans])

    def advance(self, observation: Observation) -> None:
        """Drop the cycles that have ended and pin what has been shown: the warm start."""
        status = observation.signals
        pin_past(self._base, status.phase, status.running_s, status.shown_s, self.limits, self.start_s)
        self._allow_rest(observation)
        began_s = observation.time_s + self.start_s
        for position in np.flatnonzero(began_s > self._began_s + 0.5):
            rows = self.durations[position]
            ends_s = self._began_s[position] + np.cumsum(rows[:, self.leads[position]].sum(axis=1))
            ended = 1 + int(np.abs(ends_s - began_s[position]).argmin())
            rows[:] = rows[np.minimum(np.arange(len(rows)) + ended, len(rows) - 1)]
        self._began_s = began_s
        project(self.durations, self.limits)

    def _allow_rest(self, observation: Observation) -> None:
        """Let a running stage go on towards its stated maximum if no queue stands at red."""
        status, traffic = observation.signals, observation.traffic
        longest_s = np.minimum(self._stated_high, status.running_s + LONGEST_GREEN_S / 2)
        for position, phase in np.argwhere(
            longest_s > np.maximum(self.limits.high[:, 0], self._base.high[:, 0])
        ):
            state = self.network.signals[position].state_of(status.running(position))
            held = [link for link, group in self._groups[position] if state[group] in RED]
            if not has_queue(traffic, held).any():
                self.limits.high[position, 0, phase] = longest_s[position, phase]

    def lists(self, observation: Observation) -> dict[str, list[float]]:
        """The free signals' durations as a `Decision` wants them."""
        lists = {}
        for position in np.flatnonzero(self.free):
            signal = self.network.signals[position]
            lengths = self.durations[position, :, : len(signal.phases)].ravel()
            lists[signal.id] = lengths[observation.signals.phase[position] :].tolist()
        return lists
