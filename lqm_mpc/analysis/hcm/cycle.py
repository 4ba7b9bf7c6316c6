"""A signal's greens in one cycle: as timed, or on average where detectors end them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import pandas as pd

from ...network import Plan, Signal, Timing
from ...network.signals.rings import REST
from ...network.signals.timeline import timeline
from ...network.timing.sheet import Step, steps
from .library import NotCovered


@dataclass(frozen=True)
class Green:
    """`change_s` is the yellow and all-red after it, and `shown` the share of cycles that have it.

    A green that ends at a gap of `extension_s` has that, and its maximum.
    """

    start_s: float
    length_s: float
    change_s: float
    shown: float
    extension_s: float | None
    max_s: float | None

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s


class Cycle:
    """The cycle of `signal` at `time_s`. `phases` is the table of greens that `evaluate` gives."""

    def __init__(self, signal: Signal, plan: Plan | None, time_s: float, phases: pd.DataFrame | None) -> None:
        plan = plan or Plan({})
        first, *later = plan.timings.get(signal.id) or (Timing.of(signal),)
        timing = [first, *(timing for timing in later if timing.start_s <= time_s)][-1]
        self.is_actuated = signal.control != "pretimed" and plan.keeps_actuated(signal)
        self._signal, self._steps = signal, steps(signal)
        self._timed_s, self._durations_s = timing.durations_s, list(timing.durations_s)
        self._shown = dict.fromkeys((step.number for step in self._steps), 1.0)
        if self.is_actuated:
            self._take_means(phases)
        self._spans = timeline(signal, _to_the_barriers(signal, self._durations_s), timing.order)
        *self._starts_s, self.length_s = accumulate((span.duration_s for span in self._spans), initial=0.0)

    def greens(self, group: int, letters: str) -> list[Green]:
        """The unbroken times in which a signal group shows any of `letters`."""
        showing = [span.state[group] in letters for span in self._spans]
        # Counting from a time without green keeps a green whole that runs over the cycle's end.
        first = showing.index(False) if False in showing else 0
        runs: list[list[int]] = [[]]
        for place in (*range(first, len(showing)), *range(first)):
            if showing[place]:
                runs[-1].append(place)
            else:
                runs.append([])
        return [self._green(group, letters, run) for run in runs if run]

    def overlap_s(self, one: Green, other: Green) -> float:
        return sum(
            max(min(one.end_s, other.end_s + shift_s) - max(one.start_s, other.start_s + shift_s), 0.0)
            for shift_s in (-self.length_s, 0.0, self.length_s)
        )

    def leads(self, one: Green, other: Green) -> bool:
        """Whether `other` follows `one` more closely than `one` follows `other`."""
        gap_after_s, gap_before_s = (
            round(second.start_s - first.end_s, 3) % self.length_s
            for first, second in ((one, other), (other, one))
        )
        return gap_after_s <= gap_before_s

    def _take_means(self, phases: pd.DataFrame | None) -> None:
        """A phase that is skipped in some cycles takes that much less of the mean cycle."""
        rows = () if phases is None else phases[phases["junction"] == self._signal.id].itertuples()
        means = {row.phase: (row.mean_green_s, 1 - row.skip_share) for row in rows} | {REST: (0.0, 0.0)}
        for step in self._steps:
            if step.number not in means:
                raise NotCovered("its signal is actuated, and no mean greens were given")
            mean_green_s, self._shown[step.number] = means[step.number]
            walk_s = min(self._time_s(step.green[:-1]), mean_green_s)
            for position, length_s in zip(reversed(step.green), (mean_green_s - walk_s, walk_s)):
                self._durations_s[position] = length_s
            for position in step.parts:
                self._durations_s[position] *= self._shown[step.number]

    def _time_s(self, positions: Sequence[int]) -> float:
        return sum(self._durations_s[position] for position in positions)

    def _green(self, group: int, letters: str, run: Sequence[int]) -> Green:
        running = {position for place in run for position in self._spans[place].running}
        serving = [
            step
            for step in self._steps
            if running.intersection(step.green)
            and self._signal.phases[step.green[-1]].state[group] in letters
        ]
        length_s = sum(self._spans[place].duration_s for place in run)
        green = Green(self._starts_s[run[0]], length_s, 0.0, 1.0, None, None)
        if not serving:
            return green
        main = max(serving, key=lambda step: self._time_s(step.green))
        shown = max(self._shown[step.number] for step in serving)
        green = replace(green, change_s=self._time_s(main.yellow + main.all_red), shown=shown)
        if (actuation := self._actuation(main)) is None:
            return green
        extension_s, max_s = actuation
        return replace(green, extension_s=extension_s, max_s=length_s - self._time_s(main.green) + max_s)

    def _actuation(self, step: Step) -> tuple[float, float] | None:
        """The extension and the maximum of a green that may gap out."""
        signal, settings = self._signal, step.ring_phase or self._signal.phases[step.green[0]]
        main_street = signal.rings.offset_phases if signal.rings else (1,)
        is_held = signal.control != "actuated" and step.number in main_street
        if not self.is_actuated or is_held or settings.recall == "max":
            return None
        if signal.rings:
            return settings.extension_s, sum(self._timed_s[position] for position in step.green)
        return settings.extension_s, signal.phases[step.green[0]].safe_s[1]


def _to_the_barriers(signal: Signal, durations_s: Sequence[float]) -> list[float]:
    """The durations, with each ring waiting at the barrier for the slowest."""
    padded_s = list(durations_s)
    for rings in signal.barriers:
        lengths_s = [sum(durations_s[position] for position in ring) for ring in rings]
        for ring, length_s in zip(rings, lengths_s):
            padded_s[ring[-1]] += max(lengths_s) - length_s
    return padded_s
