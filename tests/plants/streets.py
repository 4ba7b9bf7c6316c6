"""Tiny scenarios, and a controller that keeps what it is told."""

from lqm_mpc.control.controller import Controller
from lqm_mpc.network import Demand, Link, Network, Phase, Scenario, Signal, Turn


def road(name, length_m=200.0, **more):
    return Link(name, length_m, 10.0, saturation_veh_per_s=0.5, **more)


def crossing(main=0.15, side=0.08, end_s=600.0):
    """Two one-way streets at signal "x". The main street forks after it."""
    phases = Phase("Gr", 27, 5, 50), Phase("yr", 3), Phase("rG", 27, 5, 50), Phase("ry", 3)
    links = tuple(map(road, ("main", "side", "main out", "side out", "left", "right")))
    turns = (
        *(Turn("main", "main out", 1.0, "x", 0), Turn("side", "side out", 1.0, "x", 1)),
        *(Turn("main out", "left", 0.3), Turn("main out", "right", 0.7)),
    )
    network = Network(links, turns, (Signal("x", phases, conflicts=((0, 1),)),))
    return Scenario("crossing", network, (Demand("main", main), Demand("side", side)), end_s)


class Watcher(Controller):
    """Leaves the programs running."""

    def __init__(self, interval_s=5.0):
        self.interval_s = interval_s

    def start(self, scenario):
        self.scenario, self.seen = scenario, []

    def decide(self, observation):
        self.seen.append(observation.traffic)
        return {}
