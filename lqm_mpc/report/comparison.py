"""report.html and the summary picture."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..analysis import paired, verdict
from ..analysis.bands import arterial
from ..analysis.service import LIMITS_S, service
from ..analysis.streets import Streets
from ..analysis.traffic_advice import traffic_warnings
from ..formats.common.files import PathLike, atomic_path, write_text
from ..formats.loading import input_files
from ..loop.result import Result
from . import plots, table_text
from .engineering import Ratings, engineering
from .geometry import extent_m, link_lines
from .page import HALF, WIDE, drawing, render, svg
from .plot_corridor import corridor_links
from .plot_map import colour_top_m
from .plot_series import queue_pairs
from .plot_signals import MOST_ROWS
from .plot_style import colour, period
from .service_text import Case
from .settings_text import setting_text, stored_plan
from .studied import Studied

_DETAILED = 4


def write_report(study: Studied, path: PathLike, corridor: Sequence[str] | None = None) -> None:
    with drawing():
        page = render("comparison.html.j2", **_summary(study), **_details(study, corridor))
    write_text(path, page, input_files(study.scenario))


def write_picture(study: Studied, path: PathLike) -> None:
    """Mean delay and queues over time, side by side."""
    with drawing(), atomic_path(path) as temporary:
        figure = Figure((WIDE, max(3.4, 1 + 0.3 * len(study.controllers))), layout="constrained")
        left, right = figure.subplots(1, 2)
        plots.plot_comparison(study, left)
        plots.plot_queues(study, right)
        figure.savefig(temporary, dpi=150)


def _summary(study: Studied) -> dict[str, Any]:
    runs, scenario = study.runs(), study.scenario
    levels = [
        {
            "demand": demand,
            "findings": verdict.findings(group, study.baseline),
            "tables": {
                title: {
                    "headings": table_text.headings(table := paired.summary(table_runs, study.baseline)),
                    "rows": table_text.cells(table, study.baseline),
                    "best": paired.ranking(table_runs)[:1],
                }
                for title, table_runs in table_text.titled_runs(group).items()
            },
        }
        for demand, group in runs.groupby("demand", sort=False)
    ]
    settings = {f"{study.setup['plant']} plant": study.setup["plant_settings"], **study.setup["settings"]}
    height = 3.4 if len(levels) > 1 else 0.7 + 0.45 * len(study.controllers)
    return {
        "study": study,
        "period": period(scenario),
        "scenario": scenario,
        "limits": LIMITS_S,
        "levels": levels,
        "has_fallbacks": any(table_text.solved(run) for _, run in runs.iterrows()),
        "has_locks": bool(paired.locked_seeds(runs)),
        "warnings": verdict.warnings(runs, study.failures()) + study.warnings() + traffic_warnings(scenario),
        "colours": {name: colour(index) for index, name in enumerate(study.controllers)},
        "settings": {
            name: {k: setting_text(v) for k, v in values.items()} for name, values in settings.items()
        },
        "comparison": svg(partial(plots.plot_comparison, study), WIDE, height),
        "delay": svg(partial(plots.plot_delay, study), HALF, 3.3),
        "queues": svg(partial(plots.plot_queues, study), HALF, 3.3),
    }


def _details(study: Studied, corridor: Sequence[str] | None) -> dict[str, Any]:
    """One seed of the baseline and the best controllers, on common scales; if possible one with no lock."""
    network, runs = study.scenario.network, study.runs()
    demand = min(runs["demand"], key=lambda level: abs(level - 1))
    *_, runs = table_text.titled_runs(runs[runs["demand"] == demand]).values()
    seed = int(runs.groupby("seed", sort=False).size().idxmax())
    runs = runs[runs["seed"] == seed]
    ranked = list(runs.sort_values("mean_delay_s", kind="stable")["controller"])
    first = study.baseline if study.baseline in ranked else ranked[0]
    base, *others = (study.result(n, seed, demand) for n in list(dict.fromkeys([first, *ranked]))[:_DETAILED])
    results = [*others, base]
    path = corridor_links(base, network, corridor)
    top_m = max(colour_top_m(result.queue_on_link_m.mean(axis=0)) for result in results)
    rows = min(len(network.signals), MOST_ROWS)

    def each(plot: Callable[..., Any], width: float, height: float, **options: Any) -> dict[str, str]:
        return {r.controller: svg(partial(plot, r, network, **options), width, height) for r in results}

    across, up = extent_m(link_lines(network))
    flat = up < 0.45 * across
    size = (WIDE, 1.5 + 0.8 * WIDE * up / across) if flat else (HALF, min(6.0, 1.2 + HALF * up / across))
    maps = each(plots.plot_map, *size, top_m=top_m, highlight=path)
    return {
        "seed": seed,
        "demand": demand,
        "baseline_map": (base.controller, maps.pop(base.controller)),
        "maps": maps,
        "map_class": "stack" if flat else "pair",
        "signals": each(plots.plot_signals, WIDE, 1.1 + (0.42 if rows <= 12 else 0.26) * rows)
        if rows
        else {},
        "signal_rows": rows,
        "work": _engineering(study, [result.controller for result in results], demand, corridor),
        "time_space": each(plots.plot_time_space, WIDE, 4.8, corridor=path),
        "predictions": {r.controller: _prediction(r) for r in results if len(queue_pairs(r)[0])},
    }


def _prediction(result: Result) -> dict[str, Any]:
    realised, predicted = queue_pairs(result)
    return {
        "series": svg(partial(plots.plot_prediction, result), 6.3, 3.4),
        "scatter": svg(partial(plots.plot_prediction_scatter, result), 3.5, 3.4),
        "error_m": float(np.abs(predicted - realised).mean()),
        "bias_m": float((predicted - realised).mean()),
        "mean_m": float(realised.mean()),
    }


def _engineering(
    study: Studied, controllers: Sequence[str], demand: float, corridor: Sequence[str] | None
) -> dict[str, Any]:
    """Over all seeds. A controller has a timing sheet if it ran a plan, or the signals' own programs."""
    streets, cases = Streets(study.scenario.scaled(demand)), []
    runs = study.runs().groupby("controller")[["decisions", "fallbacks"]].max()
    for name in sorted(controllers, key=study.controllers.index):
        settings = study.setup["settings"].get(name, {})
        plan = stored_plan(settings.get("plan"))
        timed = "plan" in settings and not table_text.solved(runs.loc[name])
        cases.append(Case(name, service(streets, study.results(name, demand), plan), plan, timed))
    plans = {case.label: case.plan for case in cases if case.timed}
    ratings = [Ratings("", streets, cases)]
    return engineering(streets.scenario, streets, ratings, plans, arterial(streets, corridor))
