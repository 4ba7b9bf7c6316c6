"""How long each green lasted in a run, and why it ended."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..loop.result import Result
from ..network import Network, Plan, Signal
from ..network.rings import REST
from ..network.timing_sheet import steps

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
        spans = _spans(signal, rows, float(result.time_s[0]))
        greens = {step.number: step.green for step in steps(signal) if step.number != REST}
        cycles_s = _coordinated_cycles_s(signal, plan)
        found = []
        for number, parts in sorted(greens.items()):
            start_s, end_s, gapped_out = np.reshape(spans[parts[-1]], (-1, 3)).T
            # A walk is part of the green.
            length_s = end_s - start_s + sum(signal.phases[walk].duration_s for walk in parts[:-1])
            shown = len(length_s)
            if cycles_s:
                # A coordinated green with no call against it rests through whole cycles, and counts in each.
                shown = np.ceil(length_s / np.median(cycles_s) - 1e-6).sum()
            found.append((number, float(shown), float(gapped_out.sum()), float(length_s.sum())))
        # The run's ends cut some greens, so their counts can differ by one though none was skipped.
        most = max(shown for _, shown, _, _ in found)
        for number, shown, gap_outs, green_s in found:
            yield Use(
                name,
                number,
                shown if shown and shown >= most - 1 else max(most, 1.0),
                shown,
                gap_outs,
                green_s,
            )


def _spans(signal: Signal, rows: pd.DataFrame, begin_s: float) -> dict[int, list[tuple[float, float, bool]]]:
    """By position in `signal.phases`: the start and end of each time that lay within the run, and if it
    gapped out."""
    found, running = defaultdict(list), dict[int, tuple[int, float, bool]]()
    gapped_out = rows.get("gapped_out", [False] * len(rows))
    for phase, time_s, has_gap in zip(rows["phase"], rows["start_s"], gapped_out):
        ring = signal.phases[phase].ring
        for other, (before, start_s, had_gap) in list(running.items()):
            if other == ring or signal.phases[before].barrier != signal.phases[phase].barrier:
                del running[other]
                if start_s >= begin_s and time_s > start_s:
                    found[before].append((start_s, time_s, had_gap))
        running[ring] = phase, time_s, has_gap
    return found


def _coordinated_cycles_s(signal: Signal, plan: Plan | None) -> list[float]:
    if signal.control != "coordinated":
        return []
    timings = plan.timings.get(signal.id, ()) if plan else ()
    return [timing.cycle_s for timing in timings] or [signal.cycle_s]
