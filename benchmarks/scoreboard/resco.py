"""The rules of the RESCO benchmark (Ault and Sharon 2021).

Any green may follow any other. One is chosen every 10 s, and a change costs 3 s of yellow. There is no
all-red and no maximum, and a controller sees 200 m. The safety layer is stricter in one respect: a group
that the program keeps green through two stages gets the green of both.
"""

import statistics
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import lqm_mpc as lqm
from lqm_mpc.controllers.realtime import RealtimeMPC

STEP_S, YELLOW_S, SIGHT_M, ENDLESS_S = 10, 3, 200.0, 3600.0


def with_rules(scenario: lqm.Scenario) -> lqm.Scenario:
    signals = tuple(map(_program, scenario.network.signals))
    return replace(scenario, network=replace(scenario.network, signals=signals))


def _program(signal: lqm.Signal) -> lqm.Signal:
    states, phases = [signal.phases[stage].state for stage in signal.stages], []
    for state, following in zip(states, states[1:] + states[:1]):
        yellow = "".join(
            "y" if now in "Gg" and then not in "Gg" else now for now, then in zip(state, following)
        )
        green_s = STEP_S - YELLOW_S
        phases += [lqm.Phase(state, green_s, green_s, ENDLESS_S), lqm.Phase(yellow, YELLOW_S)]
    return replace(signal, phases=tuple(phases), offset_s=0.0) if states else signal


@dataclass(kw_only=True)
class RescoMPC(RealtimeMPC):
    """Plans as usual on what it sees, and every 10 s ends the stages that it would end within 5 s."""

    interval_s: float = 2.0
    skip_stages: bool = True

    def start(self, scenario: lqm.Scenario) -> None:
        super().start(scenario)
        network = scenario.network
        place, length_m = network.link_index, np.array([link.length_m for link in network.links])
        self._beyond_m = np.full(len(length_m), np.inf)
        self._beyond_m[[place[turn.source] for turn in network.turns if turn.signal]] = 0.0
        source, target = np.array([(place[t.source], place[t.target]) for t in network.turns if t.target]).T
        for _ in length_m:
            np.minimum.at(self._beyond_m, source, (self._beyond_m + length_m)[target])
        self._entrance_seen = self._beyond_m + length_m <= SIGHT_M

    def decide(self, observation: lqm.Observation) -> dict[str, list[float]]:
        traffic, status = observation.traffic, observation.signals
        seen = traffic.packet_distance_m + self._beyond_m[traffic.packet_link] <= SIGHT_M
        near = {"packet_veh": traffic.packet_veh * seen, "waiting": traffic.waiting * self._entrance_seen}
        planned = super().decide(replace(observation, traffic=replace(traffic, **near))).durations_s
        if (observation.time_s - self.scenario.begin_s) % STEP_S:
            return {}
        lists = {}
        for name, (length_s, *later) in planned.items():
            elapsed_s = status.elapsed_s[self.scenario.network.signal_index[name]]
            ends = length_s < elapsed_s + STEP_S / 2 and elapsed_s >= STEP_S - YELLOW_S
            lists[name] = [elapsed_s if ends else ENDLESS_S, *(ENDLESS_S * (own > 0) for own in later)]
        return lists


def delay_s(tripinfo: Path) -> float:
    """RESCO leaves out the trips that never entered."""
    trips = [trip.attrib for trip in ElementTree.parse(tripinfo).iter("tripinfo")]
    return statistics.fmean(
        float(t["timeLoss"]) + float(t["departDelay"]) for t in trips if float(t["depart"]) >= 0
    )
