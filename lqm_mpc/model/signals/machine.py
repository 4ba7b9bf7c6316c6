"""All signals of one or many runs, advanced beside the traffic."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._arrays import Floats, Ints
from ...network import Plan, Signal
from ...network.signals.ring_checks import MOST_RINGS
from ..compiling.direct import direct
from ..compiling.jit import kernel
from . import records
from .actuated import draw_walk_call, run_actuated
from .commanded import run_commanded
from .patterns import Patterns
from .records import (
    ACTUATED,
    COMMANDED,
    DISPLAYS,
    LETTERS,
    NEVER,
    NONE,
    PRETIMED,
    SWITCHES,
    WATCHED,
    Log,
    Records,
    Tables,
    Units,
    unit_at,
)
from .sequence import aim, is_green, open_barrier
from .tables import make_tables, ms
from .watched import follow

EXACT_S = 0.001
"""The step of a plant that can show any time."""
_LETTERS = bytes.maketrans(bytes(range(len(LETTERS))), LETTERS.encode())


class SignalMachine:
    """A run for each of `plans`, in which a signal runs as it states until it gets a request.

    Signal s of run r is unit `r * len(signals) + s`. `seeds` are for the runs' pedestrian calls. Signals
    switch only every `step_s`. With `skip_stages`, a request for no time skips a stage. With `gap_s`,
    pretimed signals are actuated too, with that passage time.
    """

    def __init__(
        self,
        signals: Sequence[Signal],
        plans: Sequence[Plan | None],
        begin_s: float,
        end_s: float,
        *,
        seeds: Sequence[int] | None = None,
        step_s: float = EXACT_S,
        skip_stages: bool = False,
        gap_s: float | None = None,
    ) -> None:
        self.signals, self.runs, self.begin, self.now = signals, len(plans), ms(begin_s), ms(begin_s)
        tables = make_tables(signals, ms(step_s), skip_stages, gap_s)
        count, (_, width, groups) = len(plans) * len(signals), tables.letters.shape
        self.units = Units(
            np.zeros(count, records.STATE),
            np.zeros((count, MOST_RINGS), records.RING),
            np.zeros((count, width), records.TIMER),
            np.zeros((count, groups), records.GROUP),
            np.zeros((count, 2 * width)),
        )
        self.tables = self._with_plans(tables, plans, begin_s, end_s)
        rows = count * (width + MOST_RINGS) + 256
        self.log = Log(
            np.zeros(2, np.int64),
            np.zeros(rows, records.SWITCH),
            np.zeros(len(signals) * width + 256, records.DISPLAY),
            np.zeros((len(signals) * width + 256, groups), np.uint8),
        )
        self._states: list[str] = []
        self._run_commanded, self._run_actuated = direct(run_commanded), direct(run_actuated)
        self._note_requests, self._read_status = direct(_note_requests), direct(_read_status)
        states = self.units.states
        states["program"] = np.tile(np.arange(len(signals)), len(plans))
        states["seed"] = np.repeat(seeds or [0] * len(plans), len(signals))
        # Each plan runs from the start of its cycle up to the begin, exactly.
        _start(self.tables, self.units, self.log, self.now)
        self._run(self._run_commanded, -NEVER, self.now + 1)
        _forget_greens(self.units, self.now)
        states["step"], states["next_switch"] = ms(step_s), self.now
        states["takes_requests"] = [signal.controlled for signal in signals] * len(plans)
        states["may_skip"] = states["takes_requests"] & skip_stages
        stated = list(zip(signals, tables.programs["is_actuated"].tolist()))
        actuated = [
            is_so and (plan or Plan({})).keeps_actuated(signal) for plan in plans for signal, is_so in stated
        ]
        self._set_mode(np.flatnonzero(actuated), ACTUATED)

    @property
    def time_s(self) -> float:
        return self.now / 1000

    @property
    def switches(self) -> Records:
        """All that have been logged. They are in order of time for each unit, and start before the begin."""
        return self.log.switches[: self.log.count[SWITCHES]]

    def states(self) -> list[str]:
        """The letters of each display that has come up so far."""
        log = self.log
        for display in range(len(self._states), log.count[DISPLAYS]):
            groups = self.tables.programs[log.displays[display]["program"]]["groups"]
            self._states.append(log.letters[display, :groups].tobytes().translate(_LETTERS).decode())
        return self._states

    def request(self, units: Ints, ends: Ints, lengths_s: Floats, from_cycle_start: bool = False) -> bool:
        """Give each of `units` a list out of `lengths_s`, which stops before its entry of `ends`.

        A list goes through `Signal.phases` cycle after cycle, from the first ring's running interval on.
        One that is empty or holds NaN is left aside, and the answer is then False.
        """
        while (
            found := self._note_requests(self.units, units, ends, lengths_s, from_cycle_start)
        ) == _NO_ROOM:
            asked_s = self.units.asked_s
            self.units = self.units._replace(asked_s=np.concatenate((asked_s, asked_s), axis=1))
        if found & _NEW_MODE:
            self._set_mode([], COMMANDED)
        return not found & _UNUSABLE

    def advance(self, until: int) -> None:
        """Make the switches before `until`. Actuated signals need new detections every second."""
        if self._has_commanded:
            self._run(self._run_commanded, self.now, until)
        if self.has_actuated:
            self._run(self._run_actuated, self.now, until)
        self.now = until

    def watch(self, units: Sequence[int]) -> None:
        """Leave these to the plant, which then reports to `follow`."""
        self._set_mode(list(units), WATCHED)

    def follow(self, unit: int, running: Sequence[int], since: int) -> None:
        self._run(follow, unit, np.array(running, dtype=np.int64), since)

    def status(self) -> tuple[Ints, Floats, Floats, Floats]:
        """By unit, the fields of a `SignalStatus`."""
        units = self.units
        count, shape = len(units.states), units.timers.shape
        found = np.empty(count, np.int64), np.empty(count), np.empty(shape), np.empty(shape)
        self._read_status(self.tables.planned, units.states, units.rings, units.timers, self.now, *found)
        return found

    def _set_mode(self, units: Any, mode: int) -> None:
        modes = self.units.states["mode"]
        modes[units] = mode
        self.has_actuated = bool((modes == ACTUATED).any())
        self._has_commanded = bool((modes <= COMMANDED).any())

    def _run(self, run: Callable[..., bool], *arguments: Any) -> None:
        """A kernel stops where the log is full, and goes on when it has more room."""
        while not run(self.tables, self.units, self.log, *arguments):
            count, switches, *displays = self.log
            if 2 * count[SWITCHES] > len(switches):
                switches = np.concatenate((switches, switches), dtype=switches.dtype)
            if 2 * count[DISPLAYS] > len(displays[0]):
                displays = [np.concatenate((rows, rows), dtype=rows.dtype) for rows in displays]
            self.log = Log(count, switches, *displays)

    def _with_plans(
        self, tables: Tables, plans: Sequence[Plan | None], begin_s: float, end_s: float
    ) -> Tables:
        """Runs with the same timings share their patterns."""
        parts, rows, no_plan = [(tables.patterns, tables.planned)], 0, Plan({})
        known: dict[object, tuple[int, bool]] = {}
        firsts, patterns = [], [Patterns(signal, tables.letters.shape[1]) for signal in self.signals]
        for given in plans:
            for position, signal in enumerate(self.signals):
                plan = given if given and signal.controlled else no_plan
                key = position, id(plan.timings.get(signal.id))
                if key not in known:
                    parts.append(patterns[position].rows(plan, begin_s, end_s))
                    known[key], rows = (rows, plan.keeps_order(signal)), rows + len(parts[-1][0])
                firsts.append(known[key])
        self.units.states["pattern"], self.units.states["keeps_order"] = np.reshape(firsts, (-1, 2)).T
        heads, planned = (np.concatenate(kind, dtype=kind[0].dtype) for kind in zip(*parts))
        return tables._replace(patterns=heads, planned=planned)


@kernel
def _start(tables: Tables, units: Units, log: Log, begin: int) -> None:
    for position in range(len(units.states)):
        unit, state = unit_at(tables, units, log, position), units.states[position]
        state.now = state.cycle_began = state.planned_start = tables.patterns[state.pattern].start
        state.mode, state.order, state.shortcut = PRETIMED, state.pattern, NONE
        state.origin, state.step, state.next_switch, state.wakes = begin, 1, state.now, -NEVER
        for at in range(unit.program.intervals):
            timer = unit.timers[at]
            timer.shown = timer.last_asked = tables.planned[state.pattern, at].length
            timer.jump, timer.walk_call = NONE, NEVER
            timer.detected = timer.occupied_until = -NEVER
            if unit.intervals[at].walk_headway:
                draw_walk_call(state, unit.intervals[at], timer)
        aim(unit, state.target)
        open_barrier(unit, unit.rings[0].carry, unit.rings[0].floor)


@kernel
def _forget_greens(units: Units, begin: int) -> None:
    """Nobody knows what was shown before the begin, so a shortcut counts on no time that has passed."""
    for position in range(len(units.states)):
        for group in units.groups[position]:
            group.opened, group.closed = begin, -NEVER if is_green(group.letter) else begin


_UNUSABLE, _NEW_MODE, _NO_ROOM = 1, 2, 4


@kernel
def _note_requests(
    units: Units, positions: Ints, ends: Ints, lengths_s: Floats, from_cycle_start: bool
) -> int:
    """The answer is `_NO_ROOM` before anything has changed, or else has a bit for each of the other two."""
    found = first = 0
    for stop in ends:
        if stop - first > units.asked_s.shape[1]:
            return _NO_ROOM
        first = stop
    for entry in range(len(positions)):
        position, state = positions[entry], units.states[positions[entry]]
        listed_s = lengths_s[ends[entry - 1] if entry else 0 : ends[entry]]
        is_usable = len(listed_s) > 0
        for length_s in listed_s:
            is_usable &= not np.isnan(length_s)
        if not is_usable:
            found |= _UNUSABLE
        elif state.mode != WATCHED and state.takes_requests:
            for place in range(len(listed_s)):
                units.asked_s[position, place] = listed_s[place]
            found |= _NEW_MODE * (state.mode != COMMANDED)
            state.mode, state.is_requested, state.listed = COMMANDED, True, len(listed_s)
            state.list_start = 0 if from_cycle_start else -units.rings[position, 0].at
    return found


@kernel
def _read_status(
    planned: Records,
    states: Records,
    rings: Records,
    timers: Records,
    now: int,
    first: Ints,
    elapsed_s: Floats,
    shown_s: Floats,
    beside_s: Floats,
) -> None:
    for position in range(len(states)):
        state, lead = states[position], rings[position, 0]
        began = lead.began
        if state.shortcut != NONE:
            # It counts as the interval before its target, which is as long as the plan has it.
            began = lead.ends + state.red_left - planned[state.pattern, lead.at].length
        first[position], elapsed_s[position] = lead.at, (now - began) / 1000
        for at in range(shown_s.shape[1]):
            beside_s[position, at], shown_s[position, at] = np.nan, timers[position, at].shown / 1000
        for ring in rings[position, 1 : state.rings]:
            beside_s[position, ring.at] = (now - ring.began) / 1000
