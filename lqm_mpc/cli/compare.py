"""`lqm-mpc compare`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .output import print_json, say, stdout_to_stderr, tell, warn

if TYPE_CHECKING:
    from ..study.study import Study

_OUTPUTS = ("runs.csv", "summary.csv", "summary.png", "report.html")


def command(
    scenario_name: options.ScenarioName,
    controllers: Annotated[
        str,
        typer.Option(
            metavar="A,B",
            help="From fixed, actuated, webster, max-pressure, mpc, mpc-realtime, sumo-actuated and "
            "sumo-delay-based. The first is the baseline.",
        ),
    ] = "fixed,actuated,webster,mpc",
    plant: options.PlantName = "lqm",
    seeds: Annotated[str, typer.Option(metavar="1,2,3", help="Seeds, or a range such as 1-10.")] = "1,2,3",
    end: options.End = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the runs and report.html here, or resume from here."),
    ] = None,
    json: options.Json = False,
    demand: Annotated[str, typer.Option(metavar="0.8,1,1.2", help="Factors on all demand.")] = "1",
    settings: options.Settings = None,
    plans: Annotated[
        list[Path] | None,
        typer.Option("--plan", metavar="FILE", help="Add a stored plan as a fixed controller."),
    ] = None,
    sensing: options.Sensing = None,
    gui: options.Gui = False,
    corridor: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Signal or link ids for the report's time-space diagram."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes.  [default: one per core]")
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    counts: options.Counts = None,
    count_options: options.CountOptions = None,
) -> None:
    """Run controllers on the same traffic, and say which is better.

    Several values in --set, as in mpc.horizon_s=120,300, are all tried.
    """
    names = options.listed("--controllers", controllers, str, "fixed,mpc")
    levels = options.listed("--demand", demand, float, "0.8,1,1.2")
    route = None if corridor is None else options.listed("--corridor", corridor, str, "A,B,C")
    seed_list, grid = options.seeds(seeds), options.settings(settings)
    if out:
        options.check_folder(out)

    from .. import catalogue
    from ..analysis.corridor import check_corridor
    from ..formats.common.files import check_output
    from ..formats.loading import input_files
    from ..study.comparison import NoRunFinished, compare
    from . import assemble, study_view

    with stdout_to_stderr(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ of \d+ runs failed")
        chosen = {name: catalogue.controller(name) for name in names}
        plant_settings = assemble.make_plant(plant, sensing, gui, grid.pop("plant", {}))
        scenario = options.load_scenario(scenario_name, end, counts, count_options)
        for path in plans or ():
            label = next(
                n
                for n in (path.name.partition(".")[0], path.name, str(path), f"plan {path}")
                if n and n not in chosen
            )
            chosen[label] = assemble.plan_controller(path, scenario)
        inputs = [*input_files(scenario), *(plans or ())]
        if out:
            for name in _OUTPUTS:
                check_output(out / name, inputs)
        if route:
            check_corridor(scenario.network, route)
        try:
            study = compare(
                scenario,
                chosen,
                plant=plant_settings,
                seeds=seed_list,
                demand_levels=levels,
                settings={who: assemble.typed(who, chosen.get(who), values) for who, values in grid.items()},
                out=out,
                workers=workers,
                cluster=cluster,
            )
        except NoRunFinished as error:
            tell(f"error: {error}")
            raise typer.Exit(1) from None
        except KeyboardInterrupt:
            tell(
                "Stopped. "
                + (f"The same command resumes from {out}." if out else "With --out, runs are kept.")
            )
            raise typer.Exit(130) from None
    if not json:
        study_view.show(study)
    warn(study_view.warnings(study))
    if out:
        _save(study, out, route, inputs)
    if json:
        print_json(study_view.as_json(study))
    elif out:
        say(f"\nReport: {out / 'report.html'}")
    if len(failures := study.failures()):
        where = f"; tracebacks are in {out / 'study.json'}" if out else ""
        tell(f"error: {len(failures)} of the runs failed{where}. The first: {failures['error'].iloc[0]}")
        raise typer.Exit(2 if failures["bad_input"].all() else 1)


def _save(study: "Study", out: Path, corridor: list[str] | None, inputs: list[Path]) -> None:
    from ..report.comparison import write_picture
    from ..report.csv_file import write_csv

    runs, summary, picture, report = (out / name for name in _OUTPUTS)
    write_csv(study.runs(), runs, inputs)
    write_csv(study.table().reset_index(), summary, inputs)
    write_picture(study, picture)
    study.report(report, corridor=corridor)
