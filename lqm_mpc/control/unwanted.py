"""Leaving out phases for which nobody waits, at signals whose rings or stated cycle fix the order."""

import math
from collections.abc import Iterator

import numpy as np

from ..model.dynamics.trajectory import Trajectory
from ..model.greens.gates import Gates
from ..network.signals.shortcuts import skippable
from ..network.signals.timeline import begins_s
from .horizon import RollingSchedule
from .observation import SignalStatus

_UNWANTED_VEH = 0.15
_NOTICE_S = 2.0
"""Rounding can bring a ring to its next phase this much before the plan does."""


class Unwanted:
    """Asks for no time in a coming stage if it would give nobody a better green than the one after it."""

    def __init__(self, gates: Gates, schedule: RollingSchedule, dt_s: float, interval_s: float) -> None:
        self._gates, self._schedule, self._dt_s, self._interval_s = gates, schedule, dt_s, interval_s
        self._skippable = [skippable(signal) for signal in schedule.network.signals]

    def drop(self, position: int, status: SignalStatus, run: Trajectory, lengths: list[float]) -> None:
        """Set such stages to 0 in the signal's `lengths`. `run` is the rollout under them."""
        gates, running = self._gates, status.phase[position]
        columns, count = slice(gates.start[position], gates.start[position + 1]), gates.phases[position]
        for step, following, starts_s in self._skips(position, status, lengths):
            gain = np.maximum(
                gates.green[(running + step) % count, columns] - gates.green[following, columns], 0
            )
            links, k = gates.link[columns], min(int(starts_s / self._dt_s), len(run.green) - 1)
            ends = min(k + math.ceil(lengths[step] / self._dt_s), len(run.green) - 1)
            if gain @ (run.ready[ends, links] - run.n_out[run.past + k, links]) < _UNWANTED_VEH:
                lengths[step] = 0.0

    def _skips(
        self, position: int, status: SignalStatus, lengths: list[float]
    ) -> Iterator[tuple[int, int, float]]:
        """Each stage whose skip is decided now: its place in `lengths`, the stage after it, and its start."""
        schedule, signal = self._schedule, self._schedule.network.signals[position]
        running, count, soon_s = status.phase[position], len(signal.phases), self._interval_s + _NOTICE_S
        if signal.rings is None:
            ahead = [step for step in range(1, count) if signal.phases[(running + step) % count].is_stage]
            if len(ahead) >= 2 and lengths[0] < status.elapsed_s[position] + soon_s:
                starts_s = sum(lengths[: ahead[0]]) - status.elapsed_s[position]
                yield ahead[0], (running + ahead[1]) % count, starts_s
            return
        cycle_s = schedule.start_s[position]
        for cycle, row in enumerate(schedule.durations[position, :2, :count].tolist()):
            begin_s = cycle_s + np.array(begins_s(signal, row))
            for phase, size in self._skippable[position].items():
                step = cycle * count + phase - running
                if step > 0 and 0 <= begin_s[phase] + 1e-6 < soon_s:
                    yield step, phase + size, max(begin_s[phase], 0.0)
            cycle_s += signal.cycle_of(row)
