"""Safe transitions past a stage that nobody waits for."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..network import Signal
from ..network.signals import YELLOW


class Skip(NamedTuple):
    passed: int
    """Phases left out."""
    bridge: list[tuple[str, float]]
    """States and seconds shown in their place."""
    floor_s: float
    """Least length of the stage that follows."""


def _greens(state: str) -> set[int]:
    return {group for group, letter in enumerate(state) if letter in "Gg"}


class Skipper:
    """Allows a skip only if every group still gets the green, yellow and clearance of the fastest cycle."""

    def __init__(self, signal: Signal, state: str, time_s: float) -> None:
        self.signal = signal
        self.greens = [_greens(phase.state) for phase in signal.phases]
        self.shortest_s = [float(math.ceil(phase.safe_s[0])) for phase in signal.phases]
        self.green_s: dict[int, float] = {}
        self.yellow_s: dict[int, float] = {}
        self.clearance_s: dict[int, float] = {}
        for phase, greens in enumerate(self.greens):
            for group in greens - self.greens[phase - 1]:
                self.green_s[group] = min(self.green_s.get(group, math.inf), self._green_from(phase, group))
            for group in self.greens[phase - 1] - greens:
                yellow_s, clearance_s = self._closing_from(phase, group)
                self.yellow_s[group] = max(self.yellow_s.get(group, 0.0), yellow_s)
                self.clearance_s[group] = max(self.clearance_s.get(group, 0.0), clearance_s)
        self.opened_s = dict.fromkeys(_greens(state), time_s)
        self.cleared_s = time_s + max(self.clearance_s.values(), default=0.0)

    def see(self, state: str, time_s: float) -> None:
        """Note a state that the signal starts to show."""
        greens = _greens(state)
        for group in self.opened_s.keys() - greens:
            self.cleared_s = max(self.cleared_s, time_s + self.clearance_s.get(group, 0.0))
        self.opened_s = {group: self.opened_s.get(group, time_s) for group in greens}

    def attempt(self, ended: int, asked: Sequence[float], time_s: float) -> Skip | None:
        """The way from stage `ended` past the stages that `asked` gives no time, if there is a safe one."""
        phases, count = self.signal.phases, len(self.greens)
        ahead = [(ended + 1 + step) % count for step in range(min(count - 1, len(asked)))]
        stages = [step for step, phase in enumerate(ahead) if phases[phase].is_stage]
        passed = next((step for step in stages if asked[step] > 0), None)
        if not phases[ended].is_stage or passed is None or passed == stages[0]:
            return None
        target, before, after = ahead[passed], self.greens[ended], self.greens[ahead[passed]]
        offered = before | after | {g for step in stages if step < passed for g in self.greens[ahead[step]]}
        left_out = {group for phase in ahead[:passed] for group in self.greens[phase]}
        if left_out - offered or left_out.intersection(self.signal.pedestrian_groups):
            return None
        closing, staying, state = before - after, before & after, phases[ended].state
        if any(time_s - self.opened_s[group] < self.green_s.get(group, 0.0) for group in closing):
            return None
        # A yielding turn must not get yellow while the traffic that it waits for keeps its green.
        for pair in self.signal.conflicts:
            if any(a in closing and state[a] == "g" and b in staying for a, b in (pair, pair[::-1])):
                return None
        missing_s = [self.green_s[group] - self._green_from(target, group) for group in after - before]
        floor_s = self.shortest_s[target] + max([0.0, *missing_s])
        if floor_s > phases[target].safe_s[1]:
            return None
        yellow_s = max((self.yellow_s[group] for group in closing), default=0.0)
        total_s = max([self.cleared_s - time_s, yellow_s, *(self.clearance_s[group] for group in closing)])
        # A turn that loses its priority needs time to clear too, before the traffic it must yield to starts.
        for group in staying:
            if after - before and state[group] + phases[target].state[group] == "Gg":
                total_s = max(total_s, self.clearance_s.get(group, max(self.yellow_s.values(), default=0.0)))
        # "g" sorts after "G", so a group that stays green shows the weaker of its two greens.
        held = [max(a, b) if a in "Gg" or a == b else "r" for a, b in zip(state, phases[target].state)]
        clearing = "".join("r" if group in closing else kept for group, kept in enumerate(held))
        warning = "".join("y" if g in closing and self.yellow_s[g] else k for g, k in enumerate(clearing))
        bridge = [(warning, yellow_s), (clearing, total_s - yellow_s)]
        return Skip(passed, [(shown, length_s) for shown, length_s in bridge if length_s > 0], floor_s)

    def _after(self, phase: int) -> list[int]:
        return [(phase + step) % len(self.greens) for step in range(len(self.greens))]

    def _green_from(self, phase: int, group: int) -> float:
        total_s = 0.0
        for later in self._after(phase):
            if group not in self.greens[later]:
                break
            total_s += self.shortest_s[later]
        return total_s

    def _closing_from(self, phase: int, group: int) -> tuple[float, float]:
        """Seconds of yellow, and until any group turns green, for a group that loses green at `phase`."""
        yellow_s = clearance_s = 0.0
        yellow = clearing = True
        for later in self._after(phase):
            yellow &= self.signal.phases[later].state[group] in YELLOW
            clearing &= not self.greens[later] - self.greens[later - 1]
            yellow_s += yellow * self.shortest_s[later]
            clearance_s += clearing * self.shortest_s[later]
        return yellow_s, clearance_s
