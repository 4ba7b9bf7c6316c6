"""What a study found, in sentences."""

import math

import pandas as pd

from .paired import CONFIDENCE, difference, locked_seeds, ranking, without_locks

_COSTS = (
    ("longest_wait_s", 1, "longest wait is {:.0f} s longer"),
    ("longest_queue_m", 1, "longest queue is {:.0f} m longer"),
    ("spillback_s", 1, "time in spillback, summed over links, is {:.0f} s longer"),
    ("throughput_veh", -1, "throughput is {:.0f} vehicles lower"),
)


def findings(runs: pd.DataFrame, baseline: str) -> list[str]:
    """For the runs of one demand level: a headline, then each comparison, then what the winner does worse.

    If runs locked, the headline says so, and the same follows for the other seeds.
    """
    headline, *details = _findings(runs, baseline)
    if not locked_seeds(runs):
        return [headline, *details]
    locked = runs[runs["locked"] > 0]
    count = "a locked run" if len(locked) == 1 else f"{len(locked)} locked runs"
    headline += f" That counts {count} of {' and '.join(locked['controller'].unique())}."
    if without_locks(runs).empty:
        return [headline, *details, "A run locked on every seed; more seeds may give figures without locks."]
    others = _findings(without_locks(runs), baseline)
    return [headline, *details, *(f"{without_text(runs)}, {line}" for line in others)]


def without_text(runs: pd.DataFrame) -> str:
    """The title of the figures that leave out locked seeds."""
    seeds = locked_seeds(runs)
    return f"Without the locked seed{'s' * (len(seeds) > 1)} {', '.join(map(str, seeds))}"


def _findings(runs: pd.DataFrame, baseline: str) -> list[str]:
    order = ranking(runs)
    if not order:
        return ["No run has a delay to compare."]
    best = order[0]
    delay = f"{runs.loc[runs['controller'] == best, 'mean_delay_s'].mean():.1f} s per vehicle"
    if len(order) == 1:
        return [f"{best} has a mean delay of {delay}."]
    gaps = {other: difference(runs, best, other) for other in order[1:]}
    close = [other for other, gap in gaps.items() if not gap.is_clear]
    if not close:
        lines = [f"{best} is best, with a mean delay of {delay}."]
    elif all(gap.seeds < 2 for gap in gaps.values()):
        lines = [f"{best} has the least delay on one seed, {delay}; more seeds would show how sure that is."]
    else:
        lines = [f"{best} has the least delay, {delay}, but is not clearly ahead of {' or '.join(close)}."]
    if baseline not in order:
        baseline = order[-1]
    pairs = [(controller, baseline) for controller in order if controller != baseline]
    if baseline not in order[:2]:
        pairs.insert(1, (best, order[1]))
    return lines + [_comparison(runs, *pair) for pair in pairs] + _costs(runs, best, baseline)


def warnings(runs: pd.DataFrame, failures: pd.DataFrame) -> list[str]:
    """Runs without a result, and fallbacks."""
    planned = pd.concat([runs["controller"], failures["controller"]]).value_counts()
    totals = runs.groupby("controller", sort=False)[["fallbacks", "decisions"]].sum()
    return [
        f"{controller} has no result for {count} of {planned[controller]} runs: {' '.join(error.split())}"
        for (controller, error), count in failures.groupby(["controller", "error"], sort=False).size().items()
    ] + [
        f"{controller} fell back to its last safe plan in {count:.0f} of {decisions:.0f} decisions."
        for controller, count, decisions in totals.itertuples()
        if count
    ]


def _comparison(runs: pd.DataFrame, controller: str, other: str) -> str:
    gap = difference(runs, controller, other)
    if not gap.seeds:
        return f"{controller} and {other} share no finished seed and cannot be compared."
    if gap.mean == 0 and not gap.margin > 0:
        return f"{controller} and {other} have the same delay."
    sign, word = (-1, "less") if gap.mean < 0 else (1, "more")
    digits = 1 if abs(gap.mean) >= 0.1 else 3
    share = (
        f" ({abs(gap.percent):.{0 if abs(gap.percent) >= 10 else 1}f}%)" if math.isfinite(gap.percent) else ""
    )
    claim = f"{controller} has {abs(gap.mean):.{digits}f} s{share} {word} delay than {other}"
    if gap.seeds < 2:
        return claim + "."
    low, high = sorted((sign * gap.low, sign * gap.high))
    interval = f"{CONFIDENCE:.0%} interval {low:.{digits}f} to {high:.{digits}f} s, {gap.seeds} seeds"
    return f"{claim} ({interval}){'' if gap.is_clear else ', which may be chance'}."


def _costs(runs: pd.DataFrame, best: str, baseline: str) -> list[str]:
    worse = []
    for metric, sign, text in _COSTS:
        gap = difference(runs, best, baseline, metric)
        if sign * gap.mean >= 1 and (gap.is_clear or not abs(gap.percent) < 10):
            worse.append(text.format(abs(gap.mean)))
    return [f"{best} loses to {baseline} elsewhere: its {', and its '.join(worse)}."] if worse else []
