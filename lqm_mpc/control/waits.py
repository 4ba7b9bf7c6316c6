"""A longest wait for controllers that choose the order of stages."""

import numpy as np

from ..errors import InputError
from ..model.model import Model
from .controller import Durations
from .observation import Observation, has_queue

MAX_WAIT_S = 120.0


class LongestWait:
    """A stage is called while a queue that it serves does not move, and comes within `max_wait_s` of that.

    When time runs short, the signal goes to it in program order, with each stage at its minimum.
    """

    def __init__(self, model: Model, max_wait_s: float, label: str) -> None:
        if not max_wait_s > 0:
            raise InputError(f"max_wait_s is {max_wait_s}; use a positive number of seconds", label)
        gates, self._signals = model.gates, model.scenario.network.signals
        self._links, self._max_wait_s = gates.link.tolist(), max_wait_s
        count = gates.spans.shape[1]
        shortest_s, is_stage = np.zeros((2, len(self._signals), count))
        for position, signal in enumerate(self._signals):
            shortest_s[position, : len(signal.phases)] = [phase.bounds_s[0] for phase in signal.phases]
            is_stage[position, list(signal.stages)] = 1.0
        owner = np.repeat(np.arange(len(self._signals)), np.diff(gates.start))
        # One entry for each pair of a stage and a gate to which it gives green.
        self._phase, self._gate = np.nonzero(gates.green[:count] * is_stage[owner].T)
        self._signal = owner[self._gate]
        self._begins_s, self._cycle_s = np.cumsum(shortest_s, axis=1) - shortest_s, shortest_s.sum(axis=1)
        self._called_s = np.full(len(self._gate), model.scenario.begin_s, dtype=float)
        self._n_out = np.zeros(len(self._links))

    def overrule(self, observation: Observation, timed: Durations) -> dict[str, list[float]]:
        """Lists for those of the `timed` signals that must hurry."""
        traffic, status, signal = observation.traffic, observation.signals, self._signal
        n_out = traffic.n_out[self._links]
        moved = (n_out >= self._n_out + 0.5) | ~has_queue(traffic, self._links)
        self._n_out[moved] = n_out[moved]
        running = ~np.isnan(status.running_s[signal, self._phase])
        # A wait starts anew when the link moves or has no queue, or while the stage runs.
        self._called_s[moved[self._gate] | running] = observation.time_s
        # The earliest that each stage can come, with all before it at their minimum.
        ahead_s = self._begins_s[signal, self._phase] - self._begins_s[signal, status.phase[signal]]
        comes_s = observation.time_s + ahead_s % self._cycle_s[signal]
        lists = {}
        for position in set(signal[(comes_s >= self._called_s + self._max_wait_s) & ~running].tolist()):
            hurried, first = self._signals[position], status.phase[position]
            if hurried.id in timed:
                lists[hurried.id] = [
                    phase.bounds_s[0] for phase in hurried.phases[first:] + hurried.phases[:first]
                ]
        return lists
