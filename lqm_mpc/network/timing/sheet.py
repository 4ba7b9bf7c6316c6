"""A timing as a technician reads it: stages or numbered phases, their movements and their clearances."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..scenario import Network, Scenario, as_network
from ..signals.actuation import Control
from ..signals.program import PROTECTED, YELLOW, Signal
from ..signals.ring_layout import positions
from ..signals.rings import REST, RingPhase
from ..signals.timeline import begins_s, reference_s
from ..streets.named_movements import named_movements
from .plan import Plan, Timing

GREEN = PROTECTED + "go"
"""The letters on which traffic goes without a halt."""

_LEAST_STAGE_S = 5.0
_EVENTS = {
    "green": "first start of green in",
    "last green": "last start of green in",
    "dont walk": "start of flashing don't walk in",
    "yellow": "start of yellow in",
    "end": "end of",
}

GroupNames = Mapping[int, Sequence[str]]


@dataclass(frozen=True)
class Step:
    """A stage, a numbered phase or a ring's rest, with the positions of its parts in `signal.phases`.

    `all_red` is all of the change to the next step that shows no yellow.
    """

    number: int
    name: str
    green: tuple[int, ...]
    yellow: tuple[int, ...]
    all_red: tuple[int, ...]
    ring_phase: RingPhase | None = None

    @property
    def parts(self) -> tuple[int, ...]:
        return self.green + self.yellow + self.all_red

    @property
    def label(self) -> str:
        return "rest" if self.number == REST else str(self.number)


@dataclass(frozen=True)
class Line:
    """A step under one timing. `start_s` counts from the start of the sheet's first step."""

    step: Step
    protected: tuple[str, ...]
    permitted: tuple[str, ...]
    start_s: float
    green_s: float
    yellow_s: float
    all_red_s: float
    min_green_s: float

    @property
    def split_s(self) -> float:
        return round(self.green_s + self.yellow_s + self.all_red_s, 6)


@dataclass(frozen=True)
class Sheet:
    """One timing of one signal. `offset_s` is the time of the event `offset_to`, within the cycle.

    Under actuation its greens are maximums, and under coordination those of the splits.
    """

    signal: Signal
    timing: Timing
    lines: tuple[Line, ...]
    offset_s: float
    offset_to: str
    names: GroupNames
    streets: str = ""

    @property
    def control(self) -> Control:
        return self.signal.control if self.timing.is_actuated(self.signal) else "pretimed"

    @property
    def on_red(self) -> list[str]:
        """The movements that may go on red after a stop."""
        states = {phase.state for phase in self.signal.phases}
        halting = (
            labels for group, labels in self.names.items() if any(state[group] == "s" for state in states)
        )
        return list(dict.fromkeys(name for labels in halting for name in labels))


def timing_sheets(network: Network | Scenario, plan: Plan | None = None) -> list[Sheet]:
    """A sheet for each timing of each signal. One that the plan leaves out has its own program.

    Only a scenario knows the names of the streets.
    """
    streets, network = _streets(network) if isinstance(network, Scenario) else {}, as_network(network)
    names, timings = group_names(network), plan.timings if plan else {}
    return [
        _sheet(signal, timing, names[signal.id], streets.get(signal.id, ""))
        for signal in network.signals
        for timing in timings.get(signal.id) or (Timing.stated(signal),)
    ]


def _streets(scenario: Scenario) -> dict[str, str]:
    """Per signal, the names of the junctions that it controls."""
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for turn in scenario.network.turns:
        if turn.signal is not None and (name := scenario.junction_names.get(turn.junction or turn.signal)):
            found[turn.signal][name] = None
    return {signal: "; ".join(names) for signal, names in found.items()}


def group_names(network: Network) -> dict[str, GroupNames]:
    """Per signal and group, the name that it was given, or else its movements, in the order of those."""
    found: dict[str, dict[int, list[str]]] = {signal.id: defaultdict(list) for signal in network.signals}
    for movement in named_movements(network):
        for turn in (network.turns[position] for position in movement.turns):
            if turn.signal is not None and turn.group is not None:
                found[turn.signal][turn.group].append(movement.name)
    for signal in network.signals:
        for group in range(len(signal.phases[0].state)):
            if not signal.group_name(group).isdecimal():
                found[signal.id][group] = [signal.group_name(group)]
            elif group in signal.pedestrian_groups:
                found[signal.id][group] = [f"crossing {group}"]
    return {signal: dict(by_group) for signal, by_group in found.items()}


def steps(signal: Signal) -> list[Step]:
    """In the order of `signal.phases`. Clearances before the first stage belong to the last."""
    if signal.rings:
        return [_ring_step(phase, list(parts)) for phase, parts in positions(signal)]
    count = len(signal.phases)
    firsts = [position for position in range(count) if _is_stage(signal, position)] or [0]
    found = []
    for number, (first, stop) in enumerate(zip(firsts, [*firsts[1:], firsts[0] + count]), 1):
        change = [position % count for position in range(first + 1, stop)]
        yellow = tuple(position for position in change if _is_yellow(signal, position))
        rest = tuple(position for position in change if position not in yellow)
        found.append(Step(number, signal.phases[first].name, (first,), yellow, rest))
    return found


def lead_s(signal: Signal, durations_s: Sequence[float], order: Sequence[int] = ()) -> float:
    """From the cycle's start to the event that a sheet's offset refers to."""
    if signal.rings:
        return reference_s(signal, durations_s, order)
    return sum(durations_s[: steps(signal)[0].green[0]])


def _sheet(signal: Signal, timing: Timing, names: GroupNames, streets: str) -> Sheet:
    durations = timing.durations_s
    begins, lead = begins_s(signal, durations, timing.order), lead_s(signal, durations, timing.order)
    lines = []
    for step in steps(signal):
        first = signal.phases[step.green[0]]
        permitted = tuple(dict.fromkeys(_shown(first.state, "go", names)))
        protected = tuple(dict.fromkeys(_shown(first.state, PROTECTED, names)))
        times = (
            round(sum(durations[p] for p in part), 6) for part in (step.green, step.yellow, step.all_red)
        )
        least_s = round(sum(signal.phases[position].safe_s[0] for position in step.green), 6)
        start_s = round(begins[step.green[0]] - (0.0 if signal.rings else lead), 6)
        lines.append(
            Line(step, protected, permitted, start_s, next(times), next(times), next(times), least_s)
        )
    lines.sort(key=lambda line: (signal.phases[line.step.green[0]].ring, line.start_s))
    offset_s = round(round(timing.offset_s + lead, 6) % timing.cycle_s, 6)
    return Sheet(signal, timing, tuple(lines), offset_s, _offset_to(signal), names, streets)


def _shown(state: str, letters: str, names: GroupNames) -> Iterator[str]:
    return (name for group, labels in names.items() if state[group] in letters for name in labels)


def _offset_to(signal: Signal) -> str:
    rings = signal.rings
    if rings is None:
        return "start of stage 1"
    if rings.offset_to == "cycle":
        return "start of the first barrier"
    numbers = [str(number) for number in rings.offset_phases if number in rings.order]
    return f"{_EVENTS[rings.offset_to]} phase {' or '.join(numbers)}"


def _ring_step(phase: RingPhase, places: list[int]) -> Step:
    greens = 1 + bool(phase.crossing)
    yellows = greens + bool(phase.yellow_s)
    parts = places[:greens], places[greens:yellows], places[yellows:]
    return Step(phase.number, phase.name, tuple(parts[0]), tuple(parts[1]), tuple(parts[2]), phase)


def _is_yellow(signal: Signal, position: int) -> bool:
    phase = signal.phases[position]
    return phase.name == "yellow" or not set(YELLOW).isdisjoint(phase.state)


def _is_stage(signal: Signal, position: int) -> bool:
    """A phase of fixed length is a clearance, unless it is named, or lasts and starts a green."""
    phase, before = signal.phases[position], signal.phases[position - 1]
    if phase.is_stage:
        return True
    if _is_yellow(signal, position) or phase.name == "all-red" or set(GREEN).isdisjoint(phase.state):
        return False
    starts = any(now in GREEN and now != then for then, now in zip(before.state, phase.state))
    return sum((starts, bool(phase.name), phase.duration_s >= _LEAST_STAGE_S)) >= 2
