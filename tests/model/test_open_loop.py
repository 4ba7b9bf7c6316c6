from dataclasses import replace

import numpy as np
import pytest
from model.networks import VARIANTS, crossing, random_scenario, road, scenario_of

from lqm_mpc import InputError, Plan, StateSpace, Timing
from lqm_mpc.model.dynamics.queues import queues_m
from lqm_mpc.model.model import Model
from lqm_mpc.model.state import open_loop


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(open_loop, "_BLOCK_LINK_STEPS", 200)


def assert_same(counts, model, plan, rows):
    run = model.simulate(plan)
    queue_m = queues_m(model.roads, run, np.arange(len(run.n_qu)))
    whole = run.n_in[run.past :], run.n_qu, run.n_out[run.past :], queue_m, run.waiting
    for recorded, values in zip(counts[1:], whole):
        np.testing.assert_allclose(recorded, values[rows], atol=1e-7)


def test_an_open_road_delays_its_demand_by_the_free_flow_time():
    link = road("a", 50)
    counts = StateSpace(scenario_of([link], demand={"a": 0.1}), dt_s=1).simulate(record_s=100)
    expected = 0.1 * np.maximum(counts.time_s - link.length_m / link.speed_m_per_s, 0)
    assert counts.n_in[:, 0] == pytest.approx(0.1 * counts.time_s)
    assert counts.n_out[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("seed", "settings"), VARIANTS)
def test_blocks_give_the_counts_of_one_rollout(seed, settings):
    scenario = replace(random_scenario(seed), end_s=333)
    counts = StateSpace(scenario, 1, **settings).simulate()
    assert_same(counts, Model(scenario, 1, **settings), None, slice(None))


@pytest.mark.parametrize("greens", ["resolved", "averaged"])
def test_a_plan_with_periods_is_recorded_at_each_interval_and_at_the_end(greens):
    later = Timing((15, 3, 24, 3), offset_s=7, start_s=250)
    plan = Plan({"s": (Timing((41, 3, 13, 3), offset_s=10), later)})
    counts = StateSpace(crossing(), 1, greens=greens).simulate(plan, record_s=70)
    assert counts.time_s.tolist() == [*range(0, 600, 70), 600]
    assert_same(counts, Model(crossing(), 1, greens=greens), plan, counts.time_s.astype(int))


@pytest.mark.parametrize("record_s", [0, 1, 3, -2, float("nan"), float("inf")])
def test_records_fall_on_steps(record_s):
    with pytest.raises(InputError, match="multiple of dt_s, which is 2"):
        StateSpace(crossing()).simulate(record_s=record_s)


@pytest.mark.parametrize("limit", ["kinematic", "paper"])
def test_leaving_out_the_queues_changes_no_count(limit):
    space = StateSpace("intersection-tfs", 5, inflow_limit=limit)
    whole, lean = space.simulate(), space.simulate(queues=False)
    assert np.array_equal(whole.n_in, lean.n_in) and np.array_equal(whole.n_out, lean.n_out)
    assert lean.n_qu.shape == lean.queue_m.shape == (len(whole.time_s), 0)
