import numpy as np
import pytest
from model.networks import VARIANTS, crossing, random_scenario, road, scenario_of

from lqm_mpc.errors import InputError
from lqm_mpc.model.dynamics.queues import queues_m
from lqm_mpc.model.model import Model
from lqm_mpc.model.state.space import StateSpace
from lqm_mpc.network import Plan, Timing


def test_the_state_holds_only_the_lags_that_a_link_needs():
    space = StateSpace(scenario_of([road("a", 50)], demand={"a": 0.1}), dt_s=2.5)
    # Two steps of travel and four of backward wave, which the queue's length needs in full.
    assert space.state_labels == (
        *("n_in[a]", "n_qu[a]", "n_out[a]", "waiting[a]"),
        *("n_in[a][-1]", "n_in[a][-2]", "n_out[a][-1]", "n_out[a][-2]", "n_out[a][-3]", "n_out[a][-4]"),
    )
    assert space.rollout(space.initial_state(), [], np.full((4, 1), 0.1))[-1, 2] == pytest.approx(0.5)


@pytest.mark.parametrize(("seed", "settings"), VARIANTS)
def test_single_steps_give_the_whole_simulation(seed, settings):
    scenario = random_scenario(seed)
    space, model = StateSpace(scenario, **settings), Model(scenario, 2, **settings)
    run = model.simulate()
    x = space.initial_state()
    for inputs in zip(*space.inputs()):
        x.flags.writeable = False
        x = space.step(x, *inputs)
    assert x[:48] == pytest.approx(np.concatenate((run.n_in[-1], run.n_qu[-1], run.n_out[-1])), abs=1e-9)
    assert space.queue_m(x) == pytest.approx(
        queues_m(model.roads, run, np.array([len(run.green)]))[0], abs=1e-7
    )


def test_greens_follow_a_plan():
    plan = Plan({"s": (Timing((41, 3, 13, 3), offset_s=10),)})
    space = StateSpace(crossing())
    assert space.green_labels == ("green[main]", "green[side]")
    assert space.inputs(26, plan=plan).greens[:, 0] == pytest.approx([0] * 5 + [1] * 20 + [0.5])
    averaged = StateSpace(crossing(), 10, greens="averaged").inputs(plan=plan)
    assert averaged.greens == pytest.approx(np.tile([41 / 60, 13 / 60], (60, 1)))


def test_linearize_and_gradient_predict_a_small_change():
    space, rng = StateSpace(random_scenario(1)), np.random.default_rng(1)
    greens, demand, speeds, rates = space.inputs(40)
    greens = 0.1 + 0.8 * greens.clip(0, 1) + rng.uniform(0, 0.05, greens.shape)
    change = 1e-7 * rng.normal(size=greens.shape)
    old, new = (
        space.rollout(space.initial_state(), g, demand, speeds, rates) for g in (greens, greens + change)
    )
    moved = (new - old) / 1e-7

    a, b = space.linearize(old[30], greens[30], demand[30], speeds[30], rates[30])
    assert a.nnz < 0.05 * a.shape[0] ** 2
    assert a @ moved[30] + b @ change[30] / 1e-7 == pytest.approx(moved[31], abs=1e-4)

    weights = rng.normal(size=old[30:].shape)
    gradient = space.gradient(old[30], greens[30:], demand[30:], speeds[30:], rates[30:], weights=weights)
    predicted = gradient.x @ moved[30] + np.sum(gradient.greens * change[30:]) / 1e-7
    assert predicted == pytest.approx(np.sum(weights * moved[30:]), rel=1e-4)


def test_speed_is_an_input_where_it_is_asked_for():
    scenario = scenario_of([road("a", 100)], demand={"a": 0.1})
    space = StateSpace(scenario, variable_speed=["a"], min_speed_m_per_s=2)
    x = space.rollout(space.initial_state(), [], np.full((100, 1), 0.1), [2])[-1]
    assert x[space.index("n_in[a]")] - x[space.index("n_out[a]")] == pytest.approx(0.1 * 100 / 2)
    with pytest.raises(InputError, match=r"speed\[a\] is 1.*min_speed_m_per_s"):
        space.step(x, [], [0.1], [1])


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (([1], [0, 0]), "needs 2 entries"),
        (([1, 27], [0, 0]), r"green\[side\] is 27"),
        (([1, 0], [np.nan, 0]), r"demand\[main\] is nan"),
        (([1, 0], [0, -1]), r"demand\[side\] is -1"),
        (([1, 0], [0, 0], None, [1, 2]), "sum to at most 1"),
        ((np.ones((3, 2)), np.ones((4, 2))), "greens has 3 rows"),
    ],
)
def test_bad_inputs_are_named(inputs, message):
    space = StateSpace(crossing())
    with pytest.raises(InputError, match=message):
        space.rollout(space.initial_state(), *inputs)
