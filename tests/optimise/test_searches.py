"""The local searches, against every plan of a small case."""

from itertools import product

import numpy as np
import pytest

from lqm_mpc.control.ordering import Ordering
from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.model import Model
from lqm_mpc.network import Demand, Link, Network, Phase, Scenario, Signal, Turn
from lqm_mpc.optimise.constraints import program_durations, signal_limits
from lqm_mpc.optimise.neighbourhood import Cutter
from lqm_mpc.optimise.objective import make_costs, total_cost
from lqm_mpc.optimise.search import improve, moves
from lqm_mpc.optimise.sequence import LENGTH, STAGE, settle
from lqm_mpc.optimise.trials import Scratch

STEPS, TURNS = 20, 24


def queued_streets(count, seed):
    """One-way streets with a stage each, and drawn queues, arrivals and prices."""
    random, names = np.random.default_rng(seed), "abc"[:count]
    phases = []
    for own in range(count):
        phases += [Phase("G".rjust(own + 1, "r").ljust(count, "r"), 10, 5, 25)]
        phases += [Phase(phases[-1].state.replace("G", "y"), 3)]
    links = tuple(Link(name, 10, 10.0, saturation_veh_per_s=0.5) for name in names)
    turns = tuple(Turn(name, None, 1.0, "x", group) for group, name in enumerate(names))
    network = Network(links, turns, (Signal("x", tuple(phases)),))
    model = Model(Scenario("streets", network, tuple(Demand(name, 0.1) for name in names), 600), 2.0)
    part = Cutter(model, STEPS).cut(0, 100.0)
    part.run.rates[:] = 1.0
    part.run.waiting[0] = random.integers(0, 8, count)
    part.run.demand[:] = random.random((STEPS, count)) < random.uniform(0, 0.6 / count, count)
    costs = make_costs(model, STEPS).fading(1 - np.arange(STEPS) / STEPS, 2.0)
    return model, part, costs._replace(price_s=random.uniform(0, 30, count))


def rolled_out(part, costs):
    rollout(part.roads, part.run, 0, STEPS)
    return total_cost(part.roads, part.run, costs)


def regret(found, every):
    """The share of the way from the best plan to the median one."""
    return (found - min(every)) / (np.median(every) - min(every))


@pytest.mark.parametrize("seed", range(6))
def test_the_search_of_lengths_comes_close_to_the_best_plan(seed):
    model, part, costs = queued_streets(2, seed)

    def cost(plan):
        model.set_schedule(part.run, np.zeros(1), np.array([plan], dtype=float))
        return rolled_out(part, costs)

    every = [cost([[a, 3, b, 3], [c, 3, 25, 3]]) for a, b, c in product(range(5, 26), repeat=3)]
    network = model.scenario.network
    limits, plan = signal_limits(network, 4, np.array([True])), program_durations(network, 4)[0]
    scratch = Scratch.fitting(STEPS, plan.shape)
    for turn in range(TURNS):
        improve(*part[:3], costs, limits, 0, 0.0, plan, moves(True, turn), scratch, 0)
    assert (limits.low[0] <= plan).all() and (plan <= limits.high[0]).all()
    assert regret(cost(plan), every) < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_the_search_of_orders_comes_close_to_the_best_sequence(seed):
    model, part, costs = queued_streets(3, seed)

    def cost(ordering):
        ordering.show(part.run)
        return rolled_out(part, costs)

    every, listed = [], Ordering(model, 0)
    for jumps, lengths in product(product((2, 4), repeat=3), product(range(5, 26, 3), repeat=3)):
        stages = np.cumsum([0, *jumps, *[2] * 11]) % 6
        listed._plan[STAGE, 1:], listed._plan[LENGTH, 1:5] = stages, (*lengths, 25)
        assert settle(listed._ways, listed._plan, 25.0)
        every.append(cost(listed))
    searched, scratch = Ordering(model, 0), Scratch.fitting(STEPS, (4, 6))
    searched._longest_s = 25.0
    for turn in range(TURNS):
        searched.search(part, costs, True, turn, scratch)
    assert regret(cost(searched), every) < 0.1
