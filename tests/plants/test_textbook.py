"""The default plant at textbook junctions, against the formulas of deterministic and Webster's queueing."""

import numpy as np
import pytest

import lqm_mpc as lqm
from lqm_mpc.controllers import FixedTime
from lqm_mpc.model.batch.days import run_days
from lqm_mpc.model.model import Model

SATURATION, SPACING_M, WAVE = 0.5, 7.5, 20 / 3.6
# km/h, cycle, and the length of the stop-line lanes
SITES = [(30, 60, 80), (50, 60, 30), (50, 90, 80), (70, 120, 150), (40, 100, 20)]
EVEN = lqm.LQMPlant(random_arrivals=False)


def junction(km_per_h, cycle_s, lanes_m, ratio, end_s=3600, bay=False):
    """Two one-lane streets with equal greens, loaded to `ratio` of capacity. Also the green and the flow."""
    green_s = cycle_s / 2 - 4
    flow = ratio * SATURATION * green_s / cycle_s
    approach = lqm.Approach(
        lanes="(L)|T" if bay else "T",
        veh_per_h={"through": 3600 * flow} | ({"left": 0} if bay else {}),
        length_m=900,
        turn_lanes_m=2 * lanes_m if bay else lanes_m,
        bay_m=lanes_m if bay else None,
        speed_m_per_s=km_per_h / 3.6,
        saturation_veh_per_s=SATURATION,
    )
    stages = [lqm.Stage("EB", green_s), lqm.Stage("NB", green_s)]
    builder = lqm.Builder("textbook", end_s=end_s)
    builder.add(lqm.Junction("A", {"EB": approach, "NB": approach}, stages))
    return builder.build(), green_s, flow


@pytest.mark.parametrize("bay", [False, True])
@pytest.mark.parametrize("site", SITES)
def test_capacity_is_saturation_flow_times_green_over_cycle(site, bay):
    scenario, green_s, _ = junction(*site, 1.3, end_s=1200 + 5 * site[1], bay=bay)
    result = lqm.run(scenario, FixedTime(), plant=EVEN)
    passed = result.n_out[:, result.link_ids.index("A.EBT")]
    assert passed[-1] - passed[result.time_s == 1200][0] == pytest.approx(5 * SATURATION * green_s, rel=0.01)


@pytest.mark.parametrize("ratio", [0.3, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("site", SITES)
def test_delay_is_websters(site, ratio):
    scenario, green_s, flow = junction(*site, ratio, end_s=36_000)
    cycle_s, share = site[1], green_s / site[1]
    webster_s = cycle_s * (1 - share) ** 2 / (2 * (1 - share * ratio)) + ratio**2 / (2 * flow * (1 - ratio))
    webster_s -= 0.65 * (cycle_s / flow**2) ** (1 / 3) * ratio ** (2 + 5 * share)
    model = Model(scenario, 1.0)
    delay_s = np.mean([day.mean_delay_s for day in run_days(model, [None] * 2, (1, 2))])
    assert delay_s == pytest.approx(webster_s, rel=0.15)


@pytest.mark.parametrize("ratio", [0.3, 0.6, 0.9])
@pytest.mark.parametrize("site", SITES)
def test_the_back_of_queue_is_the_deterministic_one_also_beyond_a_links_end(site, ratio):
    scenario, green_s, flow = junction(*site, ratio, end_s=600)
    result = lqm.run(scenario, FixedTime(), plant=EVEN, record_s=1)
    expected_m = SPACING_M * flow * (site[1] - green_s) / (1 - flow / SATURATION)
    totals = result.link_metrics.loc["A.EBT"]
    assert totals.longest_queue_m == pytest.approx(expected_m, rel=0.15)
    assert (totals.spillback_s > 0) == (totals.longest_queue_m >= site[2])
    # The tail moves back no faster than the shock, also as the green starts.
    shock_m_per_s = flow / (1 / SPACING_M - flow / (site[0] / 3.6))
    assert np.diff(result.queue_m[:, result.link_ids.index("A.EBT")]).max() < shock_m_per_s + 1


def test_a_queue_round_a_full_loop_is_no_longer_than_the_loop():
    links = [lqm.Link(name, 100) for name in "abc"] + [lqm.Link("out", 50, saturation_veh_per_s=1e-4)]
    turns = [lqm.Turn("a", "b"), lqm.Turn("b", "c"), lqm.Turn("c", "a", 0.9), lqm.Turn("c", "out", 0.1)]
    scenario = lqm.Scenario("loop", lqm.Network(links, turns), [lqm.Demand("a", 0.4)], 1200)
    assert 200 < lqm.run(scenario, FixedTime(), plant=EVEN).metrics["longest_queue_m"] <= 350


@pytest.mark.parametrize("ratio", [0.3, 0.8])
def test_those_stop_who_meet_red_or_a_queue_for_longer_than_braking_takes(ratio):
    scenario, green_s, flow = junction(50, 90, 150, ratio)
    stopping = (90 - green_s - 4) / (1 - flow / SATURATION) / 90
    metrics = lqm.run(scenario, FixedTime(), plant=EVEN).metrics
    assert metrics["stops_per_veh"] == pytest.approx(stopping, rel=0.05)


def test_drawn_turns_keep_their_shares_where_one_of_them_is_held_up():
    links = [
        lqm.Link("in", 200, lanes=3),
        lqm.Link("slow", 20, saturation_veh_per_s=0.1),
        lqm.Link("fast", 200, lanes=3),
    ]
    turns = [lqm.Turn("in", "slow", 0.4), lqm.Turn("in", "fast", 0.6)]
    scenario = lqm.Scenario("fork", lqm.Network(links, turns), [lqm.Demand("in", 0.5)], 20_000)
    n_out = run_days(Model(scenario, 1.0), [None], [1])[0].n_out
    assert n_out[1] / n_out[0] == pytest.approx(0.4, abs=0.025)
