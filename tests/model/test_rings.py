"""The greens of rings, their derivatives and their limits."""

from dataclasses import replace

import casadi
import numpy as np
import pytest
from ring_sites import crossroads, eight_phases
from scipy.optimize import LinearConstraint, minimize

from lqm_mpc import StateSpace
from lqm_mpc.model.greens.schedules import greens_adjoint
from lqm_mpc.model.model import Model
from lqm_mpc.model.symbolic.greens import symbolic_greens
from lqm_mpc.network import Plan, Rings, Timing
from lqm_mpc.network.signals.timeline import flattened
from lqm_mpc.optimise.constraints import program_durations, signal_limits
from lqm_mpc.optimise.projection import project
from lqm_mpc.optimise.sums import Sums

GREENS = pytest.mark.parametrize("greens", ["resolved", "averaged"])


def shared_lanes():
    """A lane's left turn and through movement are in different rings."""
    scenario = crossroads(lanes="LT|TR", offset_s=17.3)
    links = [replace(link, start_lost_s=2.2, end_gain_s=1.1) for link in scenario.network.links]
    return replace(scenario, network=replace(scenario.network, links=links))


def shown(model, start_s, durations):
    run = model.trajectory(100)
    model.set_schedule(run, start_s, durations)
    return np.array([run.green, run.yielding])


def drawn(scenario, seed=1):
    limits = signal_limits(scenario.network, 2, np.array([True]))
    durations = program_durations(scenario.network, 2) + np.random.default_rng(seed).normal(
        0, 4, limits.low.shape
    )
    project(durations, limits)
    return np.array([-31.7]), durations


@GREENS
def test_rings_give_the_greens_of_their_merged_program(greens):
    scenario = crossroads(lanes="LT|TR", offset_s=17.3)
    merged = replace(scenario.network, signals=[flattened(scenario.network.signals[0])])
    ours, theirs = (Model(s, 2, greens=greens) for s in (scenario, replace(scenario, network=merged)))
    assert shown(ours, *ours.schedule(None, 0, 200)) == pytest.approx(
        shown(theirs, *theirs.schedule(None, 0, 200))
    )


def test_a_shared_lane_loses_no_green_that_it_has_not_gained():
    model = Model(shared_lanes(), 0.5)
    for seed in range(20):
        assert shown(model, *drawn(model.scenario, seed))[0].min() >= 0
    assert shown(model, *model.schedule(None, 50, 100))[0].min() >= 0


@GREENS
def test_the_adjoint_and_the_casadi_form_agree_with_the_kernel(greens):
    model, random = Model(shared_lanes(), 2, greens=greens), np.random.default_rng(2)
    start_s, durations = drawn(model.scenario)
    levels = shown(model, start_s, durations)
    seeds, way = random.normal(size=levels.shape), random.normal(size=durations.shape)
    bars = np.zeros(1), np.zeros_like(durations), np.zeros((2, len(model.gates.link)))
    greens_adjoint(model.gates, start_s, durations, 2.0, model.averaged, *seeds, *bars)
    slope = (seeds * (shown(model, start_s + 1e-7, durations + 1e-7 * way) - levels)).sum() / 1e-7
    assert (bars[1] * way).sum() + bars[0][0] == pytest.approx(slope, rel=1e-4)
    rows, k = casadi.SX.sym("d", *durations.shape[1:]), casadi.SX.sym("k")
    symbolic = casadi.Function("f", [rows, k], [*symbolic_greens(model, start_s, [rows], [4], k, 0.0)])
    for level, expected in zip(symbolic.map(100)(durations[0], np.arange(100.0)[None]), levels):
        assert pytest.approx(expected, abs=1e-9) == level.full().T


@pytest.mark.parametrize("keep_cycle", [False, True])
def test_the_projection_is_the_nearest_point(keep_cycle):
    network = crossroads(max_cycle_s=90).network
    limits, random = signal_limits(network, 1, np.array([True]), keep_cycle), np.random.default_rng(3)
    sums, stages = Sums(limits), (limits.high > limits.low).ravel()
    fixed = sums.matrix @ (limits.low.ravel() * ~stages)
    equal = LinearConstraint(
        sums.matrix.toarray()[:, stages], *(bound - fixed for bound in sums.bounds(limits))
    )
    for _ in range(5):
        durations = program_durations(network, 1) + random.normal(0, 8, limits.low.shape)
        wanted, bounds = (
            durations.ravel()[stages],
            [*zip(limits.low.ravel()[stages], limits.high.ravel()[stages])],
        )
        parts = [LinearConstraint(row, low, high) for row, low, high in zip(equal.A, equal.lb, equal.ub)]
        nearest = minimize(
            lambda x, to: np.square(x - to).sum(), wanted, wanted, bounds=bounds, constraints=parts
        )
        project(durations, limits)
        assert durations.ravel()[stages] == pytest.approx(nearest.x, abs=0.02)


def test_a_plans_order_is_simulated():
    scenario, order = crossroads(), (2, 1, 5, 6, 4, 3, 7, 8)
    plan = Plan({"J": (Timing.of(scenario.network.signals[0], order=order),)})
    stated = crossroads(Rings(sorted(eight_phases().phases, key=lambda phase: order.index(phase.number))))
    assert StateSpace(scenario, 2).simulate(plan).n_out == pytest.approx(
        StateSpace(stated, 2).simulate().n_out
    )
