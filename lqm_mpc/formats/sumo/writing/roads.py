"""Which links lie side by side or in a row on one road, and so become the lanes of the same edges."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from ....network import Link, Network, Turn
from ....network.streets.lines import direction, line_of

CUT_TOLERANCE_M = 1.0
_WIDEST_M = 40.0


@dataclass(frozen=True, eq=False)
class Road:
    """`spans` gives the metres from each link's start and from its end to the end of the road."""

    id: str
    links: Sequence[Link]
    spans: Mapping[str, tuple[float, float]]

    @property
    def length_m(self) -> float:
        return max(start_m for start_m, _ in self.spans.values())


def find_roads(network: Network) -> Iterator[Road]:
    """Links that name one `road` and fit together as one. Every other link is a road of its own."""
    named: dict[object, list[Link]] = defaultdict(list)
    for link in network.links:
        named[link.road or link].append(link)
    leaving: dict[str, list[Turn]] = defaultdict(list)
    feeders: dict[str | None, list[str]] = defaultdict(list)
    for turn in network.turns:
        leaving[turn.source].append(turn)
        feeders[turn.target].append(turn.source)
    for links in named.values():
        if links[1:] and (spans := _spans(links, leaving, feeders)):
            yield Road(links[0].road, links, spans)
        else:
            yield from (Road(link.id, [link], {link.id: (link.length_m, 0.0)}) for link in links)


def _spans(
    links: Sequence[Link], leaving: Mapping[str, list[Turn]], feeders: Mapping[str | None, list[str]]
) -> dict[str, tuple[float, float]] | None:
    """None unless the links only fork, without control, between one place and another."""
    by_id = {link.id: link for link in links}
    roots = [link for link in links if by_id.keys().isdisjoint(feeders[link.id])]
    starts_m, order, leaves = {link.id: 0.0 for link in roots}, list(roots), []
    # `order` grows as it is read, so this walks downstream from the roots.
    for link in order:
        turns = leaving[link.id]
        onward = [by_id[turn.target] for turn in turns if turn.target in by_id]
        if not onward:
            leaves.append(link)
        elif any(t.signal or t.yields_to or t.stop or (t.target and t.target not in by_id) for t in turns):
            return None
        for target in onward:
            if feeders[target.id][1:]:
                return None
            starts_m[target.id] = starts_m[link.id] + link.length_m
            order.append(target)
    if len(order) < len(links) or not _side_by_side(links, roots, leaves):
        return None
    totals_m = [starts_m[link.id] + link.length_m for link in leaves]
    total_m = fmean(totals_m)
    # Lanes of an imported edge differ by the way across the junction before them.
    if max(totals_m) - min(totals_m) > (_WIDEST_M if leaves == roots else CUT_TOLERANCE_M):
        return None
    if len({turn.signal for link in leaves for turn in leaving[link.id]} - {None}) > 1:
        return None
    left_m = {name: total_m - start_m for name, start_m in starts_m.items()}
    return {k: (left_m[k], 0.0 if link in leaves else left_m[k] - link.length_m) for k, link in by_id.items()}


def _side_by_side(links: Sequence[Link], roots: Sequence[Link], leaves: Sequence[Link]) -> bool:
    lines = {link.id: line_of(link.shape) for link in links}
    if any(len(line) < 2 for line in lines.values()):
        return False
    for ends in ([lines[link.id][1::-1] for link in roots], [lines[link.id][-2:] for link in leaves]):
        way = direction(*ends[0])
        if any(abs(end[1] - ends[0][1]) > _WIDEST_M or abs(direction(*end) - way) > 0.5 for end in ends):
            return False
    return True
