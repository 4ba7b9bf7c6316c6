"""Every controller, and the design, on rings and barriers."""

import re
from itertools import groupby
from xml.etree import ElementTree

import pytest
from formats.sumo.odd_sites import SITES
from formats.sumo.sites import needs_sumo, simulate
from ring_sites import crossroads

from lqm_mpc import applied_plan, design, load, run, save_plan
from lqm_mpc.controllers import MPC, FixedTime, MaxPressure, RealtimeMPC, SumoActuated, Webster
from lqm_mpc.network import Plan, Timing
from lqm_mpc.network.signals.timeline import splits, timeline

SCENARIO = crossroads(end_s=600, with_stages=True)
SIGNAL = SCENARIO.network.signals[0]


def by_second(result):
    return {
        (row.signal, second): row.state
        for row in result.phases.itertuples()
        for second in range(round(max(row.start_s, 0)), round(row.start_s + row.duration_s))
    }


def delay_s(result):
    return result.metrics["mean_delay_s"]


@pytest.mark.parametrize(
    "controller",
    [
        RealtimeMPC(),
        MPC(),
        MPC(solver="ipopt", horizon_s=90, control_cycles=1, interval_s=75),
        MaxPressure(),
        Webster(),
    ],
    ids=["realtime", "mpc", "ipopt", "max-pressure", "webster"],
)
def test_a_controller_beats_the_fixed_plan_and_can_be_replayed(controller):
    result = run(SCENARIO, controller)
    assert result.metrics["fallbacks"] == 0
    assert delay_s(result) < delay_s(run(SCENARIO, FixedTime()))
    plan = applied_plan(result, SCENARIO.network)
    assert by_second(run(SCENARIO, FixedTime(plan))) == by_second(result)


def test_the_mpc_ends_the_rings_apart_and_skips_empty_phases():
    phases = run(crossroads(end_s=600, westbound_left=0), RealtimeMPC(skip_stages=True)).phases
    starts = {
        n: {*phases.start_s[phases.phase == p]} for p in SIGNAL.stages for n in [SIGNAL.phases[p].number]
    }
    assert starts[4] - starts[8] and starts[8] - starts[4]
    assert starts[1] == {0} and len(starts[2]) > 5


def test_an_applied_plan_keeps_the_order_that_was_run():
    plan = Plan({"J": (Timing.of(SIGNAL, offset_s=-5, order=(1, 2, 5, 6, 4, 3, 7, 8)),)})
    applied = applied_plan(run(SCENARIO, FixedTime(plan)), SCENARIO.network)
    assert {timing.order for timing in applied.timings["J"]} == {(1, 2, 5, 6, 4, 3, 7, 8)}


def test_a_design_has_whole_splits_that_differ_between_the_rings():
    plan = design(SCENARIO, min_cycle_s=72, max_cycle_s=72)
    plan.check(SCENARIO.network)
    (timing,) = plan.timings["J"]
    lengths = {s.phase.number: round(s.end_s - s.start_s, 6) for s in splits(SIGNAL, timing.durations_s)}
    assert timing.cycle_s == 72 and all(length_s % 1 == 0 for length_s in lengths.values())
    assert lengths[5] > lengths[1]


@needs_sumo
@pytest.mark.parametrize("controller", [FixedTime(), SumoActuated(), MaxPressure()], ids=lambda c: c.name)
def test_the_sumo_plant_runs_rings_and_the_log_follows_them(controller):
    result = run(SCENARIO.until(250), controller, plant="sumo")
    assert result.metrics["throughput_veh"] > 50
    assert set(result.phases.query("signal == 'J'").phase) >= set(SIGNAL.stages)


def nema_with_tenths(folder, step_s):
    config = SITES["nema"](folder)
    net = config.with_name("a.net.xml")
    text = re.sub(r'yellow="[\d.]+" red="[\d.]+"', 'yellow="3.6" red="1.3"', net.read_text())
    net.write_text(re.sub(r'maxDur="\d+"', 'maxDur="9.5"', text))
    config.write_text(
        re.sub(r"</\w+>\s*$", lambda end: f'<step-length value="{step_s}"/>{end[0]}', config.read_text())
    )
    return load(config).until(100)


def lengths_s(states, step_s):
    return [(state, round(step_s * len(list(own)), 3)) for state, own in groupby(states)][1:-1]


@needs_sumo
@pytest.mark.parametrize(("step_s", "yellow_s"), [(0.1, 3.6), (0.5, 4), (1, 4)])
def test_sumo_shows_tenths_as_far_as_its_steps_allow_and_cuts_none(step_s, yellow_s, tmp_path):
    run(nema_with_tenths(tmp_path / "user", step_s), MaxPressure(), plant="sumo", out_dir=tmp_path / "out")
    states = [row.get("state") for row in ElementTree.parse(tmp_path / "out/tls-states.xml").iter("tlsState")]
    assert {length_s for letter, length_s in lengths_s((s[1] for s in states), step_s) if letter == "y"} == {
        yellow_s
    }


@needs_sumo
def test_plain_sumo_runs_a_saved_plan_of_rings(tmp_path):
    scenario = nema_with_tenths(tmp_path / "user", 0.1)
    signal = scenario.network.signals[0]
    plan = Plan({signal.id: (Timing.of(signal, offset_s=0, actuated=False),)})
    save_plan(plan, scenario, tmp_path / "plan.add.xml")
    shown = simulate(scenario.sumo_config, [tmp_path / "plan.add.xml"], tmp_path / "out").states[signal.id]
    expected = [
        span.state
        for span in timeline(signal, signal.durations_s)
        for _ in range(round(10 * span.duration_s))
    ]
    assert list(shown.values())[: len(expected)] == expected
