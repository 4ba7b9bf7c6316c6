"""A network as the flat arrays that the kernels read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._arrays import Floats, Ints

Index = NDArray[np.uint32]


class Roads(NamedTuple):
    """Flows are vehicles per step and densities cover all lanes. A pace is steps per metre.

    Each `*_start` array cuts the array after it into one run per link or node.
    """

    dt: float
    kinematic: bool
    binary: bool
    length: Floats
    pace: Floats
    wave_pace: Floats
    jam: Floats
    critical: Floats
    saturation: Floats
    entry: Floats
    priority: Floats
    speed: Floats
    wave_speed: Floats
    speed_column: Ints
    """Column of a link whose speed varies in `Trajectory.speed`, else -1."""
    lags: Ints
    """How many past steps of its counts a link reads."""
    turn_start: Index
    turn_source: Index
    turn_target: Index
    foe_start: Index
    yielder: Index
    foe: Index
    foe_weight: Floats
    """Share of a step that each vehicle leaving the foe blocks."""
    origin: Index
    entry_node: Index
    feeder_start: Index
    feeder: Index
    branch_start: Index
    branch: Index


PARAMETERS = ("pace", "wave_pace", "jam", "critical", "saturation", "entry", "priority")
PER_LINK = ("length", *PARAMETERS, "speed", "wave_speed", "speed_column", "lags")


def link_parameters(
    length: Floats, speed: Floats, wave_speed: Floats, jam: Floats, capacity: Floats, dt: float
) -> dict[str, Floats]:
    """The `PARAMETERS` of links with this jam density and capacity over all lanes.

    A wave cannot cross a link in less than a step. On a shorter link both waves are slowed to
    one link per step, and the jam density is raised so that the link keeps its capacity.
    """
    critical = dt * jam * speed * wave_speed / (speed + wave_speed)
    free_pace, back_pace = 1 / (speed * dt), 1 / (wave_speed * dt)
    pace, wave_pace = np.maximum(free_pace, 1 / length), np.maximum(back_pace, 1 / length)
    entry = np.maximum(critical, capacity * dt)
    stretch = pace - free_pace + wave_pace - back_pace
    return {
        "pace": pace,
        "wave_pace": wave_pace,
        "jam": np.maximum(jam + critical * stretch, entry * (pace + 1 / length)),
        "critical": critical,
        "saturation": capacity * dt,
        "entry": entry,
        "priority": capacity * dt,
    }


def assemble(
    per_link: Mapping[str, Any],
    turns: tuple[Ints, Ints],
    foes: tuple[Ints, Ints, Floats],
    origins: Ints,
    dt: float,
    kinematic: bool,
    binary: bool,
) -> Roads:
    """Join `PER_LINK` arrays, (source, target) turns and (link, foe, weight) rows, both sorted by link.

    A node is a set of link ends that turns connect.
    """
    count = len(per_link["length"])
    source, target = turns
    ends = coo_array((np.ones(len(source)), (source, target + count)), shape=(2 * count, 2 * count))
    nodes, node = connected_components(ends, directed=False)
    return Roads(
        dt=float(dt),
        kinematic=kinematic,
        binary=binary,
        **{name: np.ascontiguousarray(per_link[name]) for name in PER_LINK},
        turn_start=starts(source, count),
        turn_source=index(source),
        turn_target=index(target),
        foe_start=starts(foes[0], count),
        yielder=index(foes[0]),
        foe=index(foes[1]),
        foe_weight=np.array(foes[2], dtype=float),
        origin=index(origins),
        entry_node=index(node[count:]),
        feeder_start=starts(node[:count], nodes),
        feeder=index(np.argsort(node[:count], kind="stable")),
        branch_start=starts(node[count:], nodes),
        branch=index(np.argsort(node[count:], kind="stable")),
    )


def index(values: Any) -> Index:
    return np.array(values, dtype=np.uint32)


def starts(owner: Any, count: int) -> Index:
    """Where each owner's run begins in an array sorted by `owner`."""
    return index(np.concatenate(([0], np.cumsum(np.bincount(np.asarray(owner, dtype=int), minlength=count)))))
