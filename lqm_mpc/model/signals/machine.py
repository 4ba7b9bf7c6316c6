"""All signals of one or many runs, advanced beside the traffic."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ...network import Plan, Signal
from ...network.ring_checks import MOST_RINGS
from ..direct import direct
from ..jit import kernel
from . import records
from .actuated import draw_walk_call, run_actuated
from .commanded import run_commanded
from .records import ACTUATED, COMMANDED, NEVER, NONE, PRETIMED, Log, Records, Tables, Units, unit_at
from .sequence import aim, is_green, open_barrier
from .tables import make_tables, ms, patterns

EXACT_S = 0.001
"""The step of a plant that can show any time."""


class Switches(NamedTuple):
    """`SWITCH` records, in order of time for each unit, and all that the unit shows from each on."""

    rows: Records
    letters: Any


def is_actuated(signal: Signal, plan: Plan | None) -> bool:
    """A plan gives actuated rings new splits and offsets. Stages that it times run at fixed times."""
    if signal.control == "pretimed" or not (signal.rings or signal.stages):
        return False
    if plan is None or not signal.controlled:
        return True
    return not plan.pretimed and (signal.rings is not None or signal.id not in plan.timings)


class SignalMachine:
    """A run for each of `plans`, in which a signal runs as it states until it gets a request.

    Signal s of run r is unit `r * len(signals) + s`. `seeds` are for the runs' pedestrian calls.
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
    ) -> None:
        self.signals, self.now = signals, ms(begin_s)
        tables = make_tables(signals, ms(step_s), skip_stages)
        count, (_, width, groups) = len(plans) * len(signals), tables.letters.shape
        self.units = Units(
            np.zeros(count, records.STATE),
            np.zeros((count, MOST_RINGS), records.RING),
            np.zeros((count, width), records.TIMER),
            np.zeros((count, groups), records.GROUP),
            np.zeros((count, 2 * width)),
        )
        self.tables = self._with_plans(tables, plans, begin_s, end_s)
        self._log = _empty_log(count * (width + MOST_RINGS) + 256, groups)
        self._run_commanded, self._run_actuated = direct(run_commanded), direct(run_actuated)
        states = self.units.states
        states["program"] = np.tile(np.arange(len(signals)), len(plans))
        states["seed"] = np.repeat(seeds or [0] * len(plans), len(signals))
        # Each plan runs from the start of its cycle up to the begin, exactly.
        _start(self.tables, self.units, self._log, self.now)
        self._run(self._run_commanded, -NEVER, self.now + 1)
        _forget_greens(self.units, self.now)
        states["step"], states["next_switch"] = ms(step_s), self.now
        states["may_skip"] = [skip_stages and signal.controlled for signal in signals] * len(plans)
        actuated = [is_actuated(signal, plan) for plan in plans for signal in signals]
        self.set_mode(np.flatnonzero(actuated), ACTUATED)

    def set_mode(self, units: Any, mode: int) -> None:
        modes = self.units.states["mode"]
        modes[units] = mode
        self.has_actuated, self._has_commanded = bool((modes == ACTUATED).any()), bool((modes <= COMMANDED).any())

    def request(self, unit: int, lengths_s: Sequence[float]) -> None:
        """From the first ring's running interval on, through `Signal.phases` cycle after cycle."""
        units, state = self.units, self.units.states[unit]
        if len(lengths_s) > units.asked_s.shape[1]:
            self.units = units = units._replace(asked_s=np.pad(units.asked_s, ((0, 0), (0, len(lengths_s)))))
        units.asked_s[unit, : len(lengths_s)] = lengths_s
        state["listed"], state["is_requested"] = len(lengths_s), True
        if state["mode"] != COMMANDED:
            self.set_mode(unit, COMMANDED)

    def advance(self, until_s: float) -> None:
        """Make the switches before `until_s`. Actuated signals need new detections every second."""
        until = ms(until_s)
        if self._has_commanded:
            self._run(self._run_commanded, self.now, until)
        if self.has_actuated:
            self._run(self._run_actuated, self.now, until)
        self.now = until

    def take_switches(self) -> Switches:
        """Those made since the last call. The arrays hold until the next `advance`."""
        log, count = self._log, self._log.count[0]
        log.count[0] = 0
        return Switches(log.switches[:count], log.letters[:count])

    def status(self) -> tuple[Ints, Floats, Floats]:
        """By unit: the first ring's interval, then by interval how long it has run or NaN, and how long it lasted."""
        first, (running_s, shown_s) = np.empty(len(self.units.states), np.int64), np.empty((2, *self.units.timers.shape))
        _read_status(self.tables.intervals, self.units, self.now, first, running_s, shown_s)
        return first, running_s, shown_s

    def _run(self, run: Callable[..., bool], now: int, until: int) -> None:
        while not run(self.tables, self.units, self._log, now, until):
            old = self._log
            self._log = Log(old.count, *(np.concatenate((rows, rows)) for rows in (old.switches, old.letters)))

    def _with_plans(self, tables: Tables, plans: Sequence[Plan | None], begin_s: float, end_s: float) -> Tables:
        """Runs with the same timings share their patterns."""
        parts, first_rows, firsts, keeps_order, rows = [tables[3:5]], dict[object, int](), [], [], 0
        for plan in plans:
            for position, signal in enumerate(self.signals):
                own = plan if plan and signal.controlled else Plan({})
                key = position, id(own.timings.get(signal.id))
                if key not in first_rows:
                    parts.append(patterns(signal, own, begin_s, end_s, tables.letters.shape[1]))
                    first_rows[key], rows = rows, rows + len(parts[-1][0])
                firsts.append(first_rows[key])
                keeps_order.append(own.keeps_order(signal))
        self.units.states["pattern"], self.units.states["keeps_order"] = firsts, keeps_order
        heads, planned = (np.concatenate(own, dtype=own[0].dtype) for own in zip(*parts))
        return tables._replace(patterns=heads, planned=planned)


def _empty_log(rows: int, groups: int) -> Log:
    return Log(np.zeros(1, np.int64), np.zeros(rows, records.SWITCH), np.zeros((rows, groups), np.uint8))


@kernel
def _start(tables: Tables, units: Units, log: Log, begin: int) -> None:
    for position in range(len(units.states)):
        unit, state = unit_at(tables, units, log, position), units.states[position]
        state.now = state.cycle_began = state.planned_start = tables.patterns[state.pattern].start
        state.mode, state.order, state.shortcut = PRETIMED, state.pattern, NONE
        state.origin, state.step, state.next_switch = begin, 1, state.now
        for at in range(unit.program.intervals):
            timer = unit.timers[at]
            timer.shown = timer.last_asked = tables.planned[state.pattern, at].length
            timer.jump, timer.detected, timer.walk_call = NONE, -NEVER, NEVER
            if unit.intervals[at].walk_headway:
                draw_walk_call(state, unit.intervals[at], timer)
        aim(unit, 0)
        open_barrier(unit, 0, 0)


@kernel
def _forget_greens(units: Units, begin: int) -> None:
    """Nobody knows what was shown before the begin, so a shortcut counts on no time that has passed."""
    for position in range(len(units.states)):
        for group in units.groups[position]:
            group.opened, group.closed = begin, -NEVER if is_green(group.letter) else begin


@kernel
def _read_status(intervals: Records, units: Units, now: int, first: Ints, running_s: Floats, shown_s: Floats) -> None:
    for position in range(len(units.states)):
        state, lead = units.states[position], units.rings[position, 0]
        first[position] = lead.at
        for at in range(running_s.shape[1]):
            running_s[position, at], shown_s[position, at] = np.nan, units.timers[position, at].shown / 1000
        for ring in units.rings[position, : state.rings]:
            running_s[position, ring.at] = (now - ring.began) / 1000
        if state.shortcut != NONE:
            # It counts as the interval before its target, which is as long as the program has it.
            began = lead.ends + state.red_left - intervals[state.program, lead.at].longest
            running_s[position, lead.at] = (now - began) / 1000
