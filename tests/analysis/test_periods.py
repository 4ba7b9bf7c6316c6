"""Which periods a study has, and which of a plan's timings run in them."""

from dataclasses import replace

import pytest
from plants.streets import crossing

from lqm_mpc import Demand, Plan, Profile, Timing
from lqm_mpc.analysis.periods import study_periods
from lqm_mpc.analysis.schedule import plan_within, schedule
from lqm_mpc.errors import InputError

HOUR = 3600
PEAKS = Profile([HOUR * h for h in (0, 7.25, 8.25, 17, 18)], (0.05, 0.2, 0.05, 0.2, 0.05))
DAY = replace(crossing(end_s=24 * HOUR), demand=(Demand("main", PEAKS),))
SESSIONS = replace(DAY, sessions=((7 * HOUR, 9 * HOUR), (16 * HOUR, 17 * HOUR)))


def plan(*offsets_by_hour):
    return Plan({"x": tuple(Timing((27, 3, 27, 3), offset_s, HOUR * h) for h, offset_s in offsets_by_hour)})


def hours(periods):
    return [(name, *(time_s / HOUR for time_s in (*span_s, *rated_s))) for name, span_s, rated_s in periods]


def test_sessions_are_named_by_the_clock_and_rated_in_their_peak_hours():
    assert hours(study_periods(SESSIONS, None)) == [("AM", 7, 9, 7.25, 8.25), ("PM", 16, 17, 16, 17)]


def test_a_plan_cuts_a_long_scenario_but_not_a_short_one():
    timings = plan((0, 0), (6, 1), (10, 2), (15, 3), (19, 0))
    assert hours(study_periods(DAY, timings)) == [
        ("Night", 0, 6, 0, 1),
        ("AM", 6, 10, 7.25, 8.25),
        ("Midday", 10, 15, 10, 11),
        ("PM", 15, 19, 17, 18),
        ("Evening", 19, 24, 19, 20),
    ]
    assert hours(study_periods(DAY, None)) == [("", 0, 24, 0, 24)]
    assert hours(study_periods(DAY.until(2 * HOUR), plan((0, 0), (1, 9)))) == [("", 0, 2, 0, 2)]


@pytest.mark.parametrize(
    "given",
    [
        "4 pm-5 pm, School=6:00-8:00",
        ["School=7:00 to 8:00", (16 * HOUR, 17 * HOUR)],
        {"PM": ("16:00", "17:00"), "School": "7:00-8:00"},
    ],
)
def test_given_periods_are_put_in_order_and_cut_to_the_counts(given):
    assert hours(study_periods(SESSIONS, None, given)) == [("School", 7, 8, 7, 8), ("PM", 16, 17, 16, 17)]


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ("7-9", "cannot be read"),
        ("8:00-7:00", "does not end after"),
        ("7:00-8:00,7:30-9:00", "overlaps"),
        ("10:00-11:00", "has no traffic"),
        ("8:00-17:00", "spans a break"),
        ("", "none is given"),
        (3, "periods is 3"),
    ],
)
def test_bad_periods_are_refused(given, fault):
    with pytest.raises(InputError, match=fault):
        study_periods(SESSIONS, None, given)


def test_a_timing_that_returns_keeps_its_number():
    timings = plan((0, 0), (6, 5), (10, 5), (19, 0))
    slots = [(*(s / HOUR for s in slot.span_s), slot.number) for slot in schedule(timings, (0, 24 * HOUR))]
    assert slots == [(0, 6, 1), (6, 19, 2), (19, 24, 1)]
    assert plan_within(timings, (6 * HOUR, 10 * HOUR)) == plan((6, 5))
