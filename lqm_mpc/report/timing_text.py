"""A signal's timing sheet as a page shows it: a column for each phase, and rows for each timing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..analysis.junction_arms import JunctionArms
from ..analysis.schedule import Slot, schedule
from ..analysis.streets import Streets
from ..network import Plan, Scenario, Signal, Timing
from ..network.signals.program import PROTECTED
from ..network.signals.rings import REST
from ..network.timing.sheet import GREEN, Line, Sheet, timing_sheets
from .plot_style import period, seconds
from .timing_diagram import Diagram, diagram

MOST_TIMINGS = 12
"""Of one plan. A controller's record has a timing for every cycle."""

Rows = dict[str, list[str]]
"""By title, a cell for each phase."""


@dataclass
class ShownTiming:
    """`uses` names each case that runs it, with the hours if that case has several timings."""

    sheet: Sheet
    diagram: Diagram
    runs_free: bool
    uses: list[str] = field(default_factory=list)
    rows: Rows = field(default_factory=dict)


class SignalSheet(NamedTuple):
    """`settings` are the rows that all timings share. `more` counts the timings that are left out."""

    signal: Signal
    phases: list[str]
    settings: Rows
    timings: list[ShownTiming]
    more: int


def signal_sheets(
    scenario: Scenario, streets: Streets, plans: Mapping[str, Plan | None]
) -> dict[str, SignalSheet]:
    """By signal, under the plan of each case. A timing that several cases or hours share is shown once."""
    network, span_s = scenario.network, (scenario.begin_s, scenario.end_s)
    stated = {signal.id: Timing.stated(signal) for signal in network.signals}
    shown: dict[str, dict[Timing, ShownTiming]] = defaultdict(dict)
    more: dict[str, int] = defaultdict(int)
    for label, plan in plans.items():
        slots = schedule(plan or Plan({}), span_s)
        slots_of: dict[str, dict[Timing, list[Slot]]] = {signal: defaultdict(list) for signal in stated}
        for slot in slots:
            for signal, timing in (stated | slot.timings).items():
                slots_of[signal][timing].append(slot)
        firsts = Plan({signal: tuple(timings)[:MOST_TIMINGS] for signal, timings in slots_of.items()})
        for sheet in timing_sheets(network, firsts):
            signal, timing = sheet.signal.id, sheet.timing
            new = ShownTiming(sheet, diagram(sheet), timing.runs_free(sheet.signal))
            hours = f", {slots_text(scenario, slots_of[signal][timing])}" if slots[1:] else ""
            shown[signal].setdefault(timing, new).uses.append(label + hours)
            more[signal] = max(more[signal], len(slots_of[signal]) - MOST_TIMINGS)
    names = _street_names(streets)
    return {signal: _sheet(list(shown[signal].values()), names[signal], more[signal]) for signal in shown}


def slots_text(scenario: Scenario, slots: Sequence[Slot]) -> str:
    """Such as "timing 1, 00:00 to 06:30 and 21:00 to 24:00"."""
    numbers, spans_s = list(dict.fromkeys(slot.number for slot in slots)), list[tuple[float, float]]()
    for (begin_s, end_s), *_ in slots:
        joins = spans_s and spans_s[-1][1] == begin_s
        spans_s.append((spans_s.pop()[0] if joins else begin_s, end_s))
    hours = [period(scenario, span_s) for span_s in spans_s]
    return f"timing{'s' * bool(numbers[1:])} {in_words(map(str, numbers))}, {in_words(hours)}"


def in_words(items: Iterable[str], most: int = 6) -> str:
    """Such as "a, b and c"."""
    *first, last = list(items)
    if len(first) >= most:
        first, last = first[: most - 1], f"{len(first) - most + 2} more"
    return f"{', '.join(first)} and {last}" if first else last


def _street_names(streets: Streets) -> dict[str, dict[int, str]]:
    """By signal and group, the street that its traffic comes from."""
    arms, found = JunctionArms(streets), defaultdict[str, dict[int, str]](dict)
    names = {junction: arms.street_names(junction) for junction in streets.control}
    for position, movement in streets.movement_of.items():
        turn = streets.network.turns[position]
        if turn.signal is not None and turn.group is not None:
            found[turn.signal][turn.group] = names[movement.junction].get(movement.approach, "")
    return found


def _sheet(timings: list[ShownTiming], street_of: Mapping[int, str], more: int) -> SignalSheet:
    signal = timings[0].sheet.signal
    tables = [dict(_rows(shown, street_of)) for shown in timings]
    # A ring that waits at a barrier has a longer all-red in some timings than in others.
    shared = [title for title in tables[0] if all(table.get(title) == tables[0][title] for table in tables)]
    settings = {title: tables[0][title] for title in shared if title not in _TIMED}
    return SignalSheet(
        signal,
        [line.step.label for line in _by_number(timings[0].sheet)],
        {title: cells for title, cells in settings.items() if set(cells) != {"-"}},
        [
            replace(shown, rows={title: cells for title, cells in table.items() if title not in settings})
            for shown, table in zip(timings, tables)
        ],
        more,
    )


_GREENS = {False: ("Green (s)", "Split (s)"), True: ("Maximum green (s)", "Maximum split (s)")}
_START = "Start (s)"
_TIMED = (*_GREENS[False], *_GREENS[True], _START)


def _rows(shown: ShownTiming, street_of: Mapping[int, str]) -> Iterator[tuple[str, list[str]]]:
    signal, lines = shown.sheet.signal, _by_number(shown.sheet)

    def street(line: Line) -> str:
        state = signal.phases[line.step.green[0]].state
        protected, all_green = (
            [name for group, name in street_of.items() if state[group] in letters]
            for letters in (PROTECTED, GREEN)
        )
        return ", ".join(dict.fromkeys(filter(None, protected or all_green)))

    def name(line: Line) -> str:
        return line.step.name if sorted(line.step.name.split()) != sorted(line.protected) else ""

    def of_ring(setting: str) -> Callable[[Line], str | float]:
        return lambda line: getattr(line.step.ring_phase, setting, "") or ""

    green, split = _GREENS[shown.runs_free]
    rows: dict[str, Callable[[Line], str | float]] = {
        "Name": name,
        "Street": street,
        "Protected": lambda line: ", ".join(line.protected),
        "Permitted": lambda line: ", ".join(line.permitted),
        "Minimum green (s)": lambda line: line.min_green_s,
        "Yellow (s)": lambda line: line.yellow_s,
        "All-red (s)": lambda line: line.all_red_s,
        "Walk (s)": of_ring("walk_s"),
        "Pedestrian clearance (s)": of_ring("ped_clearance_s"),
        "Recall": lambda line: str(of_ring("recall")(line)).replace("none", ""),
        green: lambda line: line.green_s,
        split: lambda line: line.split_s,
    }
    if not shown.runs_free:
        rows[_START] = lambda line: line.start_s
    for title, cell in rows.items():
        yield title, [(value or "-") if isinstance(value := cell(x), str) else seconds(value) for x in lines]


def _by_number(sheet: Sheet) -> list[Line]:
    return sorted(sheet.lines, key=lambda line: (line.step.number == REST, line.step.number, line.step.green))
