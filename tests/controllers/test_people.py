"""The MPCs at crossings and with buses, in SUMO."""

from dataclasses import replace

import pytest
from control.driving import layer_of
from formats.sumo.sites import needs_sumo, push_button, site

from lqm_mpc import load, run, save
from lqm_mpc.control.observation import Call
from lqm_mpc.controllers import MPC, RealtimeMPC
from lqm_mpc.errors import InputError
from lqm_mpc.network import Link, Network, Phase, Signal

CARS = '<flow id="we" from="wc" to="ce" end="300" period="6"/>'
WALKER = '<person id="p" depart="130" departPos="190"><walk from="wc" to="ec" arrivalPos="190"/></person>'


def scramble(*bypasses):
    states = "Grr", "yrr", "rrG", "rrr", "rGr", "ryr"
    signal = Signal("x", tuple(Phase(s, 5) for s in states), pedestrian_groups=(2,), bypasses=bypasses)
    return Network((Link("a", 50.0),), (), (signal,))


@pytest.mark.parametrize(
    ("calls", "phases"), [(None, [0, 1, 2, 3]), ([Call(0, 2, 1, 0)], [0, 1, 2, 3]), ([], [0, 1, 4, 5])]
)
def test_a_crossing_is_passed_by_only_if_nobody_is_known_to_wait(calls, phases):
    layer = layer_of(scramble((1, 4)))
    layer.hear(calls)
    layer.machine.advance(20_000)
    assert layer.machine.switches["interval"].tolist() == phases


@pytest.mark.parametrize("bypass", [(1, 0), (1, 9), (1,), (0, 1)])
def test_a_bypass_leaves_out_crossings_and_nothing_else(bypass):
    with pytest.raises(InputError, match="bypass"):
        scramble(bypass)


@needs_sumo
@pytest.mark.parametrize(
    ("controller", "most_s"), [(RealtimeMPC(), 20), (MPC(), 40), (MPC(model="lm", per_person=True), 75)]
)
def test_a_push_button_crossing_is_served_once_for_one_call(controller, most_s, tmp_path):
    scenario = load(site(tmp_path, push_button(), CARS + WALKER, end=300))
    save(scenario, tmp_path / "saved.toml")
    assert load(tmp_path / "saved.toml").network.signals[0].bypasses == ((0, 0),)
    result = run(scenario, controller, plant="sumo")
    assert (result.phases.state == "rrG").sum() == 1
    assert result.metrics["pedestrian_delay_s"] < most_s


@needs_sumo
def test_full_buses_get_priority_per_person(tmp_path):
    routes = """<vType id="bus" vClass="bus"/> <flow id="we" from="wc" to="ce" end="400" period="3"/>
    <flow id="bus" type="bus" from="sc" to="cn" end="400" period="67" personNumber="50"/>"""
    scenario, controller = load(site(tmp_path, routes=routes, end=400)), RealtimeMPC()
    cars, people = (
        run(scenario, c, plant="sumo").metrics for c in (controller, replace(controller, per_person=True))
    )
    assert people["transit_delay_s"] < 0.7 * cars["transit_delay_s"]
    assert people["person_delay_s"] < cars["person_delay_s"]
