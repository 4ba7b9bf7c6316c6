"""The scoreboard of `benchmarks/`."""

import shutil

import pandas as pd
import pytest
from formats.sumo.sites import needs_sumo, simulate, site
from support import SHARED, needs_shared

from benchmarks.scoreboard import sources, tables
from benchmarks.scoreboard.__main__ import main, parse, score
from benchmarks.scoreboard.networks import MANIFEST, real_cases


@needs_sumo
def test_it_gives_sumos_own_delay_and_repeats_only_what_changed(tmp_path, capsys):
    one, other = (site(tmp_path / "real" / name) for name in ("one", "other"))
    words = [
        "--real",
        str(tmp_path / "real"),
        "--seeds",
        "1",
        "--controllers",
        "fixed,max-pressure:range_m=40",
    ]
    words += ["--workers", "1", "--out", str(tmp_path / "out")]
    score(parse([*words, "--plans", "3", "--only", "one/a"]))
    printed = capsys.readouterr().out
    plain_s = simulate(one, [], tmp_path / "plain", "--seed", "1").delay_s
    assert printed.count(f"| one/a | {plain_s:.1f} |") == 3
    assert "Rank correlation" in printed and "Promised" in printed
    control = [*words, "--ask", "control"]
    # A run is known by what it reads, so equal networks share it.
    assert score(parse(control)).made == 0
    routes = other.with_name("a.rou.xml")
    routes.write_text(routes.read_text().replace('number="20"', 'number="25"'))
    assert score(parse(control)).made == 2
    shutil.rmtree(tmp_path / "out" / "runs")
    assert main([*control, "--controllers", "fixed,mpc:horizon=1"]) == 2
    assert "horizon_s" in capsys.readouterr().err


def test_a_digest_follows_the_code_that_a_run_reaches(monkeypatch):
    def digests():
        sources.source_digest.cache_clear()
        modules = (f"lqm_mpc.controllers.{name}" for name in ("fixed", "realtime"))
        return [sources.source_digest("lqm_mpc.loop.closed_loop", module) for module in modules]

    before, parse_module = digests(), sources._parse
    for edited, changes in (("optimise.objective", [False, True]), ("control.forecast", [True, True])):
        with monkeypatch.context() as patch:
            patch.setattr(
                sources, "_parse", lambda m, e=edited: ("new", set()) if m.endswith(e) else parse_module(m)
            )
            assert [old != new for old, new in zip(before, digests())] == changes
    assert digests() == before
    assert sources.code_digest('"""Old."""\nx = 1') == sources.code_digest('"""New."""\nx = 1  # why')
    assert sources.code_digest("x = 1") != sources.code_digest("x = 2")


def test_a_table_has_medians_and_locks_and_the_worst_network_first():
    delays_s = {
        "good": {"fixed": (50, 50, 50), "max-pressure": (40, 40, 40), "mpc": (20, 900, 19)},
        "bad": {"fixed": (30, 31, 29), "max-pressure": (40, 40, 40), "mpc": (36, 36, 36)},
    }
    lock = {"time_s": 60, "lanes": ["a_0"], "signals": []}
    runs = pd.DataFrame(
        {"network": network, "about": "", "column": name, "seed": seed, "fallbacks": 0}
        | {"mean_delay_s": delay_s, "lock": lock if delay_s == 900 else None}
        for network, own in delays_s.items()
        for name, by_seed in own.items()
        for seed, delay_s in enumerate(by_seed, 1)
    )
    runs = runs.astype({"column": pd.CategoricalDtype(delays_s["good"])})
    lines = list(tables.control_table(runs))
    assert lines[2:4] == [
        "| bad | **30.0** | 40.0 | 36.0 | +20% |",
        "| good | 50.0 | 40.0 | **20.0 (1 locked)** | -50% |",
    ]
    assert f"{(1.2 * 0.5) ** 0.5 - 1:+.1%}" in lines[5]
    assert lines[-1].startswith("- good, mpc, seed 2: SUMO locked at 60 s")
    assert "count locks" not in str(lines)
    assert "on good (mpc), so these figures count locks" in str(
        list(tables.control_table(runs[runs.seed == 2]))
    )
    assert "| bad | failed | 40.0 | **36.0** | -10% |" in tables.control_table(runs[runs.column != "fixed"])


@pytest.mark.parametrize(("words", "cause"), [([], "no network"), (["--real", "nowhere"], "no such folder")])
def test_bad_input_is_named(words, cause, capsys):
    assert main(words) == 2 and cause in capsys.readouterr().err


@needs_shared
def test_the_manifest_names_each_real_network_and_its_source():
    cases = [*real_cases(SHARED / "networks"), *real_cases(SHARED / "utdf")]
    assert sorted(case.name for case in cases) == sorted(MANIFEST)
    assert all(entry["source"].startswith("https://") and entry["licence"] for entry in MANIFEST.values())
