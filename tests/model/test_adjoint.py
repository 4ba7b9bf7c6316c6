"""The adjoint against finite differences."""

import numpy as np
import pytest
from model.networks import VARIANTS, random_run, random_scenario

from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.gradient.adjoint import Adjoint, backward
from lqm_mpc.model.greens.schedules import fill_all_greens, greens_adjoint
from lqm_mpc.model.model import Model
from lqm_mpc.model.roads import PARAMETERS

OUTPUTS = ("n_in", "n_out", "n_qu", "waiting", "queue_m", "ready")


def slope(function, array, direction, step=1e-7):
    """The central difference of `function` as `array` moves along `direction`."""
    kept, values = array.copy(), []
    for sign in (1, -1):
        array[:] = kept + sign * step * direction
        values.append(function())
    array[:] = kept
    return np.sum(values[0] - values[1]) / (2 * step)


def weighted_outputs(model, run, rng):
    """Randomly weighted outputs as a function of no arguments, and the adjoint of their sum."""
    weights = {name: rng.normal(size=getattr(run, name).shape) for name in OUTPUTS}
    weights["queue_m"][-1] = 0
    bar = Adjoint.like(run)
    for name, weight in weights.items():
        getattr(bar, name)[:] = weight
    backward(model.roads, run, bar, len(run.green))

    def outputs():
        rollout(model.roads, run, 0, len(run.green))
        return np.concatenate([(weight * getattr(run, name)).ravel() for name, weight in weights.items()])

    return outputs, bar


@pytest.mark.parametrize(("seed", "settings"), VARIANTS)
@pytest.mark.parametrize("name", ["green", "yielding", "demand"])
def test_derivatives_by_inputs(seed, settings, name):
    rng = np.random.default_rng(seed)
    model, run = random_run(seed, **settings)
    outputs, bar = weighted_outputs(model, run, rng)
    array = getattr(run, name)
    direction = rng.normal(size=array.shape) * (array != 0)
    expected = slope(outputs, array, direction)
    assert np.sum(getattr(bar, name) * direction) == pytest.approx(expected, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize(("seed", "settings"), VARIANTS)
@pytest.mark.parametrize("name", PARAMETERS)
def test_derivatives_by_parameters(seed, settings, name):
    rng = np.random.default_rng(seed)
    model, run = random_run(seed, **settings)
    # A short link's paces, and a capacity equal to the critical flow, sit exactly at kinks.
    for other in PARAMETERS:
        getattr(model.roads, other)[:] *= rng.uniform(1.001, 1.01, len(model.roads.length))
    rollout(model.roads, run, 0, len(run.green))
    outputs, bar = weighted_outputs(model, run, rng)
    array = getattr(model.roads, name)
    direction = rng.normal(size=array.shape) * array
    found = bar.parameters[PARAMETERS.index(name)] @ direction
    assert found == pytest.approx(slope(outputs, array, direction), rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("averaged", [False, True])
def test_derivatives_of_greens_by_schedule_and_lags(seed, averaged):
    rng = np.random.default_rng(seed)
    model = Model(random_scenario(seed), 2.0)
    gates, run = model.gates, model.trajectory(90)
    start_s, durations = -rng.uniform(1, 20, 3), rng.uniform(6, 20, (3, 2, 4))
    weights = rng.normal(size=(2, *run.green.shape))

    def greens():
        fill_all_greens(gates, model.gated, start_s, durations, 2.0, averaged, run.green, run.yielding)
        return weights * (run.green, run.yielding)

    bars = np.zeros(3), np.zeros_like(durations), np.zeros((2, len(gates.link)))
    greens_adjoint(gates, start_s, durations, 2.0, averaged, *weights, *bars)
    arrays = start_s, durations, gates.start_lost_s, gates.end_gain_s
    for array, bar in zip(arrays, (*bars[:2], *bars[2])):
        direction = rng.normal(size=array.shape)
        assert np.sum(bar * direction) == pytest.approx(slope(greens, array, direction), rel=1e-5, abs=1e-6)
