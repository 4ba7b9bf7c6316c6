"""Stops, roundabouts and permitted turns against the Highway Capacity Manual's formulas."""

import math
from dataclasses import replace

import numpy as np
import pytest

import lqm_mpc as lqm
from lqm_mpc import Approach, Builder, InputError, Junction, Stage
from lqm_mpc.analysis.traffic_advice import traffic_warnings
from lqm_mpc.model.batch.days import run_days
from lqm_mpc.model.giving_way import steady
from lqm_mpc.model.model import Model
from lqm_mpc.network import Demand, Link, Network, Scenario, Turn
from lqm_mpc.network.warnings.advice import warnings
from lqm_mpc.planning.loads import Loads
from lqm_mpc.planning.space import Space

WORDS = {"L": "left", "T": "through", "R": "right"}


def arm(lanes, **veh_per_h):
    volumes = {WORDS[move]: volume for move, volume in veh_per_h.items()}
    return Approach(lanes=lanes, veh_per_h=volumes, saturation_veh_per_s=0.5, length_m=400)


def site(approaches, end_s=3600, left_hand=False, **settings):
    return Builder("site", end_s, left_hand=left_hand).add(Junction("J", approaches, **settings)).build()


def capacity(scenario, link):
    model = Model(scenario, 1.0)
    green, yielding = model.cycle_greens()
    blocked = steady.blocked_in(model.roads, model.flows(), green, yielding)
    found = steady.capacities(model.roads, green.mean(axis=0), yielding.mean(axis=0), blocked)
    return 3600 * found[0, scenario.network.link_index[link]]


def served(scenario, link):
    days = run_days(Model(scenario, 1.0), [None] * 8, range(8))
    hours = (scenario.end_s - scenario.begin_s) / 3600
    return np.mean([day.n_out[scenario.network.link_index[link]] for day in days]) / hours


def in_gaps(conflicting, critical_s, follow_up_s):
    """Equation 20-18."""
    flow = conflicting / 3600
    return conflicting * math.exp(-flow * critical_s) / (1 - math.exp(-flow * follow_up_s))


@pytest.mark.parametrize("major", [200, 600, 1000])
def test_a_stop_sign_has_the_manuals_capacity_on_paper_and_in_a_run(major):
    approaches = {"EB": arm("T", T=major), "NB": arm("T", T=1200)}
    scenario = site(approaches, priority="EB", control="two-way stop")
    assert capacity(scenario, "J.NBT") == pytest.approx(in_gaps(major, 6.5, 4.0), rel=0.01)
    assert served(scenario, "J.NBT") == pytest.approx(in_gaps(major, 6.5, 4.0), rel=0.12)


def test_a_minor_left_turn_waits_for_the_queue_of_the_major_one():
    approaches = {"EB": arm("TR", T=240, R=40), "WB": arm("L|T", L=160, T=300), "NB": arm("L|R", L=40, R=120)}
    scenario = site(approaches, priority="EB WB", control="two-way stop")
    major_left = in_gaps(280, 4.1, 2.2)
    assert capacity(scenario, "J.WBL") == pytest.approx(major_left, rel=0.01)
    assert capacity(scenario, "J.NBR") == pytest.approx(in_gaps(260, 6.2, 3.3), rel=0.01)
    impeded = in_gaps(240 + 20 + 2 * 160 + 300, 6.4, 3.5) * (1 - 160 / major_left)
    assert capacity(scenario, "J.NBL") == pytest.approx(impeded, rel=0.02)


def test_measured_gaps_replace_the_usual_ones(tmp_path):
    usual = site({"EB": arm("T", T=600), "NB": arm("T", T=100)}, priority="EB", control="two-way stop")
    turns = [replace(t, gap_s=5.0, follow_up_s=3.0) if t.stop else t for t in usual.network.turns]
    lqm.save(replace(usual, network=replace(usual.network, turns=turns)), tmp_path / "site.toml")
    assert capacity(lqm.load(tmp_path / "site.toml"), "J.NBT") == pytest.approx(in_gaps(600, 5, 3), rel=0.01)


@pytest.mark.parametrize("left_hand", [False, True])
def test_a_roundabout_entry_meets_only_the_traffic_that_circulates_past_it(left_hand):
    far, near = "RL" if left_hand else "LR"
    before = "WB" if left_hand else "EB"
    approaches = {
        "NB": arm("T", T=300),
        before: arm("LTR", T=300, **{far: 100, near: 250}),
        "SB": arm("LTR", T=200, **{far: 50, near: 70}),
    }
    scenario = site(approaches, left_hand=left_hand, control="roundabout")
    # Equation 22-1, with 3% of heavy vehicles.
    expected = 1380 * math.exp(-1.02e-3 * 1.03 * (300 + 100 + 50)) / 1.03
    assert capacity(scenario, "J.NBT") == pytest.approx(expected, rel=0.02)


def test_an_all_way_stop_slows_from_the_shortest_headway_to_the_longest():
    alone = site({"NB": arm("T", T=2000), "EB": arm("T", T=0)}, control="all-way stop")
    full = site(dict.fromkeys(("NB", "SB", "EB", "WB"), arm("T", T=900)), control="all-way stop")
    assert served(alone, "J.NBT") == pytest.approx(3600 / 3.9, rel=0.03)
    assert served(full, "J.NBT") == pytest.approx(3600 / 9.6, rel=0.05)


def test_two_crossing_streets_at_an_all_way_stop_share_as_theory_says():
    """The headway h is 3.9 s, and 1.9 s more for the share q h of the time in which the other is there."""
    scenario = site({"NB": arm("T", T=360), "EB": arm("T", T=360)}, control="all-way stop")
    assert capacity(scenario, "J.NBT") == pytest.approx(3600 * (1 - 0.19) / 3.9, rel=0.02)


def permitted(approaches, green_s=40):
    stages = [Stage("EB WB", yielding="EBL WBL" if "L" in approaches["WB"].lanes else "EBL", green_s=green_s)]
    return site(approaches | {"NB": arm("T", T=100)}, stages=[*stages, Stage("NB")], cycle_s=100)


@pytest.mark.parametrize("opposing", [100, 300, 500])
def test_a_permitted_left_turn_has_the_manuals_capacity(opposing):
    """Equations 31-100 and 31-119: gaps once the opposing queue has cleared, and two more at the end."""
    scenario = permitted({"EB": arm("L", L=50), "WB": arm("T", T=opposing)})
    open_s = 40 - opposing * 60 / (1800 - opposing)
    expected = in_gaps(opposing, 4.5, 2.5) * open_s / 100 + 2 * 36
    assert capacity(scenario, "J.EBL") == pytest.approx(expected, rel=0.15)


def test_opposite_shared_lanes_do_not_choke_each_other():
    """A queue that waits for a gap is no stream. Even at the follow-up time, 25 s pass 360 veh/h."""
    scenario = permitted(dict.fromkeys(("EB", "WB"), arm("LR", L=80, R=80)), green_s=25)
    assert 220 < capacity(scenario, "J.EBLR") < 450
    assert served(scenario, "J.EBLR") == pytest.approx(160, rel=0.1)


def test_a_turn_on_red_gives_way_to_the_street_that_has_green():
    def on_red(crossing):
        phases = [lqm.RingPhase(2, green="NB", green_s=10), lqm.RingPhase(4, green="EB", green_s=80)]
        rings = lqm.Rings(phases, right_on_red="NBR")
        return capacity(site({"NB": arm("R", R=100), "EB": arm("T", T=crossing)}, rings=rings), "J.NBR")

    assert on_red(1) - on_red(900) == pytest.approx(
        0.8 * (3600 / 3.3 - in_gaps(900 / 0.8, 6.2, 3.3)), rel=0.1
    )


def test_check_design_and_evaluate_give_one_v_c():
    scenario = permitted({"EB": arm("L", L=330), "WB": arm("T", T=500)})
    rated = lqm.evaluate(scenario, seeds=[1], progress=False).movements.set_index("movement").v_c["EBL"]
    [warning] = traffic_warnings(scenario)
    assert rated > 1.2
    assert float(warning.split("v/c is ")[1].split(",")[0]) == pytest.approx(rated, rel=0.04)
    model, space = Model(scenario, 2.0), Space(scenario, np.array([True]), None, None)
    assert Loads(model, space).ratios(model, space.own).max() == pytest.approx(rated, rel=0.04)


def test_entries_cannot_lock_a_ring_of_short_links():
    links = [
        Link(f"{kind}{k}", length_m, 7.0) for k in range(4) for kind, length_m in (("in", 200), ("ring", 16))
    ]
    turns = []
    for k in range(4):
        circling = f"ring{k - 1 if k else 3}", f"ring{k}"
        turns += [
            Turn(*circling, 0.5),
            Turn(circling[0], None, 0.5),
            Turn(f"in{k}", f"ring{k}", yields_to=[circling]),
        ]
    demand = [Demand(f"in{k}", 0.4) for k in range(4)]
    scenario = Scenario("ring", Network(links, turns), demand, 3600, drivers="sumo")
    for day in run_days(Model(scenario, 1.0), [None] * 8, range(8)):
        assert day.n_out[0] > 200


def test_an_overloaded_turn_fills_its_own_lane_and_lets_the_next_one_flow():
    lanes = [Link("left", 150, lane_group="road", free_share=0.0), Link("right", 150, lane_group="road")]
    links = [*lanes, Link("bay", 30, saturation_veh_per_s=0.02)]
    demand = [Demand("left", 0.2), Demand("right", 0.3)]
    scenario = Scenario("road", Network(links, [Turn("left", "bay")]), demand, 3600)
    assert served(scenario, "right") == pytest.approx(0.3 * 3600, rel=0.05)


def test_a_scenario_keeps_its_drivers(tmp_path):
    street = site({"EB": arm("T", T=0), "NB": arm("T", T=100)}, priority="EB", control="two-way stop")
    lqm.save(replace(street, drivers="sumo"), tmp_path / "site.toml")
    assert capacity(street, "J.NBT") == pytest.approx(3600 / 4.0, rel=0.01)
    # SUMO 1.28 passes 558 cars an hour over a stop line with no foe.
    assert capacity(lqm.load(tmp_path / "site.toml"), "J.NBT") == pytest.approx(558, rel=0.02)
    with pytest.raises(InputError, match=r"drivers.*'stret'"):
        replace(street, drivers="stret")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"control": "two-way stop"}, "needs the approaches that do not stop"),
        ({"control": "roundabout", "priority": "EB"}, "does not go with priority"),
        ({"control": "all-way stop", "cycle_s": 60}, "no signal"),
    ],
)
def test_signs_that_contradict_the_junction_are_refused(settings, words):
    with pytest.raises(InputError, match=f"junction 'J'.*{words}"):
        site({"EB": arm("T", T=100), "NB": arm("T", T=100)}, **settings)


def test_check_warns_of_two_turns_that_give_way_to_each_other():
    links = [Link(name, 100) for name in "abxy"]
    turns = [Turn("a", "x", yields_to=[("b", "y")]), Turn("b", "y", yields_to=[("a", "x")])]
    [found] = warnings(Scenario("site", Network(links, turns), [Demand("a", 0.1)], 600))
    assert found.startswith("turn 'a' -> 'x' and turn 'b' -> 'y' each give way")
    assert not warnings(site(dict.fromkeys(("NB", "SB", "EB", "WB"), arm("L", L=50)), control="roundabout"))
