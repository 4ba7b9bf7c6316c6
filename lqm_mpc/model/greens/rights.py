"""Right of way: how much of a link's traffic a signal state lets go, and who gives way to whom.

`benchmarks/physics.py` holds the small SUMO experiments to which the times here were fitted.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from ..._arrays import Floats, Ints
from ...network import Network, Turn
from ...network.signals.program import PROTECTED, RED, YELLOW, YIELDING
from ...network.signals.timeline import flattened
from ..equations import LEAST_GAP_SHARE

WINDOW_S, LOOK_AHEAD_S = 10.0, 6.0
"""The flow that closes the gaps is the mean over a window. It reaches ahead as far as the foe's link does."""
GAP_S = 6.0
"""Time for which one opposing vehicle closes the gaps, for a driver who crosses its path."""
MERGE_S_PER_M_PER_S = 0.8
"""One who merges needs longer, by the speed to be gained: from a walking pace, or from a halt."""
CREEP_M_PER_S = 6.4
STOP_HEADWAY_S = 6.4
"""Between vehicles that each halt at the line."""
FORCED_SHARE = 0.03
"""What a turn keeps of its saturation flow while a queue moves off at the signal opposite."""
_HALT = "s"


class Rights:
    """Right of way on a network whose turns have the mean `rates`."""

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
        self._programs = [[(p.state, p.duration_s) for p in flattened(s).phases] for s in network.signals]
        # The floor lets the turns of a link that nobody uses count alike.
        self._rated = {
            link: [(network.turns[p], float(rates[p]) + 1e-9) for p in positions]
            for link, positions in self.turns_of.items()
        }
        self._groups = {
            k: [t.group for t, _ in turns if t.group is not None] for k, turns in self._rated.items()
        }
        self._distinct: dict[int, list[tuple[str, float]]] = {}
        self._shares: dict[tuple[int, str], tuple[float, float]] = {}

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
        green = round(share * _in_a_row(share, self._served_veh(link, going))[1], 4) if turns else 1.0
        # Headways add up, so the capacities of a link's turns mix harmonically.
        kept = 1 / (1 + self._minor_share(link, state) * (1 / LEAST_GAP_SHARE - 1))
        return green, green * (1 - kept)

    def unsignalised_yielding(self) -> Floats:
        """The constant `yielding` input of every link; zero where a signal sets it."""
        links = range(len(self.network.links))
        return np.array([0.0 if link in self.signal_of else self.shares(link, "")[1] for link in links])

    def minor_traffic(self) -> dict[str, Floats]:
        """`Roads.minor_share`, `unopposed` and `least`: means over the time in which a link gives way."""
        links = self.network.links
        minor, unopposed, least = (
            np.zeros(len(links)),
            np.ones(len(links)),
            np.full(len(links), LEAST_GAP_SHARE),
        )
        for link in list(self.turns_of):
            spans = [
                (self.shares(link, state), state, duration_s) for state, duration_s in self._states(link)
            ]
            weights = [
                (green * duration_s, state) for (green, yielding), state, duration_s in spans if yielding
            ]
            if not weights:
                continue
            green_s = sum(weight for weight, _ in weights)
            minor[link] = sum(weight * self._minor_share(link, state) for weight, state in weights) / green_s
            halting, total = (
                sum(
                    weight * rate * does(turn, state)
                    for weight, state in weights
                    for turn, rate in self._turns(link)
                )
                for does in (_halts, _is_minor)
            )
            headway_s = links[link].lanes / links[link].capacity_veh_per_s
            unopposed[link] = 1 / (1 + halting / total * max(STOP_HEADWAY_S / headway_s - 1, 0))
            if link in self.signal_of:
                least[link] = self._least_share(link, float(minor[link]), max(green_s, 10.0) / headway_s)
        return {"minor_share": minor, "unopposed": unopposed, "least": np.minimum(least, unopposed)}

    def lags_s(self, link: int) -> tuple[float, float]:
        """How much later than it is shown a green takes effect, and ends.

        Vehicles that wait inside the junction leave it after the green, and so move both.
        """
        approach = self.network.links[link]
        later_s = self._inside_veh(link, self._yields_last) * approach.lanes / approach.capacity_veh_per_s
        return approach.start_lost_s + later_s, approach.end_gain_s + later_s

    def foes(self, dt: float, green_shares: Sequence[float] | Floats) -> tuple[Ints, Ints, Floats]:
        """Rows (link, foe, weight). Each link's flow falls into its `green_shares` of a step."""
        network = self.network
        position_of = {turn.key: position for position, turn in enumerate(network.turns)}
        weights: dict[tuple[int, int], float] = defaultdict(float)
        for link in list(self.turns_of):
            total = self._ever_minor_share(link)
            for turn, rate in self._turns(link) if total else ():
                states = [state for state, _ in self._states(link) if _is_minor(turn, state)]
                for key in turn.yields_to if states else ():
                    foe, other = network.link_index[key[0]], network.turns[position_of[key]]
                    meet = other.signal != turn.signal or any(_letter(other, s) not in RED for s in states)
                    if foe != link and meet:
                        gap_s = GAP_S + self._merging_s(turn, key[1], any(_halts(turn, s) for s in states))
                        weights[link, foe] += rate / total * self.rates[position_of[key]] * gap_s
        rows = sorted(pair for pair, weight in weights.items() if weight > 1e-2)
        links, foes = np.array(rows, dtype=np.int64).reshape(-1, 2).T
        weight = np.array([weights[row] for row in rows]) / dt
        return links, foes, weight / np.maximum(np.asarray(green_shares)[foes], 0.1)

    def _going(self, link: int, state: str) -> list[bool]:
        return [_letter(turn, state) in PROTECTED + YIELDING for turn, _ in self._turns(link)]

    def _served_veh(self, link: int, going: list[bool]) -> float:
        """What a lane could pass in the part of the program that lets just these turns go."""
        if all(going) or not any(going):
            return 1.0
        approach = self.network.links[link]
        time_s = sum(
            duration_s for state, duration_s in self._states(link) if self._going(link, state) == going
        )
        return max(time_s * approach.capacity_veh_per_s / approach.lanes, 1.0)

    def _least_share(self, link: int, share: float, green_veh: float) -> float:
        """The share of saturation flow at which turns that find no gap pass as many as they do in a cycle.

        Until those have come, the rest of a shared lane flows freely.
        """
        cleared = FORCED_SHARE * green_veh + self._cleared_veh(link, share)
        passing = 1 / math.hypot(1 / green_veh, share / cleared)
        return 1 / (1 + (green_veh / passing - 1) / share)

    def _cleared_veh(self, link: int, share: float) -> float:
        """Vehicles that give way and leave in each cycle with no gap, beyond those that `lags_s` lets go.

        They wait inside the junction, and the last of them heads a shared lane when its arrow comes.
        """
        states = [state for state, _ in self._states(link)]
        minor = [any(_is_minor(turn, state) for state in states) for turn, _ in self._turns(link)]
        inside = self._inside_veh(link, lambda turn: bool(turn.yields_to)) / self._ever_minor_share(link)
        if any(gives and self._yields_last(turn) for gives, (turn, _) in zip(minor, self._turns(link))):
            return (1 - share**2) * max(inside - 0.5, 0.5)
        heading = _in_a_row(share, self._served_veh(link, minor))[0]
        return max(inside - 1, 0) + heading * (1 - share**2)

    def _ever_minor_share(self, link: int) -> float:
        states = self._states(link)
        return sum(rate for turn, rate in self._turns(link) if any(_is_minor(turn, s) for s, _ in states))

    def _inside_veh(self, link: int, counts: Callable[[Turn], bool]) -> float:
        return sum(
            rate * turn.waiting_veh for turn, rate in self._turns(link) if turn.waiting_veh and counts(turn)
        )

    def _yields_last(self, turn: Turn) -> bool:
        """Whether a green of the turn ends while it gives way."""
        link = self.network.link_index[turn.source]
        letters = [_letter(turn, state) for state, _ in self._program(link)]
        return any(a == "g" and b in YELLOW + RED for a, b in zip(letters, letters[1:] + letters[:1]))

    def _merging_s(self, turn: Turn, other_target: str | None, halts: bool) -> float:
        if turn.target is None or other_target is None:
            return 0.0
        target, other = self.network.link(turn.target), self.network.link(other_target)
        if (target.road or target.id) != (other.road or other.id):
            return 0.0
        return MERGE_S_PER_M_PER_S * max(target.speed_m_per_s - CREEP_M_PER_S * (not halts), 0)

    def _turns(self, link: int) -> list[tuple[Turn, float]]:
        """With their rates."""
        return self._rated.get(link, [])

    def _states(self, link: int) -> list[tuple[str, float]]:
        """A state for each way in which the program treats the link, and for how long in all."""
        if link not in self._distinct:
            found: dict[str, tuple[str, float]] = {}
            for state, duration_s in self._program(link):
                first, total_s = found.get(self._letters(link, state), (state, 0.0))
                found[self._letters(link, state)] = first, total_s + duration_s
            self._distinct[link] = list(found.values())
        return self._distinct[link]

    def _program(self, link: int) -> list[tuple[str, float]]:
        return self._programs[self.signal_of[link]] if link in self.signal_of else [("", 1.0)]

    def _letters(self, link: int, state: str) -> str:
        return "".join([state[group] for group in self._groups.get(link, ())])

    def _minor_share(self, link: int, state: str) -> float:
        """Of the traffic that may go."""
        moving = minor = 0.0
        for turn, rate in self._turns(link):
            moving += rate * (_letter(turn, state) in PROTECTED + YIELDING)
            minor += rate * _is_minor(turn, state)
        return round(minor / moving, 4) if moving else 0.0


def _in_a_row(share: float, most_veh: float) -> tuple[float, float]:
    """How many go in a row, up to `most_veh`, if the first and then `share` do; and that as a share."""
    count = most_veh if share > 1 - 1e-9 else (1 - share**most_veh) / (1 - share)
    return count, count / most_veh


def _letter(turn: Turn, state: str) -> str:
    return "g" if turn.group is None else state[turn.group]


def _halts(turn: Turn, state: str) -> bool:
    return _letter(turn, state) == _HALT or (turn.stop and _letter(turn, state) in YIELDING)


def _is_minor(turn: Turn, state: str) -> bool:
    return _halts(turn, state) or (_letter(turn, state) in YIELDING and bool(turn.yields_to))
