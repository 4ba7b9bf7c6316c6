import signal

import casadi
import numpy as np
import pytest
from model.networks import crossing, random_scenario

from lqm_mpc.controllers import MPC, FixedTime
from lqm_mpc.errors import InputError
from lqm_mpc.loop.closed_loop import run as closed_loop
from lqm_mpc.model.dynamics.trajectory import rewind
from lqm_mpc.model.model import Model
from lqm_mpc.optimise import ipopt
from lqm_mpc.optimise.constraints import program_durations, signal_limits
from lqm_mpc.optimise.descent import Descent
from lqm_mpc.optimise.ipopt import Ipopt
from lqm_mpc.optimise.objective import make_costs
from lqm_mpc.optimise.problem import Problem
from lqm_mpc.optimise.projection import project
from lqm_mpc.optimise.shooting import Shooting
from lqm_mpc.optimise.stage import Stage

MAPPINGS = ["resolved", "averaged"]


def problem_of(scenario, greens="resolved", keep_cycle=False, steps=30):
    """The problem after one horizon under the signals' own programs."""
    model, network = Model(scenario, 4.0, greens=greens), scenario.network
    run, free = model.trajectory(steps), np.ones(len(network.signals), dtype=bool)
    costs = make_costs(model, steps, spillback=0.5, terminal_s=10)
    limits = signal_limits(network, 2, free, keep_cycle)
    problem = Problem(model, run, costs, limits, -1.3 * free, program_durations(network, 2), 0.02)
    problem.cost(problem.reference)
    rewind(run, steps)
    return problem


@pytest.mark.parametrize("greens", MAPPINGS)
@pytest.mark.parametrize("seed", range(3))
def test_adjoint_casadi_and_finite_differences_agree(seed, greens):
    problem, rng = problem_of(random_scenario(seed), greens), np.random.default_rng(seed)
    durations = problem.reference + rng.uniform(0, 1, problem.reference.shape)
    price_s = rng.uniform(0, 200, len(problem.costs.delay))
    problem.costs = problem.costs._replace(price_s=price_s, ending=np.linspace(0.01, 0.1, 30))
    direction = 1e-6 * rng.normal(size=durations.shape)
    slope = (problem.cost(durations + direction) - problem.cost(durations - direction)) / 2
    cost, gradient = problem.cost(durations), problem.gradient(durations)[0]
    assert np.sum(gradient * direction) == pytest.approx(slope, rel=1e-4)

    shooting = Shooting(Stage(problem, 0.0))
    free = casadi.MX.sym("free", len(shooting.free))
    parameters, every, _, total = shooting.predict(free)
    total += 0.02 * casadi.sumsqr(every - problem.reference.ravel())
    both = casadi.Function("both", [free, parameters], [total, casadi.gradient(total, free)])
    value, derivative = both(durations.flat[shooting.free], shooting.parameters(durations))
    assert float(value) == pytest.approx(cost, rel=1e-9)
    assert derivative.full().ravel() == pytest.approx(gradient.flat[shooting.free], abs=1e-6)


@pytest.mark.parametrize("greens", MAPPINGS)
def test_both_solvers_come_close_to_an_exhaustive_search(greens):
    problem = problem_of(crossing(0.33), greens, keep_cycle=True)
    splits = [[main, 3, 54 - main, 3] for main in range(5, 50)]
    best = min(problem.cost(np.array([[a, b]], dtype=float)) for a in splits for b in splits)
    start = problem.cost(problem.reference)
    for solver in (Descent(), Ipopt(problem)):
        solution = solver.solve(problem, problem.reference)
        assert solution.status == "ok"
        assert solution.cost < best + 0.05 * (start - best)
        assert solution.durations.sum(axis=2) == pytest.approx(60)


def test_projection_finds_the_nearest_plan():
    limits = signal_limits(crossing().network, 1, np.array([True]), keep_cycle=True)
    durations = np.array([[[40.0, 9, 20, 3]]])
    project(durations, limits)
    assert durations.ravel() == pytest.approx([37, 3, 17, 3])


def test_own_constraints_and_costs_shape_the_plan():
    problem = problem_of(crossing(0.33, 0.1))

    def solved(**own):
        solution = Ipopt(problem, **own).solve(problem, problem.reference)
        assert solution.status == "ok"
        return solution.durations[0], problem.run.queue_m[12:, 1].max()

    assert solved()[1] > 50
    # The limit holds on the smoothed model; a discharging queue's length is sensitive to that.
    assert solved(constraints=lambda p: [p.queue_m("side")[11:] <= 30])[1] == pytest.approx(30, rel=0.15)
    assert solved(extra_cost=lambda p: casadi.sumsqr(p.queue_m("side")))[1] < 25
    assert solved(constraints=lambda p: [p.cycle_s("s") == 48])[0].sum(axis=1) == pytest.approx(48, abs=0.01)


def test_failures_are_a_status_and_silent(capfd):
    problem = problem_of(crossing())
    guess = problem.reference
    impossible = Ipopt(problem, constraints=lambda p: [p.cycle_s("s") <= 10]).solve(problem, guess)
    assert impossible.status.startswith("failed") and "constraints" in impossible.status
    assert np.array_equal(impossible.durations, guess)
    undefined = Ipopt(problem, extra_cost=lambda p: casadi.log(-p.cycle_s("s")[0]))
    assert "not a number" in undefined.solve(problem, guess).status
    for solver in (Descent(), Ipopt(problem)):
        assert solver.solve(problem, guess, 0).status == "time limit"
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver": "adjoint", "constraints": lambda p: []}, "set solver='ipopt'"),
        ({"constraints": lambda p: [p.queue_m("mian") <= 1]}, "did you mean 'main'"),
        ({"constraints": lambda p: [p.queue_m("main")]}, "does not compare"),
        ({"extra_cost": lambda p: p.queue_m("main")}, "add them up"),
        ({"smoothing": 0}, "smoothing is 0"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        MPC(**{"solver": "ipopt", "dt_s": 8} | settings).start(crossing())


def test_ipopt_in_closed_loop_beats_equal_greens():
    scenario = crossing(0.3, end_s=300)
    fixed = closed_loop(scenario, FixedTime())
    found = closed_loop(scenario, MPC(solver="ipopt", dt_s=4, horizon_s=100, interval_s=30))
    assert found.metrics["fallbacks"] == 0
    assert found.metrics["mean_delay_s"] < 0.7 * fixed.metrics["mean_delay_s"]


def test_ctrl_c_interrupts_ipopt(monkeypatch, request):
    # A job that was started in the background inherits an ignored Ctrl-C.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    problem = problem_of(crossing(0.33))
    solver, evaluate = Ipopt(problem), ipopt._Watch.eval

    def interrupted(watch, iterate):
        signal.raise_signal(signal.SIGINT)
        return evaluate(watch, iterate)

    with monkeypatch.context() as patch:
        patch.setattr(ipopt._Watch, "eval", interrupted)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(problem, problem.reference)
    assert solver.solve(problem, problem.reference).status == "ok"


def test_running_out_of_iterations_is_no_success(monkeypatch):
    monkeypatch.setitem(ipopt.OPTIONS, "max_iter", 1)
    problem = problem_of(crossing(0.33))
    assert Ipopt(problem).solve(problem, problem.reference).status == "iteration limit"
