"""A warm-up fills the network, and adds nothing to the rated period's counts."""

from dataclasses import replace

import pytest
from formats.sumo.sites import needs_sumo, simulate, site
from plants.streets import crossing
from ring_sites import crossroads, eight_phases

import lqm_mpc as lqm
from lqm_mpc import Demand, LQMPlant, Profile, SumoPlant
from lqm_mpc.errors import InputError

STEADY = LQMPlant(random_arrivals=False)
EVEN_SUMO = SumoPlant(random_arrivals=False, random_turns=False)
SUMS = "vehicles", "throughput_veh", "total_time_spent_veh_h"


def evaluate(scenario, plant=STEADY, **settings):
    return lqm.evaluate(scenario, plant=plant, seeds=[1], progress=False, **settings)


@pytest.mark.parametrize("plant", [STEADY, pytest.param(EVEN_SUMO, marks=needs_sumo)])
def test_after_a_warm_up_all_the_volume_is_served(plant):
    scenario = crossing(main=0.15, side=0.1, end_s=240)
    found = evaluate(scenario, plant)
    assert f"warm-up of {found.warm_up_s} s" in found.basis
    assert list(found.movements.served_veh_per_h) == pytest.approx([540, 360], rel=0.03)
    assert (found.metrics["vehicles"], found.metrics["throughput_veh"]) == pytest.approx((60, 60), abs=1)


def test_without_one_the_first_vehicles_have_yet_to_arrive():
    found = evaluate(crossing(side=0.1, end_s=240), warm_up_s=0)
    assert "empty network" in found.basis
    assert found.movements.served_veh_per_h[1] == pytest.approx(360 * (240 - 20) / 240, rel=0.03)


def test_the_warm_up_has_the_first_demand_whatever_came_before():
    demand = Demand("main", Profile((0, 600, 720), (0.0, 0.1, 0.2))), Demand("side", 0.0)
    found = evaluate(replace(crossing(end_s=720), demand=demand, begin_s=600))
    assert found.movements.served_veh_per_h[0] == pytest.approx(360, rel=0.02)


@pytest.mark.parametrize("plant", [LQMPlant(), pytest.param("sumo", marks=needs_sumo)])
def test_the_warm_up_and_the_rest_add_up_to_the_whole_run(plant):
    scenario = crossing(main=0.5, end_s=300)
    whole, first = (lqm.run(part, "fixed", plant=plant).metrics for part in (scenario, scenario.until(200)))
    rest = lqm.run(scenario, "fixed", plant=plant, warm_up_s=200)
    assert rest.time_s[0] == 200 and rest.delay_veh_s[0] == 0 and rest.phases.start_s.min() == 180
    for name in SUMS:
        assert first[name] + rest.metrics[name] == pytest.approx(whole[name], rel=0.01)
    first_s, rest_s, whole_s = (m["mean_delay_s"] * m["vehicles"] for m in (first, rest.metrics, whole))
    assert first_s + rest_s == pytest.approx(whole_s, rel=0.01)


@pytest.mark.parametrize("plant", [STEADY, pytest.param(EVEN_SUMO, marks=needs_sumo)])
@pytest.mark.filterwarnings("ignore:SUMO's step")
@pytest.mark.parametrize("control", ["pretimed", "coordinated"])
def test_signals_keep_their_offsets_before_time_zero(plant, control):
    scenario = crossroads(eight_phases(control=control), offset_s=17)
    starts_s = []
    for begin_s in (-100, -100 + 2 * 84):
        moved = replace(scenario, begin_s=begin_s, end_s=begin_s + 150)
        starts_s.append(list(lqm.run(moved, "fixed", plant=plant).phases.start_s - begin_s))
    assert starts_s[0] == pytest.approx(starts_s[1])


@needs_sumo
def test_sumos_own_files_run_as_they_are_unless_a_warm_up_is_asked_for(tmp_path):
    config = site(tmp_path)
    plain = simulate(config, [], tmp_path / "plain", "--seed", "1")
    found = evaluate(config, "sumo")
    assert found.warm_up_s == 0 and "route files" in found.basis
    assert found.metrics["mean_delay_s"] == pytest.approx(plain.delay_s, abs=0.01)
    later = evaluate(config, "sumo", warm_up_s=60)
    assert "60 to 200 s" in later.basis and later.metrics["vehicles"] == (20 + 12 + 6) / 2
    with pytest.raises(InputError, match="leaves nothing"):
        evaluate(config, "sumo", warm_up_s=200)


@needs_sumo
def test_a_saved_state_is_its_own_warm_up(tmp_path):
    saving = "--save-state.times", "60", "--save-state.files", tmp_path / "state.xml"
    simulate(site(tmp_path), [], tmp_path / "plain", *saving)
    found = evaluate(site(tmp_path, load_state="state.xml", begin=60))
    assert found.warm_up_s == 0 and "saved state" in found.basis


@pytest.mark.parametrize("warm_up_s", [-1, float("nan"), "long"])
def test_a_bad_warm_up_is_refused(warm_up_s):
    with pytest.raises(InputError, match="warm-up"):
        evaluate(crossing(), warm_up_s=warm_up_s)
