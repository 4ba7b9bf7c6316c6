"""The files that SUMO runs for a scenario: the user's own, or ones built from it."""

import warnings
from dataclasses import dataclass
from pathlib import Path

from ....errors import InputError
from ....network import Scenario
from ...common.files import PathLike, check_output
from ..xmlfile import make, write
from .build import build_files
from .casefiles import CaseFiles
from .original import original_files

LOGICS = ("actuated", "delay_based")


@dataclass(frozen=True)
class SumoCase:
    """`config` runs with `sumo -c`; it holds the seed, the period and `additional_files`.

    `lanes` gives, for each lane that is part of a link, the link's id and the metres from the end of
    the lane to the end of the link. `phase_of` gives, for each signal, the position in `Signal.phases`
    of each of SUMO's phases. `notes` lists where SUMO will differ from the scenario.
    """

    config: Path
    additional_files: list[Path]
    step_s: float
    lanes: dict[str, tuple[str, float]]
    phase_of: dict[str, dict[int, int]]
    notes: tuple[str, ...] = ()


def prepare(
    scenario: Scenario,
    folder: PathLike,
    seed: int,
    *,
    logic: str | None = None,
    random_turns: bool = True,
    random_arrivals: bool = True,
) -> SumoCase:
    """Write a SUMO case into `folder`, and nothing anywhere else.

    `logic` hands the controlled signals to SUMO's `actuated` or `delay_based` control. The two `random_`
    switches apply only to a scenario that is built; an imported one runs its own route files.
    """
    if logic is not None and logic not in LOGICS:
        raise InputError(f"logic {logic!r} is unknown; use one of {', '.join(LOGICS)}")
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed is {seed}; SUMO needs one from 0 to {2**31 - 1}")
    place = Path(folder).absolute()
    if "," in str(place):
        raise InputError("SUMO cannot load files from a path with a comma; choose another folder", place)
    config = place / "case.sumocfg"
    check_output(config, [scenario.sumo_config])
    if scenario.sumo_config is None:
        files = build_files(scenario, place / "case", seed, logic, random_turns, random_arrivals)
    else:
        files = original_files(scenario, place, logic, seed)
        for note in files.notes:
            warnings.warn(note, stacklevel=2)
    write_config(config, scenario, files, seed)
    additional = list(files.inputs.get("additional-files", ()))
    return SumoCase(config, additional, files.step_s, files.lanes, files.phase_of, files.notes)


def write_config(path: Path, scenario: Scenario, files: CaseFiles, seed: int) -> None:
    named = {
        name: ",".join(_relative(file, path.parent) for file in paths) for name, paths in files.inputs.items()
    }
    options = {**files.options, **named, "begin": scenario.begin_s, "end": scenario.end_s, "seed": seed}
    write(path, make("configuration"), (make(k, value=v) for k, v in options.items() if v != ""))


def _relative(path: Path, folder: Path) -> str:
    return path.name if path.parent == folder else str(path)
