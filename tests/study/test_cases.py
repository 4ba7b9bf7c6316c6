"""Periods and cases side by side, against the delay of a queue with even arrivals."""

import csv
import re
from dataclasses import replace

import openpyxl
import pytest
from plants.streets import crossing, road

import lqm_mpc as lqm
from lqm_mpc import Demand, LQMPlant, Network, Phase, Plan, Profile, Scenario, Signal, Timing, Turn

AM, PM, LENGTH_S = 7 * 3600, 16 * 3600, 600


def evaluate(scenario, plan=None, **settings):
    plant = LQMPlant(random_arrivals=False)
    return lqm.evaluate(scenario, plan, plant=plant, seeds=[1], progress=False, **settings)


def uniform_s(red_s, veh_per_s):
    """Webster's first term, for a cycle of 60 s and a saturation flow of 0.5 veh/s."""
    return red_s**2 / (2 * 60 * (1 - veh_per_s / 0.5))


def two_peaks():
    """Only the main street has traffic: 0.1 veh/s in the morning, and 0.15 in the afternoon."""
    demand = Demand("main", Profile((AM, AM + LENGTH_S, PM), (0.1, 0.0, 0.15)))
    sessions = (AM, AM + LENGTH_S), (PM, PM + LENGTH_S)
    return replace(crossing(end_s=PM + LENGTH_S), begin_s=AM, demand=(demand,), sessions=sessions)


PLAN = Plan({"x": (Timing((37, 3, 17, 3), 0, AM), Timing((47, 3, 7, 3), 0, PM))})


@pytest.fixture(scope="module")
def study():
    return evaluate(two_peaks(), PLAN, growth=1.2, title="Two peaks")


def test_each_period_and_case_has_its_own_volume_and_timing(study):
    assert list(study.movements["period"]) == list(study.periods["name"]) == ["AM", "PM"]
    for case, growth, reds_s in (
        (study.existing, 1, (33, 33)),
        (study.before, 1.2, (33, 33)),
        (study, 1.2, (23, 13)),
    ):
        flows = 0.1 * growth, 0.15 * growth
        assert list(case.movements["volume_veh_per_h"]) == pytest.approx([3600 * flow for flow in flows])
        assert list(case.movements["delay_s"]) == pytest.approx(list(map(uniform_s, reds_s, flows)), abs=0.1)
    assert study.metrics["vehicles"] == pytest.approx(1.2 * 0.25 * LENGTH_S)


def test_the_hours_saved_are_those_of_the_sessions(study):
    saved_s = sum(
        q * LENGTH_S * (uniform_s(33, q) - uniform_s(red_s, q)) for q, red_s in ((0.12, 23), (0.18, 13))
    )
    assert study.delay_saved["saved_veh_h"] == pytest.approx(saved_s / 3600, rel=0.02)
    assert "from 07:00 to 07:10 and 16:00 to 16:10, with growth." in study.findings().splitlines()[0]


def test_the_hours_saved_include_those_that_are_not_rated():
    plan = Plan({"x": (Timing((47, 3, 7, 3)),)})
    found = evaluate(crossing(main=0.1, side=0, end_s=900), plan, periods={"Peak": (300, 600)}).delay_saved
    per_s = 0.1 * (uniform_s(33, 0.1) - uniform_s(13, 0.1)) / 3600
    assert found["saved_veh_h"] == pytest.approx(900 * per_s, rel=0.02)
    assert found["periods"][0]["saved_veh_h"] == pytest.approx(300 * per_s, rel=0.02)


def test_the_files_set_periods_and_cases_side_by_side(study, tmp_path):
    with study.save(tmp_path / "a.csv").open(encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert (first["period"], first["existing_volume_veh_per_h"], first["volume_veh_per_h"]) == (
        "AM",
        "360.0",
        "432.0",
    )
    sheets = openpyxl.load_workbook(study.save(tmp_path / "a.xlsx"))
    assert (
        sheets.sheetnames[0] == "Summary" and "PM, New plan with growth" in list(sheets["Summary"].values)[3]
    )
    page = study.save(tmp_path / "a.html").read_text("utf-8")
    assert "<h1>Two peaks</h1>" in page and ">360 (540)<" in page and ">432 (648)<" in page
    assert "New plan, timing 2, 16:00 to 16:10." in page
    on_maps = re.findall(r'class="badge (.)"><title>x: .*?>(.)</text>', page)
    assert on_maps == [(level, level) for level in "BBABBA"]


@pytest.mark.parametrize(("offset_s", "waits"), [(20, 1), (50, 2)])
def test_travel_time_is_length_over_speed_and_the_waits(offset_s, waits):
    """The signals are 20 s apart. A platoon passes the second in step, or else meets its red."""
    phases = Phase("G", 27, 5, 50), Phase("y", 3), Phase("r", 30)
    turns = Turn("in", "between", 1.0, "a", 0), Turn("between", "out", 1.0, "b", 0)
    signals = Signal("a", phases), Signal("b", phases, offset_s)
    network = Network(tuple(map(road, ("in", "between", "out"))), turns, signals)
    found = evaluate(Scenario("row", network, (Demand("in", 0.1),), 300))
    (trip,) = found.travel_times.to_dict("records")
    assert (trip["length_m"], trip["free_flow_s"]) == (400, 40)
    first_s = uniform_s(33, 0.1)
    if waits == 1:
        assert trip["travel_time_s"] == pytest.approx(40 + first_s, abs=0.3)
        assert trip["stops_per_veh"] == pytest.approx(33 / 60 / (1 - 0.2), abs=0.1)
    else:
        # A cycle's six vehicles leave the second signal 2 s apart, from 30 s after the first came.
        arrival_s = (4.125 * 8.25 / 2 + 1.875 * (8.25 + 27) / 2) / 6
        assert trip["travel_time_s"] == pytest.approx(40 + first_s + 30 + 6 - arrival_s, abs=0.5)


def test_an_actuated_stage_has_its_maximum_on_the_timing_sheet(tmp_path):
    arms = dict.fromkeys(("EB", "NB"), lqm.Approach(lanes="T", veh_per_h=100))
    builder = lqm.Builder("free", 60)
    builder.add(lqm.Junction("A", arms, [lqm.Stage(arm, 20, max_s=44) for arm in arms], control="actuated"))
    page = evaluate(builder.build()).save(tmp_path / "a.html").read_text("utf-8")
    assert "Maximum green (s)</th><td>44</td><td>44</td>" in page and "It runs free" in page


def test_an_actuated_green_that_nobody_calls_is_not_over_capacity():
    arms = {arm: lqm.Approach(lanes="T", veh_per_h=flow) for arm, flow in (("EB", 300), ("NB", 0.1))}
    builder = lqm.Builder("night", 120)
    stages = [lqm.Stage("EB", 20, recall="min"), lqm.Stage("NB", 20, recall="none")]
    builder.add(lqm.Junction("A", arms, stages, control="actuated"))
    found = lqm.evaluate(builder.build(), seeds=[1], progress=False)
    assert found.movements["v_c"].isna().tolist() == [False, True] and "F" not in set(found.movements["los"])
