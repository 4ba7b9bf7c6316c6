"""Keeping added signal programs in force where the scenario would put its own back as the run begins."""

from ..config import SumoConfig
from ..reading.programs import PROGRAM_TAGS, active_programs, switched_at
from ..xmlfile import Element, elements, make, mentions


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
            switches += waut(f"{program}-{signal}-begin", signal, program, switch)
    return switches


def kept_in_force(parts: list[Element], config: SumoConfig) -> list[Element]:
    """The elements of a plan's file, with what they need to run in the scenario's configuration."""
    if not (switches := takeovers(config, parts)):
        return parts
    programs = [part for part in parts if part.tag == "tlLogic"]
    schedules = [part for part in parts if part.tag != "tlLogic"]
    # A plan is read back from each signal's last WAUT, so that one must be the plan's own.
    scheduled = {part.attrs.get("junctionID") for part in schedules}
    for program in programs:
        if (signal := program.text("id")) not in scheduled:
            schedules += waut(f"{program.text('programID')}-{signal}", signal, program.text("programID"))
    return [*programs, *switches, *schedules]


def waut(name: str, signal: str, program: str, *switches: Element) -> list[Element]:
    return [
        make("WAUT", *switches, id=name, refTime=0, startProg=program),
        make("wautJunction", wautID=name, junctionID=signal),
    ]
