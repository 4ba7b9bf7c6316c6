"""Runs side by side give what each gives alone."""

import numpy as np
import pytest
from model.networks import random_scenario
from ring_sites import crossroads

import lqm_mpc as lqm
from lqm_mpc import InputError, LQMPlant, Plan, Timing, load
from lqm_mpc.controllers import FixedTime
from lqm_mpc.model.batch.days import run_days, totals
from lqm_mpc.model.batch.runs import Batch
from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.dynamics.trajectory import with_drawn_turns
from lqm_mpc.model.equations import halting
from lqm_mpc.model.model import Model
from lqm_mpc.model.signals.machine import SignalMachine


def plans_for(scenario, count):
    """Each changes its timings after 100 s."""
    random = np.random.default_rng(count)

    def timing(signal, start_s):
        durations = [random.uniform(*phase.bounds_s) for phase in signal.phases]
        return Timing(tuple(durations), random.uniform(0, 30), start_s)

    signals = scenario.network.signals
    return [Plan({s.id: (timing(s, 0), timing(s, 100)) for s in signals}) for _ in range(count)]


def assert_is_the_plants_run(day, scenario, plan, seed):
    plant = LQMPlant(random_arrivals=seed is not None)
    alone = lqm.run(scenario, FixedTime(plan), plant=plant, seed=seed or 0)
    assert day.delay_veh_s.sum() == pytest.approx(3600 * alone.link_metrics.delay_veh_h.sum(), rel=1e-6)
    assert day.n_out == pytest.approx(alone.n_out[-1], abs=1e-5)
    assert day.throughput_veh == pytest.approx(alone.metrics["throughput_veh"])


@pytest.mark.parametrize("network", range(6))
def test_a_batch_equals_the_plants_runs(network):
    model = Model(random_scenario(network, end_s=400), 1.0)
    plans, seeds = [None, *plans_for(model.scenario, 17)], [None, 1, 2] * 6
    for plan, seed, day in zip(plans, seeds, run_days(model, plans, seeds, workers=2, dtype=float)):
        assert_is_the_plants_run(day, model.scenario, plan, seed)


@pytest.mark.parametrize("network", range(6))
def test_the_machine_gives_the_greens_that_the_optimisers_work_with(network):
    """But for a green that starts just before the begin, whose start-up loss the machine leaves out."""
    model = Model(random_scenario(network, end_s=400), 2.0)
    signals = model.scenario.network.signals
    plan = Plan({s.id: (Timing.of(s, [p.bounds_s[1] for p in s.phases], -4.5),) for s in signals})
    (day,), expected = run_days(model, [plan], [None], dtype=float), totals(model, model.simulate(plan))
    assert day.n_out == pytest.approx(expected.n_out, rel=1e-3, abs=0.01)


def test_a_window_with_given_arrivals_has_the_rollouts_stops_and_crowding():
    model = Model(random_scenario(4), 2.0)
    schedule, run = model.schedule(None, 50, 350), with_drawn_turns(model.trajectory(150, 50), 7)
    run.demand[:] = np.random.default_rng(0).poisson(0.4, run.demand.shape)
    model.set_schedule(run, *schedule)
    rollout(model.roads, run, 0, 150)
    crowded = np.full(len(model.roads.length), 3.0)
    signals = SignalMachine(model.scenario.network.signals, [None] * 17, 50, 350)
    batch = Batch(model, [7] * 17, signals, dtype=float, demand=[run.demand] * 17, crowded_veh=crowded)
    batch.advance(150)
    n_in, n_out = run.n_in[run.past + 1 :], run.n_out[run.past + 1 :]
    # The signal machine counts whole milliseconds.
    assert batch.crowding()[-1] == pytest.approx(np.square(np.maximum(n_in - n_out - 3, 0)).sum(axis=0), 1e-3)
    ready = np.vstack((0 * crowded, run.ready))
    assert batch.stops()[-1] == pytest.approx(
        halting(ready[1:-1], ready[:-2], n_out[1:], 0.0).sum(axis=0), 1e-3
    )


def test_each_plan_keeps_its_order_of_phases():
    model = Model(crossroads(), 1.0)
    lagging = Plan({"J": (Timing.of(model.scenario.network.signals[0], order=(2, 1, 5, 6, 4, 3, 7, 8)),)})
    plans = [lagging, None, lagging]
    for seed, (plan, day) in enumerate(zip(plans, run_days(model, plans, range(3), dtype=float))):
        assert_is_the_plants_run(day, model.scenario, plan, seed)


def test_float32_keeps_the_delay_and_the_vehicles():
    model = Model(load("corridor"), 1.0)
    plans, seeds = plans_for(model.scenario, 16), [None, 1] * 8
    single, double = (run_days(model, plans, seeds, dtype=dtype) for dtype in (np.float32, float))
    for seed, got, expected in zip(seeds, single, double):
        assert got.mean_delay_s == pytest.approx(expected.mean_delay_s, rel=1e-4 if seed is None else 1e-2)
        assert got.vehicles == pytest.approx(expected.vehicles)


def test_the_papers_limit_is_refused():
    with pytest.raises(InputError, match="kinematic"):
        run_days(Model(random_scenario(1), 1.0, inflow_limit="paper"), [None], [1])
