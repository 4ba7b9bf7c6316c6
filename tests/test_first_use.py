"""What a new user tries first either works or is refused with the fix."""

import sys

import numpy as np
import pytest

import lqm_mpc as lqm
from lqm_mpc.controllers import FixedTime, Webster


@pytest.fixture
def site(tmp_path):
    scenario, path = lqm.load("intersection").until(120), tmp_path / "site.toml"
    lqm.save(scenario, path)
    return scenario, path


class MustNotStart(FixedTime):
    def start(self, scenario):
        pytest.fail("the run began")


def test_missing_sumo_is_reported_before_any_work(site, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(lqm.InputError, match=r"pip install .*\[sumo\]"):
        lqm.compare(site[0], [MustNotStart()], plant="sumo", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(lqm.InputError, match=r"pip install .*\[sumo\]"):
        lqm.run(site[0], MustNotStart(), plant="sumo")


def test_run_takes_names_and_paths(site):
    scenario, path = site
    expected = lqm.run(scenario, Webster())
    for given in (path, str(path)):
        result = lqm.run(given, "webster")
        assert result.controller == "webster"
        assert np.array_equal(result.n_out, expected.n_out)


def test_design_and_the_state_space_take_names_and_paths(site):
    scenario, path = site
    cycle = {"min_cycle_s": 80, "max_cycle_s": 80}
    assert lqm.design(path, **cycle) == lqm.design(scenario, **cycle)
    assert lqm.StateSpace("corridor").scenario == lqm.load("corridor")


def test_fidelity_and_calibrate_take_paths(site, tmp_path):
    scenario, path = site
    link = scenario.demand[0].link
    (tmp_path / "counts.csv").write_text(f"time_s,link,n_in\n0,{link},0\n60,{link},9\n120,{link},20\n")
    observed = lqm.read_observed(tmp_path / "counts.csv", path)
    by_path = lqm.fidelity(path, observed, parameters=path)
    assert by_path.errors.equals(lqm.fidelity(scenario, observed).errors)
    assert lqm.calibrate(path, observed, evaluations=3).original == lqm.load(path)


def test_plans_take_a_scenario_for_its_network(site, tmp_path):
    scenario, _ = site
    result = lqm.run(scenario, FixedTime())
    plan = lqm.applied_plan(result, scenario)
    assert plan == lqm.applied_plan(result, scenario.network)
    lqm.save_plan(plan, scenario, tmp_path / "plan.toml")
    assert lqm.load_plan(tmp_path / "plan.toml", scenario) == plan


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: lqm.run("coridor", "fixed"), "did you mean 'corridor'"),
        (lambda s: lqm.run(s, "fixd"), "did you mean 'fixed'"),
        (lambda s: lqm.run(s, Webster), r"pass an object, Webster\(\)"),
        (lambda s: lqm.run(FixedTime(), s), "is not a scenario"),
        (lambda s: lqm.compare(None, ["fixed"]), "is not a scenario"),
        (lambda s: lqm.design(s.network), "is not a scenario"),
        (lambda s: lqm.fidelity(3), "is not a scenario"),
        (lambda s: lqm.calibrate(3), "is not a scenario"),
        (lambda s: lqm.observe_sumo(3), "is not a scenario"),
        (lambda s: lqm.StateSpace(s.network), "is not a scenario"),
        (lambda s: lqm.save_plan(s, lqm.Plan({}), "p.csv"), r"save_plan\(plan, network, path\)"),
        (lambda s: lqm.load_plan("p.csv", "corridor"), "give a Network or a Scenario"),
        (lambda s: lqm.applied_plan(s, s), "give one run"),
        (lambda s: FixedTime("p.csv"), r"load_plan\('p.csv', scenario\)"),
        (lambda s: FixedTime({"main": [30, 3]}), "takes a Plan"),
    ],
)
def test_a_wrong_argument_is_refused_with_the_fix(call, message, site):
    with pytest.raises(lqm.InputError, match=message):
        call(site[0])


def test_large_objects_print_as_one_line():
    network = lqm.Network((lqm.Link("a", 100), lqm.Link("b", 100)), (lqm.Turn("a", "b"),))
    scenario = lqm.Scenario("street", network, (lqm.Demand("a", 0.01),), 60)
    assert repr(network) == "<Network: 2 links, 1 turn, 0 signals>"
    assert repr(scenario) == "<Scenario 'street': 2 links, 0 signals, 0 to 60 s>"
    assert repr(scenario.scaled(1.2)).endswith("0 to 60 s, demand x 1.2>")
    result = lqm.run(scenario, "fixed", seed=2)
    assert repr(result) == "<Result of fixed on 'street', lqm plant, seed 2: mean delay 0.0 s>"
