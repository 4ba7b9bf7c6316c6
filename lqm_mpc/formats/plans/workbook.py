"""A plan as a workbook for technicians: one row per stage or numbered phase, with its movements."""

from collections.abc import Iterable, Sequence

from ...network import Network, Plan, Scenario
from ...network.timing.sheet import Sheet, timing_sheets
from ..common.files import PathLike
from ..common.workbook import Page, write_workbook
from .checks import NEWEST_VERSION, number_text

NAME = "Timing sheet"
SIGNAL, FROM, CONTROL, CYCLE, OFFSET = "Signal", "From", "Control", "Cycle (s)", "Offset (s)"
GREEN, YELLOW, ALL_RED, SPLIT = "Green (s)", "Yellow (s)", "All-red (s)", "Split (s)"
SAVED, VERSION = "Split as saved (s)", "Format version"
"""The saved split tells whether the green or the split of a row was edited."""
REQUIRED = (SIGNAL, FROM, OFFSET, "Phase", GREEN, YELLOW, ALL_RED, VERSION)
HEADINGS = (
    *(SIGNAL, "Streets", FROM, CONTROL, CYCLE, OFFSET, "Offset to", "Ring", "Barrier", "Phase", "Name"),
    *("Protected", "Permitted", GREEN, YELLOW, ALL_RED, SPLIT, "Minimum green (s)", "Walk (s)"),
    *("Pedestrian clearance (s)", "Recall", SAVED, VERSION),
)
_LINES = (
    "Each ring runs its rows from the top. A split is green, yellow and all-red together. "
    "Where detectors end a green, it is the maximum.",
    "To retime, change splits or greens, offsets, and the order of a ring's rows. The cycle follows.",
)


def write(plan: Plan, network: Network | Scenario, path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    sheets = [sheet for sheet in timing_sheets(network, plan) if sheet.signal.id in plan.timings]
    write_workbook([page(sheets)], path, inputs)


def page(sheets: Sequence[Sheet], name: str = NAME) -> Page:
    """Columns that no signal needs are left out."""
    rows, seen = [], set()
    for sheet in sheets:
        timing = sheet.timing
        start_s = timing.start_s if sheet.signal.id in seen else max(timing.start_s, 0.0)
        seen.add(sheet.signal.id)
        common = sheet.signal.id, sheet.streets, _clock(start_s), sheet.control
        cycle = round(timing.cycle_s, 6), sheet.offset_s, sheet.offset_to
        for line in sheet.lines:
            step, phase = line.step, line.step.ring_phase
            place = (phase.ring, phase.barrier) if phase else (None, None)
            about = step.number or step.label, step.name, ", ".join(line.protected), ", ".join(line.permitted)
            changes = (
                sum_text([timing.durations_s[p] for p in positions])
                for positions in (step.yellow, step.all_red)
            )
            more = (
                (phase.walk_s, phase.ped_clearance_s, phase.recall.replace("none", "")) if phase else (0,) * 3
            )
            times = line.green_s, *changes, line.split_s, line.min_green_s, *(value or None for value in more)
            rows.append((*common, *cycle, *place, *about, *times, line.split_s, NEWEST_VERSION))
    used = [at for at, heading in enumerate(HEADINGS) if heading in REQUIRED or any(row[at] for row in rows)]
    return Page(
        name, (name, *_LINES), [HEADINGS[at] for at in used], [[row[at] for at in used] for row in rows]
    )


def sum_text(durations_s: Sequence[float]) -> float | str:
    """A change of several intervals is written as their sum, such as 3 + 2."""
    return " + ".join(map(number_text, durations_s)) if durations_s[1:] else sum(durations_s)


def _clock(time_s: float) -> str:
    """Such as 06:30 or 06:30:15. A time that no clock shows is given in seconds."""
    if time_s % 1 or not 0 <= time_s < 1000 * 3600:
        return f"{number_text(time_s)} s"
    hours, minutes, seconds = int(time_s // 3600), int(time_s // 60 % 60), int(time_s % 60)
    return f"{hours:02}:{minutes:02}" + (f":{seconds:02}" if seconds else "")
