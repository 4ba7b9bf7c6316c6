"""Telling from a signal's state which phases its rings are in, since SUMO does not say."""

from ..network import Signal

_COLOURS = str.maketrans("GOosuY", "gggrry")


class RingWatch:
    """Takes the combination of phases that looks most like the state, and of those the next to come."""

    def __init__(self, signal: Signal) -> None:
        self._signal, self._combinations = signal, signal.combinations
        self._colours = [signal.state_of(running).translate(_COLOURS) for running in self._combinations]
        self._state, self._current = "", 0
        self._found: dict[tuple[str, int], int] = {}

    def see(self, state: str) -> int:
        """The position in `signal.combinations`."""
        if state != self._state:
            key, colours = (state, self._current), state.translate(_COLOURS)
            if key not in self._found:
                wrong = [sum(a != b for a, b in zip(colours, candidate)) for candidate in self._colours]
                self._found[key] = min(range(len(wrong)), key=lambda at: (wrong[at], self._way(at)))
            self._state, self._current = state, self._found[key]
        return self._current

    def _way(self, target: int) -> tuple[bool, int]:
        """Rings do not go back within a barrier."""
        now, then = self._combinations[self._current], self._combinations[target]
        phases = self._signal.phases
        back = phases[now[0]].barrier == phases[then[0]].barrier and any(b < a for a, b in zip(now, then))
        return back, (target - self._current) % len(self._combinations)
