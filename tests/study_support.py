"""A small street, and controllers that misbehave on request, for the tests of studies."""

import os
from dataclasses import dataclass

from lqm_mpc.control.controller import Controller
from lqm_mpc.network import Demand, Link, Network, Phase, Scenario, Signal, Turn


def street(names=("A", "B"), end_s=240, title="street"):
    """A main road through the signals `names`, with a light side road at each. It has no shapes."""
    phases = (Phase("Gr", 15, 5, 60), Phase("yr", 3), Phase("rG", 39, 5, 60), Phase("ry", 3))
    links, turns, demand = [Link("main0", 250)], [], [Demand("main0", 0.2)]
    for k, name in enumerate(names):
        links += [Link(f"main{k + 1}", 250), Link(f"side{k}", 150), Link(f"away{k}", 150)]
        turns += [
            Turn(f"main{k}", f"main{k + 1}", 0.9, name, 0),
            Turn(f"main{k}", f"away{k}", 0.1, name, 0),
            Turn(f"side{k}", f"away{k}", 1.0, name, 1),
        ]
        demand.append(Demand(f"side{k}", 0.02))
    network = Network(tuple(links), tuple(turns), tuple(Signal(name, phases) for name in names))
    return Scenario(title, network, tuple(demand), end_s)


@dataclass
class Split(Controller):
    """Gives the main road `main_s` and the side road 10 s. With `log`, notes each start and its process."""

    main_s: float = 40.0
    log: str = ""
    name: str = "split"
    interval_s = 30.0

    def start(self, scenario):
        self.scenario = scenario
        if self.log:
            with open(self.log, "a") as file:
                print(os.getpid(), file=file)

    def decide(self, observation):
        lengths = [self.main_s, 3, 10, 3] * 2
        signals = self.scenario.network.signals
        return {signal.id: lengths[phase:] for signal, phase in zip(signals, observation.signals.phase)}


class Broken(Controller):
    def decide(self, observation):
        raise ZeroDivisionError("on purpose")


class Crashing(Controller):
    """Ends its process, as a fault in a C library would."""

    def __init__(self):
        self.spared = os.getpid()

    def decide(self, observation):
        assert os.getpid() != self.spared
        os._exit(9)
