"""One period of a design: its choices, its goal, and the model on which a plan for it is judged."""

from copy import copy
from dataclasses import replace

import numpy as np

from ..model.inputs.arrivals import Arrivals
from ..model.model import Model
from ..network import Plan, Scenario, Signal
from ..network.signals.ring_layout import in_order
from .coupling import Coupling
from .goal import Goal
from .loads import Loads
from .space import Space, Timings, with_signals

STEP_S = 2.0
SATURATION, LOST_TIME, YIELDING = range(3)
"""Rows of `Period.changes`."""


class Period:
    """Its timing comes into force at `start_s`, and is judged on the traffic of `scenario`.

    `changes` and `weight` are what SUMO has taught about the model; at first, nothing.

    For each link of the gates, `changes` holds the logarithm of a factor on its saturation flow, seconds
    that its greens start later, and the logarithm of a factor on its time lost in giving way.
    `weight` multiplies each link's delay.
    """

    def __init__(self, scenario: Scenario, space: Space, goal: Goal) -> None:
        self.start_s, counted_s = scenario.begin_s, scenario.counted_s
        scenario = replace(scenario, begin_s=counted_s[0][0], end_s=counted_s[-1][1])
        self.scenario, self.space, self.goal = scenario, space, goal
        self.model = Model(scenario, STEP_S)
        self.coupling, self.arrivals = Coupling(self.model), Arrivals(scenario)
        self.loads = Loads(self.model, space)
        self.changes = np.zeros((3, len(self.model.gates.link)))
        self.weight = np.ones(len(scenario.network.links))
        self._built: tuple[bytes, Model] = b"", self.model

    def model_for(self, timings: Timings, corrected: bool = True) -> Model:
        """What a turn clears without a gap depends on the program, so `timings` become the programs."""
        key = timings.durations[~self.space.is_actuated].tobytes() + timings.places.tobytes()
        if key != self._built[0]:
            scenario, network = copy(self.scenario), self.scenario.network
            signals = [_retimed(signal, timings, row) for row, signal in enumerate(network.signals)]
            vars(scenario).update(network=with_signals(network, signals))
            self._built = key, Model(scenario, STEP_S)
        model = copy(self._built[1])
        if corrected:
            gates, saturation = model.gates, model.roads.saturation.copy()
            saturation[gates.link] *= np.exp(self.changes[SATURATION])
            model.roads = model.roads._replace(saturation=saturation)
            model.gates = gates._replace(
                start_lost_s=gates.start_lost_s + self.changes[LOST_TIME],
                yielding=gates.yielding * np.exp(self.changes[YIELDING]),
            )
        return model

    def plan(self, timings: Timings) -> Plan:
        """For the signals that are free."""
        space, signals = self.space, self.scenario.network.signals
        rows = np.flatnonzero(space.free).tolist()
        return Plan({signals[row].id: (space.timing(timings, row, self.scenario.begin_s),) for row in rows})

    def rounded(self, timings: Timings) -> Timings:
        """In whole splits. Where rounding would break the cap on v/c, it is kept with some green to spare."""
        found, most = self.space.whole(timings), self.goal.max_v_c
        for spare_s in (0.3, 0.6, 1.0) if most else ():
            assert most
            model = self.model_for(found)
            over = self.loads.excess(model, found, most) @ self.coupling.owner > 0
            found = found.mixed(self.space.whole(self.loads.capped(model, timings, most, spare_s)), over)
        # An offset means nothing to a signal that no platoon reaches or leaves.
        has_platoons = any(demand.departures for demand in self.scenario.demand)
        stands_alone = self.space.free & (self.coupling.near.sum(axis=1) == 1) & (not has_platoons)
        return found._replace(offset_s=np.where(stands_alone, self.space.own.offset_s, found.offset_s))


def _retimed(signal: Signal, timings: Timings, row: int) -> Signal:
    """Actuated greens are shorter than their maximums. For those, the stated durations stand."""
    ordered, places = in_order(signal, timings.order(signal, row))
    if signal.control != "pretimed":
        return ordered
    durations_s = timings.durations[row, places].tolist()
    return replace(
        ordered, phases=tuple(replace(p, duration_s=d) for p, d in zip(ordered.phases, durations_s))
    )
