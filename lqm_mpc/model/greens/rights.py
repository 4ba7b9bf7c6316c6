"""Right of way: how much of a link's traffic a signal state lets go, and who gives way to whom."""

from collections import defaultdict

import numpy as np

from ..._arrays import Floats
from ...network import Network, Turn
from ...network.signals.program import PROTECTED, RED, YELLOW, YIELDING
from ...network.signals.timeline import flattened
from ..equations import LEAST_GAP_SHARE

_HALT = "s"
_ON_RED_HEADWAY_S = 8.0
"""Roughly what a turn on red takes, with its halt and its wait for a gap."""


class Rights:
    """Right of way on a network whose turns have the mean `rates`.

    Links and turns are given by their positions in the network.
    """

    def __init__(self, network: Network, rates: Floats) -> None:
        self.network, self.rates = network, rates
        self.turns_of: dict[int, list[int]] = defaultdict(list)
        signal_of: dict[int, int] = {}
        for position, turn in enumerate(network.turns):
            link = network.link_index[turn.source]
            self.turns_of[link].append(position)
            if turn.signal is not None:
                signal_of[link] = network.signal_index[turn.signal]
        self.links_of: list[list[int]] = [[] for _ in network.signals]
        for link, signal in sorted(signal_of.items()):
            self.links_of[signal].append(link)
        self.signal_of = signal_of
        self._position_of = {turn.key: position for position, turn in enumerate(network.turns)}
        self._programs = [[(p.state, p.duration_s) for p in flattened(s).phases] for s in network.signals]
        self._all_states: dict[str | None, set[str]] = {
            signal.id: set(map(signal.state_of, signal.combinations)) for signal in network.signals
        }
        self._rated = {
            link: [(network.turns[p], self.rate(p)) for p in positions]
            for link, positions in self.turns_of.items()
        }
        self._groups = {
            k: [t.group for t, _ in turns if t.group is not None] for k, turns in self._rated.items()
        }
        self._distinct: dict[int, list[tuple[str, float]]] = {}
        self._shares: dict[tuple[int, str], tuple[float, float]] = {}

    def rate(self, turn: int) -> float:
        """The floor lets the turns of a link that nobody uses count alike."""
        return float(self.rates[turn]) + 1e-9

    def headway_s(self, link: int) -> float:
        """On one of its lanes, at the saturation flow."""
        return self.network.links[link].lanes / self.network.links[link].capacity_veh_per_s

    def shares(self, link: int, state: str) -> tuple[float, float]:
        """The link's (green, yielding) inputs while its signal shows `state`.

        Where only some turns may go, the link flows until a vehicle comes that may not. A trip that ends
        on the link needs no green.
        """
        key = link, self._letters(link, state)
        if key not in self._shares:
            self._shares[key] = self._new_shares(link, state)
        return self._shares[key]

    def _new_shares(self, link: int, state: str) -> tuple[float, float]:
        going, turns = self._going(link, state), self._turns(link)
        share = sum(rate for (_, rate), goes in zip(turns, going) if goes) / (sum(r for _, r in turns) or 1)
        green = round(share * in_a_row(share, self.served_veh(link, going))[1], 4) if turns else 1.0
        # Headways add up, so the capacities of a link's turns mix harmonically.
        kept = 1 / (1 + self.minor_share(link, state) * (1 / LEAST_GAP_SHARE - 1))
        return green, green * (1 - kept)

    def unsignalised_yielding(self) -> Floats:
        """The constant `yielding` input of every link; zero where a signal sets it."""
        links = range(len(self.network.links))
        return np.array([0.0 if link in self.signal_of else self.shares(link, "")[1] for link in links])

    def foes(self, position: int) -> list[int]:
        """The turns on other links that a turn gives way to, and that may move while it does."""
        turns = self.network.turns
        turn = turns[position]
        states = [state for state in self._all_states.get(turn.signal, ("",)) if is_minor(turn, state)]
        return [
            foe
            for foe in (self._position_of[key] for key in turn.yields_to)
            if turns[foe].source != turn.source
            and (turns[foe].signal != turn.signal or any(_letter(turns[foe], s) not in RED for s in states))
        ]

    def ever_halts(self, position: int) -> bool:
        turn = self.network.turns[position]
        return any(halts(turn, state) for state, _ in self.states(self.network.link_index[turn.source]))

    def road(self, link_id: str) -> str:
        return self.network.link(link_id).road or link_id

    def merge(self, turn: Turn, other: Turn) -> bool:
        """Whether two turns lead onto the same road."""
        if turn.target is None or other.target is None:
            return False
        return self.road(turn.target) == self.road(other.target)

    def yields_first(self, turn: int) -> bool:
        """Whether a green of the turn begins while it gives way."""
        return any(before in YELLOW + RED and after == "g" for before, after in self._changes(turn))

    def yields_last(self, turn: int) -> bool:
        """Whether a green of the turn ends while it gives way."""
        return any(before == "g" and after in YELLOW + RED for before, after in self._changes(turn))

    def only_red_s(self, link: int) -> float:
        """For how long a link has no green, if it has just one in a cycle; otherwise 0."""
        greens = [(self.shares(link, state)[0], duration_s) for state, duration_s in self._program(link)]
        starts = sum(now > before for (before, _), (now, _) in zip(greens[-1:] + greens, greens))
        return sum(duration_s for green, duration_s in greens if not green) * (starts == 1)

    def states(self, link: int) -> list[tuple[str, float]]:
        """A state for each way in which the program treats the link, and for how long in all."""
        if link not in self._distinct:
            found: dict[str, tuple[str, float]] = {}
            for state, duration_s in self._program(link):
                first, total_s = found.get(self._letters(link, state), (state, 0.0))
                found[self._letters(link, state)] = first, total_s + duration_s
            self._distinct[link] = list(found.values())
        return self._distinct[link]

    def minor_share(self, link: int, state: str) -> float:
        """Of the traffic that may go, the share that gives way or halts."""
        moving = minor = 0.0
        for turn, rate in self._turns(link):
            moving += rate * (_letter(turn, state) in PROTECTED + YIELDING)
            minor += rate * is_minor(turn, state)
        return round(minor / moving, 4) if moving else 0.0

    def served_veh(self, link: int, going: list[bool]) -> float:
        """What a lane could pass in the part of the program that lets just these of its turns go."""
        if all(going) or not any(going):
            return 1.0
        served_veh = 0.0
        for state, duration_s in self.states(link):
            if self._going(link, state) == going:
                halting = any(halts(turn, state) for turn, _ in self._turns(link))
                served_veh += duration_s / max(self.headway_s(link), _ON_RED_HEADWAY_S * halting)
        return max(served_veh, 1.0)

    def _going(self, link: int, state: str) -> list[bool]:
        return [_letter(turn, state) in PROTECTED + YIELDING for turn, _ in self._turns(link)]

    def _changes(self, position: int) -> list[tuple[str, str]]:
        """Each letter that the program shows a turn, with the next."""
        turn = self.network.turns[position]
        letters = [_letter(turn, state) for state, _ in self._program(self.network.link_index[turn.source])]
        return list(zip(letters, letters[1:] + letters[:1]))

    def _turns(self, link: int) -> list[tuple[Turn, float]]:
        """With their rates."""
        return self._rated.get(link, [])

    def _program(self, link: int) -> list[tuple[str, float]]:
        return self._programs[self.signal_of[link]] if link in self.signal_of else [("", 1.0)]

    def _letters(self, link: int, state: str) -> str:
        return "".join([state[group] for group in self._groups.get(link, ())])


def in_a_row(share: float, most_veh: float) -> tuple[float, float]:
    """How many go in a row, up to `most_veh`, if the first and then `share` do; and that as a share."""
    count = most_veh if share > 1 - 1e-9 else (1 - share**most_veh) / (1 - share)
    return count, count / most_veh


def halts(turn: Turn, state: str) -> bool:
    return _letter(turn, state) == _HALT or (turn.stop and _letter(turn, state) in YIELDING)


def is_minor(turn: Turn, state: str) -> bool:
    return halts(turn, state) or (_letter(turn, state) in YIELDING and bool(turn.yields_to))


def _letter(turn: Turn, state: str) -> str:
    return "g" if turn.group is None else state[turn.group]
