"""Stages or rings for each signal, with a plan that was timed for slightly different volumes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import TypeVar

from ...network import Builder, Junction, RingPhase, Rings, Signal, Stage
from ...network.signals.actuation import Control, Recall
from ...network.streets.lanes import MOVES
from .streets import MAIN, SIDE, Site
from .traffic import Traffic

_Green = TypeVar("_Green", Stage, RingPhase)

_CONTROLS: tuple[tuple[Control, str], ...] = (
    ("pretimed", "stages"),
    ("pretimed", "stages"),
    ("pretimed", "stages"),
    ("actuated", "stages"),
    ("pretimed", "rings"),
    ("actuated", "rings"),
    ("coordinated", "rings"),
)
_CLEARANCES = ("no all-red", "usual clearances", "usual clearances", "long clearances", "tenths")
_PHASE_NUMBERS = {"EB": (2, 5), "WB": (6, 1), "SB": (4, 7), "NB": (8, 3)}
"""The standard numbers of an approach's through phase and of its left turn."""
_COUNT_ERROR = 0.15
"""How far the volumes that a plan was timed for are from today's."""


def draw_signals(random: Random, traffic: Traffic) -> list[Site]:
    network = traffic.builder().build().network
    flows = traffic.flows(network)
    counts: dict[tuple[str, str], float] = defaultdict(float)
    for turn in network.turns:
        counts[turn.junction, turn.movement] += 3600 * flows[turn.key]
    usual_control, clearance = random.choice(_CONTROLS), random.choice(_CLEARANCES)
    common_cycle_s, has_wave = 10 * random.randint(6, 12), random.random() < 0.5

    def with_signal(site: Site) -> Site:
        control, kind = usual_control if random.random() < 0.8 else random.choice(_CONTROLS)
        is_tight, turns_on_red = random.random() < 0.25, kind == "rings" and random.random() < 0.5
        junction = site.junction
        if kind == "stages":
            stages = [_cleared(random, stage, clearance) for stage in _stages(random, site)]
            junction = replace(junction, stages=stages, control=control)
        else:
            phases = [_cleared(random, phase, clearance) for phase in _ring_phases(random, site)]
            on_red = [name for name in _ahead(site, list(junction.approaches)) if name.endswith("R")]
            junction = replace(junction, rings=Rings(phases, on_red if turns_on_red else (), control))
        cycle_s = max(common_cycle_s, 10 * math.ceil(1.3 * _least_cycle_s(junction) / 10))
        travel_s = junction.x_m / next(iter(junction.approaches.values())).speed_m_per_s
        offset_s = round(travel_s if has_wave else random.uniform(0, cycle_s)) % cycle_s
        junction = replace(junction, cycle_s=cycle_s, offset_s=offset_s)
        junction = _with_greens(junction, _timed(random, junction, counts), is_tight)
        traits = [f"{control} {kind}", clearance]
        traits += [f"{lefts} lefts" for lefts in dict.fromkeys(site.lefts.values())]
        traits += ["turns on red"] * turns_on_red + ["tight maximums"] * is_tight
        return replace(site, junction=junction, traits=(*site.traits, *traits))

    return [with_signal(site) if site.kind == "signal" else site for site in traffic.sites]


def _movements(site: Site, axis: Sequence[str]) -> tuple[list[str], list[str]]:
    """A street's approaches, and those of its left turns that cross oncoming traffic."""
    approaches = site.junction.approaches
    headings = [heading for heading in axis if heading in approaches]
    return headings, [f"{h}L" for h in headings if headings[1:] and "L" in (approaches[h].lanes or "")]


def _stages(random: Random, site: Site) -> Iterator[Stage]:
    for axis in (MAIN, SIDE):
        (headings, lefts), kind = _movements(site, axis), site.lefts[axis]
        if kind == "split":
            yield from map(Stage, headings)
        elif kind == "permitted" or not lefts:
            yield Stage(headings, yielding=lefts)
        else:
            through = (
                Stage(_ahead(site, headings)) if kind == "protected" else Stage(headings, yielding=lefts)
            )
            # An arrow on a shared lane lags, for the turns that wait in the junction.
            has_bays = all("(L)" in (site.junction.approaches[left[:2]].lanes or "") for left in lefts)
            leads = has_bays and random.random() < 0.5
            yield from (Stage(lefts), through) if leads else (through, Stage(lefts))


def _ring_phases(random: Random, site: Site) -> Iterator[RingPhase]:
    for axis in (MAIN, SIDE):
        (headings, lefts), kind = _movements(site, axis), site.lefts[axis]
        if kind == "split":
            yield from map(RingPhase, (3, 4), headings)
            continue
        leading, lagging = list[RingPhase](), list[RingPhase]()
        for left in lefts if kind != "permitted" else ():
            # A lagging turn beside a permitted one would be a yellow trap.
            lags = kind == "protected" and random.random() < 0.3
            (lagging if lags else leading).append(RingPhase(_PHASE_NUMBERS[left[:2]][1], left))
        yield from leading
        for heading in headings:
            approach_lefts = [left for left in lefts if left[:2] == heading]
            green, yielding = (
                (_ahead(site, [heading]), []) if kind == "protected" else ([heading], approach_lefts)
            )
            recall: Recall = "min" if axis == MAIN else "none"
            yield RingPhase(_PHASE_NUMBERS[heading][0], green, yielding=yielding, recall=recall)
        yield from lagging


def _ahead(site: Site, headings: Sequence[str]) -> list[str]:
    """The through and right movements."""
    return [h + move for h in headings for move in "TR" if move in (site.junction.approaches[h].lanes or "")]


def _cleared(random: Random, part: _Green, clearance: str) -> _Green:
    """With a yellow and an all-red of this kind, and a minimum green."""
    yellow_s, all_red_s = {
        "no all-red": (3, 0),
        "usual clearances": (3, random.randint(1, 2)),
        "long clearances": (random.randint(4, 5), random.randint(2, 5)),
        "tenths": (random.randint(30, 49) / 10, random.randint(8, 25) / 10),
    }[clearance]
    is_arrow = all(name.endswith("L") for name in part.green)
    min_s = 5 if is_arrow else random.choice((5, 5, 7, 10))
    return replace(part, yellow_s=yellow_s, all_red_s=all_red_s, min_s=min_s)


def _least_cycle_s(junction: Junction) -> float:
    if junction.rings is None:
        return sum(stage.min_s + stage.yellow_s + stage.all_red_s for stage in junction.stages)
    barriers = junction.rings.barriers
    return sum(max(sum(p.min_s + p.clearance_s for p in ring) for ring in rings) for rings in barriers)


def _timed(random: Random, junction: Junction, counts: Mapping[tuple[str, str], float]) -> Signal:
    """The builder shares the cycle by the volumes that it is given, and gets them with an error."""
    approaches = {}
    for heading, approach in junction.approaches.items():
        volumes = {
            word: counts[junction.id, heading + move] * random.lognormvariate(0, _COUNT_ERROR)
            for move, word in MOVES.items()
            if move in (approach.lanes or "")
        }
        approaches[heading] = replace(approach, veh_per_h=volumes)
    return Builder("").add(replace(junction, approaches=approaches, joins=())).build().network.signals[0]


def _with_greens(junction: Junction, signal: Signal, is_tight: bool) -> Junction:
    def stating(part: _Green, green_s: float) -> _Green:
        return replace(part, green_s=green_s, max_s=math.ceil(1.1 * green_s + 2) if is_tight else None)

    greens = [signal.phases[stage] for stage in signal.stages]
    if junction.rings is None:
        return replace(junction, stages=[stating(s, p.duration_s) for s, p in zip(junction.stages, greens)])
    green_s = {phase.number: phase.duration_s for phase in greens}
    phases = [stating(phase, green_s[phase.number]) for phase in junction.rings.phases]
    return replace(junction, rings=replace(junction.rings, phases=phases))
