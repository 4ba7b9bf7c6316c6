"""Green bands in both directions of an arterial."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..network import Plan
from ..network.signals.program import YELLOW
from ..network.signals.timeline import timeline
from ..network.streets.named_movements import COMPASS, Movement
from ..network.timing.sheet import GREEN
from .corridor import given_corridor
from .schedule import timing_at
from .streets import Streets

_MOST_SIGNALS = 20

Window = tuple[float, float]


@dataclass(frozen=True)
class Stop:
    """A stop line, `at_m` and `at_s` after the first at free speed. Windows repeat every `cycle_s`."""

    movement: Movement
    at_m: float
    at_s: float
    cycle_s: float
    green: tuple[Window, ...]
    yellow: tuple[Window, ...]
    runs_free: bool = False
    """Whether its signal keeps no cycle, so that nobody can count on its green."""


@dataclass(frozen=True)
class Band:
    """Who passes the first of `stops` in the `width_s` from `start_s` meets green at all of them."""

    stops: Sequence[Stop]
    cycle_s: float
    start_s: float
    width_s: float


def arterial(streets: Streets, corridor: Sequence[str] | None = None) -> list[str]:
    """The signalised junctions along `corridor`, or else the row of them with most through traffic."""
    if corridor is not None:
        path = given_corridor(streets.network, corridor, streets.link_flow, streets.scenario.begin_s)
        at = {streets.network.turns[turn].source: move for turn, move in streets.movement_of.items()}
        return list(dict.fromkeys(at[link].junction for link in path if link in at and at[link].signal))
    mains = {streets.main(movements[0]) for movements in streets.approaches.values() if movements[0].signal}
    onward = {movement: streets.onward(movement) for movement in mains}
    best: dict[str, float] = {}
    # From each main movement, follow the road downstream until it turns off or meets itself.
    for movement in (candidate for candidate in streets.movements if candidate in mains):
        flows = {movement.junction: streets.flow(movement)}
        while (leg := onward.get(movement)) and leg[0].junction not in flows and len(flows) < _MOST_SIGNALS:
            movement = leg[0]
            flows[movement.junction] = streets.flow(movement)
            if COMPASS.fullmatch(movement.name) and not movement.is_through:
                break
        best = max(best, flows, key=lambda chain: (len(chain) > 1, sum(chain.values())))
    return list(best)


def both_ways(streets: Streets, junctions: Sequence[str], plan: Plan | None) -> list[list[Stop]]:
    """The stop lines met in the junctions' order, then against it. A way with fewer than two is left out."""
    forward = _stops(streets, junctions, plan)
    back = _stops(streets, [stop.movement.junction for stop in reversed(forward)], plan)
    return [stops for stops in (forward, back) if len(stops) > 1]


def through_bands(stops: Sequence[Stop]) -> Iterator[Band]:
    """The widest band through each row of neighbours that share a cycle, or a whole fraction of it."""
    first = 0
    for stop in range(1, len(stops) + 1):
        if stop == len(stops) or not _common_cycle_s(stops[first : stop + 1]):
            if stop - first > 1:
                yield band(stops[first:stop])
            first = stop


def neighbour_bands(stops: Sequence[Stop]) -> list[Band]:
    return [band(pair) for pair in pairwise(stops) if _common_cycle_s(pair)]


def band(stops: Sequence[Stop]) -> Band:
    cycle_s = _common_cycle_s(stops)
    open_ = [(0.0, 2 * cycle_s)]
    for stop in stops:
        lag_s = stop.at_s - stops[0].at_s
        greens = repeated(stop.green, stop.cycle_s, lag_s, lag_s + 2 * cycle_s)
        met = ((max(a, c - lag_s), min(b, d - lag_s)) for a, b in open_ for c, d in greens)
        open_ = [(begin, end) for begin, end in met if end > begin]
    begin, end = max(open_, key=lambda window: window[1] - window[0], default=(0.0, 0.0))
    return Band(stops, cycle_s, begin % cycle_s, min(end - begin, cycle_s))


def repeated(windows: Sequence[Window], cycle_s: float, begin_s: float, end_s: float) -> list[Window]:
    """The windows of all cycles that touch the period, joined where one ends as the next begins."""
    found: list[Window] = []
    for cycle in range(math.floor(begin_s / cycle_s) - 2, math.ceil(end_s / cycle_s)):
        for begin, end in ((a + cycle * cycle_s, b + cycle * cycle_s) for a, b in windows):
            joins = found and abs(found[-1][1] - begin) < 1e-5
            found.append((found.pop()[0] if joins else begin, end))
    return found


def _common_cycle_s(stops: Sequence[Stop]) -> float:
    """Zero if there is none."""
    longest_s = max(stop.cycle_s for stop in stops)
    return longest_s * all(
        not stop.runs_free and abs(math.remainder(longest_s, stop.cycle_s)) < 1e-3 for stop in stops
    )


def _stops(streets: Streets, junctions: Sequence[str], plan: Plan | None) -> list[Stop]:
    """The longest stretch of `junctions` that can be driven in their order."""
    best: list[Stop] = []
    stops: list[Stop] = []
    for here, ahead in pairwise(junctions):
        arrived = stops[-1].movement.approach if stops else None
        legs = [
            (departing, leg)
            for departing in streets.movements
            if departing.junction == here
            and departing.signal
            and (leg := streets.onward(departing))
            and leg[0].junction == ahead
        ]
        if not legs:
            stops = []
            continue
        movement, (reached, length_m, time_s) = max(
            legs, key=lambda pair: (pair[0].approach == arrived, pair[0].is_through, streets.flow(pair[0]))
        )
        at_m, at_s = (stops[-1].at_m, stops[-1].at_s) if stops else (0.0, 0.0)
        stops = [
            *stops[:-1],
            _stop(streets, movement, at_m, at_s, plan),
            _stop(streets, reached, at_m + length_m, at_s + time_s, plan),
        ]
        best = max(best, stops, key=len)
    return best


def _stop(streets: Streets, movement: Movement, at_m: float, at_s: float, plan: Plan | None) -> Stop:
    """Under the timing that is in force in the middle of the period."""
    turn = streets.network.turns[max(movement.turns, key=streets.turn_flow.__getitem__)]
    signal, scenario = streets.network.signal(turn.signal or movement.signal or ""), streets.scenario
    timing = timing_at(signal, plan, (scenario.begin_s + scenario.end_s) / 2)
    time_s, green, yellow = timing.offset_s % timing.cycle_s, [], []
    for span in timeline(signal, timing.durations_s, timing.order):
        letter = "G" if turn.group is None else span.state[turn.group]
        window = time_s, (time_s := time_s + span.duration_s)
        green += [window] * (letter in GREEN)
        yellow += [window] * (letter in YELLOW)
    return Stop(movement, at_m, at_s, timing.cycle_s, tuple(green), tuple(yellow), timing.runs_free(signal))
