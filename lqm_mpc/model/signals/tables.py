"""Signals as the machine's tables."""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from ...network import RingPhase, Signal
from ...network.signals.intergreens import greens, onward
from ...network.signals.ring_layout import positions
from ...network.signals.rings import REST
from ...network.signals.shortcuts import Shortcut, shortcuts
from . import records
from .records import LETTERS, MAX_RECALL, MIN_RECALL, NEVER, NO_RECALL, NONE, Record, Records, Tables

_CODES = bytes.maketrans(LETTERS.encode(), bytes(range(len(LETTERS))))
_RECALLS = {"none": NO_RECALL, "min": MIN_RECALL, "pedestrian": MIN_RECALL, "max": MAX_RECALL}
_LONGEST_S = 1e9


def ms(time_s: float) -> int:
    return round(1000 * min(max(time_s, -_LONGEST_S), _LONGEST_S))


def codes(state: str) -> Any:
    return np.frombuffer(state.encode().translate(_CODES), dtype=np.uint8)


def make_tables(signals: Sequence[Signal], step: int, skip_stages: bool, gap_s: float | None) -> Tables:
    """All but the plans, for a plant that can switch every `step`. The rest is as in `SignalSetup`."""
    width = max((len(signal.phases) for signal in signals), default=1)
    groups = max((len(signal.phases[0].state) for signal in signals), default=1)
    programs = np.zeros(len(signals), records.PROGRAM)
    intervals = np.zeros((len(signals), width), records.INTERVAL)
    letters = np.zeros((len(signals), width, groups), np.uint8)
    ways: list[tuple[int, Shortcut]] = []
    for signal, program, rows, shown in zip(signals, programs, intervals, letters):
        _fill_program(signal, program)
        _fill_intervals(signal, rows, shown)
        if signal.rings:
            for phase, places in positions(signal):
                _fill_ring_phase(signal, phase, places, rows, shown, step)
            if signal.rings.yellows_together:
                _join_yellows(signal, rows)
        else:
            _fill_stages(signal, rows)
        _coordinate(signal, rows)
        if gap_s is not None and can_be_actuated(signal):
            _actuate(signal, program, rows, gap_s, skip_stages)
        skips = signal.control != "pretimed" and any(signal.phases[p].recall == "none" for p in signal.stages)
        found = shortcuts(signal) if skip_stages or skips else {}
        for stage in signal.stages if found else ():
            rows[stage]["shortcut"] = len(ways)
            ways += [(target, way) for (ended, target), way in found.items() if ended == stage]
            rows[stage]["shortcut_stop"] = len(ways)
    plans = np.zeros(0, records.PATTERN), np.zeros((0, width), records.PLANNED)
    return Tables(programs, intervals, letters, *plans, *_shortcut_tables(ways, groups))


def _fill_program(signal: Signal, program: Record) -> None:
    low_s, high_s = signal.stated_cycle_s if signal.controlled else (0.0, math.inf)
    in_stages = {group for stage in signal.stages for group in greens(signal.phases[stage].state)}
    serves_more = any(greens(phase.state) - in_stages for phase in signal.phases)
    program["intervals"], program["groups"] = len(signal.phases), len(signal.phases[0].state)
    program["min_cycle"], program["max_cycle"] = ms(low_s), ms(high_s)
    program["bounds_cycle"] = (low_s, high_s) != (0.0, math.inf)
    program["has_rings"], program["is_coordinated"] = bool(signal.rings), signal.control == "coordinated"
    program["is_actuated"] = program["splits_are_maxima"] = signal.control != "pretimed"
    program["newest_display"] = NONE
    program["floats_force_offs"] = bool(signal.rings and signal.rings.force_off == "floating")
    program["always_cycles"] = serves_more or all(signal.phases[p].recall != "none" for p in signal.stages)


def _fill_intervals(signal: Signal, rows: Records, letters: Any) -> None:
    intervals = rows[: len(signal.phases)]
    intervals["shortest"] = [max(ms(phase.safe_s[0]), 1) for phase in signal.phases]
    intervals["longest"] = [ms(phase.safe_s[1]) for phase in signal.phases]
    intervals["is_stage"] = [phase.is_stage for phase in signal.phases]
    letters[: len(intervals), : len(signal.phases[0].state)] = [codes(phase.state) for phase in signal.phases]
    for runs in signal.barriers:
        for run in runs:
            part = rows[run.start : run.stop]
            part["ring_stop"], part["barrier"], part["barrier_stop"] = run.stop, runs[0].start, runs[-1].stop


def _fill_stages(signal: Signal, rows: Records) -> None:
    phases = signal.phases
    intervals = rows[: len(phases)]
    intervals["first"] = intervals["last"] = np.arange(len(phases))
    intervals["green"], intervals["min_green"] = (
        np.where(intervals["is_stage"], intervals["first"], NONE),
        intervals["shortest"],
    )
    intervals["passage"] = [ms(phase.extension_s) for phase in phases]
    intervals["recall"] = [_RECALLS[phase.recall] for phase in phases]
    for stage in signal.stages:
        fixed = takewhile(lambda position: not phases[position].is_stage, onward(len(phases), stage + 1))
        rows[stage]["clearance"] = sum(ms(phases[position].duration_s) for position in fixed)
        # Nothing detects the pedestrians of a stage, so it comes in every cycle.
        if greens(phases[stage].state).intersection(signal.pedestrian_groups):
            rows[stage]["recall"] = max(rows[stage]["recall"], MIN_RECALL)


def _fill_ring_phase(
    signal: Signal, phase: RingPhase, places: range, rows: Records, letters: Any, step: int
) -> None:
    assert signal.rings is not None
    position, parts = places[bool(phase.crossing)], rows[places.start : places.stop]
    parts["first"], parts["last"], parts["green"] = places[0], places[-1], position
    green, walk = rows[position], ms(phase.walk_s) * bool(phase.crossing)
    walking = ms(phase.walk_s + phase.ped_clearance_s)
    is_on_call = (phase.push_button or phase.ped_calls_per_h is not None) and not phase.crossing
    always_walks = phase.recall == "pedestrian" or not is_on_call
    green["clearance"], green["passage"] = ms(phase.clearance_s), ms(phase.extension_s)
    green["min_green"], green["walk_green"] = (
        max(ms(phase.min_s), walking * always_walks) - walk,
        walking - walk,
    )
    green["walk_headway"] = ms(3600 / phase.ped_calls_per_h) if phase.ped_calls_per_h else 0
    green["recall"] = max(_RECALLS[phase.recall], MIN_RECALL if phase.crossing else NO_RECALL)
    is_even = phase.number != REST and phase.number % 2 == 0
    green["dual_entry"] = is_even if phase.dual_entry is None else phase.dual_entry
    green["has_permitted"] = bool(phase.yielding)
    # A clearance that the plant's steps make longer counts towards the least split.
    clearance = sum(-(-ms(time_s) // step) * step for time_s in (phase.yellow_s, phase.all_red_s))
    least = max(ms(phase.min_s), ms(phase.least_walking_s), ms(phase.min_split_s) - clearance)
    green["shortest"] = min(green["shortest"], least - walk)

    if phase.yellow_s:
        rows[position + 1]["is_yellow"] = True
    state = signal.phases[position].state
    resting = ["s" if group in signal.rings.right_on_red else "r" for group in signal.groups]
    yellow = "".join("y" if letter in "Gg" else letter for letter in state)
    red = "".join(rest if letter in "Gg" else letter for letter, rest in zip(state, resting))
    for clearing, shown in zip(range(position + 1, places.stop), [yellow] * bool(phase.yellow_s) + [red]):
        letters[clearing, : len(shown)] = codes(shown)


def _join_yellows(signal: Signal, rows: Records) -> None:
    for runs in signal.barriers:
        closing = rows["green"][[run[-1] for run in runs]]
        rows["barrier_wait"][closing] = rows["clearance"][closing].max() - rows["clearance"][closing]


def can_be_actuated(signal: Signal) -> bool:
    """Whether a pretimed signal could be given detectors. One with a push button has its own logic."""
    return signal.control == "pretimed" and signal.controlled and bool(signal.stages) and not signal.bypasses


def _actuate(signal: Signal, program: Record, rows: Records, gap_s: float, skip_stages: bool) -> None:
    greens = [p for p in signal.stages if not signal.rings or signal.phases[p].number != REST]
    program["is_actuated"], rows["passage"][greens] = True, ms(gap_s)
    if not skip_stages:
        program["always_cycles"], rows["recall"][greens] = True, MIN_RECALL


def main_greens(signal: Signal) -> list[int]:
    """Those that a coordinated or semi-actuated signal holds without detectors."""
    if signal.control not in ("coordinated", "semi-actuated"):
        return []
    if signal.rings is None:
        return list(signal.stages[:1])
    found = {p.number: places[bool(p.crossing)] for p, places in positions(signal) if p.number != REST}
    return [found[n] for n in signal.rings.offset_phases if n in found] or list(found.values())[:1]


def _coordinate(signal: Signal, rows: Records) -> None:
    main = main_greens(signal)
    rows["recall"][main], rows["is_coordinated"][main] = MAX_RECALL, signal.control == "coordinated"
    of_ring = {signal.phases[position].ring: position for position in main}
    if main:
        rows["reference"][: len(signal.phases)] = [
            of_ring.get(phase.ring, main[0]) for phase in signal.phases
        ]


def _shortcut_tables(ways: Sequence[tuple[int, Shortcut]], groups: int) -> tuple[Records, Records]:
    rows, by_group = (
        np.zeros(len(ways), records.SHORTCUT),
        np.zeros((len(ways), groups), records.SHORTCUT_GROUP),
    )
    by_group["wait"] = -NEVER
    for row, (target, way) in enumerate(ways):
        rows[row] = target, ms(way.yellow_s), ms(way.length_s), ms(way.least_green_s)
        changes = by_group[row]
        changes["yellow"][: len(way.red)], changes["red"][: len(way.red)] = codes(way.yellow), codes(way.red)
        changes["closes"][list(way.green_before_s)] = changes["stays"][list(way.staying)] = True
        times_s = {"green_before": way.green_before_s, "green_after": way.green_after_s, "wait": way.waits_s}
        for name, by_position in times_s.items():
            changes[name][list(by_position)] = list(map(ms, by_position.values()))
    return rows, by_group
