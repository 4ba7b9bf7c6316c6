"""The timings that a run applied, as a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..errors import InputError
from ..network import Network, Plan, Scenario, Signal, Timing
from ..network.scenario import as_network
from .result import Result
from .shown import Row, shown_cycles


def applied_plan(result: Result, network: Network | Scenario) -> Plan:
    """A plan that shows what the controlled signals showed: a timing for each cycle unlike the one before.

    A run that skipped stages has no such plan.
    """
    if not isinstance(result, Result):
        raise InputError(
            f"result is a {type(result).__name__}; give one run, as `run` or `Study.result` returns"
        )
    network, timings = as_network(network), {}
    for name, shown in result.phases.groupby("signal", sort=False):
        if name not in network.signal_index:
            raise InputError(f"the run has a signal {name!r} that the network lacks; pass the run's network")
        if network.signal(name).controlled:
            rows = shown.sort_values("start_s", kind="stable")[["phase", "start_s", "duration_s"]]
            timings[name] = tuple(_timings(network.signal(name), list(rows.itertuples(index=False))))
    plan = Plan({signal.id: timings[signal.id] for signal in network.signals if signal.id in timings})
    plan.check(network, f"the run of {result.controller}")
    return plan


def _timings(signal: Signal, rows: Sequence[Row]) -> Iterator[Timing]:
    """Phases before and after the run, and the one that its end cut, take their latest known lengths."""
    order, previous = signal.rings.order if signal.rings else (), None
    for cycle in shown_cycles(signal, rows, repeat=True):
        if cycle.skipped:
            raise InputError(
                f"signal {signal.id!r} left its order of phases in the cycle from {cycle.start_s:g} s, "
                "which a fixed plan cannot do; run the controller without skipping stages"
            )
        order = tuple(dict.fromkeys((*cycle.order, *order)))
        durations_s = [round(float(length_s), 6) for length_s in cycle.durations_s]
        timing = Timing.of(signal, durations_s, order=order, actuated=False)
        if timing != previous:
            previous, start_s = timing, round(float(cycle.start_s), 6)
            yield replace(timing, offset_s=start_s % timing.cycle_s, start_s=max(start_s, 0.0))
