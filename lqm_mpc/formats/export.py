"""Any scenario as ordinary SUMO files."""

import warnings
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..network import Plan, Scenario, Signal
from ..network.signals.program import is_retimed
from ..network.signals.ring_layout import lay_out, positions
from ..network.signals.timeline import flattened
from .common.files import PathLike, check_output
from .loading import as_scenario, input_files, load
from .plans.by_suffix import load_plan, save_plan
from .plans.checks import check_plan
from .sumo.writing.build import build_files
from .sumo.writing.case import write_config
from .sumo.writing.copies import copied_files

_STEM, _PLAN = "scenario", "plan.add.xml"
_NEMA_STEP_S = 0.5


def export(
    scenario: Scenario | PathLike,
    out_dir: PathLike,
    plan: Plan | PathLike | None = None,
    *,
    seed: int = 1,
    step_s: float | None = None,
) -> Path:
    """Write `out_dir/scenario.sumocfg` and all that it loads, for plain SUMO. Returns that file.

    An imported scenario is copied, and any other is built. `seed` draws its vehicles. By default the step
    is the longest of 1, 0.5 and 0.1 s at which fixed-time signals switch on time.
    """
    scenario, folder = as_scenario(scenario), Path(out_dir).absolute()
    inputs = [*input_files(scenario), *([] if plan is None or isinstance(plan, Plan) else [plan])]
    plan = Plan({}) if plan is None else plan if isinstance(plan, Plan) else load_plan(plan, scenario)
    check_plan(plan, scenario.network)
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed is {seed}; SUMO needs one from 0 to {2**31 - 1}")
    if step_s is not None and not 0.01 <= step_s <= 1:
        raise InputError(f"the step is {step_s:g} s; give one from 0.01 to 1")
    names = [_PLAN, *(f"{_STEM}.{kind}" for kind in ("sumocfg", "net.xml", "rou.xml", "add.xml"))]
    for name in names:
        check_output(folder / name, inputs)
    if scenario.sumo_config is None:
        added = {name for name, timings in plan.timings.items() if timings[1:]}
        timed = _with_timings(scenario, Plan({k: v for k, v in plan.timings.items() if k not in added}))
        files = build_files(timed, folder / _STEM, seed, "stated", step_s=step_s or _step_s(timed))
    else:
        imported = load(scenario.sumo_config).network
        files = copied_files(scenario, folder, names[:2])
        added = {
            s.id
            for s in scenario.network.signals
            if s.id in plan.timings or is_retimed(s, imported.signal(s.id))
        }
        files.options.update({"step-length": step_s} if step_s else {})
    if added := {name for name in added if scenario.network.signal(name).controlled}:
        signals = tuple(replace(s, controlled=s.id in added) for s in scenario.network.signals)
        chosen = replace(scenario, network=replace(scenario.network, signals=signals))
        save_plan(Plan({k: v for k, v in plan.timings.items() if k in added}), chosen, folder / _PLAN, inputs)
        files.inputs.setdefault("additional-files", []).append(folder / _PLAN)
    for note in files.notes:
        warnings.warn(note, stacklevel=2)
    write_config(folder / names[1], scenario, files, seed)
    return folder / names[1]


def _with_timings(scenario: Scenario, plan: Plan) -> Scenario:
    """The plan's one timing for a signal becomes that signal's own program."""
    network, plan = plan.ordered(scenario.network)
    actuated = {s.id for s in network.signals if plan.keeps_actuated(s)}
    signals = [
        _retimed(s, plan.timings[s.id][0].durations_s, plan.timings[s.id][0].offset_s)
        if plan.timings.get(s.id)
        else s
        for s in network.signals
    ]
    signals = [s if s.id in actuated else _pretimed(s) for s in signals]
    return replace(scenario, network=replace(network, signals=tuple(signals)), imported=True)


def _pretimed(signal: Signal) -> Signal:
    return replace(
        signal, control="pretimed", rings=signal.rings and replace(signal.rings, control="pretimed")
    )


def _retimed(signal: Signal, durations_s: tuple[float, ...], offset_s: float) -> Signal:
    if signal.rings is None:
        phases = tuple(replace(phase, duration_s=time_s) for phase, time_s in zip(signal.phases, durations_s))
        return replace(signal, phases=phases, offset_s=offset_s)
    numbered = []
    for phase, places in positions(signal):
        times_s = [durations_s[position] for position in places]
        red_s = times_s.pop() if phase.all_red_s else 0.0
        yellow_s = times_s.pop() if phase.yellow_s else 0.0
        if green_s := round(sum(times_s), 6):
            phase = phase if green_s == phase.green_s else replace(phase, max_out_s=None)
            numbered.append(replace(phase, green_s=green_s, max_s=None, yellow_s=yellow_s, all_red_s=red_s))
    rings = replace(signal.rings, phases=numbered)
    return replace(signal, phases=lay_out(rings, signal.groups), offset_s=offset_s, rings=rings)


def _step_s(scenario: Scenario) -> float | None:
    """None where whole seconds will do. Actuated rings switch at no stated times, but have odd clearances."""
    step_s = 1.0
    for signal in scenario.network.signals:
        times_s = [signal.offset_s, *flattened(signal).durations_s]
        needed_s = next(
            (s for s in (1.0, 0.5) if all(abs(t / s - round(t / s)) < 1e-6 for t in times_s)), 0.1
        )
        actuated = signal.rings is not None and signal.rings.control != "pretimed"
        step_s = min(step_s, max(needed_s, _NEMA_STEP_S) if actuated else needed_s)
    return step_s if step_s < 1 else None
