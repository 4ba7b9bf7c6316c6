"""Pedestrians and riders as packets on links of their own."""

from dataclasses import replace

import numpy as np
import pytest
from plants.streets import crossing, road

from control.driving import layer_of
from lqm_mpc.control.forecast import Forecast
from lqm_mpc.control.observation import Call, Observation
from lqm_mpc.control.people import People
from lqm_mpc.estimation.tracking import Sightings, Tracker
from lqm_mpc.network import Demand, Network, Phase, Scenario, Signal, Turn


def observation(scenario, *vehicles, calls=()):
    """Each vehicle drives at 10 m/s, and is (link, distance, persons, dwell). Cars hold 2 persons."""
    network = scenario.network
    link, distance_m, persons, dwell_s = np.array(vehicles, dtype=float).reshape(-1, 4).T
    tracker, names = Tracker(scenario, [[k] for k in range(len(network.links))]), list(map(str, vehicles))
    tracker.see(
        Sightings(names, link.astype(int), distance_m, np.full(len(link), 10.0), persons, dwell_s), {}
    )
    traffic = replace(tracker.traffic(), calls=calls, car_persons=2.0)
    return Observation(20.0, traffic, layer_of(network, None, 20.0).status(), Forecast(scenario))


def added(scenario, seen, per_person=True):
    """Per added packet: its signal group, its size, and the seconds until it needs green."""
    people = People(scenario, per_person)
    traffic, wide = people.of(seen).traffic, people.scenario.network
    groups = {wide.link_index[turn.source]: turn.group for turn in wide.turns}
    packets = zip(traffic.packet_link, traffic.packet_veh, traffic.packet_distance_m)
    return np.array([(groups[k], n, s) for k, n, s in packets if k >= len(scenario.network.links)])


def test_without_crossings_or_riders_nothing_changes():
    scenario = crossing()
    people, seen = People(scenario, False), observation(scenario, (0, 100, 40, 0))
    assert people.scenario is scenario and people.of(seen) is seen


def test_riders_beyond_a_cars_worth_need_green_after_their_dwell():
    seen = observation(crossing(), (0, 100, 40, 15), (0, 150, 2, 0), (1, 50, 1, 0))
    assert added(crossing(), seen) == pytest.approx(np.array([(0, 19, 10 + 15)]))


def test_a_red_must_end_early_and_a_green_last_for_the_queue_ahead():
    queues = [(link, distance_m, 2, 0) for link in (0, 1) for distance_m in (1, 9, 17, 25)]
    seen = observation(crossing(), *queues, (0, 40, 4, 0), (1, 100, 4, 0))
    # Four vehicles take 8 s, and only the main street has green.
    assert added(crossing(), seen) == pytest.approx(np.array([(0, 1, 8), (1, 1, 10 - 8)]))


def forked():
    turns = (
        Turn("in", "a", 0.75),
        Turn("in", "b", 0.25),
        Turn("a", "out", 1, "x", 0),
        Turn("b", "out", 1, "x", 1),
    )
    phases = Phase("Grr", 30, 5, 50), Phase("rGr", 30, 5, 50), Phase("rrG", 5)
    network = Network(
        tuple(map(road, ("in", "a", "b", "out"))), turns, (Signal("x", phases, pedestrian_groups=(2,)),)
    )
    return Scenario("forked", network, (Demand("in", 0.1),), 100)


def test_riders_are_spread_by_the_turning_rates():
    seen = observation(forked(), (0, 50, 10, 0))
    assert added(forked(), seen) == pytest.approx(np.array([(0, 3, 25), (1, 1, 25)]))


@pytest.mark.parametrize(("per_person", "size"), [(False, 6), (True, 3)])
def test_pedestrians_count_more_as_they_wait(per_person, size):
    seen = observation(forked(), calls=(Call(0, 2, 3, since_s=10.0),))
    assert added(forked(), seen, per_person) == pytest.approx(np.array([(2, size, 0)]))
