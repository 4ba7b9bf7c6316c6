"""Cases whose answer follows from kinematic wave theory. Every `road` has a capacity of 0.5 veh/s."""

import numpy as np
import pytest
from model.networks import road, scenario_of

from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.model import Model
from lqm_mpc.network import Phase, Profile, Signal, Turn


def simulate(links, turns=(), demand=None, red_until_s=None, dt_s=1.0, end_s=600, **settings):
    """The counts from time zero on, with a link red until the time that `red_until_s` gives it."""
    model = Model(scenario_of(links, turns, demand, end_s=end_s), dt_s, **settings)
    run = model.trajectory(round(end_s / dt_s))
    for link, time_s in (red_until_s or {}).items():
        run.green[: round(time_s / dt_s), model.scenario.network.link_index[link]] = 0
    rollout(model.roads, run, 0, len(run.green))
    return run._replace(n_in=run.n_in[run.past :], n_out=run.n_out[run.past :])


@pytest.mark.parametrize("dt_s", [1.0, 3.0, 10.0])
def test_free_flow_takes_length_over_speed(dt_s):
    run = simulate([road("a", 235)], demand={"a": 0.2}, dt_s=dt_s)
    time_s = dt_s * np.arange(len(run.n_out))
    assert run.n_out[:, 0] == pytest.approx(0.2 * np.maximum(time_s - 23.5, 0))
    assert run.queue_m.max() < 1e-9


def test_the_binary_selector_rounds_travel_to_whole_steps():
    run = simulate([road("a", 235)], demand={"a": 0.2}, dt_s=10, selector="binary")
    assert run.n_in[-1, 0] - run.n_out[-1, 0] == pytest.approx(0.2 * 20)


def test_a_queue_grows_at_the_speed_of_the_shock():
    run = simulate([road("a", 500)], demand={"a": 0.2}, red_until_s={"a": 600})
    shock_m_per_s = 0.2 / (0.15 - 0.2 / 10)
    assert (run.queue_m[250, 0] - run.queue_m[150, 0]) / 100 == pytest.approx(shock_m_per_s)


def test_a_queue_discharges_at_saturation_flow_until_it_is_gone():
    run = simulate([road("a", 500, saturation_veh_per_s=0.4)], demand={"a": 0.2}, red_until_s={"a": 100})
    outflow = np.diff(run.n_out[:, 0])
    # Ten vehicles wait at 100 s, and the queue loses 0.2 a second.
    assert outflow[100:150] == pytest.approx(0.4)
    assert outflow[150:] == pytest.approx(0.2)


@pytest.mark.parametrize("limit", ["paper", "kinematic"])
def test_spillback_fills_each_link_and_then_the_origin_queue(limit):
    links = [road("a"), road("b", 100)]
    run = simulate(links, [Turn("a", "b")], {"a": 0.3}, {"b": 600}, inflow_limit=limit)
    assert np.argmax(run.n_in[:, 1] > 15 - 1e-9) == 20 + 15 / 0.3
    assert run.n_in[-1] - run.n_out[-1] == pytest.approx([30, 15])
    assert run.queue_m[-1] == pytest.approx([200, 100])
    assert run.waiting[-1, 0] == pytest.approx(0.3 * 600 - 45)


def test_room_reaches_the_entrance_with_the_backward_wave():
    run = simulate([road("a", 100)], demand={"a": 0.4}, red_until_s={"a": 100}, inflow_limit="kinematic")
    inflow = np.diff(run.n_in[:, 0])
    assert inflow[50:120] == pytest.approx(0)
    assert inflow[120:150] == pytest.approx(0.5)


def test_a_full_turn_bay_blocks_the_common_link():
    links = [road("common"), road("left", 40), road("through", 40)]
    turns = [Turn("common", "left", 0.25), Turn("common", "through", 0.75)]
    run = simulate(links, turns, {"common": 0.3}, {"left": 600})
    assert run.n_out[-1] == pytest.approx([6 / 0.25, 0, 6 * 3])


@pytest.mark.parametrize(("side", "expected"), [(0.45, (1 / 3, 1 / 6)), (0.1, (0.4, 0.1))])
def test_a_merge_shares_by_capacity_and_passes_on_what_is_unused(side, expected):
    links = [road("wide", lanes=2), road("side"), road("out")]
    run = simulate(links, [Turn("wide", "out"), Turn("side", "out")], {"wide": 0.8, "side": side})
    assert (run.n_out[600, :2] - run.n_out[300, :2]) / 300 == pytest.approx(expected)


def test_outflow_dips_when_speed_drops_and_surges_when_it_recovers():
    link = road("a", 300, speed_profile=Profile((0, 200, 400), (10, 5, 10)))
    run = simulate([link], demand={"a": 0.1})
    outflow = np.diff(run.n_out[:, 0])
    # Vehicles keep their spacing, so flow changes with speed until those on the link have left.
    for first, stop, veh_per_s in ((200, 260, 0.05), (260, 400, 0.1), (400, 430, 0.2), (430, 600, 0.1)):
        assert outflow[first:stop] == pytest.approx(veh_per_s)
    assert run.n_in[-1, 0] - run.n_out[-1, 0] == pytest.approx(0.1 * 30)


@pytest.mark.parametrize(("lost_s", "gain_s"), [(0, 0), (3, 1)])
def test_an_isolated_signal_has_the_uniform_delay(lost_s, gain_s):
    links = [road("a", start_lost_s=lost_s, end_gain_s=gain_s), road("b")]
    signal = Signal("s", (Phase("G", 30), Phase("y", 3), Phase("r", 27)))
    scenario = scenario_of(links, [Turn("a", "b", 1, "s", 0)], {"a": 0.15}, [signal])
    run = Model(scenario, 0.5).simulate()
    held = run.ready[-600:, 0] - run.n_out[-600:, 0]
    red_s = 30 + lost_s - gain_s
    assert held.mean() / 0.15 == pytest.approx(red_s**2 / (2 * 60 * (1 - 0.15 / 0.5)), rel=1e-3)
    assert Model(scenario, 10, greens="averaged").simulate().queue_m.max() < 1e-9


@pytest.mark.parametrize("limit", ["paper", "kinematic"])
@pytest.mark.parametrize("length_m", [0.5, 8, 15, 30])
@pytest.mark.parametrize("dt_s", [2, 10])
def test_short_links_keep_their_capacity(limit, length_m, dt_s):
    links = [road("a"), road("b", length_m), road("c", length_m), road("d")]
    turns = [Turn("a", "b"), Turn("b", "c"), Turn("c", "d")]
    run = simulate(links, turns, {"a": 0.6}, dt_s=dt_s, inflow_limit=limit)
    assert (run.n_out[-1, 3] - run.n_out[300 // dt_s, 3]) / 300 == pytest.approx(0.5)


def bottleneck_flow(length_m, dt_s, limit):
    """The steady flow through a link that states 0.6 veh/s, above its critical flow."""
    links = [road("a", lanes=2), road("b", length_m, saturation_veh_per_s=0.6), road("c", lanes=2)]
    run = simulate(links, [Turn("a", "b"), Turn("b", "c")], {"a": 0.8}, dt_s=dt_s, inflow_limit=limit)
    return (run.n_out[-1, 2] - run.n_out[300 // dt_s, 2]) / 300


@pytest.mark.parametrize("limit", ["paper", "kinematic"])
@pytest.mark.parametrize(("length_m", "dt_s"), [(0.5, 2), (8, 2), (10, 2), (0.5, 10), (15, 10), (50, 10)])
def test_a_short_link_keeps_a_saturation_flow_above_its_critical_flow(limit, length_m, dt_s):
    assert bottleneck_flow(length_m, dt_s, limit) == pytest.approx(0.6)


@pytest.mark.parametrize("length_m", [15, 40, 200])
def test_a_longer_link_keeps_it_too(length_m):
    assert bottleneck_flow(length_m, 2, "kinematic") == pytest.approx(0.6)


@pytest.mark.parametrize("dt_s", [1.0, 2.0])
@pytest.mark.parametrize("major", [0.05, 0.1, 0.2])
def test_a_yielding_turn_has_about_sieglochs_capacity(major, dt_s):
    links = [road("main"), road("minor"), road("x"), road("y")]
    turns = [Turn("main", "x"), Turn("minor", "y", yields_to=[("main", "x")])]
    run = simulate(links, turns, {"main": major, "minor": 0.5}, dt_s=dt_s)
    # The manual's 6.5 s and 4 s for a minor road's through traffic. An even stream leaves fewer long gaps.
    capacity = np.exp(-major * (6.5 - 4 / 2)) / 4
    assert (run.n_out[-1, 1] - run.n_out[round(300 / dt_s), 1]) / 300 == pytest.approx(
        0.9 * capacity, rel=0.13
    )


def test_a_foe_that_is_held_by_a_full_link_closes_no_gap():
    links = [road("main"), road("minor"), road("x", 20), road("y")]
    turns = [Turn("main", "x"), Turn("minor", "y", yields_to=[("main", "x")])]
    run = simulate(links, turns, {"main": 0.3, "minor": 0.24}, {"x": 600})
    assert (run.n_out[600, 1] - run.n_out[300, 1]) / 300 == pytest.approx(0.24, rel=0.01)


@pytest.mark.parametrize(("free_share", "expected"), [(1.0, 0.9), (0.2, 0.5 / 0.8 / 0.8), (0.0, 0.5 / 0.8)])
def test_lanes_of_a_group_share_their_capacity_as_far_as_drivers_are_free(free_share, expected):
    lanes = [road(name, lane_group="both", free_share=free_share) for name in ("busy", "quiet")]
    links = [road("in", lanes=2), *lanes, road("x", lanes=2), road("y", lanes=2)]
    turns = [Turn("in", "busy", 0.8), Turn("in", "quiet", 0.2), Turn("busy", "x"), Turn("quiet", "y")]
    run = simulate(links, turns, {"in": 0.9}, end_s=3000)
    served = (run.n_out[3000] - run.n_out[2000]) / 1000
    assert served[0] == pytest.approx(expected)
    assert served[3] / served[4] == pytest.approx(4)


def test_lanes_of_a_group_fill_together():
    lanes = [road(name, 100, lane_group="both") for name in ("busy", "quiet")]
    turns = [Turn("in", "busy", 0.8), Turn("in", "quiet", 0.2)]
    run = simulate([road("in"), *lanes], turns, {"in": 0.4}, {"busy": 600, "quiet": 600})
    assert run.n_in[-1, 1:].sum() == pytest.approx(2 * 100 * 0.15, abs=0.01)
