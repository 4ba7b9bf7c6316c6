"""Score the model, the controllers and the design on real and drawn networks. Needs the sumo extra.

    python -m benchmarks.scoreboard --quick
    python -m benchmarks.scoreboard --real FOLDER --drawn 1001-1040 --ask control

Every run is kept in --out, and is made again only if its inputs or the code that it reaches have changed.
docs/scoreboard.md has the method.
"""

import argparse
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lqm_mpc import InputError
from lqm_mpc.cli.options import seeds
from lqm_mpc.formats.common.files import write_text
from lqm_mpc.planning.request import RUNS

from . import tables
from .board import Board
from .networks import Case, drawn_cases, real_cases
from .questions import Questions

QUESTIONS = ("model", "control", "design")
CONTROLLERS = {
    "sumo": "fixed,actuated,sumo-actuated,sumo-delay-based,max-pressure,mpc,mpc-realtime",
    "lqm": "fixed,designed,actuated,max-pressure,mpc,mpc-realtime",
}
QUICK = ["--drawn", "1-6", "--seeds", "1"]


def parse(words: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scoreboard", None, __doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("--quick", action="store_true", help=f"stands for {' '.join(QUICK)}")
    add(
        "--real",
        type=Path,
        nargs="+",
        default=[],
        metavar="PATH",
        help="folders of networks, or scenario files",
    )
    add("--only", metavar="A,B", help="of the real networks, those with these names")
    add("--drawn", metavar="1-40", help="drawn networks: below 1000 for tuning, and from there on for tests")
    add("--as-is", action="store_true", help="drawn networks as scenarios, not as SUMO files")
    add("--ask", nargs="+", choices=QUESTIONS, default=QUESTIONS)
    add("--seeds", default="1-3", help="of the runs (default: 1-3)")
    add("--demand", type=float, default=1.0, help="a factor on all demand")
    add("--plans", type=int, default=0, help="model: the number of varied plans for the rank correlation")
    add("--plant", choices=CONTROLLERS, default="sumo", help="control: where the controllers run")
    add(
        "--controllers", metavar="A,B", help="control: as in fixed,mpc:horizon_s=200:plant.sensing=approaches"
    )
    add("--ways", nargs="+", choices=("model", "sumo", "black-box"), default=["model"], help="design: how")
    add("--runs", type=int, default=RUNS, help="design: the runs in SUMO that it may use")
    add(
        "--audit",
        type=Path,
        metavar="SCRIPT",
        help="takes a .sumocfg and its signal states; exits with 0 if safe",
    )
    add("--workers", type=int)
    add("--out", type=Path, default=Path("out/scoreboard"), metavar="DIR")
    return parser.parse_args([*QUICK * ("--quick" in words), *words])


def find_cases(asked: argparse.Namespace) -> list[Case]:
    cases = [case for place in asked.real for case in real_cases(place)]
    if asked.only:
        names, only = [case.name for case in cases], asked.only.split(",")
        if unknown := [name for name in only if name not in names]:
            raise InputError(
                f"--only names {unknown[0]!r}, but --real has {', '.join(names) or 'no network'}"
            )
        cases = [case for case in cases if case.name in only]
    cases += drawn_cases(seeds(asked.drawn), asked.as_is, asked.out) if asked.drawn else ()
    if not cases:
        raise InputError(
            "there is no network; give --quick, --drawn 1-40, or --real with a folder of .sumocfg files"
        )
    paths: dict[str, Path] = {}
    for case in cases:
        if paths.setdefault(case.name, case.path) != case.path:
            raise InputError(f"{paths[case.name]} is called {case.name!r} too; leave one out", case.path)
    return [replace(case, demand=asked.demand) for case in dict.fromkeys(cases)]


def score(asked: argparse.Namespace) -> Board:
    """Print each table, and write its runs to a file in `--out`."""

    def show(
        title: str, runs: pd.DataFrame, table: Callable[[pd.DataFrame], Iterable[str]], file: str
    ) -> None:
        print(f"\n## {title}\n", *(table(runs) if len(runs) else ["No run finished."]), sep="\n", flush=True)
        write_text(asked.out / file, runs.to_csv(index=False))

    if asked.audit and not asked.audit.is_file():
        raise InputError("there is no such script", asked.audit)
    board = Board(asked.out, asked.workers)
    ask = Questions(board, find_cases(asked), seeds(asked.seeds), asked.audit and asked.audit.absolute())
    if "model" in asked.ask:
        show("The model against SUMO", ask.model(asked.plans), tables.model_table, "model.csv")
    if "control" in asked.ask:
        runs = ask.control(asked.plant, (asked.controllers or CONTROLLERS[asked.plant]).split(","))
        show(f"Mean delay (s) on the {asked.plant} plant", runs, tables.control_table, "control.csv")
    for way in asked.ways if "design" in asked.ask else ():
        show(f"Design ({way}) in SUMO", ask.design(way, asked.runs), tables.design_table, f"design-{way}.csv")
    return board


def main(words: Sequence[str]) -> int:
    try:
        board = score(parse(words))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped. The same command resumes.", file=sys.stderr)
        return 130
    print(
        f"\n{board.made} runs were new.",
        *(f"failed: {line}" for line in board.failures),
        sep="\n",
        file=sys.stderr,
    )
    return 1 if board.failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
