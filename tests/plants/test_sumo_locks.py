"""Locks in SUMO: found from who waits for whom, and reported as locks."""

import json
from types import SimpleNamespace

import pytest
from formats.sumo.sites import jammed_block, needs_sumo, program, site
from support import needs_shared, shared_config

import lqm_mpc as lqm
from lqm_mpc.cli.main import main
from lqm_mpc.plants import sumo
from lqm_mpc.plants.plant import Lock
from lqm_mpc.plants.sumo_locks import _tails_on

pytestmark = needs_sumo
BLOCK = {"ab_0", "bc_0", "cd_0", "da_0"}


@pytest.mark.parametrize("signal", ["", "a"])
def test_a_block_that_fills_is_a_lock_from_when_its_last_vehicle_stopped(signal, tmp_path):
    with pytest.warns(UserWarning, match="SUMO locked at"):
        result = lqm.run(jammed_block(tmp_path, signal), "fixed", plant="sumo", record_s=1)
    assert {lane for lane in result.lock.lanes if not lane.startswith(":")} == BLOCK
    assert result.lock.signals == tuple(signal) and result.metrics["locked"] == 1
    left = result.n_out[:, [result.link_ids.index(lane) for lane in BLOCK]].sum(axis=1)
    last_left_s = result.time_s[left.searchsorted(left[-1])]
    assert last_left_s - 5 <= result.lock.time_s <= last_left_s + 30


def test_queues_at_an_endless_red_are_no_lock(tmp_path):
    routes = "".join(f'<flow id="{a}" from="{a}c" to="c{b}" end="400" period="5"/>' for a, b in ("wn", "es"))
    config = site(tmp_path, routes=routes, additional=program("GGgrrrGGgrrr 45", "yyyrrryyyrrr 3"), end=400)
    result = lqm.run(config, "fixed", plant="sumo")
    assert result.metrics["longest_wait_s"] > 300
    assert result.lock is None and result.metrics["locked"] == 0


@needs_shared
@pytest.mark.filterwarnings("ignore")
def test_left_turners_who_meet_inside_a_junction_are_a_lock():
    result = lqm.run(lqm.load(shared_config("cologne3")).until(26400), "fixed", plant="sumo", seed=107)
    assert all(lane.startswith(":cluster_2415878664") for lane in result.lock.lanes)
    assert result.lock.signals == ("GS_cluster_2415878664_254486231_359566_359576",)


def test_compare_lists_locks_and_leaves_their_seeds_out_for_all(tmp_path, monkeypatch, capfd):
    # Seed by seed, the fourth run is the second controller's on seed 2.
    locks = iter([None, None, None, Lock(70.0, ("wc_0", ":c_1_0"), ("c",)), None, None])
    monkeypatch.setattr(sumo, "find_lock", lambda _: next(locks))
    out = tmp_path / "out"
    command = ["compare", str(site(tmp_path)), "--plant", "sumo", "--controllers", "fixed,sumo-actuated"]
    printed = []
    for more in (["--json"], []):
        with pytest.raises(SystemExit):
            main([*command, "--workers", "1", "--out", str(out), *more])
        printed.append(capfd.readouterr())
    found = json.loads(printed[0].out)
    assert found["controllers"]["fixed"]["locks"] == []
    (lock,) = found["controllers"]["sumo-actuated"]["locks"]
    assert (lock["seed"], lock["time_s"], lock["lanes"], lock["signals"]) == (
        2,
        70,
        ["wc_0", ":c_1_0"],
        ["c"],
    )
    assert found["without_locks"]["seeds"] == [1, 3]
    study = lqm.Study.load(out)
    for name in ("fixed", "sumo-actuated"):
        first, second, third = (run["mean_delay_s"] for run in found["runs"] if run["controller"] == name)
        assert found["controllers"][name]["mean_delay_s"] == pytest.approx((first + second + third) / 3)
        assert found["without_locks"]["controllers"][name]["mean_delay_s"] == pytest.approx(
            (first + third) / 2
        )
        assert study.table(without_locks=True).mean_delay_s[name] == pytest.approx((first + third) / 2)
    assert study.result("sumo-actuated", 2).lock == Lock(70.0, ("wc_0", ":c_1_0"), ("c",))
    assert "counts a locked run of sumo-actuated" in found["verdict"].splitlines()[0]
    for text in (printed[1].out + printed[1].err, (out / "report.html").read_text(encoding="utf-8")):
        assert "Without the locked seed 2" in text
        assert text.count("SUMO locked at 70 s") == 1


def test_a_study_in_which_every_seed_locks_says_so(tmp_path):
    study = lqm.compare(jammed_block(tmp_path / "in", "a"), ["fixed"], plant="sumo", seeds=[1], workers=1)
    assert "A run locked on every seed" in study.verdict()
    assert study.table().locked["fixed"] == 1 and study.table(without_locks=True).empty
    assert "fed by signal" in study.report(tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("length_m", "tails"), [(5.0, ["car"]), (2.5, [])])
def test_a_tail_is_found_across_a_very_short_lane(length_m, tails):
    # The car's front is 2 m beyond a lane of 1 m that follows the junction.
    onward = {":j_0": "short", "short": "long"}
    lane = SimpleNamespace(
        getLinks=lambda name: [(onward[name], True, True, False, "")],
        getLastStepVehicleIDs=lambda name: ("car",) * (name == "long"),
        getLength=lambda name: 1.0,
    )
    vehicle = SimpleNamespace(getLanePosition=lambda name: 2.0, getLength=lambda name: length_m)
    assert list(_tails_on(SimpleNamespace(lane=lane, vehicle=vehicle), ":j_0")) == tails
