"""Any scenario as ordinary SUMO files."""

import warnings
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..network import Plan, Scenario
from ..network.signals.timeline import flattened
from .common.files import PathLike, check_output, write_text
from .loading import as_scenario, input_files
from .plans import sumo_writer
from .plans.by_suffix import load_plan
from .plans.checks import check_plan
from .plans.sumo_actuated import Target, is_stated
from .sumo.writing.build import build_files
from .sumo.writing.case import write_config
from .sumo.writing.casefiles import Clock
from .sumo.writing.copies import copied_files
from .sumo.writing.retiming import retimed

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
        timed = _with_timings(scenario, plan)
        files = build_files(timed, folder / _STEM, seed, "stated", step_s=step_s or _step_s(timed))
        days = {name: timings for name, timings in plan.timings.items() if timings[1:]}
        signals = tuple(
            replace(s, controlled=s.controlled and s.id in days) for s in scenario.network.signals
        )
        plan, target = (
            Plan(days),
            Target(replace(scenario.network, signals=signals), Clock(scenario.begin_s, files.step_s)),
        )
    else:
        files, target = copied_files(scenario, folder, names[:2], seed), Target.of(scenario, step_s)
        files.options.update({"step-length": step_s} if step_s else {})
    if "<tlLogic" in (text := sumo_writer.text_for_run(plan, target, scenario.end_s)):
        write_text(folder / _PLAN, text, inputs)
        files.inputs.setdefault("additional-files", []).append(folder / _PLAN)
    for note in files.notes:
        warnings.warn(note, stacklevel=2)
    write_config(folder / names[1], scenario, files, seed)
    return folder / names[1]


def _with_timings(scenario: Scenario, plan: Plan) -> Scenario:
    """The plan's one timing for a signal becomes that signal's own program."""
    single = {name: timings[0] for name, timings in plan.timings.items() if len(timings) == 1}
    signals = tuple(
        retimed(s, single[s.id]) if s.id in single and not is_stated(s, single[s.id]) else s
        for s in scenario.network.signals
    )
    return replace(scenario, network=replace(scenario.network, signals=signals), imported=True)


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
