"""Where SUMO's controllers put their detectors, and how its gap-based programs use them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ....network import Detector, Phase, Signal
from ..xmlfile import Element
from .detectors import placed
from .net import Connection, Lane, Net
from .programs import Program

_VEHICLE_SPACING_M = 7.5


class Site(NamedTuple):
    """A program with the connections that it controls, and the scenario's own detectors by id."""

    program: Program
    connections: Sequence[Connection]
    net: Net
    stated: Mapping[str, Element]

    @property
    def lanes(self) -> dict[Lane, list[Connection]]:
        """Those that vehicles use."""
        found = defaultdict(list)
        for connection in self.connections:
            if connection.source.edge in self.net.roads and connection.source.admits("ignoring"):
                found[connection.source].append(connection)
        return found

    def detector(self, lane: Lane, usual: Detector) -> Detector:
        """A parameter with a lane's id names the detector that stands in for SUMO's own."""
        element = self.stated.get(self.program.parameters.get(lane.id, ""))
        pieces = placed(element, self.net.lanes) if element else []
        if not pieces:
            return usual
        length_m = sum(piece.far_m - piece.near_m for piece in pieces)
        before_m = 0.0 if pieces[-1].lane == lane.id else lane.length_m
        return Detector(round(length_m, 3), round(before_m + pieces[-1].near_m, 3))


def nema_detectors(site: Site, state: str, extension_s: float) -> tuple[Detector, ...]:
    """An area at the stop line of each lane with a protected green. With no extension, it only calls."""

    def areas() -> Iterator[tuple[Detector, list[Connection]]]:
        for lane, connections in site.lanes.items():
            if protected := [c for c in connections if state[c.group or 0] == "G"]:
                turns_left = [c.direction for c in lane.out] == ["l"]
                length_m = site.program.number("detector-length" + "-leftTurnLane" * turns_left, 20.0)
                yield site.detector(lane, Detector(length_m)), protected

    return tuple(replace(area, extends=extension_s > 0) for area in _merged(areas()) or (Detector(),))


def gap_based(signal: Signal, elements: Sequence[Element], site: Site) -> Signal:
    """SUMO serves every stage in turn, and extends it while a loop sees vehicles less than a gap apart.

    `elements` are those of the signal's phases. A green that states no bounds has a fixed length.
    """
    program, phases = site.program, []
    never_protected = {
        g for g in range(len(signal.phases[0].state)) if all(p.state[g] != "G" for p in signal.phases)
    }
    for phase, element in zip(signal.phases, elements):
        if phase.is_stage and not {"minDur", "maxDur"} & element.attrs.keys():
            phase = replace(phase, recall="max")
        elif phase.is_stage:
            loops = _merged(_loops(site, signal, phase, never_protected))
            # With no loop that it can use, a stage lasts its minimum.
            loops = loops or (Detector(extends=False),)
            phase = replace(phase, recall="min", extension_s=program.number("max-gap", 3.0), detectors=loops)
        phases.append(phase)
    return replace(signal, phases=tuple(phases), control="actuated")


def _loops(
    site: Site, signal: Signal, phase: Phase, never_protected: set[int]
) -> Iterator[tuple[Detector, list[Connection]]]:
    """A loop counts only if all turns from its lane may go.

    Its queue must clear it within the minimum green.
    """
    program = site.program
    for lane, connections in site.lanes.items():
        letters = {c.group or 0: phase.state[c.group or 0] for c in connections}
        is_only_lane = sum(other.admits("passenger") for other in site.net.edges[lane.edge].lanes) == 1
        may_yield = {*letters} if is_only_lane else set(never_protected)
        may_yield |= {c.group or 0 for c in connections if c.direction == "t" and "G" in letters.values()}
        if program.parameters.get(lane.id) != "NO_DETECTOR" and all(
            letter == "G" or (letter == "g" and group in may_yield) for group, letter in letters.items()
        ):
            serving = (p for p in signal.phases if p.is_stage and any(p.state[g] in "Gg" for g in letters))
            queue_veh = min(p.bounds_s[0] for p in serving) / program.number("passing-time", 1.9) + 0.5
            setback_m = min(
                program.number("detector-gap", 2.0) * lane.speed_m_per_s, queue_veh * _VEHICLE_SPACING_M
            )
            yield site.detector(lane, Detector(0.0, round(setback_m, 1))), connections


def _merged(found: Iterable[tuple[Detector, Sequence[Connection]]]) -> tuple[Detector, ...]:
    """One for all lanes on which they lie alike."""
    groups: dict[Detector, set[int]] = defaultdict(set)
    for detector, connections in found:
        groups[detector] |= {connection.group or 0 for connection in connections}
    return tuple(
        replace(detector, groups=[*map(str, sorted(indices))]) for detector, indices in groups.items()
    )
