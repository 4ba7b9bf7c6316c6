import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from study_support import Broken, Split, street

from lqm_mpc import __version__, catalogue
from lqm_mpc.cli import options
from lqm_mpc.cli.main import main

SHORT = ("intersection", "--end", "120")


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        with pytest.raises(SystemExit) as stop:
            main([str(word) for word in words])
        return stop.value.code, *capfd.readouterr()

    return call


@pytest.fixture
def plug_in(monkeypatch):
    def add(name, controller):
        known = catalogue.controller
        monkeypatch.setattr(catalogue, "controller", lambda n: controller if n == name else known(n))

    return add


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize("words", [["--help"], ["compare", "--help"]])
def test_help_imports_no_numerical_package(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "lqm_mpc", *words], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "Usage: lqm-mpc" in done.stdout and "typer" in imported
    assert not imported & {
        "numpy",
        "scipy",
        "pandas",
        "numba",
        "casadi",
        "matplotlib",
        "networkx",
    }


def test_version(cli):
    assert cli("--version") == (0, f"lqm-mpc {__version__}\n", "")


def test_compare_prints_table_bars_and_verdict_and_saves_a_report(cli):
    words = (
        "compare",
        *SHORT,
        "--controllers",
        "fixed,mpc",
        "--seeds",
        "1-2",
        "--workers",
        1,
        "--out",
        "a b",
    )
    code, out, _ = cli(*words, "--set", "mpc.horizon_s=60")
    assert code == 0 and "baseline" in out and "█" in out and "delay than fixed" in out
    assert Path("a b/summary.png").read_bytes().startswith(b"\x89PNG")
    assert "horizon_s = 60" in Path("a b/report.html").read_text("utf-8")
    assert list(pd.read_csv("a b/runs.csv")["seed"]) == [1, 2, 1, 2]


def test_json_is_one_strict_object_whatever_is_printed(cli, plug_in):
    class Noisy(Split):
        def decide(self, observation):
            print("from Python")
            os.write(1, b"from C\n")
            return {}

    plug_in("noisy", Noisy())
    code, out, err = cli(
        "compare", *SHORT, "--controllers", "fixed,noisy", "--seeds", 1, "--workers", 1, "--json"
    )
    noisy = strict_json(out)["controllers"]["noisy"]
    assert code == 0 and "from Python" in err and "from C" in err
    assert {"mean_delay_s", "total_time_spent_veh_h", "solve_ms_p50", "solve_ms_p95", "fallbacks"} <= set(
        noisy
    )
    assert noisy["mean_delay_margin_s"] is None


def test_a_grid_over_settings_and_demand(cli, plug_in):
    plug_in("split", Split())
    words = ("--set", "split.main_s=20,30", "--demand", "0.5,2", "--set", "plant.random_arrivals=false")
    found = strict_json(
        cli("compare", *SHORT, "--controllers", "split", "--seeds", 1, "--workers", 1, "--json", *words)[1]
    )
    assert list(found["controllers"]) == ["split[main_s=20]", "split[main_s=30]"]
    low, high = (found["demand_levels"][level]["split[main_s=20]"]["vehicles"] for level in ("0.5", "2"))
    assert high == pytest.approx(4 * low)


def test_a_failing_controller_exits_1_with_the_other_results(cli, plug_in):
    plug_in("broken", Broken())
    code, out, err = cli(
        "compare", *SHORT, "--controllers", "broken,fixed", "--seeds", 1, "--workers", 1, "--json"
    )
    assert code == 1 and "on purpose" in err and "Traceback" not in err
    assert list(strict_json(out)["controllers"]) == ["fixed"]
    assert strict_json(out)["failures"][0]["controller"] == "broken"


def test_simulate_writes_ordered_counts_and_safe_names(cli, monkeypatch):
    monkeypatch.setattr("lqm_mpc.formats.loading.load", lambda *_: street(("=1+1",)))
    assert cli("simulate", "street", "--end", "0:01:00", "--record", 10, "--out", "out")[0] == 0
    links = pd.read_csv("out/links.csv")
    assert list(links) == ["time_s", "link", "n_in", "n_qu", "n_out", "queue_m"]
    assert list(links["time_s"].unique()) == list(range(0, 61, 10))
    assert ((links.n_out <= links.n_qu) & (links.n_qu <= links.n_in)).all() and links.n_in.max() > 0
    assert set(pd.read_csv("out/phases.csv")["signal"]) == {"'=1+1"}


def test_check_counts_the_scenario(cli, monkeypatch):
    monkeypatch.setattr("lqm_mpc.formats.loading.load", lambda *_: street(end_s=1000))
    facts = strict_json(cli("check", "street", "--json")[1])
    assert (facts["links"], facts["signals"], facts["vehicles"]) == (7, 2, pytest.approx(240))
    assert "240 vehicles (864 veh/h)" in cli("check", "street")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("check coridor", "did you mean 'corridor'"),
        ("check missing.sumocfg", "missing.sumocfg: no such file"),
        ("compare grid --controllers mcp", "did you mean 'mpc'"),
        ("compare grid --controllers fixed --plant vissim", "'lqm' or 'sumo'"),
        ("compare grid --seeds one", "--seeds 1,2,3"),
        ("compare grid --controllers fixed --demand 0", "above 0"),
        ("compare grid --controllers fixed --end 0", "not after the begin"),
        ("compare grid --controllers fixed --end nan", "not a time"),
        ("compare grid --controllers fixed --gui", "--plant sumo"),
        ("compare grid --controllers fixed --sensing radar", "'detectors'"),
        ("compare grid --controllers fixed --corridor r0c0,r0c9", "'r0c9' is neither"),
        ("compare grid --controllers sumo-actuated", "'sumo'"),
        ("compare grid --set horizon_s=3", "mpc.horizon_s=300"),
        ("compare grid --controllers mpc --set mpc.horizon=3", "did you mean 'horizon_s'"),
        ("compare grid --controllers mpc --set mpc.horizon_s=long", "valid number"),
        ("compare grid --controllers mpc --set mpc.horizon_s=-1 --workers 1", "horizon"),
        ("compare grid --controllers fixed --set mpc.horizon_s=60", "not among the controllers"),
        ("compare grid --out file/inside", "is a file"),
        ("simulate grid --out out --seed -1", "whole numbers"),
        ("simulate grid --out out --controller mpc --set mpc.horizon_s=60,90", "one value"),
        ("simulate grid --out out --save-plan plan.pdf", ".add.xml"),
        ("import city.sumocfg --out city.sumocfg", ".toml"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, words, message):
    Path("file").touch()
    code, out, err = cli(*words.split())
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("120, 300.5", [120, 300.5]),
        ("ipopt,True,none", ["ipopt", True, None]),
        ("[J1,'a,b'],[2]", [["J1", "a,b"], [2]]),
        ("{25=2,north=0.5}", [{"25": 2, "north": 0.5}]),
    ],
)
def test_values_of_settings(text, values):
    assert options.settings([f"mpc.x={text}"]) == {"mpc": {"x": values}}


def test_a_saved_plan_runs_again_in_simulate_and_compare(cli):
    code, out, _ = cli(
        "simulate", *SHORT, "--controller", "max-pressure", "--out", "a", "--save-plan", "kept.csv", "--json"
    )
    assert code == 0
    delay_s = strict_json(out)["metrics"]["mean_delay_s"]
    again = strict_json(cli("simulate", *SHORT, "--plan", "kept.csv", "--out", "b", "--json")[1])
    assert again["metrics"]["mean_delay_s"] == pytest.approx(delay_s)
    words = ("--controllers", "fixed", "--plan", "kept.csv", "--seeds", "1", "--workers", "1", "--json")
    table = strict_json(cli("compare", *SHORT, *words)[1])["controllers"]
    assert table["kept"]["mean_delay_s"] == pytest.approx(delay_s)
    assert table["fixed"]["mean_delay_s"] != pytest.approx(delay_s)


def test_a_plan_is_not_saved_over_the_one_that_runs(cli):
    cli("simulate", *SHORT, "--out", "a", "--save-plan", "kept.toml")
    before = Path("kept.toml").read_bytes()
    code, _, err = cli("simulate", *SHORT, "--out", "b", "--plan", "kept.toml", "--save-plan", "kept.toml")
    assert code == 2
    assert "is an input" in err
    assert Path("kept.toml").read_bytes() == before
