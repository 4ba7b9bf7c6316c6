"""The timings that a design may choose from."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from ..model.greens.spans import leading
from ..network import Network, Plan, Scenario, Signal, Timing
from ..network.signals.actuation import LONGEST_GREEN_S
from ..network.signals.program import YELLOW
from ..network.signals.rings import REST
from ..network.signals.timeline import begins_s
from ..optimise.constraints import Limits, program_durations, signal_limits
from ..optimise.projection import project

USUAL_LONGEST_S = 150.0
USUAL_SPLIT_S = 15.0
"""Unless told otherwise, a cycle has this long for each stage. With less, the model promises what SUMO
does not give: short greens suffer most from weaving and blocked junctions, which it does not see."""


class Timings(NamedTuple):
    """A repeating cycle for every signal: durations[signal, phase], and when a first phase begins."""

    durations: Floats
    offset_s: Floats
    leads: Bools
    """Which phases add up to the cycle."""
    places: Ints
    """For each signal, its phases in the order in which they are laid out: lead and lag."""

    @property
    def cycle_s(self) -> Floats:
        return np.asarray((self.durations * self.leads).sum(axis=1).round(6))

    def mixed(self, other: "Timings", taken: Bools) -> "Timings":
        """These timings, with those of `other` for the signals `taken`."""
        durations = np.where(taken[:, None], other.durations, self.durations)
        places = np.where(taken[:, None], other.places, self.places)
        return Timings(durations, np.where(taken, other.offset_s, self.offset_s), self.leads, places)

    def differs(self, other: "Timings") -> Bools:
        """Which signals show something else under `other`."""
        same = np.isclose(self.durations, other.durations) & (self.places == other.places)
        apart_s = (self.offset_s - other.offset_s + 1e-6) % self.cycle_s
        return np.asarray(~same.all(axis=1) | (apart_s > 1e-3))

    def laid_out(self) -> Floats:
        """The durations in the order of `places`, as a schedule of one cycle."""
        return np.take_along_axis(self.durations, self.places, axis=1)[:, None].copy()

    def in_own_order(self, laid_out: Floats) -> Floats:
        """The inverse of `laid_out`."""
        return np.take_along_axis(laid_out[:, 0], self.places.argsort(axis=1), axis=1)

    def order(self, signal: Signal, row: int) -> tuple[int, ...]:
        """As in `Timing.order`."""
        places = self.places[row, : len(signal.phases)]
        if (np.diff(places) > 0).all():
            return ()
        return tuple(dict.fromkeys(n for place in places if (n := signal.phases[place].number) != REST))


class Space:
    """Bounds for the `free` signals. The others keep their programs.

    A split, which is a stage with the fixed phases after it, takes whole seconds. Those keep their tenths.
    A signal's own bounds come before `min_cycle_s` and `max_cycle_s`, which may be left to usual values.

    Each signal keeps its kind of control. The greens of an actuated one are its maximums, and where it keeps
    no cycle, the cycle here is the longest that they allow.
    """

    def __init__(
        self, scenario: Scenario, free: Bools, min_cycle_s: float | None, max_cycle_s: float | None
    ) -> None:
        self.network, self.free = scenario.network, free
        stated = [(signal, Timing.stated(signal)) for signal in self.network.signals]
        self.is_actuated = np.array([timing.is_actuated(signal) for signal, timing in stated], dtype=bool)
        self.keeps_cycle = np.array([not timing.runs_free(signal) for signal, timing in stated], dtype=bool)
        is_from_sumo = scenario.sumo_config is not None or scenario.imported
        network = with_signals(self.network, [_opened(s, is_from_sumo) for s in self.network.signals])
        limits = signal_limits(network, 1, free)
        low, high, cycle_low, cycle_high = (bound[:, 0] for bound in limits[:4])
        self._spans, self.leads = limits.spans, leading(limits.spans)
        offset_s = np.array([signal.offset_s for signal in network.signals], dtype=float)
        places = np.tile(np.arange(low.shape[1]), (len(low), 1))
        self.own = Timings(program_durations(network, 1)[:, 0], offset_s, self.leads, places)
        self.low, self.high = low.copy(), high.copy()
        self._splits, self._fixed_s = np.zeros(low.shape, dtype=bool), np.zeros(low.shape)
        least_s, most_s = self.own.cycle_s, self.own.cycle_s
        for row, signal in enumerate(network.signals):
            for runs in signal.barriers:
                self._whole_splits(row, runs)
            # Whole splits must not cost a signal the cycle that it shares with its neighbours.
            if signal.cycle_of(self.low[row].tolist()) > signal.cycle_s + 1e-6:
                self.low[row], self.high[row] = low[row], high[row]
            least_s[row] = round(signal.cycle_of(self.low[row].tolist()), 6)
            most_s[row] = round(signal.cycle_of(self.high[row].tolist(), min), 6)
        self.stages = self.high > self.low
        cycle_low = np.clip(np.ceil(cycle_low - 1e-6), least_s, most_s)
        cycle_high = np.clip(np.floor(cycle_high + 1e-6), cycle_low, most_s)
        longest_s = np.floor(max_cycle_s or np.maximum(self.own.cycle_s, USUAL_LONGEST_S))
        usual_s = np.minimum([_usual_shortest_s(signal) for signal in network.signals], longest_s)
        self.shortest_s = np.clip(np.ceil(min_cycle_s or usual_s), cycle_low, cycle_high)
        self.longest_s = np.clip(longest_s, self.shortest_s, cycle_high)

    def _whole_splits(self, row: int, runs: Sequence[range]) -> None:
        """Narrow a barrier's bounds to whole splits, if its rings can then still meet."""
        low, high, fixed_s = self.low[row].copy(), self.high[row].copy(), self._fixed_s[row]
        phases = self.network.signals[row].phases
        for run in runs:
            stages = [p for p in run if high[p] > low[p]]
            owner = (stages or run)[0]
            for p in run:
                owner = p if p in stages else owner
                fixed_s[owner] += low[p] * (p != owner)
                self._splits[row, owner] = True
            for p in stages:
                rests = phases[p].ring and phases[p].number == REST
                least = math.ceil(max(low[p], 0.0 if rests else 1e-3) + fixed_s[p] - 1e-6) - fixed_s[p]
                low[p] = min(least, math.ceil(high[p]))
                high[p] = max(math.floor(high[p] + fixed_s[p] + 1e-6) - fixed_s[p], low[p])
        if max(low[run].sum() for run in runs) <= min(high[run].sum() for run in runs) + 1e-6:
            self.low[row], self.high[row] = low, high

    def nearest(self, durations: Floats, cycle_s: Floats) -> Floats:
        """The durations within their bounds and with these cycles that are closest to `durations`."""
        moved, cycles = durations[:, None].copy(), cycle_s[:, None].copy()
        project(
            moved, Limits(self.low[:, None].copy(), self.high[:, None].copy(), cycles, cycles, self._spans)
        )
        return moved[:, 0]

    def at_cycle(self, timings: Timings, cycle_s: Floats | float) -> Timings:
        """Stages and offsets stretched in proportion, to the allowed cycle that is nearest to `cycle_s`."""
        cycles = np.clip(np.round(cycle_s), self.shortest_s, self.longest_s)
        durations = np.clip(timings.durations, self.low, self.high)
        # A stage at its minimum is mostly there for want of traffic, so it gets little of a longer cycle.
        weight = self.stages * (durations - 0.8 * self.low)
        share = weight / np.maximum((weight * self.leads).sum(axis=1, keepdims=True), 1e-9)
        stretched = durations + share * (cycles - (durations * self.leads).sum(axis=1))[:, None]
        offset_s = timings.offset_s % timings.cycle_s * cycles / timings.cycle_s
        moved = timings._replace(durations=self.nearest(stretched, cycles), offset_s=offset_s)
        return self.own.mixed(moved, self.free)

    def whole(self, timings: Timings) -> Timings:
        """Each split of a free signal ends on a whole second."""
        splits = self._splits * (timings.durations + self._fixed_s)
        begins = np.zeros_like(splits)
        for row, signal in enumerate(self.network.signals):
            phases = slice(len(signal.phases))
            begins[row, phases] = begins_s(signal, splits[row, phases].tolist(), timings.order(signal, row))
        begins += timings.offset_s[:, None]
        starts, ends = (np.floor(times_s.round(6) + 0.5) for times_s in (begins, begins + splits))
        durations = np.clip(ends - starts - self._fixed_s, self.low, self.high)
        durations = self.nearest(durations, timings.cycle_s).round(6)
        rounded = timings._replace(durations=durations)
        offset_s = np.where(self.keeps_cycle, starts.min(axis=1) % rounded.cycle_s, self.own.offset_s)
        return self.own.mixed(rounded._replace(offset_s=offset_s), self.free)

    def timings(self, plan: Plan) -> Timings:
        durations, offset_s = self.own.durations.copy(), self.own.offset_s.copy()
        for name, (timing, *_) in plan.timings.items():
            row = self.network.signal_index[name]
            durations[row, : len(timing.durations_s)], offset_s[row] = timing.durations_s, timing.offset_s
        return self.own._replace(durations=durations, offset_s=offset_s)

    def timing(self, timings: Timings, signal: int, start_s: float) -> Timing:
        program = self.network.signals[signal]
        durations = timings.durations[signal, : len(program.phases)]
        return Timing.of(
            program,
            durations.tolist(),
            float(timings.offset_s[signal]),
            start_s,
            timings.order(program, signal),
            actuated=True,
        )

    def plans(self, variants: Sequence[Timings]) -> list[Plan]:
        """Plans for all signals, from timings that have one order of phases."""
        found: list[dict[str, tuple[Timing, ...]]] = [{} for _ in variants]
        for row, signal in enumerate(self.network.signals):
            first = self.timing(variants[0], row, 0.0)
            for plan, timings in zip(found, variants):
                durations_s = tuple(timings.durations[row, : len(signal.phases)].tolist())
                times = durations_s, float(timings.offset_s[row]), 0.0
                plan[signal.id] = (Timing(*times, first.order, first.beside, first.actuated),)
        return list(map(Plan, found))


def with_signals(network: Network, signals: Sequence[Signal]) -> Network:
    """A copy spares the checks that a new network would run."""
    network = copy(network)
    vars(network).update(signals=tuple(signals))
    return network


def _opened(signal: Signal, is_from_sumo: bool) -> Signal:
    """With its maximum greens as its durations. A `max_s` that only states such a maximum is no bound."""
    maximums = (
        signal.stages if is_from_sumo and signal.rings and signal.control != "pretimed" else signal.gap_timed
    )
    phases = [replace(phase, duration_s=time_s) for phase, time_s in zip(signal.phases, signal.maximums_s)]
    for position in maximums:
        phases[position] = replace(phases[position], max_s=max(phases[position].safe_s[1], LONGEST_GREEN_S))
    return replace(signal, phases=tuple(phases))


def _usual_shortest_s(signal: Signal) -> float:
    """Stages are counted by the yellows that end them, in the ring that has most."""
    yellow = [not set(YELLOW).isdisjoint(phase.state) for phase in signal.phases]
    ends = [now and not before for now, before in zip(yellow, [False, *yellow])]
    return min(USUAL_SPLIT_S * max(signal.cycle_of(ends), 2), signal.cycle_s)
