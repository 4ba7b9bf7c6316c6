import base64
import html
import json
import os
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET

import pytest
from study_support import Split, street

from lqm_mpc.controllers import MPC, FixedTime
from lqm_mpc.network import Demand, Link, Network, Plan, Scenario, Timing
from lqm_mpc.study.comparison import compare
from lqm_mpc.study.study import Study

TITLE, SIGNAL, LABEL = "<script>alert(1)</script> & 東", r"$\oops{$ <b>", '"><img src=x> $_$'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# Added to a copy of the page, whose own policy allows no script.
PROBE = """<script>onload = () => {
  const shown = () => [...document.querySelectorAll("#signals .panel")].map(p => p.offsetHeight > 0);
  const before = shown();
  document.querySelectorAll("#signals label")[1].click();
  document.title = JSON.stringify({
    before, after: shown(), heading: document.querySelector("h1").textContent,
    broken: [...document.images].filter(image => !image.naturalWidth).length, images: document.images.length,
    overflows: document.documentElement.scrollWidth > innerWidth,
  });
}</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    scenario = street((SIGNAL, "B"), title=TITLE)
    study = compare(scenario, {"fixed": "fixed", LABEL: MPC()}, seeds=(1, 2), workers=1)
    return study.report(tmp_path_factory.mktemp("report") / "report.html").read_text("utf-8")


def test_the_verdict_comes_first_and_nothing_is_fetched(page):
    sections = re.findall(r'<section id="([^"]+)"', page)
    assert sections == [
        "verdict",
        "table",
        "service",
        "over-time",
        "map",
        "signals",
        "time-space",
        "prediction",
        "bands",
        "junction-1",
        "junction-2",
        "method",
        "setup",
    ]
    assert "95% interval" in page[: page.index('id="table"')]
    assert "mean absolute error" in page
    assert all(address.startswith(("data:", "#")) for address in re.findall(r'(?:src|href)="([^"]*)"', page))


def test_names_stay_text_in_the_page_and_its_plots(page):
    assert "<script" not in page and "<img src=x" not in page
    pictures = [ET.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)"', page)]
    texts = {text for picture in pictures for text in picture.itertext()}
    assert {LABEL, f"{SIGNAL} (1)"} <= texts


def test_a_road_without_signals_or_traffic_has_a_report(tmp_path):
    empty = Scenario("lane", Network((Link("a", 100),)), (Demand("a", 0.0),), 20)
    study = compare(empty, [Split()], seeds=[1], demand_levels=(1, 2), workers=1)
    assert "split has a mean delay of 0.0 s" in study.report(tmp_path / "report.html").read_text("utf-8")


def test_stored_fixed_plans_get_timing_sheets_and_no_solver_figures(tmp_path):
    scenario = street(end_s=120)
    plan = Plan({"A": (Timing.of(scenario.network.signal("A"), (41, 3, 13, 3), 17),)})
    compare(scenario, {"now": "fixed", "new": FixedTime(plan)}, seeds=[1], workers=1, out=tmp_path)
    text = Study.load(tmp_path).report(tmp_path / "report.html").read_text("utf-8")
    assert "offset <b>17 s</b>" in text and "<b>now; new.</b>" in text and "v/c is 1.51" in text
    assert "plan = timings for 1 signal" in text
    assert not re.search('Solve|Fallbacks|id="prediction"|durations_s', text)


@pytest.mark.skipif(not CHROMIUM, reason="no chromium is on PATH")
def test_a_browser_shows_every_plot_and_switches_tabs(page, tmp_path):
    probed = tmp_path / "probed.html"
    probed.write_text(re.sub("<meta http-equiv[^>]*>", "", page) + PROBE, "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    flags += "--disable-component-update --disable-sync --window-size=600,900 --dump-dom"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " --no-sandbox"
    command = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", probed.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    assert json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1])) == {
        "before": [True, False],
        "after": [False, True],
        "heading": TITLE,
        "broken": 0,
        "images": 12,
        "overflows": False,
    }
