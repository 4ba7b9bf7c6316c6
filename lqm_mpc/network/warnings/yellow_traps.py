"""Yellow traps: a yielding turn gets yellow while the traffic that it waits for keeps its green.

The driver takes the oncoming traffic to be stopping too, and turns in front of it.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations, product

from ..scenario import Network
from ..signals.program import PROTECTED, YELLOW, Signal, union
from ..signals.ring_layout import in_order, positions
from ..signals.rings import REST

Pairs = set[tuple[int, int]]


def giving_way(network: Network) -> dict[str, Pairs]:
    """Per signal, each group with one that it may have to give way to."""
    pairs = {
        s.id: {*s.conflicts, *((second, first) for first, second in s.conflicts)} for s in network.signals
    }
    turns = {turn.key: turn for turn in network.turns if turn.signal is not None}
    for turn in turns.values():
        foes = (turns[key] for key in turn.yields_to if key in turns and turns[key].signal == turn.signal)
        pairs[str(turn.signal)].update((turn.group or 0, foe.group or 0) for foe in foes)
    return pairs


def yellow_traps(signal: Signal, pairs: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The groups of each trapped turn and of the stream that goes on, out of `pairs`."""
    pairs = [pair for pair in pairs if pair[1] not in signal.pedestrian_groups]
    return sorted(
        {
            (turn, stream)
            for before, now in set(_yellow_starts(signal))
            for turn, stream in pairs
            if before[turn] == "g" and now[turn] in YELLOW
            if before[stream] in PROTECTED and now[stream] in PROTECTED + "g"
        }
    )


def safe_orders(signal: Signal, pairs: Pairs) -> Iterator[tuple[int, ...]]:
    """The orders of lead and lag that hold no trap at any timing, the signal's own first if it is one.

    Each is a `Timing.order`. `pairs` come from `giving_way`. Long rings have very many.
    """
    runs = [run for runs in (signal.rings.barriers if signal.rings else ()) for run in runs]
    for chosen in product(*(permutations(p.number for p in run if p.number != REST) for run in runs)):
        order = tuple(number for run in chosen for number in run)
        if not yellow_traps(in_order(signal, order)[0], pairs):
            yield order


def _yellow_starts(signal: Signal) -> Iterator[tuple[str, str]]:
    """The states before and after each switch that ends a yielding green, whatever the other rings show.

    At a barrier, though, the rings end their greens together.
    """
    states = [phase.state for phase in signal.phases]
    # By each phase's last position: those of its yellow and all-red, or the last alone if it has neither.
    closing = {
        parts[-1]: parts[1 + bool(phase.crossing) :] or parts[-1:] for phase, parts in positions(signal)
    }
    for runs in signal.barriers:
        for run in runs:
            others: list[Sequence[int]] = [other for other in runs if other is not run]
            for position in run:
                if any(a == "g" and b in YELLOW for a, b in zip(states[position - 1], states[position])):
                    last = position in closing.get(run[-1], ())
                    for beside in product(*([closing[o[-1]][:1] for o in others] if last else others)):
                        shown = [states[other] for other in beside]
                        yield union([states[position - 1], *shown]), union([states[position], *shown])
