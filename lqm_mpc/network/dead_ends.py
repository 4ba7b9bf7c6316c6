"""Traffic that can never leave the network."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from .links import Turn, turn_name
from .signals.program import PROTECTED, YIELDING, Signal


def dead_ends(turns: Sequence[Turn], signals: Sequence[Signal], origins: Iterable[str]) -> Iterator[str]:
    """Turns that are never green, and loops with no way out, that traffic from `origins` reaches."""
    used = [turn for turn in turns if any(turn.rate.values)]
    forward: dict[str | None, list[str | None]] = defaultdict(list)
    backward: dict[str | None, list[str | None]] = defaultdict(list)
    for turn in used:
        forward[turn.source].append(turn.target)
        backward[turn.target].append(turn.source)
    loaded = _reach(origins, forward)

    by_id = {signal.id: signal for signal in signals}
    for turn in used:
        if turn.signal in by_id and turn.source in loaded and turn.group is not None:
            signal = by_id[turn.signal]
            part = "phase" if signal.rings else "stage"
            letters = {p.state[turn.group] for p in signal.phases if turn.group in range(len(p.state))}
            if letters and letters.isdisjoint(PROTECTED + YIELDING):
                yield (
                    f"{turn_name(turn.key)}: dead end: it has traffic, but signal {signal.id!r} never gives "
                    f"group {signal.group_name(turn.group)} green; add it to a {part} or set its rate to 0"
                )

    leaving = _reach((link for link in backward if link not in forward), backward)
    if trapped := [link for link in forward if link in loaded and link not in leaving]:
        names = ", ".join(map(repr, trapped[:8])) + (f" and {len(trapped) - 8} more" if trapped[8:] else "")
        yield f"links {names}: dead end: no turn with traffic leads from them to an exit; add one"


def _reach(starts: Iterable[str | None], edges: Mapping[str | None, list[str | None]]) -> set[str | None]:
    seen = set(starts)
    stack = list(seen)
    while stack:
        for link in edges.get(stack.pop(), ()):
            if link not in seen:
                seen.add(link)
                stack.append(link)
    return seen
