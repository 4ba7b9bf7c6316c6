"""`lqm-mpc evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .output import print_json, say, stdout_to_stderr, warn


def command(
    scenario_name: options.ScenarioName,
    plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Rate this plan, beside the scenario's own timing.")
    ] = None,
    plant: options.PlantName = "lqm",
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A report (.html), a workbook (.xlsx) or a .csv. May be repeated."),
    ] = None,
    json: options.Json = False,
    seeds: Annotated[str, typer.Option(metavar="1,2,3", help="Seeds, or a range such as 1-10.")] = "1-5",
    end: options.End = None,
    demand: Annotated[float, typer.Option(metavar="FACTOR", help="Factor on all demand.")] = 1.0,
    corridor: Annotated[
        str | None, typer.Option(metavar="A,B", help="Signal ids for the report's time-space diagram.")
    ] = None,
    warm_up: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds of traffic before the rated period; by default, enough to fill the network.",
        ),
    ] = None,
) -> None:
    """Rate each movement: capacity, delay, level of service and queue."""
    route = None if corridor is None else options.listed("--corridor", corridor, str, "A,B,C")
    seed_list = options.seeds(seeds)

    from ..analysis.corridor import check_corridor
    from ..formats.loading import input_files
    from ..formats.plans.by_suffix import load_plan
    from ..loop.closed_loop import plant_settings
    from ..report.evaluation_files import check_evaluation_output, write_evaluation
    from ..study.evaluation import run_cases
    from ..study.levels import checked_levels
    from . import evaluation_view

    with stdout_to_stderr():
        checked_levels([demand])
        settings, scenario = plant_settings(plant), options.load_scenario(scenario_name, end)
        inputs = input_files(scenario) + ([plan] if plan else [])
        for path in out or ():
            check_evaluation_output(path, inputs)
        if route:
            check_corridor(scenario.network, route)
        timings = load_plan(plan, scenario) if plan else None
        evaluated = run_cases(
            scenario if demand == 1 else scenario.scaled(demand), timings, settings, seed_list, warm_up
        )
        for path in out or ():
            write_evaluation(evaluated, path, route, inputs)
    if not json:
        evaluation_view.show(evaluated)
    warn(evaluated.warnings)
    if json:
        print_json(evaluation_view.as_json(evaluated))
    elif out:
        say(f"Wrote {', '.join(map(str, out))}")
