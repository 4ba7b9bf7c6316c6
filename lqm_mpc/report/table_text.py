"""A study's table and a network's totals as text, for the terminal and the report."""

import math
from collections.abc import Iterable, Mapping

import pandas as pd

from ..analysis import paired, verdict

_PLAIN_COLUMNS = {
    "total_time_spent_veh_h": ("Time spent", "veh h", ",.1f"),
    "throughput_veh": ("Throughput", "veh", ",.0f"),
    "stops_per_veh": ("Stops", "per veh", ".2f"),
    "longest_queue_m": ("Longest queue", "m", ",.0f"),
    "longest_wait_s": ("Longest wait", "s", ",.0f"),
    "spillback_s": ("Spillback, sum over links", "s", ",.0f"),
}
_SOLVER_COLUMNS = {
    "solve_ms_p50": ("Solve p50", "ms", ",.1f"),
    "solve_ms_p95": ("Solve p95", "ms", ",.1f"),
    "fallbacks": ("Fallbacks", "", ",.0f"),
}
_TOTALS = ("total_time_spent_veh_h", "throughput_veh", "stops_per_veh", "spillback_s")


def solved(metrics: Mapping[str, float]) -> bool:
    """Whether a controller did more than hand over a plan at the start."""
    return bool(metrics["decisions"] > 1 or metrics["fallbacks"])


def titled_runs(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """One demand level's runs, with no title, and if some locked, those of the other seeds."""
    others = paired.without_locks(runs)
    return {"": runs} | ({verdict.without_text(runs): others} if 0 < len(others) < len(runs) else {})


def headings(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Title and unit of the columns that one demand level's table has something to show in."""
    others = {name: (title, unit) for name, (title, unit, _) in _columns(table).items()}
    change = {"delay_change_s": ("Change", "s")} if len(table) > 1 else {}
    return {"mean_delay_s": ("Mean delay", "s")} | change | others


def cells(table: pd.DataFrame, baseline: str) -> dict[str, dict[str, str]]:
    """Per controller and heading, the text to show for one demand level's table."""
    found, columns = {}, _columns(table)
    for controller, row in table.iterrows():
        change = _number(row["delay_change_s"], "+.1f", row["delay_change_margin_s"])
        found[str(controller)] = {
            "mean_delay_s": _number(row["mean_delay_s"], ".1f", row["mean_delay_margin_s"]),
            "delay_change_s": "baseline" if controller == baseline else change,
        } | {
            name: _number(row[name], style) if solved(row) or name not in _SOLVER_COLUMNS else "-"
            for name, (_, _, style) in columns.items()
        }
    return found


def totals(metrics: Mapping[str, Mapping[str, float]]) -> list[tuple[str, str, list[str]]]:
    """Title, unit and a value per case, for the whole network."""
    names = {name: None for figures in metrics.values() for name in figures}
    columns = {"mean_delay_s": ("Mean delay", "s per veh", ".1f")} | _other_delays(names)
    columns |= {name: _PLAIN_COLUMNS[name] for name in _TOTALS}
    return [
        (title, unit, [_number(figures.get(name, math.nan), style) for figures in metrics.values()])
        for name, (title, unit, style) in columns.items()
    ]


def _columns(table: pd.DataFrame) -> dict[str, tuple[str, str, str]]:
    columns = {"locked": ("Locked", "runs", ".0f")} if "locked" in table and table["locked"].any() else {}
    columns |= _other_delays(table.columns)
    columns |= {name: column for name, column in _PLAIN_COLUMNS.items() if name in table}
    solvers = _SOLVER_COLUMNS if any(solved(row) for _, row in table.iterrows()) else {}
    return columns | solvers | {"runs": ("Runs", "", ".0f")}


def _other_delays(names: Iterable[str]) -> dict[str, tuple[str, str, str]]:
    """Those of pedestrians, cyclists or transit, on a plant that has them."""
    return {
        name: (name.removesuffix("_s").replace("_", " ").capitalize(), "s", ".1f")
        for name in names
        if name.endswith("_delay_s") and name != "mean_delay_s"
    }


def _number(value: float, style: str, margin: float = math.nan) -> str:
    if not math.isfinite(value):
        return "-"
    return format(value, style) + (f" ± {margin:.1f}" if math.isfinite(margin) else "")
