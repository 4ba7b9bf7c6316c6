"""Keeping added signal programs in force where the scenario would put its own back as the run begins."""

from pathlib import Path

from ....network import Scenario
from ..config import SumoConfig, read_config
from ..reading.programs import PROGRAM_TAGS, active_programs, switched_at
from ..xmlfile import Element, elements, make, mentions, root, write


def takeovers(config: SumoConfig, added: list[Element]) -> list[Element]:
    """WAUTs that switch to the `added` programs after a loaded state, or a WAUT's switch at the begin."""
    files = [file for file in config.additional_files if mentions(file, ("WAUT", "<include"))]
    scenario_programs = [
        element for file in files for element in elements(file) if element.tag in PROGRAM_TAGS
    ]
    begin_s = config.begin_s
    # SUMO keeps no order among the switches of one step, so ours come a step after the scenario's.
    late = switched_at(scenario_programs, begin_s)
    now, later = (active_programs(added, time_s) for time_s in (begin_s, begin_s + config.step_s))
    switches = []
    for signal in now:
        if signal in late or config.text("load-state"):
            program = (later if signal in late else now)[signal].element.text("programID")
            switch = make("wautSwitch", time=begin_s + config.step_s * (signal in late), to=program)
            switches += _waut(f"{program}-{signal}-begin", signal, program, switch)
    return switches


def keep_in_force(plan_file: Path, scenario: Scenario) -> None:
    """Add to a plan that was saved for SUMO what it needs to run in the scenario's configuration."""
    config = scenario.sumo_config
    if plan_file.suffix.lower() != ".xml" or config is None or not config.exists():
        return
    parts = list(elements(plan_file))
    done = any(part.tag == "WAUT" and part.text("id").endswith("-begin") for part in parts)
    if done or not (switches := takeovers(read_config(config), parts)):
        return
    programs = [part for part in parts if part.tag == "tlLogic"]
    schedules = [part for part in parts if part.tag != "tlLogic"]
    # A plan is read back from each signal's last WAUT, so that one must be the plan's own.
    scheduled = {part.attrs.get("junctionID") for part in schedules}
    for program in programs:
        if (signal := program.text("id")) not in scheduled:
            schedules += _waut(f"{program.text('programID')}-{signal}", signal, program.text("programID"))
    write(plan_file, root(plan_file), [*programs, *switches, *schedules])


def _waut(name: str, signal: str, program: str, *switches: Element) -> list[Element]:
    return [
        make("WAUT", *switches, id=name, refTime=0, startProg=program),
        make("wautJunction", wautID=name, junctionID=signal),
    ]
