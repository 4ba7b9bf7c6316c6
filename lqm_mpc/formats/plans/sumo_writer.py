"""A plan as a SUMO additional file.

A signal with one timing is one static program. One with several gets a program for each timing and
for each run of cycles between them, and a WAUT that switches exactly where a cycle ends.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from ...network import Network, Plan, Signal, Timing
from ...network.signals.timeline import timeline
from ..common.files import PathLike
from ..sumo.xmlfile import Element, make
from .checks import FORMAT_VERSION, number_text
from .sumo_reader import RINGS_KEY, VERSION_KEY, read_programs, rings_text

_HEAD = """\
<?xml version="1.0" encoding="UTF-8"?>
<!-- A fixed-time plan from lqm-mpc. Load it after the scenario's own additional files. -->
"""


class _Program(NamedTuple):
    start_s: float
    cycles: list[Timing]


def read(path: PathLike, network: Network) -> Plan:
    return read_programs(Path(path), network)


def text(plan: Plan, network: Network) -> str:
    """Every controlled signal is written, since one left out might not run fixed times in SUMO."""
    programs = [(s, _programs(s, plan.timings.get(s.id, ()))) for s in network.signals if s.controlled]
    # SUMO refuses a second program of the same name, so each plan has names of its own.
    name = f"lqm-mpc-{zlib.crc32(repr([schedule for _, schedule in programs]).encode()):08x}"
    body = "".join(
        element.xml() for signal, schedule in programs for element in _elements(signal, schedule, name)
    )
    return f"{_HEAD}<additional>\n{body}</additional>\n"


def _elements(signal: Signal, programs: Sequence[_Program], name: str) -> Iterator[Element]:
    names = [f"{name}-{number}" for number in range(len(programs))] if programs[1:] else [name]
    repeats = len({cycle.order for program in programs for cycle in program.cycles}) == 1
    for program_id, (start_s, cycles) in zip(names, programs):
        children = [phase for cycle in cycles for phase in _phases(signal, cycle, repeats)]
        children.append(make("param", key=VERSION_KEY, value=FORMAT_VERSION))
        if signal.rings:
            children.append(make("param", key=RINGS_KEY, value=rings_text(cycles)))
        offset = _text(start_s % sum(cycle.cycle_s for cycle in cycles))
        yield make("tlLogic", *children, id=signal.id, type="static", programID=program_id, offset=offset)
    if programs[1:]:
        switches = [
            make("wautSwitch", time=_text(program.start_s), to=program_id)
            for program_id, program in zip(names[1:], programs[1:])
        ]
        yield make("WAUT", *switches, id=f"{name}-{signal.id}", refTime=0, startProg=names[0])
        yield make("wautJunction", wautID=f"{name}-{signal.id}", junctionID=signal.id)


def _phases(signal: Signal, cycle: Timing, repeats: bool) -> Iterator[Element]:
    for running, state, duration_s in timeline(signal, cycle.durations_s, cycle.order, repeats):
        name = " + ".join(signal.phases[position].name for position in running)
        yield make("phase", duration=_text(duration_s), state=state, name=name or None)


def _programs(signal: Signal, timings: Sequence[Timing]) -> list[_Program]:
    rounded = [_in_milliseconds(timing) for timing in timings or [Timing.of(signal)]]
    if len(rounded) == 1:
        return [_Program(rounded[0].offset_s, rounded)]
    cycles, plan = [], Plan({signal.id: tuple(rounded)})
    for start_s, durations, order in plan.ordered_cycles(signal, rounded[1].start_s - 1e-3):
        cycles.append((round(start_s, 3), _in_milliseconds(Timing.of(signal, durations, 0.0, order=order))))
        if start_s >= rounded[-1].start_s - 1e-6 and durations == rounded[-1].durations_s:
            break
    # Equal cycles in a row become a program that repeats. One-off cycles in a row share a program.
    runs = [list(run) for _, run in groupby(cycles, key=lambda cycle: cycle[1])]
    programs: list[_Program] = []
    follows_single = False
    for position, run in enumerate(runs):
        single = len(run) == 1 and 0 < position < len(runs) - 1
        if not (single and follows_single):
            programs.append(_Program(run[0][0], []))
        programs[-1].cycles.append(run[0][1])
        follows_single = single
    return programs


def _in_milliseconds(timing: Timing) -> Timing:
    durations = tuple(round(duration, 3) for duration in timing.durations_s)
    return replace(timing, durations_s=durations, offset_s=round(timing.offset_s, 3))


def _text(time_s: float) -> str:
    """SUMO counts milliseconds."""
    return number_text(round(time_s, 3))
