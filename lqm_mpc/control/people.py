"""People in a controller's model: those who wait for a signal group queue on a link of their own.

A pedestrian at a crossing, or the riders of a bus beyond one car's worth, are packets on such a link. So any
cost of delay counts them, and no solver needs to know of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from ..network import Link, Network, Scenario, Signal, Turn
from ..network.signals.program import PROTECTED, YIELDING
from .controller import Prediction
from .forecast import Forecast
from .observation import Observation, Traffic

AHEAD_S = 60.0
"""Riders count from this long before they could reach a stop line."""
PATIENCE_S = 10.0
"""A pedestrian counts once more for each such time waited. Else a cost that fades would put them off."""
RESTING_PATIENCE_S = 0.3
"""The same where a stage rests until the call. Each call there stops the traffic once, however late."""
_LEAST_SHARE = 0.05
"""Riders are followed along the turns that at least this share of them takes."""
_ROOMY = Link("", AHEAD_S, 1.0, wave_speed_m_per_s=1.0, jam_density_veh_per_m=50.0, kind="turn")
"""A metre on it is a second, and everyone leaves it at once."""
_OPEN = PROTECTED + YIELDING
_Group = tuple[int, int]
"""A signal's position, and one of its groups."""


class People:
    """Build the model from `scenario`, give it `of(observation)`, and report `narrowed(prediction)`.

    Crossings always get links. With `per_person` riders do too, and the unit of cost is a car's persons.
    """

    def __init__(self, scenario: Scenario, per_person: bool) -> None:
        self._network = network = scenario.network
        self._per_person, self._links = per_person, len(network.links)
        self._turns_from: dict[int, list[int]] = defaultdict(list)
        like: dict[_Group, Link] = {}
        for position, turn in enumerate(network.turns):
            if per_person and turn.target is not None:
                self._turns_from[network.link_index[turn.source]].append(position)
                if turn.signal is not None and turn.group is not None:
                    like[network.signal_index[turn.signal], turn.group] = network.link(turn.source)
        like |= {(s, g): _ROOMY for s, signal in enumerate(network.signals) for g in signal.pedestrian_groups}
        links, turns, names = _people_links(network, like)
        self._added, self._turns, self.scenario = len(links), len(turns), scenario
        if links:
            wide = replace(network, links=(*network.links, *links), turns=(*network.turns, *turns))
            self.scenario = replace(scenario, network=wide, imported=True)
        self._link_of = {place: self.scenario.network.link_index[name] for place, name in names.items()}

    def of(self, observation: Observation) -> Observation:
        """The observation with the people on their links."""
        if not self._added:
            return observation
        traffic, packets = observation.traffic, [*self._walkers(observation), *self._riders(observation)]
        link, size, due_s = np.array(packets, dtype=float).reshape(-1, 3).T
        place, distance_m = link.astype(np.int64), traffic.packet_distance_m
        if self._per_person and traffic.packet_dwell_s is not None:
            distance_m = distance_m.copy()
            for packet in np.flatnonzero(traffic.packet_dwell_s):
                speed = self._network.links[traffic.packet_link[packet]].speed_m_per_s
                distance_m[packet] += speed * traffic.packet_dwell_s[packet]
        wide = self._links + self._added
        traffic = Traffic(
            self._padded(traffic.n_in) + np.bincount(place, size, wide),
            self._padded(traffic.n_qu) + np.bincount(place, size * (due_s == 0), wide),
            self._padded(traffic.n_out),
            self._padded(traffic.waiting),
            self._padded(traffic.arrived),
            _pad(traffic.turned, self._turns, 0.0),
            self._padded(traffic.past_out),
            np.append(traffic.packet_link, place),
            np.append(traffic.packet_veh, size),
            np.append(distance_m, due_s),
            self._padded(traffic.stopped_s),
            None if traffic.in_junction is None else self._padded(traffic.in_junction),
            traffic.calls,
        )
        return replace(
            observation, traffic=traffic, forecast=_Wide(observation.forecast, self._added, self._turns)
        )

    def narrowed(self, prediction: Prediction) -> Prediction:
        """Without the people's links."""
        per_link = prediction.n_in, prediction.n_qu, prediction.n_out, prediction.queue_m
        return Prediction(prediction.time_s, *(values[:, : self._links] for values in per_link))

    def _padded(self, values: Floats) -> Floats:
        return _pad(values, self._added, 0.0)

    def _walkers(self, observation: Observation) -> Iterator[tuple[int, float, float]]:
        """Packets: the link, the size, and the seconds until it needs green."""
        unit = observation.traffic.car_persons if self._per_person else 1.0
        for call in observation.traffic.calls or ():
            if (call.signal, call.group) in self._link_of:
                rests = any(after == to for after, to in self._network.signals[call.signal].bypasses)
                urgency = 1 + (observation.time_s - call.since_s) / (
                    RESTING_PATIENCE_S if rests else PATIENCE_S
                )
                yield self._link_of[call.signal, call.group], urgency * call.persons / unit, 0.0

    def _riders(self, observation: Observation) -> Iterator[tuple[int, float, float]]:
        traffic = observation.traffic
        if not self._per_person or traffic.packet_persons is None or traffic.packet_dwell_s is None:
            return
        more = traffic.packet_veh * (traffic.packet_persons / traffic.car_persons - 1)
        packets = np.flatnonzero(more > 1e-9)
        rates = observation.forecast.turning_rates(1.0, 1)[0] if len(packets) else more
        for packet in packets:
            link, distance_m = int(traffic.packet_link[packet]), traffic.packet_distance_m[packet]
            ahead = traffic.packet_veh[
                (traffic.packet_link == link) & (traffic.packet_distance_m < distance_m)
            ]
            free_s = distance_m / self._network.links[link].speed_m_per_s + traffic.packet_dwell_s[packet]
            for place, share, due_s in self._follow(observation, rates, link, 1.0, free_s, ahead.sum()):
                yield place, share * more[packet], due_s

    def _follow(
        self, observation: Observation, rates: Floats, link: int, share: float, free_s: float, ahead: float
    ) -> Iterator[tuple[int, float, float]]:
        """Spread a vehicle over the next signals ahead by the turning rates.

        It could reach the end of `link` in `free_s`, behind `ahead` vehicles. A red must end early enough
        to clear those, and a green must last until they have gone.
        """
        network, traffic = self._network, observation.traffic
        clear_s = ahead / network.links[link].capacity_veh_per_s
        leaves_s = max(free_s, clear_s)
        for position in self._turns_from[link] if free_s < AHEAD_S else ():
            turn, part = network.turns[position], share * rates[position]
            if part < _LEAST_SHARE:
                continue
            signal, group = network.signal_index.get(turn.signal or "", -1), turn.group or 0
            if (signal, group) in self._link_of:
                is_open = _is_open(network.signals[signal], observation.signals.running(signal), group)
                yield self._link_of[signal, group], part, leaves_s if is_open else max(free_s - clear_s, 0.0)
                continue
            onward = network.link_index[turn.target or ""]
            drive_s = max(network.links[onward].length_m / network.links[onward].speed_m_per_s, 0.5)
            present = traffic.n_in[onward] - traffic.n_out[onward]
            yield from self._follow(observation, rates, onward, part, leaves_s + drive_s, present)


def _people_links(
    network: Network, like: Mapping[_Group, Link]
) -> tuple[list[Link], list[Turn], dict[_Group, str]]:
    """The links and turns to add, and each group's link. Groups that are green together share one.

    `like` gives, for each group, a link whose start-up loss and end gain hold for its people.
    """
    links, turns, names = dict[object, Link](), list[Turn](), dict[_Group, str]()
    for (position, group), template in like.items():
        signal = network.signals[position]
        if signal.controlled and signal.stages:
            key = position, template is _ROOMY, *(phase.state[group] in _OPEN for phase in signal.phases)
            if key not in links:
                gone = links.setdefault(position, replace(_ROOMY, id=f"{signal.id} people", kind="common"))
                links[key] = replace(
                    _ROOMY,
                    id=f"{gone.id} {group}",
                    start_lost_s=template.start_lost_s,
                    end_gain_s=template.end_gain_s,
                )
                turns.append(Turn(links[key].id, gone.id, 1.0, signal.id, group))
            names[position, group] = links[key].id
    return list(links.values()), turns, names


def _is_open(signal: Signal, running: list[int], group: int) -> bool:
    return any(signal.phases[phase].state[group] in _OPEN for phase in running)


def _pad(values: Floats, columns: int, value: float) -> Floats:
    return np.concatenate((values, np.full((*values.shape[:-1], columns), value)), axis=-1)


class _Wide(Forecast):
    """A forecast with columns for the people's links and turns."""

    def __init__(self, forecast: Forecast, links: int, turns: int) -> None:
        self._inner, self._links, self._turns = forecast, links, turns

    def demand_veh_per_s(self, dt_s: float, steps: int) -> Floats:
        return self._inner.demand_veh_per_s(dt_s, steps)

    def turning_rates(self, dt_s: float, steps: int) -> Floats:
        return _pad(self._inner.turning_rates(dt_s, steps), self._turns, 1.0)

    def speeds_m_per_s(self, dt_s: float, steps: int) -> Floats:
        return _pad(self._inner.speeds_m_per_s(dt_s, steps), self._links, _ROOMY.speed_m_per_s)
