"""Keeping a short street between two signals from locking."""

from ..network import Network
from ..network.short_streets import short_streets
from .observation import Observation


class LockGuard:
    """Finds the stages that must end because a full short link waits for a gap in opposing traffic.

    One more vehicle would stand in the junction behind. No saving of delay is worth that, so this is
    a rule and not a cost.
    """

    def __init__(self, network: Network) -> None:
        self._watched = [
            (
                network.signal_index[end.signal],
                end.phases,
                network.link_index[link],
                network.link(link).storage_veh,
            )
            for end in short_streets(network)
            for link in end.links
        ]

    def urgent(self, observation: Observation) -> list[int]:
        """Positions of the signals whose running stage should end as soon as it may."""
        traffic = observation.traffic
        return [
            signal
            for signal, phases, link, storage_veh in self._watched
            if observation.signals.phase[signal] in phases
            and traffic.n_in[link] - traffic.n_out[link] >= storage_veh - 1
            and traffic.n_qu[link] - traffic.n_out[link] >= 0.5
        ]
