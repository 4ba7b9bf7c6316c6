"""Signals as SUMO's programs: fixed, under one of its logics, or under its NEMA controller."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import median_high

from ....network import Detector, Network, Signal, Turn
from ....network.signals.rings import REST, RingPhase
from ....network.signals.timeline import flattened, splits
from ..xmlfile import Element, make

_Barriers = list[list[list[RingPhase]]]
_QUEUE_M_PER_S = 10.0
"""The speed at which a queue passes a detector, so that its length can count as time."""


def signal_programs(network: Network, logic: str | None) -> tuple[dict[str, Element], list[str]]:
    """Each signal's program, and the signals whose kind of control SUMO cannot run.

    `logic` is one of SUMO's, "stated" for the control that the signals state, or None for fixed times.
    """
    turns: dict[str | None, list[Turn]] = defaultdict(list)
    for turn in network.turns:
        turns[turn.signal].append(turn)
    programs, unfit = {}, []
    for signal in (signal for signal in network.signals if turns[signal.id]):
        sumo_logic = logic if logic and logic != "stated" and signal.controlled else "static"
        is_stated = logic == "stated" and signal.control != "pretimed"
        barriers = _dual_ring(signal) if sumo_logic == "actuated" or is_stated else None
        if barriers:
            program = _nema(signal, barriers, turns[signal.id])
        elif is_stated and signal.control == "actuated" and not signal.rings:
            program = _gap_based(signal)
        else:
            program = _staged(flattened(signal), sumo_logic)
            unfit += [signal.id] if is_stated or (sumo_logic == "actuated" and signal.rings) else []
        halting = {turn.group for turn in turns[signal.id] if turn.stop}
        for phase in program.all("phase") if halting else ():
            letters = enumerate(phase.attrs["state"])
            phase.attrs["state"] = "".join(
                "s" if a == "g" and group in halting else a for group, a in letters
            )
        programs[signal.id] = program
    return programs, unfit


def _staged(signal: Signal, kind: str) -> Element:
    phases = []
    for phase in signal.phases:
        low, high = phase.bounds_s if phase.is_stage else (None, None)
        phases.append(make("phase", duration=phase.duration_s, state=phase.state, minDur=low, maxDur=high))
    offset_s = round(signal.offset_s % signal.cycle_s, 3)
    return make("tlLogic", *phases, id=signal.id, type=kind, programID=0, offset=offset_s)


def _gap_based(signal: Signal) -> Element:
    """SUMO has one gap for all stages, at loops that are points. It serves every stage in turn."""
    phases = [replace(p, min_s=None, max_s=None) if p.recall == "max" else p for p in signal.phases]
    program = _staged(replace(signal, phases=tuple(phases)), "actuated")
    gaps_s = (
        phase.extension_s + max(d.length_m for d in phase.detectors or [Detector()]) / _QUEUE_M_PER_S
        for phase in phases
        if phase.is_stage
    )
    program.children.append(make("param", key="max-gap", value=f"{max(gaps_s, default=0.0):.1f}"))
    return program


def _dual_ring(signal: Signal) -> _Barriers | None:
    """Two barriers of two rings, the main street's first, if the phases fit SUMO's eight places."""
    if signal.rings is None or any(phase.crossing for phase in signal.rings.phases):
        return None
    barriers = [[run for run in map(_without_rests, runs) if run] for runs in signal.rings.barriers]
    if all(len(runs) == 1 for runs in barriers):
        # One ring may be parted anywhere, so its main phase can end the first barrier.
        row = [phase for runs in barriers for phase in runs[0]]
        main = next((i for i, phase in enumerate(row) if phase.number in signal.rings.offset_phases), 0)
        row, cut = row[main + 1 :] + row[: main + 1], (len(row) + 1) // 2
        barriers = [[row[cut:]], [row[:cut]]]
    runs = [run for barrier in barriers for run in barrier]
    if len(barriers) != 2 or not {*map(len, barriers), *map(len, runs)} <= {1, 2}:
        return None
    if not any(phase.number in signal.rings.offset_phases for run in barriers[0] for phase in run):
        barriers.reverse()
    # A barrier with one ring gives its phases to both of SUMO's rings.
    return [[barrier[0], barrier[-1]] for barrier in barriers]


def _without_rests(run: Sequence[RingPhase]) -> list[RingPhase]:
    """The ring's last green takes the time in which it would rest."""
    phases = [phase for phase in run if phase.number != REST]
    rest_s = sum(phase.green_s or 0.0 for phase in run if phase.number == REST)
    return [*phases[:-1], *(replace(last, green_s=(last.green_s or 0.0) + rest_s) for last in phases[-1:])]


def _nema(signal: Signal, barriers: _Barriers, turns: Sequence[Turn]) -> Element:
    rings = signal.rings
    assert rings is not None
    phases = {phase.number: phase for runs in barriers for run in runs for phase in run}
    # SUMO reads one digit for each phase.
    name = {number: number if max(phases) < 9 else place for place, number in enumerate(phases, 1)}
    coordinated = rings.control in ("coordinated", "pretimed")
    held = rings.offset_phases if rings.control != "actuated" else ()
    recalls = {number: _recall(phase, signal, turns, held) for number, phase in phases.items()}
    # SUMO coordinates only phases that end at the barrier, and counts from the first of them to start.
    closing = [[run[-1] for run in runs] for runs in barriers]
    yields_s = {split.phase.number: split.end_s for split in splits(signal, signal.durations_s)}
    barrier_s = max(yields_s[phase.number] for phase in closing[0])
    offset_s = signal.offset_s + barrier_s - max((p.green_s or 0.0) + p.clearance_s for p in closing[0])
    # A phase whose minimum does not fit before its force-off is never served. It may start two steps late,
    # and later still after a barrier, where both rings turn yellow together.
    late_s = coordinated * (2 + max(abs(one.clearance_s - other.clearance_s) for one, other in closing))
    lists = {
        **{f"ring{ring + 1}": [n for runs in barriers for n in _places(runs[ring], name)] for ring in (0, 1)},
        "barrier2Phases": [name[phase.number] for phase in closing[0]],
        "barrierPhases": [name[phase.number] for phase in closing[1]],
        "minRecall": [name[number] for number, recall in recalls.items() if recall == "min"],
        "maxRecall": [name[number] for number, recall in recalls.items() if recall == "max"],
    }
    # SUMO's own detectors all lie at the stop line, and have one length.
    lengths_m = [d.length_m for phase in phases.values() for d in phase.detectors if d.setback_m < d.length_m]
    detector_m = median_high(lengths_m or [Detector.length_m])
    settings = {key: ",".join(map(str, numbers)) for key, numbers in lists.items()} | {
        "controllerType": "TS2",
        "coordinate-mode": str(coordinated).lower(),
        "total-cycle-length": f"{signal.cycle_s:.3f}",
        "fixForceOff": str(rings.force_off == "fixed").lower(),
        "detector-length": f"{detector_m:g}",
        "detector-length-leftTurnLane": f"{detector_m:g}",
        "ignore-errors": "true",
    }
    return make(
        "tlLogic",
        *(make("param", key=key, value=value) for key, value in settings.items()),
        *(_nema_phase(phase, name[number], signal, late_s) for number, phase in phases.items()),
        id=signal.id,
        type="NEMA",
        programID=0,
        offset=round(offset_s % signal.cycle_s, 3) if coordinated else 0,
    )


def _places(run: Sequence[RingPhase], name: Mapping[int, int]) -> Iterator[int]:
    yield from [0] * (2 - len(run))
    yield from (name[phase.number] for phase in run)


def _recall(phase: RingPhase, signal: Signal, turns: Sequence[Turn], held: Collection[int]) -> str:
    """SUMO detects only on lanes with a protected green, so a phase that serves others is always called."""
    assert signal.rings is not None
    if phase.recall == "max" or phase.number in held or (phase.yielding and not phase.green):
        return "max"
    protected = {group for other in signal.rings.phases for group in other.green}
    used = [(turn.source, signal.group_name(turn.group or 0)) for turn in turns if any(turn.rate.values)]
    unseen = {link for link, group in used if group in phase.yielding}
    unseen -= {link for link, group in used if group in protected}
    return "min" if unseen or phase.recall != "none" else "none"


def _nema_phase(phase: RingPhase, name: int, signal: Signal, late_s: float) -> Element:
    assert signal.rings is not None
    letters = dict.fromkeys(signal.rings.right_on_red, "s") | dict.fromkeys(phase.yielding, "g")
    letters |= dict.fromkeys(phase.green, "G")
    green_s = round(phase.green_s or 0.0, 3)
    walking_s = phase.walk_s + phase.ped_clearance_s if phase.recall == "pedestrian" else 0.0
    return make(
        "phase",
        duration=green_s,
        minDur=round(min(max(phase.min_s, walking_s), max(green_s - late_s, min(green_s, 1.0))), 3),
        maxDur=green_s,
        vehext=phase.extension_s,
        yellow=phase.yellow_s,
        red=phase.all_red_s,
        name=name,
        state="".join(letters.get(group, "r") for group in signal.groups),
    )
