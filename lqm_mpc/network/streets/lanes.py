"""Lane layouts such as `(L)|T|TR`, and how movements spread over them."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, groupby

from ...errors import InputError

MOVES = {"L": "left", "T": "through", "R": "right"}


@dataclass(frozen=True)
class LaneGroup:
    """Neighbouring lanes with the same movements. A bay opens only near the stop line."""

    moves: str
    lanes: int
    bay: bool


def parse_lanes(layout: str) -> tuple[LaneGroup, ...]:
    """The groups from left to right, as a driver sees them."""
    lanes = []
    for lane in "".join(layout.upper().split()).split("|"):
        if not re.fullmatch(r"[LTR]+|\([LTR]+\)", lane):
            raise InputError(f"lanes {layout!r} cannot be read; write L, T and R as in 'L|T|TR' or '(L)|TR'")
        lanes.append(("".join(move for move in MOVES if move in lane), lane.startswith("(")))
    groups = tuple(LaneGroup(moves, len(list(run)), bay) for (moves, bay), run in groupby(lanes))
    order = ["LTR".index(move) for group in groups for move in group.moves]
    if order != sorted(order):
        raise InputError(f"lanes {layout!r} cross each other; list them from left to right")
    if not re.fullmatch("b*f+b*", "".join("b" if group.bay else "f" for group in groups)):
        raise InputError(f"lanes {layout!r}: a bay in brackets must lie outside the full-length lanes")
    return groups


def spread(groups: Sequence[LaneGroup], shares: Mapping[str, float]) -> list[dict[str, float]]:
    """Per group, the share of the approach's traffic that makes each movement from it.

    Drivers who have a choice even out the flow per lane.
    """
    room = _even_loads(groups, shares)
    left = dict(shares)
    flows = []
    for index, group in enumerate(groups):
        group_flows = {}
        for move in group.moves:
            last_chance = not any(move in later.moves for later in groups[index + 1 :])
            group_flows[move] = left[move] if last_chance else min(left[move], max(room[index], 0.0))
            left[move] -= group_flows[move]
            room[index] -= group_flows[move]
        flows.append(group_flows)
    return flows


def shared_queues(
    groups: Sequence[LaneGroup], flows: Sequence[Sequence[Mapping[str, float]]]
) -> dict[int, tuple[int, float]]:
    """Groups side by side that serve a common movement share its queue. `flows` are results of `spread`.

    For each such group, gives the first of those that it shares with, and the share of its traffic that is
    free to choose.
    """
    first = {0: 0}
    shared: dict[int, set[str]] = defaultdict(set)
    for right in range(1, len(groups)):
        common = set(groups[right - 1].moves) & set(groups[right].moves)
        first[right] = first[right - 1] if common else right
        shared[right - 1] |= common
        shared[right] |= common
    sharing = {}
    for index, moves in shared.items():
        if moves:
            free, total = (
                sum(flow[index][m] for flow in flows for m in counted)
                for counted in (sorted(moves), groups[index].moves)
            )
            sharing[index] = first[index], round(free / total, 6) if total else 1.0
    return sharing


def _even_loads(groups: Sequence[LaneGroup], shares: Mapping[str, float]) -> list[float]:
    """The movements that are most crowded on the lanes open to them fill those lanes; then the rest."""
    loads: dict[int, float] = {}
    waiting = list(shares)
    while waiting:
        options = []
        for moves in (chosen for n in range(len(waiting)) for chosen in combinations(waiting, n + 1)):
            open_to = [
                i for i, g in enumerate(groups) if i not in loads and not set(g.moves).isdisjoint(moves)
            ]
            per_lane = sum(shares[move] for move in moves) / max(sum(groups[i].lanes for i in open_to), 1)
            options.append((per_lane, len(moves), moves, open_to))
        per_lane, _, moves, open_to = max(options)
        loads |= {index: per_lane * groups[index].lanes for index in open_to}
        waiting = [move for move in waiting if move not in moves]
    return [loads[index] for index in range(len(groups))]
