import csv
import html
import json
import re
import sys
from dataclasses import replace

import openpyxl
import pytest
from ring_sites import crossroads
from study_support import street
from support import needs_shared, shared_config

from lqm_mpc import (
    Approach,
    Builder,
    Demand,
    Junction,
    Link,
    Network,
    Plan,
    Scenario,
    Stage,
    Timing,
    Turn,
    load_plan,
    save,
    save_plan,
)
from lqm_mpc.cli.main import main
from lqm_mpc.study.evaluation import evaluate

CONTRACT = {"junction", "movement", "volume_veh_per_h", "served_veh_per_h", "capacity_veh_per_h", "v_c"}
CONTRACT |= {"delay_s", "los", "queue_95_m"}


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, code=0):
        with pytest.raises(SystemExit) as stop:
            main(["evaluate", *map(str, arguments)])
        out, err = capfd.readouterr()
        assert stop.value.code == code, err
        return err if code else out

    return call


def test_a_plan_is_shown_beside_the_existing_timing(command, tmp_path):
    scenario = street(end_s=300)
    plan = Plan({signal.id: (Timing.of(signal, (39, 3, 15, 3)),) for signal in scenario.network.signals})
    save(scenario, "street.toml")
    save_plan(plan, scenario, "plan.xlsx")
    arguments = "street.toml", "--plan", "plan.xlsx", "--seeds", "1"
    found = json.loads(command(*arguments, "--json", "--out", "a.xlsx"))
    after, before = found["movements"][0], found["before"]["movements"][0]
    assert set(after) >= CONTRACT and (after["junction"], after["movement"]) == ("A", "main0 to main1")
    assert before["v_c"] / after["v_c"] == pytest.approx(39 / 15) and before["los"] == "F" != after["los"]
    assert load_plan("a.xlsx", scenario) == plan
    text = command(*arguments, "--out", "a.html")
    assert "Simulated" in text and re.search(r"main0 to main1 +648 .* 1\.51 > 0\.58 ", text)
    page = (tmp_path / "a.html").read_text("utf-8")
    sections = re.findall('<section id="([^"]+)"', page)
    assert sections[:7] == ["verdict", "basis", "schedule", "service", "findings", "corridor", "bands"]
    assert sections[7:] == ["junction-1", "junction-2", "method"]
    assert "Mean delay falls" in page and "<b>New plan.</b>" in page
    assert re.search(r"Under the existing timing, .* at level E or F: .*main0 to main1 at A \(F", text)
    assert "period" not in after and "existing" not in found


def test_every_output_states_the_factors_and_the_project(command, tmp_path):
    save(street(end_s=120), "street.toml")
    arguments = ["street.toml", "--seeds", "7", "--demand", "1.3", "--growth", "1.15", "--warm-up", "45"]
    arguments += ["--client", "<Town>", "--date", "3 May 2031"]
    text = command(*arguments, "--out", "a.html", "--out", "a.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "a.xlsx")
    page = html.unescape((tmp_path / "a.html").read_text("utf-8"))
    for output in (text, page, str(list(sheets["Basis"].values))):
        stated = (
            "street.toml",
            "1.3 on all volumes (+30%)",
            "1.15 on all",
            "seed 7",
            "45 s",
            "<Town>",
            "May 2031",
        )
        assert [words for words in stated if words not in output] == [] and "Prepared by" not in output
    found = json.loads(command(*arguments, "--json"))
    assert found["factors"].items() >= {"demand": 1.3, "growth": 1.15, "seeds": [7], "warm_up_s": 45}.items()
    assert found["cases"] == ["Existing", "With growth"] and "before" not in found
    volumes = [case["junctions"][0]["volume_veh_per_h"] for case in (found["existing"], found)]
    assert volumes == pytest.approx([792 * 1.3, 792 * 1.3 * 1.15])


def test_files_are_in_the_users_units_and_names(tmp_path):
    scenario = replace(crossroads(end_s=120), units="us", junction_names={"J": "<Oak> & Elm"})
    found = evaluate(scenario, seeds=[1])
    with found.save(tmp_path / "a.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["level"] for row in rows] == ["movement"] * 12 + ["approach"] * 4 + ["junction"]
    assert float(rows[0]["storage_ft"]) == pytest.approx(80 / 0.3048, abs=0.01)
    top, first = list(openpyxl.load_workbook(found.save(tmp_path / "a.xlsx"))["Movements"].values)[3:5]
    assert first[:5] == ("J", "<Oak> & Elm", "EB", "EBL", 260) and top[-1] == "Storage (ft)"
    page = found.save(tmp_path / "a.html").read_text("utf-8")
    assert "J: &lt;Oak&gt; &amp; Elm" in page and "Ring 2" in page and "<small>ft</small>" in page


def test_the_terminal_counts_what_the_report_and_the_files_name(command, tmp_path):
    builder, volumes = Builder("row", 120), {"left": 900, "through": 900}
    for number in range(4):
        arms = {name: Approach(lanes="L|T", veh_per_h=volumes) for name in ("EB", "NB")}
        builder.add(Junction(f"J{number}", arms, x_m=5000 * number))
    save(builder.build().scaled(2), "row.toml")
    text = command("row.toml", "--seeds", "1", "--out", "a.html", "--out", "a.xlsx")
    assert re.search(r"16 movements are over capacity: .* and 4 more", text)
    page = (tmp_path / "a.html").read_text("utf-8").split("are over capacity")[1].split("</li>")[0]
    notes = [str(row[0]) for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["Notes"].values]
    assert page.count("(v/c ") == "".join(notes).count("(v/c ") == 16


def test_greens_before_and_after_are_paired_by_signal_and_phase(command):
    builder = Builder("pair", 240)
    for name, green_s, x_m in (("A", 20, 0), ("B", 40, 5000)):
        stages = [Stage(arm, green_s, max_s=green_s, recall="max") for arm in ("EB", "NB")]
        arms = dict.fromkeys(("EB", "NB"), Approach(lanes="T", veh_per_h=100))
        builder.add(Junction(name, arms, stages, x_m=x_m, control="actuated"))
    scenario = builder.build()
    save(scenario, "pair.toml")
    for offset_s in (0, 15):
        save_plan(
            Plan({"A": (Timing.of(scenario.network.signal("A"), offset_s=offset_s),)}), scenario, "p.toml"
        )
        text = command("pair.toml", "--plan", "p.toml", "--seeds", "1")
        assert re.search(r"Greens of B.*\n.*\n1 +EBT +40.0 > 40.0 .*\n2 +NBT +40.0 > 40.0 ", text)


def test_without_the_extra_one_line_says_how_to_get_the_hcms_figures(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "transportations_library", None)
    text = command("intersection", "--seeds", "1", "--end", "60")
    (hint,) = (line for line in text.splitlines() if "HCM" in line)
    assert hint.endswith('pip install "lqm-mpc[hcm]"')


@pytest.mark.parametrize(
    ("arguments", "fault"),
    [
        (("--out", "a.pdf"), ".html, .xlsx or .csv"),
        (("--corridor", "J9"), "J9"),
        (("--plan", "no.csv"), "no.csv"),
        (("--warm-up", "-5"), "warm-up"),
        (("--growth", "20"), "such as 1.2 for 20% more"),
        (("--periods", "AM=7:00-9:00"), "'7:00-9:00' has no traffic"),
    ],
)
def test_bad_input_is_refused(command, arguments, fault):
    assert fault in command("corridor", *arguments, code=2)


def test_written_links_that_give_way_are_a_junction_and_a_plain_road_is_none(tmp_path):
    links = [Link(name, 200) for name in ("main", "lane", "on")]
    turns = Turn("main", "on"), Turn("lane", "on", yields_to=[("main", "on")])
    demand = Demand("main", 0.1), Demand("lane", 0.05)
    merge = evaluate(Scenario("merge", Network(links, turns), demand, 60), seeds=[1]).movements
    assert set(zip(merge.junction, merge.movement)) == {
        ("end of lane", f"{a} to on") for a in ("main", "lane")
    }
    plain = evaluate(Scenario("plain", Network(links), demand, 60), Plan({}), seeds=[1])
    assert plain.movements.empty and "no movement to rate" in plain.warnings[0]
    assert all(plain.save(tmp_path / f"a.{kind}").stat().st_size for kind in ("html", "xlsx", "csv"))


@needs_shared
def test_an_imported_junction_gets_compass_names_and_agrees_in_sumo(command):
    pytest.importorskip("libsumo")
    arguments = shared_config("cologne1"), "--end", 25800, "--seeds", "1", "--json"
    model, sumo = (json.loads(command(*arguments, "--plant", plant)) for plant in ("lqm", "sumo"))
    assert {row["approach"] for row in sumo["approaches"]} == {"EB", "WB", "NB", "SB"}
    assert {"NBL", "NBT", "NBR", "EBL"} <= {row["movement"] for row in sumo["movements"]}
    for name in ("served_veh_per_h", "capacity_veh_per_h"):
        assert model["junctions"][0][name] == pytest.approx(sumo["junctions"][0][name], rel=0.1)
