"""A SUMO junction: the lanes inside it, whose paths meet, and who gives way."""

import cmath
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import permutations

from ....errors import InputError
from ....network.signals.program import PROTECTED, YIELDING
from ....network.streets.lines import LANE_WIDTH_M, Line, crossing_m, direction, length_of, part
from ..xmlfile import Element, make
from .joints import Joint
from .layout import Edge, Lane

LEAST_M = 0.1
_VISIBILITY_M = 100.0
"""Drivers who give way see this far, so they slow down only when somebody comes."""
_CLEAR_M = 2.5
"""Those who wait inside stay this far from the path that they will cross."""
_MAX_JOINTS = 256


def shape_text(line: Line) -> str:
    return " ".join(f"{point.real:.2f},{point.imag:.2f}" for point in line)


class Node:
    """`inside_m` is the length of the internal lanes before each edge; `states`, all that signals show."""

    def __init__(
        self,
        id: str,
        edges: Sequence[Edge],
        joints: Sequence[Joint],
        inside_m: Mapping[Edge, float],
        states: Mapping[str, Collection[str]],
    ) -> None:
        if len(joints) > _MAX_JOINTS:
            raise InputError(
                f"{len(joints)} lane-to-lane turns meet at the end of {joints[0].source.link.id!r}, and SUMO "
                f"allows {_MAX_JOINTS}; put a short link between parts of the junction"
            )
        self.id, self._inside_m = id, inside_m
        self._incoming = [lane for edge in edges if edge.end == id for lane in edge.lanes]
        self._outgoing = [lane for edge in edges if edge.start == id for lane in edge.lanes]
        self._joints = sorted(joints, key=lambda joint: (self._incoming.index(joint.source), joint.angle))
        turns = [turn for joint in joints for turn in joint.turns]
        self._signalised = any(turn.signal is not None for turn in turns)
        halting = {joint.source.edge for joint in joints if all(turn.stop for turn in joint.turns)}
        self._all_way = not self._signalised and len(halting) > 1 and all(turn.stop for turn in turns)
        self._yields = {one: {o for o in joints if _gives_way(one, o)} for one in joints}
        self._roundabout = any(turn.rule == "roundabout" for turn in turns)
        if self._roundabout:
            # The turns cross here, with no ring to drive round. Only those whose paths meet give way.
            self._yields = {
                one: {o for o in others if _cross(one, o)} for one, others in self._yields.items()
            }
            self._yields = {
                a: {b for b in others if a not in self._yields[b]} for a, others in self._yields.items()
            }
        self._foes = {joint: set[Joint]() for joint in joints}
        self._responses = {joint: set(superiors) for joint, superiors in self._yields.items()}
        for one, other in permutations(joints, 2):
            if other in self._yields[one] or one in self._yields[other]:
                self._foes[one].add(other)
            elif _meet(one, other, states):
                self._foes[one].add(other)
                # Only a driver who may have to give way keeps the junction clear.
                if self._signalised and one.source.edge is not other.source.edge:
                    self._responses[one].add(other)
        self._waits = {joint: share for joint in joints if (share := self._waiting_place(joint))}
        self._vias = {
            joint: [f":{id}_{index}", *[f":{id}_{len(joints) + index}"] * (joint in self._waits)]
            for index, joint in enumerate(self._joints)
        }

    def internal_edges(self) -> Iterator[Element]:
        for joint, names in self._vias.items():
            share, speed = self._waits.get(joint, 1.0), joint.target.link.speed_m_per_s
            for name, (first, last) in zip(names, ((0.0, share), (share, 1.0))):
                length_m = round(max((last - first) * self._inside_m[joint.target.edge], LEAST_M), 2)
                shape = shape_text(part(joint.line, first, last))
                lane = make("lane", id=f"{name}_0", index=0, speed=speed, length=length_m, shape=shape)
                yield make("edge", lane, id=name, function="internal")

    def junction(self) -> Element:
        kind = "traffic_light" if self._signalised else "allway_stop" if self._all_way else "priority"
        requests = (
            make(
                "request",
                index=index,
                response=self._bits(self._foes[joint] if self._all_way else self._responses[joint]),
                foes=self._bits(self._foes[joint]),
                cont=int(joint in self._waits),
            )
            for index, joint in enumerate(self._joints)
        )
        ends = [(lane.line[-1], direction(*lane.line[-2:])) for lane in self._incoming]
        ends += [(lane.line[0], direction(*lane.line[:2])) for lane in self._outgoing]
        corners = [point + side * way * LANE_WIDTH_M / 2 for point, way in ends for side in (1j, -1j)]
        centre = sum(corners) / len(corners)
        return make(
            "junction",
            *requests,
            id=self.id,
            type=kind if self._joints else "dead_end",
            x=round(centre.real, 2),
            y=round(centre.imag, 2),
            incLanes=" ".join(lane.id for lane in self._incoming),
            intLanes=" ".join(f"{names[-1]}_0" for names in self._vias.values()),
            shape=shape_text(sorted(corners, key=lambda corner: cmath.phase(corner - centre))),
        )

    def internal_junctions(self) -> Iterator[Element]:
        for joint, share in self._waits.items():
            before, after = self._vias[joint]
            place = part(joint.line, 0, share)[-1]
            sources = dict.fromkeys(other.source.id for other in self._joints if other in self._yields[joint])
            yield make(
                "junction",
                id=f"{after}_0",
                type="internal",
                x=round(place.real, 2),
                y=round(place.imag, 2),
                incLanes=" ".join([f"{before}_0", *sources]),
                intLanes=" ".join(f"{self._vias[o][0]}_0" for o in self._joints if o in self._foes[joint]),
            )

    def connections(self) -> Iterator[Element]:
        for joint, names in self._vias.items():
            turn = joint.turns[0] if joint.turns else None
            signal, group = (turn.signal, turn.group) if turn else (None, None)
            state = ("Mm" if signal is None else "Oo")[bool(self._yields[joint])]
            if turn and turn.stop and signal is None:
                state = "w" if self._all_way else "s"
            elif self._roundabout and self._yields[joint]:
                state = "="  # SUMO lets one driver go when each of them waits for the next.
            seen = {"visibility": _VISIBILITY_M if self._yields[joint] and state in "mo=" else None}
            onward = {"to": joint.target.edge.id, "toLane": joint.target.index, "dir": _direction(joint)}
            first = {"from_": joint.source.edge.id, "fromLane": joint.source.index, "via": f"{names[0]}_0"}
            yield make("connection", **first, **onward, tl=signal, linkIndex=group, state=state, **seen)
            if names[1:]:
                via = f"{names[1]}_0"
                yield make("connection", from_=names[0], fromLane=0, via=via, **onward, state="m", **seen)
            yield make("connection", from_=names[-1], fromLane=0, **onward, state="M")

    def _waiting_place(self, joint: Joint) -> float:
        """The share of its path that a driver covers before he waits for a gap; 0 at the stop line."""
        if not any(turn.waiting_veh and not turn.stop for turn in joint.turns) or not self._yields[joint]:
            return 0.0
        path_m = length_of(joint.line)
        crossings = (crossing_m(joint.line, other.line) for other in self._yields[joint])
        free_m = min((at_m for at_m in crossings if at_m), default=path_m / 2) - _CLEAR_M
        return min(max(free_m / path_m, 0.1), 0.6) if self._inside_m[joint.target.edge] > 2 else 0.0

    def _bits(self, chosen: set[Joint]) -> str:
        return "".join("01"[joint in chosen] for joint in reversed(self._joints))


def _gives_way(one: Joint, other: Joint) -> bool:
    keys = {key for turn in one.turns for key in turn.yields_to}
    return one.source is not other.source and any(turn.key in keys for turn in other.turns)


def _meet(one: Joint, other: Joint, states: Mapping[str, Collection[str]]) -> bool:
    """Paths that cross or merge are foes, unless the scenario lets both go unhindered at the same time."""
    if one.source.edge is other.source.edge or not (one.turns and other.turns):
        return one.target is other.target
    a, b = one.turns[0], other.turns[0]
    if a.signal is None or a.signal != b.signal or a.group is None or b.group is None:
        together = not (a.stop and b.stop)
    else:
        moving = PROTECTED + YIELDING
        together = any(state[a.group] in moving and state[b.group] in moving for state in states[a.signal])
    return not together and _cross(one, other)


def _cross(one: Joint, other: Joint) -> bool:
    return one.target is other.target or crossing_m(one.line, other.line) is not None


def _direction(joint: Joint) -> str:
    return "s" if abs(joint.angle) < 0.6 else "t" if abs(joint.angle) > 2.8 else "rl"[joint.angle > 0]


def lane_element(lane: Lane, length_m: float) -> Element:
    speed, shape = lane.link.speed_m_per_s, shape_text(lane.line)
    return make("lane", id=lane.id, index=lane.index, speed=speed, length=round(length_m, 2), shape=shape)
