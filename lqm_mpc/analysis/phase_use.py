"""How long each green lasted in a run, and why it ended."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..loop.result import Result
from ..network import Network, Plan, Signal
from ..network.signals.rings import REST
from ..network.timing.sheet import steps

SHARES = ("gap_out_share", "max_out_share", "skip_share")


class Use(NamedTuple):
    """A green in one run: the signal's `cycles`, in how many of them it was `shown`, and in all for how
    long."""

    junction: str
    phase: int
    cycles: float
    shown: float
    gap_outs: float
    green_s: float


def phase_table(uses: Sequence[Use]) -> pd.DataFrame:
    """A row for each stage or numbered phase. A green that a force-off or a fixed time ends is a max-out."""
    sums = pd.DataFrame(uses, columns=Use._fields).groupby(["junction", "phase"], sort=False).sum()
    counts = sums.gap_outs, sums.shown - sums.gap_outs, sums.cycles - sums.shown
    shares = {name: count / sums.cycles for name, count in zip(SHARES, counts)}
    return pd.DataFrame({"mean_green_s": (sums.green_s / sums.shown).fillna(0.0), **shares}).reset_index()


def phase_uses(network: Network, result: Result, plan: Plan | None) -> Iterator[Use]:
    for name, rows in result.phases.groupby("signal", sort=False):
        signal = network.signal(name)
        greens = {step.green[-1]: step for step in steps(signal) if step.number != REST}
        cycles = _cycles(signal, rows, greens.keys(), float(result.time_s[-1]))
        # The run's begin and end cut its first and last cycle.
        cycles = cycles[1:-1] or cycles
        shown = [green for cycle in cycles for green in cycle]
        # A coordinated green with no call against it rests through whole cycles, and counts in each.
        cycle_s = _coordinated_cycle_s(signal, plan)
        times = {p: sum(green.cycles(cycle_s) for green in shown if green.position == p) for p in greens}
        count = max(len(cycles), *times.values(), 1)
        # One ring may rest while the other goes round, so the two can be cut a cycle apart.
        resting = signal.rings.offset_phases if signal.rings and signal.control == "coordinated" else ()
        for position, step in sorted(greens.items(), key=lambda pair: pair[1].number):
            phase_greens = [green for green in shown if green.position == position]
            walk_s = sum(signal.phases[part].duration_s for part in step.green[:-1])
            green_s = sum(walk_s + green.end_s - green.start_s for green in phase_greens)
            chances = times[position] or count if step.number in resting else count
            gap_outs = sum(green.gapped_out for green in phase_greens)
            yield Use(name, step.number, chances, times[position], gap_outs, green_s)


@dataclass
class _Green:
    position: int
    start_s: float
    end_s: float
    gapped_out: bool

    def cycles(self, cycle_s: float) -> int:
        return max(math.ceil((self.end_s - self.start_s) / cycle_s - 1e-6), 1)


def _cycles(signal: Signal, rows: pd.DataFrame, greens: Collection[int], end_s: float) -> list[list[_Green]]:
    """The greens of each cycle. A new one starts when the signal goes back in its order."""
    cycles: list[list[_Green]] = [[]]
    running: list[_Green] = []
    gapped_out = rows.get("gapped_out", [False] * len(rows))
    for position, time_s, has_gap in zip(rows["phase"], rows["start_s"], gapped_out):
        begun = signal.phases[position]
        for green in running.copy():
            before = signal.phases[green.position]
            if before.ring == begun.ring or before.barrier != begun.barrier:
                green.end_s = time_s
                running.remove(green)
        if position in greens:
            # Within a barrier, a plan may have changed the order of a ring's phases.
            earlier = [green.position for green in cycles[-1]]
            last = max(earlier, default=position)
            if position in earlier or (
                signal.phases[last].barrier > begun.barrier if signal.rings else last > position
            ):
                cycles.append([])
            running.append(_Green(position, time_s, end_s, has_gap))
            cycles[-1].append(running[-1])
    return cycles


def _coordinated_cycle_s(signal: Signal, plan: Plan | None) -> float:
    timings = plan.timings.get(signal.id, ()) if plan else ()
    longest_s = max((timing.cycle_s for timing in timings), default=signal.cycle_s)
    return longest_s if signal.control == "coordinated" else math.inf
