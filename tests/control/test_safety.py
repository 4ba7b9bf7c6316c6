"""No request cuts or overruns a phase, and plans keep their offsets."""

import math
from dataclasses import replace
from itertools import count, cycle
from random import Random

import numpy as np
import pytest

from control.driving import ODD, THREE, at_random, drive, layer_of, network_of, signal, spans, stage
from lqm_mpc import load
from lqm_mpc.errors import InputError
from lqm_mpc.network import Plan, Scenario, Timing
from lqm_mpc.plants.plant import SignalSetup

ORDINARY = [0.5 * n for n in range(120)]
HOSTILE = [math.nan, math.inf, -math.inf, -5, 0, 0, 1e-9, 1e300, -1e300, 7.49, True]


def assert_within_bounds(signal, states, step_s=1.0):
    """The program's states in order. A bound gives way only where no possible length meets both."""
    program = [(p.state, *p.safe_s) for p in signal.phases]
    shown = spans(states)[1:-1]
    if len(program) == 1:
        assert set(states) == {program[0][0]}
        return
    assert len(shown) >= len(program)
    gap_s = step_s * math.ceil(1 / step_s)

    def fits(first):
        return all(
            state == wanted and low - 1e-6 <= steps * step_s <= max(high, low + gap_s - 1e-3) + 1e-6
            for (state, steps), (wanted, low, high) in zip(shown, cycle(program[first:] + program[:first]))
        )

    assert any(map(fits, range(len(program)))), (signal.id, shown)


@pytest.mark.parametrize("values", [ORDINARY, HOSTILE], ids=["random", "hostile"])
@pytest.mark.parametrize("name", ["odd", "intersection", "corridor", "grid"])
def test_no_request_breaks_order_or_bounds(name, values):
    network = network_of(*ODD) if name == "odd" else load(name).network
    shown = drive(network, at_random(network, Random(1), values), 1500, begin_s=13)
    for own in network.signals:
        assert_within_bounds(own, shown[own.id])


@pytest.mark.parametrize("step_s", [0.25, 0.3, 0.4, 0.7, 1.5, 2.0, 5.0])
def test_bounds_hold_on_the_plants_own_steps(step_s):
    network = network_of(*ODD)
    shown = drive(network, at_random(network, Random(2), [0, 9, 1e9]), 1500, step_s=step_s)
    for own in network.signals:
        assert_within_bounds(own, shown[own.id], step_s)


@pytest.mark.parametrize(("asked", "green_s"), [(0, 5), (-3, 5), (17, 17), (math.inf, 40)])
def test_a_request_is_met_as_far_as_the_bounds_allow(asked, green_s):
    shown = drive(network_of(THREE), lambda second, status: {"three": [asked] * 8}, 140)["three"]
    assert [length for _, length in spans(shown)[:8]] == [green_s, 3, 2, green_s, 4, 1, green_s, 3]


def test_ending_a_stage_at_once_takes_nothing_from_the_next():
    shown = drive(network_of(THREE), lambda second, status: second == 15 and {"three": [0, 3, 2, 12]}, 60)
    assert spans(shown["three"])[:4] == [("Grr", 15), ("yrr", 3), ("rrr", 2), ("rGr", 12)]


@pytest.mark.parametrize("lengths", [[], [10, math.nan]])
def test_an_unusable_list_is_reported_and_the_earlier_one_stays(lengths):
    layer = layer_of(network_of(THREE))
    assert layer.request({"three": np.array([8.0])})
    assert not layer.request({"three": lengths})
    layer.machine.advance(9000)
    assert layer.machine.switches["time"].tolist() == [0, 8000]


@pytest.mark.parametrize("lengths", [12, "12", None, [None], [[1, 2]], {0: 5}, [10**400], count()])
def test_what_is_no_list_of_seconds_is_refused(lengths):
    with pytest.raises(InputError, match="signal 'three'; give a list of seconds"):
        layer_of(network_of(THREE)).request({"three": lengths})


def test_an_unknown_signal_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'three'"):
        layer_of(network_of(THREE)).request({"thre": [5]})


def test_a_signal_that_is_not_controlled_keeps_its_program():
    network = network_of(replace(THREE, controlled=False))
    plan = Plan({"three": (Timing((9, 3, 2, 9, 4, 1, 9, 3), 4),)})
    shown = drive(network, lambda second, status: {"three": [0] * 9}, 73, plan=plan, skip_stages=True)
    assert spans(shown["three"]) == [(phase.state, phase.duration_s) for phase in THREE.phases]


def test_a_plan_that_cuts_a_yellow_is_refused():
    plan = Plan({"three": (Timing((20, 2, 2, 20, 4, 1, 20, 3)),)})
    with pytest.raises(InputError, match="it must last 3 s"):
        SignalSetup(plan).machine(Scenario("three", network_of(THREE), (), 60), 1)


@pytest.mark.parametrize("step_s", [1.0, 0.4, 2.0])
@pytest.mark.parametrize(
    ("durations", "offset_s"), [((21, 3, 2, 14, 3), 17), ((20.4, 3.3, 0.4, 11.25, 2.7), 5.6)]
)
def test_a_plan_keeps_its_offset_for_hours(durations, offset_s, step_s):
    _, yellow, red, _, last = durations
    own = signal("a", stage("Gr"), ("yr", yellow), ("rr", red), stage("rG"), ("ry", last))
    timing = Timing(durations, offset_s)
    shown = drive(network_of(own), lambda *_: None, 7200, plan=Plan({"a": (timing,)}), step_s=step_s)["a"]
    ends = np.array([k * step_s for k in range(1, len(shown)) if shown[k - 1 : k + 1] == ["Gr", "yr"]])
    first = (offset_s + durations[0]) % timing.cycle_s
    error_s = np.abs(ends - first - timing.cycle_s * np.arange(len(ends)))
    assert len(ends) == math.ceil((7200 - first) / timing.cycle_s)
    assert error_s.max() <= (0.5 + 1e-6 if step_s == 1 else 2.5)


def test_a_plan_that_rounds_its_yellows_up_is_shown_as_written():
    own = signal("a", stage("Gr"), ("yr", 3.5), stage("rG"), ("ry", 3.5))
    shown = drive(network_of(own), lambda *_: None, 420, plan=Plan({"a": (Timing((20, 4, 14, 4)),)}))
    assert spans(shown["a"]) == [("Gr", 20), ("yr", 4), ("rG", 14), ("ry", 4)] * 10
