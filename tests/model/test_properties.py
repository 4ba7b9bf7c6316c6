"""What must hold on any network, checked on seeded random ones."""

from dataclasses import replace

import numpy as np
import pytest
from model.networks import VARIANTS, random_scenario

from lqm_mpc.model.dynamics.node import FLOW, resolve_flows
from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.model import Model
from lqm_mpc.network import Network

ROUNDING = 1e-9


@pytest.fixture(params=range(24))
def case(request):
    seed = request.param
    model = Model(random_scenario(seed), (1, 2, 5)[seed // 8], **VARIANTS[seed % 8][1])
    return model, model.simulate()


def turning(model, run, k):
    """The turning rates of a step, as a matrix from link to link."""
    roads = model.roads
    rates = np.zeros((len(roads.length),) * 2)
    rates[roads.turn_source, roads.turn_target] = run.rates[min(k, len(run.rates) - 1)]
    return rates


def test_vehicles_are_conserved(case):
    model, run = case
    inflow, outflow = (np.diff(counts[run.past :], axis=0) for counts in (run.n_in, run.n_out))
    inflow[:, model.roads.origin] -= run.demand - np.diff(run.waiting, axis=0)
    expected = np.array([flow @ turning(model, run, k) for k, flow in enumerate(outflow)])
    assert np.abs(inflow - expected).max() < ROUNDING
    assert run.waiting.min() >= 0


def test_counts_are_ordered_and_never_fall(case):
    _, run = case
    counts = np.array([run.n_out[run.past :], run.n_qu, run.n_in[run.past :]])
    assert np.diff(counts, axis=0).min() > -ROUNDING
    assert np.diff(counts, axis=1).min() > -ROUNDING


def test_no_group_of_lanes_holds_more_than_its_storage(case):
    model, run = case
    roads = model.roads
    together = roads.group[:, None] == roads.group
    filled = (run.n_in - run.n_out) @ together / (roads.jam * roads.length @ together)
    assert 0.5 < filled.max() < 1 + ROUNDING
    assert run.queue_m.min() > -ROUNDING and (run.queue_m < roads.length + ROUNDING).all()


def test_a_link_is_held_back_only_by_a_full_branch_that_it_feeds(case):
    model, run = case
    held_steps = 0
    for k, outflow in enumerate(np.diff(run.n_out[run.past :], axis=0)):
        rates = turning(model, run, k)
        spare = run.receive[k] - outflow @ rates
        assert spare.min() > -ROUNDING and (outflow < run.send[k] + ROUNDING).all()
        held = outflow < run.send[k] - ROUNDING
        assert (rates[held] @ (spare < ROUNDING) > 0).all()
        held_steps += held.any()
    assert held_steps > 0


def test_flows_are_invariant_to_demand_and_supply_that_do_not_bind(case):
    model, run = case
    for k, outflow in enumerate(np.diff(run.n_out[run.past :], axis=0)):
        run.receive[k, outflow @ turning(model, run, k) < run.receive[k] - 1e-6] += 5
        run.send[k, outflow < run.send[k] - 1e-6] += 5
        resolve_flows(model.roads, run, k)
        assert np.abs(run.work[FLOW] - outflow).max() < ROUNDING


@pytest.mark.parametrize(("seed", "settings"), VARIANTS)
def test_the_order_of_links_and_turns_does_not_matter(seed, settings):
    scenario, rng = random_scenario(seed), np.random.default_rng(seed)
    network = scenario.network
    order = rng.permutation(len(network.links))
    shuffled = Network([network.links[k] for k in order], network.turns[::-1], network.signals[::-1])
    first = Model(scenario, 2, **settings).simulate()
    second = Model(replace(scenario, network=shuffled), 2, **settings).simulate()
    for name in ("n_in", "n_qu", "n_out"):
        assert np.abs(getattr(first, name)[:, order] - getattr(second, name)).max() < ROUNDING


def test_a_rollout_can_be_taken_in_parts(case):
    model, run = case
    whole = run.n_out.copy()
    run.n_out[:] = run.n_in[:] = run.n_qu[:] = 0
    for k in range(len(run.green)):
        rollout(model.roads, run, k, k + 1)
    assert np.array_equal(run.n_out, whole)
