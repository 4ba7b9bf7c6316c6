"""Plans in each format."""

import pytest
from formats.sumo.sites import needs_sumo, program, simulate, site
from ring_sites import crossroads, eight_phases

from lqm_mpc.controllers import FixedTime, MaxPressure
from lqm_mpc.errors import InputError
from lqm_mpc.formats.plans.by_suffix import load_plan, save_plan
from lqm_mpc.formats.sumo.reading.importer import import_sumo
from lqm_mpc.loop.applied import applied_plan
from lqm_mpc.loop.closed_loop import run
from lqm_mpc.network import Link, Network, Phase, Plan, Signal, Timing, Turn

NAMES = ("plan.toml", "plan.csv", "plan.add.xml")
FLOWS = "".join(f'<flow id="{a}" from="{a}c" to="c{b}" period="6"/>' for a, b in ("we", "sn"))


def network(name="main", **more):
    phases = (Phase("Gr", 30, 7, 60, "=north"), Phase("yr", 3), Phase("rG", 24, 7, 60), Phase("ry", 3))
    signal = Signal(name, phases, groups=("N", "E"), conflicts=((0, 1),), **more)
    turns = [Turn(link, "out", signal=name, group=group) for group, link in enumerate("ne")]
    return Network(tuple(Link(link, 100) for link in ("n", "e", "out")), tuple(turns), (signal,))


def day(name="main"):
    morning, noon = Timing((20, 3, 14, 3), 13), Timing((41, 3, 23, 3), 5, 310)
    return Plan({name: (morning, noon, Timing((9, 3, 30, 3), 44, 700))})


def cycles(plan, signal, count=40):
    return [cycle for cycle, _ in zip(plan.cycles(signal, 0), range(count))]


def edited(tmp_path, name, *changes, plan=None):
    path = tmp_path / name
    save_plan(plan or Plan({"main": (Timing((20, 3, 14, 3), 13),)}), network(), path)
    text = path.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path.write_text(text)
    return path


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("signal", ["main", "007", '=Straße, "A" <&>'])
def test_a_plan_loads_as_it_was_saved(name, signal, tmp_path):
    own, single = network(signal), Plan({signal: (Timing((20, 3, 14, 3), 13),)})
    save_plan(single, own, tmp_path / name)
    assert load_plan(tmp_path / name, own) == single
    save_plan(day(signal), own, tmp_path / name)
    loaded = load_plan(tmp_path / name, own)
    assert cycles(loaded, own.signals[0]) == cycles(day(signal), own.signals[0])
    assert name.endswith(".xml") or loaded == day(signal)


@pytest.mark.parametrize("name", [*NAMES, "plan.xlsx"])
@pytest.mark.parametrize("actuated", [True, False])
def test_every_format_keeps_the_kind_of_control(name, actuated, tmp_path):
    stages, rings = network(control="actuated"), crossroads(eight_phases(control="coordinated")).network
    for own, durations_s in ((stages, (20, 3, 14, 3)), (rings, None)):
        signal = own.signals[0]
        for timing in (Timing.of(signal, durations_s, 13, actuated=actuated), Timing.stated(signal)):
            save_plan(Plan({signal.id: (timing,)}), own, tmp_path / name)
            assert load_plan(tmp_path / name, own) == Plan({signal.id: (timing,)})


def test_the_cycles_do_not_depend_on_the_begin():
    signal = network().signals[0]
    whole = cycles(day(), signal)
    for begin_s in range(1000):
        running = next((start, durations) for start, durations in whole if start + sum(durations) > begin_s)
        assert next(day().cycles(signal, begin_s)) == running


@pytest.mark.parametrize("name", NAMES)
def test_every_format_keeps_tenths_of_a_second(name, tmp_path):
    phases = (
        Phase("Gr", 30, 7, 60),
        Phase("yr", 3.6),
        Phase("rr", 1.3),
        Phase("rG", 9, 7, 60),
        Phase("ry", 4.2),
    )
    own = Network((Link("road", 100),), signals=(Signal("main", phases),))
    plan = Plan({"main": (Timing((20.1, 3.6, 1.3, 13.8, 4.2), 12.8),)})
    save_plan(plan, own, tmp_path / name)
    assert load_plan(tmp_path / name, own) == plan


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("plan.toml", [("[20, 3,", "[20, 2,")], r"phase 1 \(yr\) lasts 2 s; it must last 3 s"),
        ("plan.toml", [("[20,", "[4,")], "lasts 4 s; it must last 7 to 60 s"),
        ("plan.toml", [("[20,", "[nan,")], "positive number"),
        ("plan.toml", [('"Gr"', '"GG"')], "conflicting groups N and E"),
        ("plan.toml", [('"main"', '"mian"')], "did you mean 'main'"),
        ("plan.toml", [("offset_s = 13", "ofset_s = 13")], "did you mean 'offset_s'"),
        ("plan.toml", [("format_version = 1", "format_version = 3")], "upgrade"),
        ("plan.toml", [("format_version = 1", "")], "format_version is missing"),
        ("plan.toml", [("[[signal]]", "[[link]]")], "this is a scenario"),
        ("plan.csv", [("yr,3", "yr,2"), (",40,", ",39,")], "lasts 2 s; it must last 3 s"),
        ("plan.csv", [("Gr,20", "Gr,25")], "take 45 s, but cycle_s is 40"),
        ("plan.csv", [("rG,", "GG,")], "conflicting groups N and E"),
        ("plan.csv", [("main,0,40,13,3,,fixed,ry,3,1\n", "")], "the phases are 0, 1, 2; give each"),
        ("plan.csv", [("40,13,3", "40,14,3")], "line 5, column 'offset_s': it is 14, but line 2 has 13"),
        ("plan.csv", [("duration_s", "duration_min")], "the column duration_s is missing"),
        ("plan.csv", [("start_s", "start")], "the column start_s is missing"),
        ("plan.csv", [(",1\n", ",3\n")], "upgrade"),
        ("plan.add.xml", [('duration="3" state="ry"', 'duration="1" state="ry"')], "must last 3 s"),
        ("plan.add.xml", [('state="rG"', 'state="GG"')], "conflicting groups N and E"),
        ("plan.add.xml", [('<phase duration="3" state="ry"/>', "")], "3 phases, but"),
        ("plan.add.xml", [('state="Gr"', 'state="Gr" next="2"')], "remove `next`"),
        ("plan.add.xml", [("static", "actuated")], "static"),
        ("plan.add.xml", [('value="1"', 'value="3"')], "upgrade"),
        ("plan.add.xml", [("tlLogic", "other")], "times no signal"),
    ],
)
def test_a_faulty_plan_is_refused_with_its_cause(name, changes, message, tmp_path):
    with pytest.raises(InputError, match=message) as error:
        load_plan(edited(tmp_path, name, *changes), network())
    assert name in str(error.value)


def test_a_switch_in_mid_cycle_is_refused(tmp_path):
    # The morning's cycles begin at 13 + 40 k, and the first from 310 s on is at 333 s.
    path = edited(tmp_path, "plan.add.xml", ('time="333"', 'time="314"'), plan=day())
    with pytest.raises(InputError, match="at 314 s signal 'main' would jump in mid-cycle"):
        load_plan(path, network())


def test_a_sheet_as_a_spreadsheet_saves_it(tmp_path):
    text = (
        "Timing sheet\r\n\r\nSignal;Offset (s);Phase;Duration [s];Format version;Remark\r\n"
        ";s;;s;;\r\nMAIN;13;0;20,5;1;longer\r\n;;2;14 s;;\r\n;;1;3;;\r\n;;3;3;;\r\nTotal;;;40,5;;\r\n"
    )
    (tmp_path / "plan.csv").write_bytes(text.encode("utf-16"))
    assert load_plan(tmp_path / "plan.csv", network()) == Plan({"main": (Timing((20.5, 3, 14, 3), 13),)})


def test_offsets_alone_from_another_tool(tmp_path):
    (tmp_path / "o.xml").write_text('<additional><tlLogic id="main" programID="0" offset="-7"/></additional>')
    assert load_plan(tmp_path / "o.xml", network()) == Plan({"main": (Timing((30, 3, 24, 3), -7),)})


def test_saving_refuses_before_it_writes(tmp_path):
    source = tmp_path / "in.toml"
    source.write_text("kept")
    for plan, own, path, message in [
        (day(), network(), source, "is an input"),
        (day(), network(), tmp_path / "plan.pdf", r"\.add\.xml"),
        (day(), network(), source / "plan.csv", "not a folder"),
        (day(), network(controlled=False), tmp_path / "plan.csv", "is not controlled"),
        (Plan({"main": (Timing((20, 1, 14, 3)),)}), network(), tmp_path / "plan.xml", "must last 3 s"),
    ]:
        with pytest.raises(InputError, match=message):
            save_plan(plan, own, path, [source])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def by_second(result):
    return {
        float(second): row.state
        for row in result.phases.itertuples()
        for second in range(int(max(row.start_s, result.time_s[0])), int(row.start_s + row.duration_s))
    }


def in_plain_sumo(plan, scenario, tmp_path):
    save_plan(plan, scenario.network, tmp_path / "plan.add.xml")
    files = [scenario.sumo_config.parent / "a.add.xml", tmp_path / "plan.add.xml"]
    return simulate(scenario.sumo_config, files, tmp_path / "out").states["c"]


@needs_sumo
@pytest.mark.parametrize("begin_s", [0, 127, 333, 350, 611, 700, 1234])
@pytest.mark.parametrize("plan", [Plan({"c": day().timings["main"][1:2]}), day("c")])
def test_plain_sumo_shows_what_fixed_time_shows(plan, begin_s, tmp_path):
    phases = ("GGgrrrGGgrrr 30", "yyyrrryyyrrr 3", "rrrGGgrrrGGg 24", "rrryyyrrryyy 3")
    own = program(*phases, kind="actuated", more='programID="own" offset="4"')
    scenario = import_sumo(site(tmp_path / "site", routes=FLOWS, additional=own, begin=begin_s, end=1400))
    expected = by_second(run(scenario, FixedTime(plan)))
    assert in_plain_sumo(plan, scenario, tmp_path) == expected
    loaded = load_plan(tmp_path / "plan.add.xml", scenario.network)
    assert by_second(run(scenario, FixedTime(loaded))) == expected


@needs_sumo
def test_plain_sumo_replays_an_applied_plan(tmp_path):
    scenario = import_sumo(site(tmp_path / "site", routes=FLOWS, begin=1017, end=1600))
    # Random arrivals in place of the even ones that are listed, so that the cycles differ.
    result = run(scenario.without_files(), MaxPressure())
    plan = applied_plan(result, scenario.network)
    assert len(plan.timings["c"]) > 5
    assert in_plain_sumo(plan, scenario, tmp_path) == by_second(result)
    for name in NAMES:
        save_plan(plan, scenario.network, tmp_path / name)
        again = run(scenario, FixedTime(load_plan(tmp_path / name, scenario.network)))
        assert by_second(again) == by_second(result)
