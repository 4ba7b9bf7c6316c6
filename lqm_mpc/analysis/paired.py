"""Means over seeds and paired differences, with Student's confidence intervals."""

import math
from dataclasses import dataclass

import pandas as pd

CONFIDENCE = 0.95
_SUMMED = ("fallbacks", "locked")


@dataclass(frozen=True)
class Difference:
    """One controller's metric minus another's, over the seeds that both finished."""

    mean: float
    margin: float
    """Half the width of the confidence interval; NaN with fewer than two seeds."""
    percent: float
    seeds: int

    @property
    def low(self) -> float:
        return self.mean - self.margin

    @property
    def high(self) -> float:
        return self.mean + self.margin

    @property
    def is_clear(self) -> bool:
        return self.low > 0 or self.high < 0


def margin(values: pd.Series) -> float:
    from scipy.special import stdtrit

    count = values.count()
    if count < 2:
        return math.nan
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * values.std() / math.sqrt(count))


def by_seed(runs: pd.DataFrame, metric: str) -> pd.DataFrame:
    """A row per seed and a column per controller. Seeds are the independent samples, so several demand
    levels are averaged within a seed, and a seed that lacks one of them has no value."""
    groups = runs.groupby(["seed", "controller"])[metric]
    means = groups.mean().where(groups.count() == runs["demand"].nunique())
    return means.unstack().reindex(columns=runs["controller"].unique())


def difference(
    runs: pd.DataFrame, controller: str, baseline: str, metric: str = "mean_delay_s"
) -> Difference:
    values = by_seed(runs, metric).reindex(columns=[controller, baseline]).dropna()
    compared, base = values.iloc[:, 0], values.iloc[:, 1]
    mean = float((compared - base).mean())
    percent = 100 * mean / float(base.mean()) if base.mean() else math.nan
    return Difference(mean, margin(compared - base), percent, len(values))


def locked_seeds(runs: pd.DataFrame) -> list[int]:
    """The seeds on which any run locked."""
    return sorted(set(runs.loc[runs["locked"] > 0, "seed"])) if "locked" in runs else []


def without_locks(runs: pd.DataFrame) -> pd.DataFrame:
    """A locked seed is left out for every controller, since it may have been a hard one for all."""
    return runs[~runs["seed"].isin(locked_seeds(runs))]


def ranking(runs: pd.DataFrame) -> list[str]:
    """Controllers from least to most delay, on the seeds that all finished if there are any."""
    delays = by_seed(runs, "mean_delay_s").dropna(axis=1, how="all")
    common = delays.dropna()
    return list((common if len(common) else delays).mean().sort_values(kind="stable").index)


def summary(runs: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """A row per controller: means over seeds, all fallbacks and locks, and the change from `baseline`."""
    metrics = [name for name in runs if name not in ("controller", "demand", "seed")]
    groups = runs.groupby("controller", sort=False)
    table = pd.DataFrame({name: by_seed(runs, name).mean() for name in metrics})
    for name in set(_SUMMED) & set(metrics):
        table[name] = groups[name].sum().astype(int)
    changes = [difference(runs, controller, baseline) for controller in table.index]
    columns = {
        "mean_delay_s": table.pop("mean_delay_s"),
        "mean_delay_margin_s": by_seed(runs, "mean_delay_s").apply(margin),
        "delay_change_s": [change.mean for change in changes],
        "delay_change_margin_s": [change.margin for change in changes],
        "delay_change_percent": [change.percent for change in changes],
    }
    table = pd.DataFrame(columns, index=table.index).join(table).assign(runs=groups.size())
    return table.rename_axis("controller")
