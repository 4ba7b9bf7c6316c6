"""The SUMO plant, against plain SUMO and SUMO's own output."""

import subprocess
import sys
import xml.etree.ElementTree as ET
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from control.driving import shared_tool, spans
from formats.sumo.odd_sites import EW, NS, NS_YELLOW, SITES, TWO_STAGES
from formats.sumo.sites import FLOWS, crossroads, needs_sumo, program, simulate, site, state_at
from plants.streets import Watcher, crossing
from support import needs_shared, shared_config

from lqm_mpc.control.controller import Controller
from lqm_mpc.controllers import FixedTime, MaxPressure, SumoActuated, SumoDelayBased
from lqm_mpc.errors import InputError
from lqm_mpc.formats.sumo.reading.importer import import_sumo
from lqm_mpc.loop.closed_loop import run
from lqm_mpc.network import Plan
from lqm_mpc.plants.plant import SignalSetup
from lqm_mpc.plants.sumo import SumoPlant

pytestmark = needs_sumo

OWN = program(*TWO_STAGES, more='programID="own" offset="7"')
CROWD = FLOWS + '<flow id="crowd" from="nc" to="cs" end="200" number="150"/>'
INTERFACES = ["libsumo", "traci"]


class Hurry(Controller):
    skip_stages = True

    def decide(self, observation):
        return {signal.id: [0, 0, 0, 0, 6] for signal in self.scenario.network.signals}


class Failing(Controller):
    def __init__(self, error):
        self.error = error

    def decide(self, observation):
        if observation.time_s >= 20:
            raise self.error
        return {}


def states(folder):
    shown = defaultdict(list)
    for row in ET.parse(folder / "tls-states.xml").iter("tlsState"):
        shown[row.get("id")].append(row.get("state"))
    return shown


@pytest.fixture
def started(monkeypatch):
    """The processes that a test starts."""
    processes = []

    class Noted(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            processes.append(self)

    monkeypatch.setattr(subprocess, "Popen", Noted)
    return processes


@pytest.mark.parametrize("controller", [FixedTime(), FixedTime(Plan({}))], ids=["left to SUMO", "driven"])
def test_the_score_is_that_of_plain_sumo_and_of_the_kept_trips(controller, tmp_path):
    config = site(tmp_path / "user", routes=CROWD, additional=OWN)
    plain = simulate(config, [config.parent / "a.add.xml"], tmp_path / "plain", "--seed", "5")
    metrics = run(import_sumo(config), controller, plant="sumo", seed=5, out_dir=tmp_path / "out").metrics
    kept = [trip.attrib for trip in ET.parse(tmp_path / "out/tripinfo.xml").iter("tripinfo")]
    assert [trip | {"devices": ""} for trip in kept] == [trip | {"devices": ""} for trip in plain.trips]
    assert any(trip["depart"] == "-1" for trip in kept)
    assert metrics["vehicles"] == 20 + 12 + 6 + 150
    assert metrics["mean_delay_s"] == pytest.approx(plain.delay_s)
    assert metrics["throughput_veh"] == sum(float(trip["arrival"]) > 0 for trip in kept)
    assert states(tmp_path / "out")["c"] == list(plain.states["c"].values())


@needs_shared
@pytest.mark.parametrize("controller", [FixedTime(), SumoActuated(), SumoDelayBased()], ids=lambda c: c.name)
def test_baselines_equal_sumo_peers(controller, tmp_path):
    import sumo

    peers = shared_tool("sumo_peers")
    peers.HOME = tmp_path / sumo.SUMO_HOME
    for file in shared_config("cologne1").parent.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    config, scenario = tmp_path / "cologne1.sumocfg", import_sumo(shared_config("cologne1"))
    end_s = scenario.begin_s + 500
    metrics = run(scenario.until(end_s), controller, plant="sumo", seed=2).metrics
    plans = [] if controller.name == "fixed" else [peers.responsive(config, controller.sumo_logic)]
    expected = peers.simulate(config, 2, end_s, plans)
    assert (metrics["mean_delay_s"], metrics["vehicles"]) == pytest.approx(expected)


@needs_shared
def test_a_hurried_run_with_skips_passes_the_audit(tmp_path):
    config = shared_config("ingolstadt1")
    scenario = import_sumo(config)
    result = run(scenario.until(scenario.begin_s + 300), Hurry(), plant="sumo", out_dir=tmp_path)
    assert (result.phases.phase == -1).any()
    assert shared_tool("audit_signals").audit(config, tmp_path / "tls-states.xml") == []


def test_the_result_lists_the_phases_that_sumo_showed(tmp_path):
    scenario = import_sumo(site(tmp_path / "user", additional=program(*TWO_STAGES)))
    for controller in (SumoActuated(), MaxPressure()):
        phases = run(scenario, controller, plant="sumo", out_dir=tmp_path).phases
        assert list(zip(phases.state, phases.duration_s)) == spans(states(tmp_path)["c"])
        assert phases.duration_s[0] != 17


def test_the_users_folder_is_left_as_it_was(tmp_path, monkeypatch):
    loop = '<inductionLoop id="d" lane="wc_0" pos="9" file="loop.xml"/>'
    config = site(tmp_path, additional=loop, tripinfo_output="trips.xml", summary_output="sum.xml", log="log")
    monkeypatch.chdir(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    run(import_sumo(config), SumoActuated(), plant="sumo")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_traci_gives_the_same_run_as_libsumo(tmp_path, capfd):
    scenario = import_sumo(site(tmp_path, routes=CROWD, end=100))
    one, other = (run(scenario, MaxPressure(), plant=SumoPlant(interface=name)) for name in INTERFACES)
    assert one.metrics["mean_delay_s"] == other.metrics["mean_delay_s"]
    assert np.array_equal(one.n_qu, other.n_qu)
    assert np.array_equal(one.waiting_veh, other.waiting_veh)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("interface", INTERFACES)
def test_sumo_is_closed_after_an_error_and_runs_again(interface, error, tmp_path, started):
    import libsumo

    scenario, plant = import_sumo(site(tmp_path / "user", end=30)), SumoPlant(interface=interface)
    with pytest.raises(error):
        run(scenario, Failing(error), plant=plant, out_dir=tmp_path / "out")
    assert not libsumo.isLoaded()
    assert all(process.returncode is not None for process in started)
    assert not (tmp_path / "out").exists()
    assert run(scenario, FixedTime(), plant=plant).metrics["vehicles"] > 0


@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"no_such_option": 1}, "no-such-option"),
        ({"additional": '<busStop id="b" lane="nowhere"/>'}, "nowhere"),
        ({"routes": '<vehicle id="v" depart="9"><route edges="wc cw"/></vehicle>'}, "Vehicle 'v'"),
    ],
    ids=["option", "loading", "running"],
)
def test_sumos_own_error_is_passed_on(fault, message, interface, tmp_path, started):
    scenario = import_sumo(site(tmp_path, **fault))
    started.clear()
    with pytest.raises(InputError, match=f"(?s)a.sumocfg: SUMO stopped.*{message}"):
        run(scenario, FixedTime(), plant=SumoPlant(interface=interface))
    assert len(started) == (interface == "traci")


@pytest.mark.parametrize("interface", INTERFACES)
def test_a_missing_extra_is_named(interface, tmp_path, monkeypatch):
    scenario = import_sumo(site(tmp_path))
    monkeypatch.setitem(sys.modules, interface, None)
    with pytest.raises(InputError, match=r"pip install .*\[sumo\]"):
        run(scenario, FixedTime(), plant=SumoPlant(interface=interface))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_the_gui_without_a_screen_is_refused(tmp_path, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(InputError, match="needs a screen"):
        run(import_sumo(site(tmp_path)), FixedTime(), plant=SumoPlant(interface="gui"))


def test_a_signal_outside_the_subset_keeps_its_program(tmp_path):
    from lqm_mpc.scenarios import grid

    scenario = grid(1, 2, end_s=200)
    run(scenario, MaxPressure(signals=["r0c0"]), plant="sumo", out_dir=tmp_path)
    for signal in scenario.network.signals:
        as_programmed = states(tmp_path)[signal.id] == [state_at(signal, second) for second in range(200)]
        assert as_programmed == (signal.id == "r0c1")


def test_fixed_time_shows_a_program_that_was_edited_after_import(tmp_path):
    scenario = import_sumo(site(tmp_path / "user", additional=OWN))
    own = scenario.network.signals[0]
    edited = replace(own, phases=(replace(own.phases[0], duration_s=31), *own.phases[1:]), offset_s=4)
    scenario = replace(scenario, network=replace(scenario.network, signals=(edited,)))
    run(scenario, FixedTime(), plant="sumo", out_dir=tmp_path)
    assert states(tmp_path)["c"] == [state_at(edited, second) for second in range(200)]


@pytest.mark.parametrize("step_s", [0.5, 0.4, 0.7, 1.5, 2])
def test_no_step_length_cuts_a_yellow_or_a_green(step_s, tmp_path):
    config = site(tmp_path / "user", additional=program(*TWO_STAGES), step_length=step_s, end=150)
    run(import_sumo(config), Hurry(), plant="sumo", out_dir=tmp_path)
    shown = spans(states(tmp_path)["c"])[:-1]
    assert [state for state, _ in shown[:3]] == [NS, NS_YELLOW, EW]
    for state, steps in shown:
        assert 0 <= round(steps * step_s - (3 if "y" in state else 5), 6) < 2


@pytest.mark.parametrize("name", ["two lanes", "very_short_edges", "one_signal_over_two_junctions"])
def test_the_tracker_counts_what_sumo_counts(name, tmp_path):
    if name in SITES:
        config = SITES[name](tmp_path / "user")
    else:
        config = site(tmp_path / "user", crossroads(roads='numLanes="2"'), CROWD)
    scenario, folder = import_sumo(config), tmp_path / "plain"
    words = "--seed", "1", "--edgedata-output", folder / "edges.xml"
    plain = simulate(config, [config.parent / "a.add.xml"], folder, *words)
    result = run(scenario, FixedTime(), plant="sumo")
    for edge in ET.parse(folder / "edges.xml").iter("edge"):
        lanes = [link.road == edge.get("id") for link in scenario.network.links]
        assert result.n_out[-1, lanes].sum() == int(edge.get("left")) + int(edge.get("arrived")), edge.get(
            "id"
        )
    unfinished = [trip for trip in plain.trips if float(trip["arrival"]) < 0]
    never_in = sum(trip["depart"] == "-1" for trip in unfinished)
    assert (result.n_in - result.n_out)[-1].sum() == len(unfinished) - never_in
    assert result.waiting_veh[-1] == pytest.approx(never_in, abs=1)


def test_a_built_scenario_queues_on_red():
    watcher = Watcher(1.0)
    result = run(crossing(0.2, 0.0, 130), watcher, plant=SumoPlant(random_arrivals=False))
    end_of_red = watcher.seen[119]
    assert result.metrics["vehicles"] == 26
    # Arrivals of 33 s of red, and those that the growing queue meets on their way.
    assert end_of_red.n_qu[0] - end_of_red.n_out[0] == pytest.approx(33 * 0.2 / (1 - 0.2 * 0.75), abs=1.5)
    assert end_of_red.stopped_s[0] == pytest.approx(28, abs=5)


def test_a_speed_limit_holds_until_it_is_lifted(tmp_path):
    scenario = import_sumo(site(tmp_path, routes='<trip id="a" from="wc" to="ce" depart="0"/>'))
    link, speeds = scenario.network.link_index["wc_0"], []
    with SumoPlant().open(scenario, 1, SignalSetup(sumo_logic="shipped"), None) as plant:
        for limit in (3.0, np.inf):
            plant.limit_speeds({link: limit})
            for _ in range(10):
                plant.advance()
            speeds.append(sys.modules["libsumo"].vehicle.getSpeed("a"))
    assert speeds[0] < 4 and speeds[1] > 10
