"""Keeping a short street between two signals from locking."""

import math
from collections.abc import Sequence

from ..network import Network, Signal
from ..network.warnings.short_streets import StreetEnd, short_streets
from .controller import Durations
from .observation import Observation, Traffic, has_queue


class _End:
    """A `StreetEnd`, by positions."""

    def __init__(self, network: Network, end: StreetEnd) -> None:
        self.signal, self.phases = network.signal_index[end.signal], set(end.phases)
        self._links = [network.link_index[link] for link in end.links]
        self._full_veh = [network.link(link).storage_veh - 1 for link in end.links]
        self._exits = [network.link_index[link] for link in end.exits]

    def is_full(self, traffic: Traffic) -> bool:
        """Whether one more vehicle would stand in the junction behind."""
        present = traffic.n_in[self._links] - traffic.n_out[self._links]
        return bool(((present >= self._full_veh) & has_queue(traffic, self._links)).any())

    def is_waiting(self, traffic: Traffic) -> bool:
        """Whether a vehicle stands on the street, or in the junction on its way off it."""
        if traffic.in_junction is not None and traffic.in_junction[self._exits].any():
            return True
        return bool(has_queue(traffic, self._links).any())


class _Request:
    """What a controller has asked of a signal, from its running phase on."""

    def __init__(self, signal: Signal) -> None:
        self.signal, self.phase, self.lengths = signal, 0, list[float]()
        self._last_s = list(signal.durations_s)

    def renew(self, phase: int, lengths: Sequence[float]) -> None:
        self.advance(phase)
        self.lengths = [float(length) for length in lengths]

    def advance(self, phase: int) -> None:
        count = len(self._last_s)
        passed = (phase - self.phase) % count
        for step, length_s in enumerate(self.lengths[:passed]):
            self._last_s[(self.phase + step) % count] = length_s
        self.phase, self.lengths = phase, self.lengths[passed:]

    def cut_short(self, running_s: Sequence[float]) -> list[float]:
        """The same with the running phases ending as soon as they may, and no stage skipped.

        It spells out the next cycle, as the safety layer would otherwise repeat the short lengths.
        """
        count, lengths = len(self._last_s), self.lengths.copy()
        for step in range(len(lengths), 2 * count):
            lengths.append(
                lengths[step - count] if step >= count else self._last_s[(self.phase + step) % count]
            )
        for step in range(count):
            phase = (self.phase + step) % count
            wanted_s = lengths[step] if math.isnan(running_s[phase]) else running_s[phase]
            lengths[step] = max(float(wanted_s), self.signal.phases[phase].bounds_s[0])
        return lengths


class LockGuard:
    """Ends a stage in which the street's turns wait for gaps that may never come, whatever was asked.

    No saving of delay is worth a lock, so this is a rule and not a cost.
    """

    def __init__(self, network: Network) -> None:
        ends = {(end.before, end.signal): _End(network, end) for end in short_streets(network)}
        self._pairs = [(end, ends[way[::-1]]) for way, end in ends.items()]
        self.is_needed = bool(ends)
        """Whether the network has such a street."""
        self._signals = {end.signal: network.signals[end.signal] for end in ends.values()}
        self._requests: dict[int, _Request] = {}

    def overrule(self, observation: Observation, asked: Durations) -> dict[str, list[float]]:
        """Lists to request in place of a controller's. Call it every second, with what is new in `asked`.

        A signal that the controller has never timed keeps its program.
        """
        status = observation.signals
        for position, signal in self._signals.items():
            phase, lengths = int(status.phase[position]), asked.get(signal.id, ())
            if len(lengths) and not any(math.isnan(float(length)) for length in lengths):
                self._requests.setdefault(position, _Request(signal)).renew(phase, lengths)
            elif position in self._requests:
                self._requests[position].advance(phase)
        return {
            self._signals[position].id: self._requests[position].cut_short(
                status.running_s[position].tolist()
            )
            for position in self.urgent(observation)
            if position in self._requests
        }

    def urgent(self, observation: Observation) -> list[int]:
        """Positions of the signals whose running stage should end as soon as it may."""
        traffic = observation.traffic
        return [
            end.signal
            for end, other in self._pairs
            if not end.phases.isdisjoint(observation.signals.running(end.signal))
            and (end.is_full(traffic) or (end.is_waiting(traffic) and other.is_waiting(traffic)))
        ]
