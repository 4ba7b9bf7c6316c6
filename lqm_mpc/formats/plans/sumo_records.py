"""The plan's own timings in a file for SUMO, for signals whose programs do not tell them exactly.

Those are the actuated signals, and the ones that keep their programs. Each has a parameter at the file's top
level, which SUMO passes over. It ends in a checksum of the signal's programs, so an edit to them is noticed.
"""

import json
import zlib
from collections.abc import Iterable, Sequence

from ...errors import InputError
from ...network import Signal, Timing
from ..sumo.xmlfile import Element, make
from .checks import NEWEST_VERSION, check_version, number_text

RECORD_KEY = "lqm-mpc.timings."


def record(signal: Signal, timings: Sequence[Timing], parts: Iterable[Element]) -> Element:
    rows = [
        " / ".join(
            " ".join(map(number_text, part)) for part in ((t.start_s, t.offset_s), t.durations_s, t.order)
        )
        for t in timings
    ]
    value = "; ".join([str(NEWEST_VERSION), *(row.strip() for row in rows), _checksum(signal, parts)])
    return make("param", key=RECORD_KEY + signal.id, value=value)


def recorded_timings(signal: Signal, element: Element, parts: Iterable[Element]) -> tuple[Timing, ...]:
    fix = "edit the plan as .toml, .csv or .xlsx, and save it for SUMO again"
    timings = []
    try:
        version, *rows, checksum = element.text("value").split(";")
        check_version(int(version), element.path)
        for times, durations, order in (row.split("/") for row in rows):
            start_s, offset_s = map(float, times.split())
            durations_s, numbers = [*map(float, durations.split())], [*map(int, order.split())]
            timings.append(Timing.of(signal, durations_s, offset_s, start_s, numbers, actuated=True))
    except InputError:
        raise
    except ValueError:
        raise element.fault(f"this is not the list of timings that was saved; {fix}") from None
    if checksum.strip() != _checksum(signal, parts):
        raise element.fault(f"the programs of signal {signal.id!r} are not those that were saved; {fix}")
    return tuple(timings)


def _checksum(signal: Signal, parts: Iterable[Element]) -> str:
    programs = (part for part in parts if part.tag == "tlLogic" and part.attrs.get("id") == signal.id)
    content = json.dumps([[e.tag, e.attrs] for program in programs for e in program.walk()], sort_keys=True)
    return f"{zlib.crc32(content.encode()):08x}"
