"""`rollout` for `PACK_SIZE` runs at once, under the kinematic limit and without N_qu and L_q.

The runs share a network, its speeds and its stated turning rates. Each has its own greens, arrivals and
draws of turns. A pack holds one value for each run, in that run's slot. Where `rollout` branches, this
computes both sides and picks one for each run with `where`.
"""

from typing import NamedTuple

from ..._arrays import Floats, Ints
from ..compiling.jit import inline, kernel
from ..compiling.packs import PACK_SIZE, Pack, any_run, get, lowest_bit, mask_bits, put, truncated, where
from ..dynamics.rollout import group_entry, set_speeds
from ..dynamics.sending import coming_lag
from ..dynamics.trajectory import FACTOR, LAG, Trajectory
from ..dynamics.turn_draws import SLIVER_VEH, uniform
from ..equations import (
    after_gaps,
    discharge,
    drag,
    gap_share,
    giving_way,
    greater,
    group_slack,
    halting,
    lesser,
    passable,
    priority_stream,
    receiving,
    usable_green,
)
from ..roads import Index, Roads

N_IN, N_OUT = range(2)
# Rows of `RunGroup.links`. The first three are sums over the steps. BASE has been taken off the counts.
HELD, STOPS, CROWDING, GREEN, YIELDING, WAITING, BASE, SLACK, RECEIVE, CAPACITY, WANT, STREAM = range(12)
DRAG, FLOW, INFLOW, CLAIM, OPEN, NEXT, DRAWN, SATURATION, LINK_ROWS = range(12, 21)
_FAR = 1e30
"""Stands for no limit. `0.0 * pack + number` makes a pack with that number in every slot."""


class RunGroup(NamedTuple):
    """The state of `PACK_SIZE` runs. In the arrays of packs, the last axis has a slot for each run."""

    counts: Floats
    """N_in and N_out. Step t of a link is in column `ring_start[link] + (t & ring_mask[link])`."""
    ring_start: Ints
    ring_mask: Ints
    links: Floats
    ready: Floats
    """By link, for the last `HALT_S` and one step more. Step t is in row `t % len(ready)`."""
    rates: Floats
    """One row, by turn."""
    arrivals: Floats
    """Input, by step and origin. A step clears the row that it has used."""
    change: Floats
    """Input, cleared likewise: by how much the green of each of `gated` changes, and then its yielding."""
    gated: Index
    seeds: Ints
    """For drawing turns vehicle by vehicle; negative where flows split by the stated rates."""
    crowded_veh: Floats


@kernel
def step_group(roads: Roads, run: Trajectory, runs: RunGroup, clock: int, first: int, stop: int) -> None:
    """Steps `first` to `stop - 1` of a block that began with step `clock`. `run` has its rates and speeds."""
    plain = run.speed.shape[1] == 0 and not roads.binary
    for k in range(first, stop):
        if k == first or not plain:
            set_speeds(roads, run, k, plain)
        t = clock + k
        _switch(runs, k)
        _look_back(roads, run, runs, t)
        _draw_turns(roads, run, runs, run.rates[min(k, len(run.rates) - 1)], t)
        _give_way(roads, run, runs, t)
        _send(roads, run, runs)
        for node in range(len(roads.feeder_start) - 1):
            _settle(roads, runs, node)
        _count(roads, runs, k, t)


@inline
def _at(runs: RunGroup, kind: int, link: int, t: int) -> Pack:
    return get(runs.counts, kind, runs.ring_start[link] + (t & runs.ring_mask[link]))


@inline
def _delayed(runs: RunGroup, kind: int, link: int, t: int, lag: float) -> Pack:
    whole = int(lag)
    later = _at(runs, kind, link, t - whole)
    return later + (lag - whole) * (_at(runs, kind, link, t - whole - 1) - later)


@inline
def _add(array: Floats, row: int, column: int, value: Pack) -> None:
    put(array, row, column, get(array, row, column) + value)


@inline
def _switch(runs: RunGroup, k: int) -> None:
    """Add the `change` of step `k` to green and yielding. Rounding must not leave a red slightly green."""
    for kind in range(2):
        for gate in range(len(runs.gated)):
            link, column = runs.gated[gate], kind * len(runs.gated) + gate
            level = get(runs.links, GREEN + kind, link) + get(runs.change, k, column)
            noise = 1e-12 if runs.links.itemsize == 8 else 2e-6
            put(runs.links, GREEN + kind, link, where(level * level > noise * noise, level, 0.0))
            put(runs.change, k, column, 0.0)


@inline
def _look_back(roads: Roads, run: Trajectory, runs: RunGroup, t: int) -> None:
    """What each link can receive and wants to send, from its past counts, and its capacity by its green."""
    work, now = runs.links, t % len(runs.ready)
    for link in range(len(roads.length)):
        factor, length = run.work[FACTOR, link], roads.length[link]
        freed = _delayed(runs, N_OUT, link, t, max(length * roads.wave_pace[link] - 1.0, 0.0))
        slack = freed + (roads.jam[link] * length - _at(runs, N_IN, link, t))
        ready = _delayed(runs, N_IN, link, t, run.work[LAG, link])
        put(work, SLACK, link, slack)
        put(work, RECEIVE, link, receiving(slack, factor * roads.entry[link], 0.0))
        put(runs.ready, now, link, ready)
        put(work, WANT, link, greater(ready - _at(runs, N_OUT, link, t), 0.0, 0.0))
        put(work, CAPACITY, link, discharge(factor * get(work, SATURATION, link), get(work, GREEN, link)))
    for link in roads.grouped:
        total = get(work, SLACK, link)
        for entry in range(roads.beside_start[link], roads.beside_start[link + 1]):
            total += get(work, SLACK, roads.beside[entry])
        free = group_slack(
            get(work, SLACK, link), total, roads.room_share[link], roads.room_beside[link], 0.0
        )
        put(work, RECEIVE, link, receiving(free, group_entry(roads, run, link), 0.0))


@inline
def _draw_turns(roads: Roads, run: Trajectory, runs: RunGroup, stated: Floats, t: int) -> None:
    """As `turn_draws.draw_turns`."""
    work = runs.links
    # Row OPEN is free until the nodes are settled, and serves here to turn the seeds into a mask.
    for slot in range(PACK_SIZE):
        work[OPEN, 0, slot] = runs.seeds[slot] >= 0
    draws = get(work, OPEN, 0) > 0.0
    for link in range(len(roads.length)):
        first, stop = roads.turn_start[link], roads.turn_start[link + 1]
        left = where(draws, lesser(get(work, WANT, link), get(work, CAPACITY, link), 0.0), 0.0)
        drawing = stop > first and stated[first] < 1.0 and any_run(left > 0.0)
        for turn in range(first, stop):
            put(runs.rates, 0, turn, 0.0 if drawing else stated[turn])
        if not drawing:
            continue
        n_out = _at(runs, N_OUT, link, t)
        whole, span = truncated(n_out + SLIVER_VEH), 0.0 * left
        vehicle, rest = get(work, BASE, link) + whole, whole + 1.0 - n_out
        while any_run(left > 0.0):
            part = where(left < rest + SLIVER_VEH, left, rest)
            added = _add_vehicle(roads, runs, stated, link, part, _draw(runs, link, vehicle, left > 0.0))
            left, span = where(added < part, 0.0, left - part), span + added
            rest, vehicle = 0.0 * rest + 1.0, vehicle + 1.0
        for turn in range(first, stop):
            put(runs.rates, 0, turn, where(span > 0.0, get(runs.rates, 0, turn) / span, stated[turn]))


@inline
def _draw(runs: RunGroup, link: int, vehicle: Pack, needed: Pack) -> Pack:
    """Row DRAWN keeps the draw of the vehicle before the one in row NEXT, as it takes some steps to leave."""
    work = runs.links
    new = needed & (get(work, NEXT, link) != vehicle + 1.0)
    put(work, NEXT, link, where(new, vehicle + 1.0, get(work, NEXT, link)))
    # The hash takes plain integers, so the slots that need a new draw are visited one by one.
    bits = mask_bits(new)
    while bits:
        slot, bits = lowest_bit(bits), bits & (bits - 1)
        work[DRAWN, link, slot] = uniform(runs.seeds[slot], link, int(work[NEXT, link, slot]) - 1)
    return get(work, DRAWN, link)


@inline
def _add_vehicle(roads: Roads, runs: RunGroup, stated: Floats, link: int, part: Pack, drawn: Pack) -> Pack:
    """As `turn_draws._add_vehicle`. It adds the flows to `runs.rates`."""
    turns = range(roads.turn_start[link], roads.turn_start[link + 1])
    total, chosen, room = 0.0 * drawn, 0.0 * drawn - 1.0, 0.0 * drawn + _FAR
    for turn in turns:
        drawn -= stated[turn]
        chosen = where((drawn < 0.0) & (chosen < 0.0), roads.group[roads.turn_target[turn]], chosen)
    for turn in turns:
        target = roads.turn_target[turn]
        if stated[turn] > 0.0:
            turn_room = (get(runs.links, RECEIVE, target) - get(runs.rates, 0, turn)) * (1.0 / stated[turn])
            total = where(chosen == roads.group[target], total + stated[turn], total)
            room = where(chosen == roads.group[target], lesser(room, turn_room, 0.0), room)
    part = where(chosen < 0.0, part, lesser(part, greater(room * total, SLIVER_VEH, 0.0), 0.0))
    scale = part / total
    for turn in turns:
        takes = chosen == roads.group[roads.turn_target[turn]]
        _add(runs.rates, 0, turn, where(takes, scale * stated[turn], 0.0))
    return part


@inline
def _give_way(roads: Roads, run: Trajectory, runs: RunGroup, t: int) -> None:
    """As `sending._give_way`."""
    work = runs.links
    for link in roads.major:
        coming = _delayed(runs, N_IN, link, t, coming_lag(roads, run, link))
        gone, window = _at(runs, N_OUT, link, t - roads.behind[link]), roads.ahead[link] + roads.behind[link]
        saturation = run.work[FACTOR, link] * get(work, SATURATION, link)
        limit = passable(saturation, get(work, GREEN, link), get(work, YIELDING, link), roads.blocked[link])
        stream = priority_stream(limit, coming, gone, window, 0.0)
        for turn in range(roads.turn_start[link], roads.turn_start[link + 1]):
            rate, room = get(runs.rates, 0, turn), get(work, RECEIVE, roads.turn_target[turn])
            if any_run(room < stream * rate):
                stream = where(room < stream * rate, room / rate, stream)
        put(work, STREAM, link, stream)
    for link in roads.minor:
        want, yielding, share = get(work, WANT, link), get(work, YIELDING, link), roads.minor_share[link]
        waits = (yielding != 0.0) & (want > (0.0 if roads.bound[link] == 1.0 else -1.0))
        put(work, DRAG, link, 0.0)
        if not any_run(waits):
            continue
        opposed = 0.0 * want
        for entry in range(roads.foe_start[link], roads.foe_start[link + 1]):
            opposed += roads.foe_weight[entry] * get(work, STREAM, roads.foe[entry])
        dragged = where(waits, drag(gap_share(opposed, roads.unopposed[link], roads.least[link]), share), 0.0)
        saturation, minor_green = (
            run.work[FACTOR, link] * get(work, SATURATION, link),
            giving_way(yielding, share),
        )
        usable = usable_green(get(work, GREEN, link), minor_green, dragged, 1.0)
        put(work, DRAG, link, dragged)
        put(work, CAPACITY, link, discharge(saturation, usable))
        put(work, WANT, link, after_gaps(want, minor_green * dragged / saturation))


@inline
def _send(roads: Roads, run: Trajectory, runs: RunGroup) -> None:
    """Fill row FLOW. A link that wants more than its capacity borrows what the links beside it spare."""
    work = runs.links
    for link in range(len(roads.length)):
        put(work, FLOW, link, lesser(get(work, CAPACITY, link), get(work, WANT, link), 0.0))
    for link in roads.grouped:
        want, capacity, green = get(work, WANT, link), get(work, CAPACITY, link), get(work, GREEN, link)
        borrows = (want > capacity) & (green > 0.0)
        if not any_run(borrows):
            continue
        first, stop, spare = roads.beside_start[link], roads.beside_start[link + 1], 0.0 * want
        for other in roads.beside[first:stop]:
            spare += greater(get(work, CAPACITY, other) - get(work, WANT, other), 0.0, 0.0)
        share = roads.minor_share[link]
        minor_green = giving_way(get(work, YIELDING, link), share) if share > 0.0 else 0.0 * want
        usable = usable_green(green, minor_green, get(work, DRAG, link), roads.bound[link])
        most = discharge(run.work[FACTOR, link] * get(work, SATURATION, link), usable)
        send = lesser(lesser(want, most, 0.0), capacity + spare / (stop - first), 0.0)
        put(work, FLOW, link, where(borrows, send, get(work, FLOW, link)))


@inline
def _pass_on(roads: Roads, runs: RunGroup, row: int, feeder: int, flow: Pack) -> None:
    for turn in range(roads.turn_start[feeder], roads.turn_start[feeder + 1]):
        _add(runs.links, row, roads.turn_target[turn], get(runs.rates, 0, turn) * flow)


@inline
def _settle(roads: Roads, runs: RunGroup, node: int) -> None:
    """As `node.settle_nodes`, for one node."""
    work, congested = runs.links, False
    feeders = roads.feeder[roads.feeder_start[node] : roads.feeder_start[node + 1]]
    branches = roads.branch[roads.branch_start[node] : roads.branch_start[node + 1]]
    for feeder in feeders:
        _pass_on(roads, runs, INFLOW, feeder, get(work, FLOW, feeder))
    for branch in branches:
        congested |= any_run(get(work, INFLOW, branch) > get(work, RECEIVE, branch))
    if congested:
        for branch in branches:
            put(work, INFLOW, branch, 0.0)
        for feeder in feeders:
            flow = get(work, FLOW, feeder)
            put(work, OPEN, feeder, where(flow > 0.0, 0.0 * flow + roads.priority[feeder], 0.0))
        for _ in range(len(feeders)):
            if not _share_supply(roads, runs, feeders, branches):
                break


@inline
def _share_supply(roads: Roads, runs: RunGroup, feeders: Index, branches: Index) -> bool:
    """One round, and whether another is needed. Row OPEN has the priority of each unsettled feeder."""
    work, again = runs.links, False
    for branch in branches:
        put(work, CLAIM, branch, 0.0)
    for feeder in feeders:
        _pass_on(roads, runs, CLAIM, feeder, get(work, OPEN, feeder))
    # `level` is the flow per unit of priority that the tightest branch allows.
    level = tightest = 0.0 * get(work, FLOW, 0) + _FAR
    for branch in branches:
        left = greater(get(work, RECEIVE, branch) - get(work, INFLOW, branch), 0.0, 0.0)
        offered = left / get(work, CLAIM, branch)
        level, tightest = where(offered < level, offered, level), where(offered < level, branch, tightest)
    # Feeders that want no more than their share are settled first. Only a round with none of them holds
    # back the feeders of the tightest branch.
    for feeder in feeders:
        priority = get(work, OPEN, feeder)
        tightest = where((priority > 0.0) & (get(work, FLOW, feeder) <= level * priority), -1.0, tightest)
    for feeder in feeders:
        priority, flow = get(work, OPEN, feeder), get(work, FLOW, feeder)
        settled = flow <= level * priority
        for turn in range(roads.turn_start[feeder], roads.turn_start[feeder + 1]):
            settled = settled | ((tightest == roads.turn_target[turn]) & (get(runs.rates, 0, turn) > 0.0))
        settled = settled & (priority > 0.0)
        flow = where(settled, lesser(flow, level * priority, 0.0), flow)
        put(work, FLOW, feeder, flow)
        put(work, OPEN, feeder, where(settled, 0.0, priority))
        _pass_on(roads, runs, INFLOW, feeder, where(settled, flow, 0.0))
        again |= any_run(get(work, OPEN, feeder) > 0.0)
    return again


@inline
def _count(roads: Roads, runs: RunGroup, k: int, t: int) -> None:
    """Admit the arrivals, write the counts of step `t + 1`, and add to the sums."""
    work = runs.links
    for origin in range(len(roads.origin)):
        link = roads.origin[origin]
        wanting = get(work, WAITING, link) + get(runs.arrivals, k, origin)
        admitted = lesser(wanting, greater(get(work, RECEIVE, link) - get(work, INFLOW, link), 0.0, 0.0), 0.0)
        put(runs.arrivals, k, origin, 0.0)
        put(work, WAITING, link, wanting - admitted)
        _add(work, HELD, link, wanting - admitted)
        _add(work, INFLOW, link, admitted)
    now, before, then = t % len(runs.ready), (t + 1) % len(runs.ready), (t + 2) % len(runs.ready)
    for link in range(len(roads.length)):
        column = runs.ring_start[link] + ((t + 1) & runs.ring_mask[link])
        n_in = _at(runs, N_IN, link, t) + get(work, INFLOW, link)
        n_out = _at(runs, N_OUT, link, t) + get(work, FLOW, link)
        put(runs.counts, N_IN, column, n_in)
        put(runs.counts, N_OUT, column, n_out)
        put(work, INFLOW, link, 0.0)
        held = get(runs.ready, now, link) - n_out
        if any_run(held > 0.0):
            _add(work, HELD, link, held)
            _add(
                work,
                STOPS,
                link,
                halting(get(runs.ready, then, link), get(runs.ready, before, link), n_out, 0.0),
            )
        excess = greater(n_in - n_out - runs.crowded_veh[link], 0.0, 0.0)
        _add(work, CROWDING, link, excess * excess)
