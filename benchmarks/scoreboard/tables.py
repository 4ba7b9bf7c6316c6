"""The answers as Markdown, with the worst network first. Each figure is the median over the seeds."""

from collections.abc import Iterator, Mapping
from statistics import geometric_mean

import pandas as pd

from lqm_mpc.plants.plant import Lock

BASELINES = ("fixed", "designed", "webster", "actuated", "sumo-actuated", "sumo-delay-based", "max-pressure")


def model_table(runs: pd.DataFrame) -> Iterator[str]:
    own = runs[runs["plan"] == 0]
    delay, throughput = _medians(own).dropna(), _medians(own, "throughput_veh")
    error = (delay["lqm"] / delay["sumo"] - 1).sort_values(key=abs, ascending=False)
    cells = _delay_cells(own)
    columns = {
        "SUMO (s)": cells["sumo"],
        "Model (s)": cells["lqm"],
        "Error": error.map("{:+.0%}".format),
        "Throughput error": (throughput["lqm"] / throughput["sumo"] - 1).map("{:+.1%}".format),
    }
    close = (error.abs() <= 0.3).sum()
    summary = f"The median error is {error.abs().median():.0%}; {close} of {len(error)} are within 30%."
    if runs["plan"].max() > 2:
        varied = (
            runs[runs["plan"] > 0]
            .groupby(["network", "plan", "column"], observed=False)["mean_delay_s"]
            .median()
            .unstack()
        )
        ranks = varied.groupby("network").apply(lambda own: own["sumo"].corr(own["lqm"], method="spearman"))
        columns["Rank correlation"] = ranks.map("{:.2f}".format)
        summary += f" The median rank correlation is {ranks.median():.2f}."
    yield from _table(runs, error.index, columns)
    yield summary
    yield from _faults(own)


def control_table(runs: pd.DataFrame) -> Iterator[str]:
    """Each controller that is no baseline is set against the best baseline, or else the first column."""
    delay, cells = _medians(runs), _delay_cells(runs)
    baselines = [name for name in delay if name.partition(":")[0] in BASELINES]
    reference = "the best baseline" if baselines else f"`{delay.columns[0]}`"
    baselines = baselines or [delay.columns[0]]
    against = delay.drop(columns=baselines).div(delay[baselines].min(axis=1), axis=0) - 1
    for network, best in delay.idxmin(axis=1).items():
        cells.loc[network, best] = f"**{cells.loc[network, best]}**"
    columns = {f"`{name}`": cells[name] for name in delay}
    for name in against:
        columns[f"`{name}` against {reference}"] = against[name].map("{:+.0%}".format, na_action="ignore")
    order = (against if against.size else delay).max(axis=1).sort_values(ascending=False).index
    yield from _table(runs, order, columns)
    for name in against:
        own = against[name].dropna()
        yield (
            f"- `{name}` is at or below {reference} on {(own <= 0).sum()} of {len(own)}, "
            f"over 3% above it on {(own > 0.03).sum()}, and over 10% on {(own > 0.1).sum()}. "
            f"Geometric mean: {_mean_change(own)}."
        )
    yield from _faults(runs)


def design_table(runs: pd.DataFrame) -> Iterator[str]:
    delay, cells = _medians(runs).dropna(), _delay_cells(runs)
    change = (delay["designed"] / delay["shipped"] - 1).sort_values(ascending=False)
    names = "promised", "promised_low", "promised_high", "design_cpu_s"
    promised, low, high, cpu_s = (runs.groupby("network")[name].first().astype(float) for name in names)
    columns = {
        "Shipped (s)": cells["shipped"],
        "Designed (s)": cells["designed"],
        "Change": change.map("{:+.0%}".format),
        "Promised": promised.map(lambda share: f"{share:+.0%}" if share else "kept", na_action="ignore"),
        "Range": (low.map("{:+.0%} to ".format) + high.map("{:+.0%}".format)).where(low < high, ""),
        "CPU (s)": cpu_s.map("{:.0f}".format),
    }
    yield from _table(runs, change.index, columns)
    yield f"Geometric mean: {_mean_change(change)}; {(change > 0).sum()} of {len(change)} got worse."
    if len(new := change.index.intersection(low.index[low < high])):
        held = change[new].between(low[new], high[new]).sum()
        yield (
            f"The change is in the range for {held} of {len(new)} new plans. "
            f"The median range is {100 * (high - low)[new].median():.0f} points wide."
        )
    yield from _faults(runs)


def _by_column(runs: pd.DataFrame, metric: str, how: str) -> pd.DataFrame:
    return runs.groupby(["network", "column"], observed=False)[metric].agg(how).unstack().rename(columns=str)


def _medians(runs: pd.DataFrame, metric: str = "mean_delay_s") -> pd.DataFrame:
    return _by_column(runs, metric, "median")


def _delay_cells(runs: pd.DataFrame) -> pd.DataFrame:
    locks = _by_column(runs, "lock", "count").map(lambda count: f" ({count} locked)" if count else "")
    return _medians(runs).map(lambda delay_s: "failed" if pd.isna(delay_s) else f"{delay_s:.1f}") + locks


def _mean_change(changes: pd.Series) -> str:
    return f"{geometric_mean(changes + 1) - 1:+.1%}" if len(changes) else "none"


def _table(runs: pd.DataFrame, order: pd.Index, columns: Mapping[str, pd.Series]) -> Iterator[str]:
    about = runs.groupby("network")["about"].first()
    table = pd.DataFrame({**columns, **({"About": about} if any(about) else {})}).reindex(order).fillna("")
    yield f"| Network | {' | '.join(table.columns)} |"
    yield "|---" * (len(table.columns) + 1) + "|"
    yield from (f"| {' | '.join(row)} |" for row in table.itertuples())
    yield ""


def _faults(runs: pd.DataFrame) -> Iterator[str]:
    """Each lock, fallback and failed audit."""
    mostly_locked = 2 * _by_column(runs, "lock", "count") >= _by_column(runs, "seed", "count").clip(1)
    if names := [f"{network} ({column})" for (network, column), own in mostly_locked.stack().items() if own]:
        yield f"\nAt least half the runs locked on {', '.join(names)}, so these figures count locks."
    audited = runs["unsafe"].dropna() if "unsafe" in runs else []
    yield f"\n{len(runs)} runs, of which {runs['lock'].count()} locked." + (
        f" {sum(not fault for fault in audited)} of {len(audited)} pass the audit." if len(audited) else ""
    )
    for run in runs.astype(object).where(runs.notna(), None).to_dict("records"):
        faults = [str(Lock(**run["lock"])) if run["lock"] else "", run.get("unsafe")]
        faults.append(f"{run['fallbacks']:.0f} fallbacks" if run["fallbacks"] else "")
        if said := "; ".join(filter(None, faults)):
            yield f"- {run['network']}, {run['column']}, seed {run['seed']}: {said}"
