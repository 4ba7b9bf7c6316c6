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


def short_street(length_m=15.0, letter="g"):
    """Signals "a" and "b". All who take the street between them turn off across the stream that enters it."""
    links, turns, signals = [], [], []
    phases = Phase("G" + letter, 30, 5, 50), Phase("yy", 3), Phase("rG", 10, 5, 50), Phase("ry", 3)
    for here, there in ("ab", "ba"):
        links += [road(f"into {here}"), road(f"to {here}", length_m), road(f"off {here}")]
        stream = Turn(f"into {here}", f"to {there}", 1.0, here, 0)
        turns += [stream, Turn(f"to {here}", f"off {here}", 1.0, here, 1, (stream.key,))]
        signals.append(Signal(here, phases))
    demand = Demand("into a", 0.1), Demand("into b", 0.1)
    return Scenario("street", Network(links, turns, signals), demand, 600)


class Watcher(Controller):
    """Leaves the programs running."""

    def __init__(self, interval_s=5.0):
        self.interval_s = interval_s

    def start(self, scenario):
        self.scenario, self.seen = scenario, []

    def decide(self, observation):
        self.seen.append(observation.traffic)
        return {}
