"""An approach's demand and turning shares, from whichever way they were stated."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from ..checks import Problems
from ..profile import Profile, aligned, as_profile, shares_of
from ..streets.lanes import MOVES, LaneGroup, spread
from .approach import Approach, Varying

Traffic = tuple[Profile | None, dict[str, Profile]]

_USUAL_SHARES = {"L": 0.15, "T": 0.7, "R": 0.15}
_ROUNDING = 0.002
"""Shares typed as 0.333 are this close to summing to 1, and are scaled to do so."""


def approach_traffic(where: str, approach: Approach, moves: str, problems: Problems) -> Traffic:
    """Demand in veh/s, if stated, and a share for each of `moves`."""
    demand, shares = None, None
    if isinstance(approach.veh_per_h, Mapping):
        if approach.turning is not None:
            problems.add(where, "volumes by movement already give the turning shares; leave out turning")
        if volumes := _by_move(where, "veh_per_h", approach.veh_per_h, moves, problems):
            demand, shares = shares_of(volumes)
    else:
        if approach.veh_per_h is not None and _usable(where, "veh_per_h", approach.veh_per_h, problems):
            demand = as_profile(approach.veh_per_h)
        if approach.turning is not None and (
            given := _by_move(where, "turning", approach.turning, moves, problems)
        ):
            total, shares = shares_of(given)
            error, value, time_s = max((abs(v - 1), v, t) for t, v in zip(total.times_s, total.values))
            if error > _ROUNDING:
                when = "" if total.is_constant else f" at {time_s:g} s"
                problems.add(where, f"turning rates sum to {value:g}{when}; they must sum to 1")
    shares = shares or shares_of([Profile.constant(_USUAL_SHARES[move]) for move in moves])[1]
    return demand and demand.scaled(1 / 3600), dict(zip(moves, shares))


def lane_loads(
    layouts: Mapping[str, Sequence[LaneGroup]], traffic: Mapping[str, Traffic]
) -> dict[str, float]:
    """Per movement, the peak flow per lane on its lanes. An unknown volume is the mean of the known."""
    peaks = {heading: max(demand.values) for heading, (demand, _) in traffic.items() if demand}
    usual = fmean(peaks.values()) if peaks else 1.0
    loads: dict[str, float] = {}
    for heading, groups in layouts.items():
        shares = {move: fmean(share.values) for move, share in traffic[heading][1].items()}
        for group, flows in zip(groups, spread(groups, shares)):
            load = peaks.get(heading, usual) * sum(flows.values()) / group.lanes
            loads |= {heading + move: max(load, loads.get(heading + move, 0)) for move in group.moves}
    return loads


def _by_move(
    where: str, name: str, stated: Mapping[str, Varying], moves: str, problems: Problems
) -> list[Profile] | None:
    before = len(problems)
    letters = {word: letter for letter, word in MOVES.items()}
    found = {}
    for word, value in stated.items():
        if problems.known(f"{where}, {name}", "movement", word, letters) and _usable(
            where, f"{name}.{word}", value, problems
        ):
            found[letters[word]] = as_profile(value)
            if letters[word] not in moves and any(as_profile(value).values):
                problems.add(where, f"dead end: traffic goes {word}, but no lane does; add it to lanes")
    if len(problems) > before:
        return None
    profiles = [found.get(move, Profile.constant(0)) for move in moves]
    if any(p.linear and not p.is_constant for p in profiles) and not aligned(profiles)[2]:
        problems.add(where, f"{name} mixes linear and stepped profiles; make them all one kind")
    return profiles


def _usable(where: str, name: str, value: Varying, problems: Problems) -> bool:
    if isinstance(value, Profile):
        return problems.profile(where, name, value)
    return problems.number(where, name, value, "zero or more")
