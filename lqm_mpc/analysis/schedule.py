"""Which of a plan's timings runs when."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ..network import Plan, Signal, Timing
from ..network.timing.plan import in_force

Span = tuple[float, float]


class Slot(NamedTuple):
    """A time in which no signal changes its timing. Slots with the same timings have the same `number`."""

    span_s: Span
    number: int
    timings: dict[str, Timing]
    """By signal, and without their starts."""


def schedule(plan: Plan, span_s: Span) -> list[Slot]:
    """The slots that fill `span_s`, numbered from 1."""
    starts_s = {timing.start_s for timings in plan.timings.values() for timing in timings[1:]}
    edges_s = [span_s[0], *sorted(s for s in starts_s if span_s[0] < s < span_s[1]), span_s[1]]
    slots, numbers = list[Slot](), dict[tuple[Timing, ...], int]()
    for begin_s, end_s in pairwise(edges_s):
        timings = {
            signal: replace(day[in_force(day, begin_s)], start_s=0.0)
            for signal, day in plan.timings.items()
            if day
        }
        number = numbers.setdefault(tuple(timings.values()), len(numbers) + 1)
        if slots and slots[-1].number == number:
            begin_s = slots.pop().span_s[0]
        slots.append(Slot((begin_s, end_s), number, timings))
    return slots


def plan_within(plan: Plan, span_s: Span) -> Plan:
    """Only the timings that run in `span_s`, so that it does not begin with a transition from another."""
    return Plan(
        {
            signal: day[in_force(day, span_s[0]) : in_force(day, span_s[1] - 1e-3) + 1]
            for signal, day in plan.timings.items()
        }
    )


def timing_at(signal: Signal, plan: Plan | None, time_s: float) -> Timing:
    day = plan.timings.get(signal.id) if plan else None
    return day[in_force(day, time_s)] if day else Timing.stated(signal)
