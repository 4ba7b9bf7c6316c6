"""Loops on the approaches, a scenario's own detectors, and connected vehicles."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from formats.sumo.sites import crossroads, needs_sumo, site
from plants.streets import Watcher, crossing, road

from lqm_mpc.errors import InputError
from lqm_mpc.estimation.layouts import as_stated, on_approaches
from lqm_mpc.formats.sumo.reading.detectors import read_detectors
from lqm_mpc.formats.sumo.reading.importer import import_sumo
from lqm_mpc.loop.closed_loop import run
from lqm_mpc.network import Demand, Network, Phase, Signal, Turn
from lqm_mpc.plants.detectors import Sensors
from lqm_mpc.plants.lqm import LQMPlant
from lqm_mpc.plants.plant import SignalSetup
from lqm_mpc.plants.roadside import Roadside
from lqm_mpc.plants.sumo import SumoPlant

FLOWS = "".join(
    f'<flow id="{a}{b}" from="{a}c" to="c{b}" end="600" probability="{p}" departLane="random"/>'
    for a, b, p in (("w", "e", 0.12), ("w", "s", 0.03), ("s", "n", 0.1))
)


def compare(scenario, plant, *settings):
    """For each of `settings`, on one run: the relative error on the approaches, and the estimate."""
    network, wrong, present = scenario.network, np.zeros(len(settings)), 0.0
    links = sorted({network.link_index[turn.source] for turn in network.turns if turn.signal})
    with plant.open(scenario, 1, SignalSetup(sumo_logic="shipped"), None) as world:
        sensors = [Sensors(world, scenario, replace(plant, **own), 1) for own in settings]
        for second in range(round(scenario.end_s)):
            world.advance()
            for own in sensors:
                own.read()
            if second % 5 == 0:
                true, seen = world.sample(), [own.estimator.traffic() for own in sensors]
                present += (true.n_in - true.n_out)[links].sum()
                wrong += [np.abs(t.n_in - t.n_out - true.n_in + true.n_out)[links].sum() for t in seen]
                for traffic in seen:
                    packed = np.bincount(traffic.packet_link, traffic.packet_veh, len(traffic.n_in))
                    assert packed == pytest.approx(traffic.n_in - traffic.n_out, abs=1e-6)
                    assert (traffic.n_out <= traffic.n_qu).all() and (traffic.n_qu <= traffic.n_in).all()
    return wrong / present, seen


def places(network, layout):
    return sorted((network.links[link].id, round(at_m)) for link, at_m in zip(layout.link, layout.at_m))


def test_an_advance_loop_lies_before_a_short_bay_but_not_beyond_a_junction():
    links = road("road"), road("bay", 20.0), road("a"), road("b"), road("block", 40.0), road("out")
    turns = Turn("road", "bay"), Turn("a", "block"), Turn("b", "block")
    turns += Turn("bay", "out", 1.0, "x", 0), Turn("block", "out", 1.0, "x", 1)
    network = Network(links, turns, (Signal("x", (Phase("Gr", 30), Phase("rG", 30))),))
    assert places(network, on_approaches(network, 50)) == [
        ("bay", 0),
        ("block", 0),
        ("block", 28),
        ("road", 30),
    ]
    assert places(network, on_approaches(network, 0)) == [("bay", 0), ("block", 0)]


def test_approach_loops_follow_the_queues_despite_their_faults():
    loops = {"sensing": "approaches", "advance_m": 150}
    faults = {"missed_share": 0.05, "doubled_share": 0.05}
    errors, _ = compare(crossing(), LQMPlant(), loops, loops | faults, loops | {"dead_share": 1})
    assert max(errors[:2]) < 0.7 * errors[2]


def test_approach_loops_correct_a_wrong_forecast():
    true, stated = crossing(0.2, end_s=900), crossing(0.05, end_s=900)
    with LQMPlant(random_arrivals=False).open(true, 1, SignalSetup(), None) as world:
        sensors = Sensors(world, stated, LQMPlant(sensing="approaches"), 1)
        for _ in range(900):
            world.advance()
            sensors.read()
    assert sensors.estimator.traffic().arrived[0] == pytest.approx(0.2 * 900, rel=0.1)


def test_dead_loops_let_neither_the_traffic_nor_listed_departures_through():
    def seen(*departures):
        watcher = Watcher()
        scenario = replace(crossing(end_s=60), demand=(Demand("main", 0.5, departures),))
        run(scenario, watcher, plant=LQMPlant(sensing="approaches", dead_share=1))
        return np.concatenate([np.hstack((t.n_in, t.waiting, t.arrived, t.turned)) for t in watcher.seen])

    assert np.array_equal(seen((1.0, 30.0)), seen((50.0, 30.0)))


@pytest.mark.parametrize(
    ("settings", "fix"),
    [
        ({"sensing": "own"}, "has no inductionLoop"),
        ({"sensing": "connected", "connected_share": 1}, "sumo plant"),
    ],
)
def test_sensors_that_cannot_exist_are_refused(settings, fix):
    with pytest.raises(InputError, match=fix):
        run(crossing(), Watcher(), plant=LQMPlant(**settings))


@needs_sumo
def test_a_scenarios_detectors_are_placed_and_count_as_in_sumo(tmp_path):
    additional = """
    <inductionLoop id="a" lane="wc_0" pos="-40" file="NUL"/>
    <e1Detector id="b" lane="wc_0" pos="30" file="NUL"/>
    <inductionLoop id="buses" lane="sc_0" pos="30" vTypes="bus" file="NUL"/>
    <laneAreaDetector id="c" lane="sc_0" endPos="-0.1" length="60" file="NUL"/>"""
    config = site(tmp_path, crossroads(), FLOWS, additional, end=300)
    scenario = import_sumo(config)
    layout = as_stated(scenario.network, read_detectors(config))
    # The lanes end 7.2 m before the junction's centre.
    assert places(scenario.network, layout) == [("sc_0", 0), ("sc_0", 60), ("wc_0", 40), ("wc_0", 163)]
    with SumoPlant().open(scenario, 1, SignalSetup(sumo_logic="shipped"), None) as world:
        roadside, sumo, met, errors = (
            Roadside(world, scenario.network, layout),
            sys.modules["libsumo"],
            {},
            [],
        )
        for _ in range(300):
            world.advance()
            passed, standing = roadside.read()
            errors.append(abs(standing[0] - sumo.lanearea.getLastStepHaltingNumber("c")))
            for name in "ab":
                met.setdefault(name, set()).update(sumo.inductionloop.getLastStepVehicleIDs(name))
    assert passed[2:] == pytest.approx([len(met["a"]), len(met["b"])], abs=1)
    assert passed.min() > 5 and np.mean(errors) < 0.2


@needs_sumo
def test_a_detector_on_an_unknown_lane_is_named(tmp_path):
    config = site(tmp_path, additional='<inductionLoop id="a" lane="wc_7" pos="1" file="NUL"/>')
    with pytest.raises(InputError, match=r"id='a'.*no lane 'wc_7'"):
        read_detectors(config)


@needs_sumo
def test_each_further_sensor_lowers_the_error(tmp_path):
    scenario = import_sumo(site(tmp_path, routes=FLOWS, end=500))
    (blind, some, every, loops, both), seen = compare(
        scenario,
        SumoPlant(),
        {"sensing": "approaches", "dead_share": 1},
        {"sensing": "connected", "connected_share": 0.3},
        {"sensing": "connected", "connected_share": 1},
        {"sensing": "approaches"},
        {"sensing": "approaches", "connected_share": 0.5},
    )
    assert every < 0.1 and every < some < blind and both < loops < blind
    assert set(seen[1].packet_persons) == {1.7}
