"""The generator of networks."""

import re
from collections import Counter

import pytest
from formats.sumo.sites import needs_sumo

import lqm_mpc as lqm
from lqm_mpc.scenarios import drawn, drawn_files
from lqm_mpc.scenarios._drawn.loads import Loads, turn_flows

KINDS = (
    *(
        "3 arms",
        "4 arms",
        "short block",
        "two-way stop",
        "all-way stop",
        "roundabout",
        "turns on red",
        "tight maximums",
    ),
    *(" permitted lefts", "protected lefts", "protected-permitted lefts", "split lefts"),
    *(
        "pretimed stages",
        "actuated stages",
        "pretimed rings",
        "actuated rings",
        "coordinated rings",
        "long clearances",
        "tenths",
    ),
    *("30% trucks", "no trucks", "steady", "peaked", "at v/c 1."),
)


@pytest.fixture(scope="module")
def many():
    return [drawn(seed) for seed in range(1, 41)]


def first(many, word):
    return next(seed for seed, scenario in enumerate(many, 1) if word in " ".join(scenario.notes))


def entering(scenario):
    return {demand.link: demand.veh_per_s.means([0, scenario.end_s])[0] for demand in scenario.demand}


def test_forty_networks_hold_every_kind(many):
    notes = " ".join(note for scenario in many for note in scenario.notes)
    assert [kind for kind in KINDS if kind not in notes] == []
    assert {len(scenario.network.signals) for scenario in many} == {1, 2, 3, 4, 5, 6}
    links = [link for scenario in many for link in scenario.network.links]
    assert any(link.id.endswith("-bay") for link in links) and any(link.lane_group for link in links)
    assert any(turn.stop for scenario in many for turn in scenario.network.turns)
    loads = [float(re.search(r"v/c ([\d.]+)", scenario.notes[0])[1]) for scenario in many]
    assert min(loads) < 0.4 and 0.9 < max(loads) <= 1.01


def test_a_seed_gives_one_network_which_a_file_keeps(many, tmp_path):
    assert drawn(8) == many[7] != many[8]
    lqm.save(many[7], tmp_path / "drawn.toml")
    assert lqm.load(tmp_path / "drawn.toml") == many[7]
    short = drawn(8, signals=2, end_s=600)
    assert (len(short.network.signals), short.end_s) == (2, 600)


def test_bad_arguments_are_named():
    with pytest.raises(lqm.InputError) as raised:
        drawn(-1, signals=7, end_s=0)
    assert [problem.split()[1] for problem in raised.value.problems] == ["seed", "signals", "end_s"]


def test_the_load_of_a_protected_lane_is_flow_over_saturation_times_green_share():
    lane = lqm.Approach(lanes="T", saturation_veh_per_s=0.5)
    junction = lqm.Junction("A", {"EB": lane, "NB": lane}, [lqm.Stage("EB", 32), lqm.Stage("NB", 40)])
    network = lqm.Builder("").add(junction).build().network
    assert Loads(network).highest({"A.EB": 0.15}, lambda turn: True) == pytest.approx(0.15 / (0.5 * 32 / 80))


def test_all_traffic_leaves_a_network_with_a_roundabout(many):
    scenario = many[first(many, "roundabout") - 1]
    flows = turn_flows(scenario.network, entering(scenario))
    leaving = sum(flow for (_, target), flow in flows.items() if target.endswith("-exit"))
    assert leaving == pytest.approx(sum(entering(scenario).values()))


@needs_sumo
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "word", ["roundabout", "two-way stop", "all-way stop", "coordinated rings", "30% trucks"]
)
def test_the_sumo_files_hold_the_same_network_and_both_forms_run(word, many, tmp_path):
    seed = first(many, word)
    stated, imported = many[seed - 1], lqm.load(drawn_files(seed, tmp_path))
    for signal in stated.network.signals:
        assert imported.network.signal(signal.id).cycle_s == pytest.approx(signal.cycle_s)
    assert any(t.stop for t in imported.network.turns) == any(t.stop for t in stated.network.turns)
    due = Counter()
    for lane, flow in entering(imported).items():
        due[imported.network.link(lane).road] += 1800 * flow
    for road, flow in entering(stated).items():
        assert abs(due[road] - 1800 * flow) < 4 * (1800 * flow) ** 0.5 + 1
    assert ('type="truck"' in (tmp_path / "drawn.rou.xml").read_text()) == (
        "no trucks" not in stated.notes[0]
    )
    assert ("<roundabout" in (tmp_path / "drawn.net.xml").read_text()) == ("roundabout" in str(stated.notes))
    for scenario in (stated, imported):
        metrics = lqm.run(scenario.until(300), "fixed", plant="sumo").metrics
        assert metrics["throughput_veh"] > 0.3 * metrics["vehicles"] > 0


@needs_sumo
def test_the_files_are_the_same_each_time(tmp_path):
    one, other = (drawn_files(3, tmp_path / name).parent for name in "ab")
    assert {f.name: f.read_bytes() for f in one.iterdir()} == {
        f.name: f.read_bytes() for f in other.iterdir()
    }
