import re
import shutil
from dataclasses import replace

import pytest
from support import needs_shared, shared_config

from lqm_mpc import load
from lqm_mpc.errors import InputError
from lqm_mpc.formats.scenario.writer import save
from lqm_mpc.network import Demand, Link, Network, Phase, Profile, Scenario, Signal, Turn

JUNCTION = """\
format_version = 1
begin = "07:00"
end = 08:00:00

[defaults]
speed_km_per_h = 36

[[junction]]
id = "Süd"
cycle_s = 60
EB = { lanes = "L|TR", length_ft = 1000, veh_per_h = { left = 90, through = 720, right = 90 } }
wb = { speed_mph = 25, veh_per_h = { time = ["07:00", "07:30"], values = [360, 720] } }
SB = { turning = { left = 0.5, right = 0.5 } }
NB = {}
stage = [{ green = "EB WB", yielding = "EBL WBL", green_s = 30 }, { yielding = ["NB", "SB"] }]
"""
RAW = """\
format_version = 1
end_s = 600
link = [{ id = 1, length_m = 100 }, { id = "side", length_m = 100, saturation_veh_per_h = 1800 }]
turn = [{ from = 1, signal = "s", group = "main" }, { from = "side", signal = "s", group = "side" }]
demand = [{ link = 1, veh_per_s = 0.1 }]
speed = [{ link = "side", km_per_h = { time_s = [0, 60], values = [36, 18], linear = true } }]
[[signal]]
id = "s"
conflicts = [["main", "side"]]
stage = [{ green = "main", green_s = 20 }, { green = "side", green_s = 10, all_red_s = 0 }]
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "town.toml").write_bytes(text.encode(encoding))
        return load(tmp_path / "town.toml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_written_junction(read, encoding):
    scenario = read(JUNCTION.replace("\n", "\r\n"), encoding)
    network = scenario.network
    assert (scenario.name, scenario.begin_s, scenario.end_s) == ("town", 25_200, 28_800)
    assert network.link("Süd.EB").speed_m_per_s == 10
    assert network.link("Süd.WB").speed_m_per_s == pytest.approx(11.176)
    assert network.link("Süd.EB").length_m + network.link("Süd.EBL").length_m == pytest.approx(304.8)
    assert [float(d.veh_per_s.at(27_000)) for d in scenario.demand] == pytest.approx([0.25, 0.2])
    assert network.signal("Süd").durations_s == (30, 3, 1, 22, 3, 1)


def test_written_links_turns_and_stages(read):
    network = read(RAW).network
    assert network.link("side").capacity_veh_per_s == 0.5
    assert network.link("side").speed_profile.at(30) == 7.5
    assert [phase.state for phase in network.signal("s").phases] == ["Gr", "yr", "rr", "rG", "ry"]
    assert [turn.group for turn in network.turns] == [0, 1]


def test_a_code_page_is_harmless_in_comments_and_refused_in_names(read):
    assert read("# Café\n" + RAW, "cp1252") == read(RAW)
    with pytest.raises(InputError, match="save it as UTF-8"):
        read(JUNCTION, "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format_version = 1", "format_version = 4\nnew = 1", "is 4, but this release reads 1 to 3; upgrade"),
        ("format_version = 1", "", "format_version is missing"),
        ("end_s = 600", "", "the end is missing"),
        ("end_s = 600", "end = 600", "seconds in end_s"),
        ("end_s = 600", "end_s = 600,5", "line 2.*decimal point"),
        ("end_s = 600", "end_s = " + "9" * 400, "finite number"),
        ("end_s = 600", "end_s = " + "[" * 5000, "not valid TOML"),
        ("saturation_veh_per_h", "saturation", "has no unit; write saturation_veh_per_s or"),
        ("saturation_veh_per_h", "saturaton_veh_per_h", "did you mean 'saturation_veh_per_h'"),
        ("veh_per_s = 0.1", "veh_per_s = 0.1, veh_per_h = 360", "either veh_per_s or veh_per_h"),
        ("values = [36, 18]", "values = [36]", "2 times and 1 values"),
        ('group = "main"', 'group = "mian"', "did you mean 'main'"),
        ('green = "side"', 'green = "side main"', "groups main and side conflict"),
    ],
)
def test_one_fault_gives_one_message(read, old, new, cause):
    with pytest.raises(InputError, match=f"town.toml: .*{cause}") as caught:
        read(RAW.replace(old, new))
    assert len(caught.value.problems) == 1


def test_all_faults_come_in_one_go(read):
    text = JUNCTION.replace("cycle_s = 60", "cycle_s = 12\nofset_s = 1").replace("= 36\n", "= nan\n")
    text = text.replace("left = 90", "left = -90").replace("left = 0.5", "left = 0.6")
    text += '[[link]]\nid = "loop"\nlength_m = 9\n[[turn]]\nfrom = "loop"\nto = "loop"\n'
    with pytest.raises(InputError) as caught:
        read(text + '[[demand]]\nlink = "loop"\nveh_per_h = 1\n')
    expected = ["is nan", "is -90", "mean 'offset_s'", "exceeds the cycle", "sum to 1.1", "dead end"]
    assert len(caught.value.problems) == len(expected)
    assert all(part in str(caught.value) for part in expected)


@pytest.mark.parametrize("wrong", ["true", '"x"', "[]", "[[1, 2, 3]]", "{}", "[{}]", "-1.5", "07:00:00"])
def test_a_value_of_any_wrong_type_is_bad_input_not_a_crash(read, tmp_path, wrong):
    save(awkward(), tmp_path / "saved.toml")
    refused = 0
    for text in (JUNCTION, RAW, (tmp_path / "saved.toml").read_text("utf-8")):
        for match in re.finditer(r'(?<== )("[^"\n]*"|[\w.:-]+|\[[^\[\]\n]*\]|\[\[.*\]\])', text):
            try:
                read(text[: match.start()] + wrong + text[match.end() :])
            except InputError:
                refused += 1
    assert refused > 40


def awkward():
    odd = 'a "b" \\ #\n\x7f😀'
    speeds = Profile((5,), (1 / 3,), linear=True)
    links = (
        Link(odd, 0.1 + 0.2, 13.89, 2, 5.1, 0.14, 0.5, 1.5, 2, "turn", "r", speeds, ((1e-7, 1e22), (3, 4))),
        Link("7", 10),
    )
    rate = Profile((0, 10), (0.25, 1 / 3))
    rest = replace(rate, values=(0.75, 2 / 3))
    turns = (Turn(odd, "7", rate, "s", 1, ((odd, None),)), Turn(odd, None, rest, "s", 2))
    phases = (Phase("rgGr", 70, 0, 50, "main"), Phase("Gyyr", 2.5))
    signal = Signal("s", phases, -3.5, ("a b", "x", "x"), ((0, 2),), (3,), False, 5, 200)
    return Scenario(
        "", Network(links, turns, (signal,)), (Demand(odd, 1 / 7),), 9.5, -1, notes=(odd,)
    ).scaled(1.1)


@pytest.mark.parametrize("name", ["intersection-tfs", "corridor", "grid", None])
def test_saving_and_loading_gives_an_equal_scenario(tmp_path, name):
    scenario = load(name) if name else awkward()
    save(scenario, tmp_path / "saved.toml")
    assert load(tmp_path / "saved.toml") == scenario
    assert load(tmp_path / "saved.toml").notes == scenario.notes


@needs_shared
def test_an_import_comes_back_equal(tmp_path):
    scenario = load(shared_config("cologne1"))
    save(scenario, tmp_path / "saved.toml")
    assert load(tmp_path / "saved.toml") == scenario


def test_the_sumo_config_moves_with_the_folder(tmp_path):
    save(
        replace(awkward(), sumo_config=tmp_path / "a" / "net" / "x.sumocfg"),
        tmp_path / "a" / "out" / "s.toml",
    )
    shutil.move(tmp_path / "a", tmp_path / "b")
    assert load(tmp_path / "b" / "out" / "s.toml").sumo_config == tmp_path / "b" / "net" / "x.sumocfg"


def test_a_scenario_is_not_saved_over_its_own_file(read, tmp_path):
    with pytest.raises(InputError, match="is an input"):
        save(read(RAW).scaled(2), tmp_path / "town.toml")
