"""Files that commit bc4c1cf wrote open whole. `written.toml` and `utdf.csv` are what it was given."""

import json
from pathlib import Path

import pytest

import lqm_mpc as lqm

FILES = Path(__file__).with_name("v2")
CLEARANCES_S = {1: (3, 1), 2: (3.6, 1.5), 5: (3, 1), 6: (3.6, 1.5), 4: (3, 1), 8: (3, 1)}


@pytest.fixture(scope="module")
def scenario():
    return lqm.load(FILES / "saved.toml")


def durations_s(*greens_s):
    return tuple(s for green_s, own in zip(greens_s, CLEARANCES_S.values()) for s in (green_s, *own))


@pytest.mark.parametrize("name", ["saved.toml", "written.toml"])
def test_a_scenario_keeps_its_rings(name):
    scenario = lqm.load(FILES / name)
    signal = scenario.network.signal("A")
    rings, phases = signal.rings, {phase.number: phase for phase in signal.rings.phases}
    assert (scenario.name, scenario.begin_s, scenario.end_s) == ("Mill Rd", 25200, 25500)
    assert (scenario.units, scenario.junction_names) == ("us", {"A": "Mill Rd & 1st Ave"})
    assert signal.durations_s == durations_s(10, 40.9, 14, 36.9, 26, 26)
    assert (rings.control, rings.offset_to, rings.right_on_red) == ("coordinated", "yellow", ("EBR", "WBR"))
    # Phase 2 turns yellow 54.9 s into the cycle, and that is at 12 s.
    assert signal.offset_s % 90 == pytest.approx((12 - 54.9) % 90)
    assert (phases[2].recall, phases[5].extension_s, phases[8].yielding) == ("min", 2, ("NBL",))
    assert (phases[4].walk_s, phases[4].ped_clearance_s) == (7, 14)
    assert scenario.network.signal("B").durations_s == (60, 3, 1, 22, 3, 1)
    assert 3600 * sum(d.veh_per_s.values[0] for d in scenario.demand) == pytest.approx(1750)


def test_a_saved_scenario_keeps_every_link_and_turn(scenario):
    network, text = scenario.network, (FILES / "saved.toml").read_text()
    assert len(network.links) == text.count("length_m = ")
    assert len(network.turns) == text.count("from = ")
    for key, parts in {"lane_group": network.links, "yields_to": network.turns}.items():
        assert sum(bool(getattr(part, key)) for part in parts) == text.count(f"{key} = ") > 0
    assert network.link("A.EB").jam_density_veh_per_m == pytest.approx(1 / 7.5 / 1.1)


@pytest.mark.parametrize("name", ["plan.toml", "plan.csv", "plan.xlsx", "plan.add.xml"])
def test_a_plan_keeps_its_timings_and_its_lagging_turn(name, scenario):
    timings = lqm.load_plan(FILES / name, scenario).timings
    (rings,), (first, *_, second) = timings["A"], timings["B"]
    assert rings.durations_s == durations_s(12, 38.9, 16, 34.9, 26, 26)
    assert (rings.offset_s, rings.order) == (20, (2, 1, 5, 6, 4, 8))
    assert (first.durations_s, first.offset_s) == ((55, 3, 1, 27, 3, 1), 7)
    assert (second.durations_s, second.offset_s) == ((50, 3, 1, 32, 3, 1), 30)
    # SUMO's form has a program of its own for the cycle in which one timing gives way to the next.
    assert second.start_s == (25500 if name == "plan.add.xml" else 25320)


def test_a_utdf_plan_keeps_its_timing():
    (timing,) = lqm.load_plan(FILES / "plan.utdf.csv", lqm.load(FILES / "utdf.csv")).timings["1"]
    assert timing.durations_s[::3] == (11.5, 37.5, 13.5, 35.5, 25.2, 25.2)
    assert (timing.cycle_s, timing.offset_s) == (90, 30)


def test_a_study_keeps_its_scenario_figures_and_records(scenario, tmp_path):
    study = lqm.Study.load(FILES / "study")
    assert study.scenario == scenario.until(25320)
    stored = json.loads((FILES / "table.json").read_text())
    for row, expected in zip(study.runs().to_dict("records"), stored, strict=True):
        assert {name: row[name] for name in expected} == pytest.approx(expected)
    result = study.result("max-pressure")
    assert result.n_out.shape == (len(result.time_s), len(scenario.network.links))
    assert len(result.decisions) == 120 and set(result.phases.signal) == {"A", "B"}
    assert "Mill Rd" in study.report(tmp_path / "report.html").read_text(encoding="utf-8")
