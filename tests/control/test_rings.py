"""The safety layer on rings and barriers."""

import math
from dataclasses import replace
from itertools import combinations, pairwise
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ring_sites import crossroads, eight_phases

from control.driving import at_random, drive, edges, least_gap, network_of
from lqm_mpc.network import Plan, RingPhase, Rings, Timing
from lqm_mpc.network.signals.ring_signal import ring_signal

TENTHS = st.integers(0, 25).map(lambda n: n / 10)


@st.composite
def ring_programs(draw):
    """Each phase has a group of its own. Group x overlaps some of them."""
    phases = []
    for barrier in range(1, draw(st.integers(2, 3)) + 1):
        for ring in sorted(draw(st.sets(st.integers(1, 3), min_size=1))):
            for _ in range(draw(st.integers(1, 2))):
                number, low_s = len(phases) + 1, 3 + draw(TENTHS)
                served = f"g{number}" + " x" * (draw(st.integers(0, 3)) == 0)
                times = {"min_s": low_s, "max_s": low_s + 8 * draw(TENTHS), "all_red_s": draw(TENTHS)}
                place = {"ring": ring, "barrier": barrier, "yellow_s": 2 + draw(TENTHS)}
                phases.append(RingPhase(number, served, **times, **place))
    return ring_signal("a", Rings(phases), groups=[*(f"g{p.number}" for p in phases), "x"]), phases


@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(ring_programs(), st.integers(0, 10**6), st.sampled_from([1.0, 1.0, 0.4, 2.0]), st.booleans())
def test_no_request_cuts_a_green_a_yellow_or_a_clearance(drawn, seed, step_s, skip_stages):
    own, phases = drawn
    network = network_of(own)
    decide = at_random(network, Random(seed), [0, 0, -1, 6.3, 12, math.inf], 0.3)
    shown = drive(network, decide, 300, skip_stages=skip_stages, step_s=step_s, begin_s=seed % 97)["a"]
    starts, ends = zip(*(edges(shown, group) for group in range(len(own.groups))))
    for group, phase in enumerate(phases):
        assert step_s * least_gap(starts[group], ends[group]) > phase.min_s - 1e-6
        assert step_s * least_gap(ends[group], edges(shown, group, "y")[1]) > phase.yellow_s - 1e-6
        assert starts[group] or skip_stages
        longest = max((least_gap([k], ends[group]) for k in starts[group][:-1]), default=0)
        assert step_s * longest < max(phase.max_s, phase.min_s + 2) + 1e-6
    for (a, first), (b, second) in combinations(enumerate(phases), 2):
        if first.ring == second.ring or first.barrier != second.barrier:
            assert not any(state[a] != "r" != state[b] for state in set(shown))
            assert step_s * least_gap(ends[a], starts[b]) > first.clearance_s - 1e-6
            assert step_s * least_gap(ends[b], starts[a]) > second.clearance_s - 1e-6
    assert not any(now[-1] + after[-1] == "Gr" for now, after in pairwise(shown))


SIGNAL = crossroads(eight_phases(permitted={})).network.signals[0]


def greens(shown, group):
    """The first second and the end of each of a group's greens, from its second on."""
    starts, ends = edges(shown, SIGNAL.groups.index(group))
    return [(start, start + least_gap([start], ends)) for start in starts]


def asking(signal, wanted, seconds=200, **more):
    row = [wanted.get(phase.number, 10) if phase.is_stage else 0 for phase in signal.phases]
    return drive(network_of(signal), lambda _, s: {"J": (row * 3)[s.phase[0] :]}, seconds, **more)["J"]


def test_a_ring_that_is_early_stays_green_until_the_barrier():
    shown = asking(SIGNAL, {1: 6, 2: 5, 5: 20, 6: 15})
    # Ring 2 takes 20 + 4 + 15 + 5 + 2 s. Phase 2 starts after 6 + 4 s, and needs 4 + 2 s to clear.
    assert (greens(shown, "EBT")[0], greens(shown, "WBT")[0]) == ((10, 40), (24, 39))
    assert greens(shown, "NBL")[0][0] == greens(shown, "SBL")[0][0] == 46


def test_a_ring_passes_a_phase_by_unless_it_is_on_recall():
    assert not greens(asking(SIGNAL, {3: 0}, skip_stages=True), "NBL")
    phases = [replace(phase, recall="min") for phase in eight_phases(permitted={}).phases]
    recalled = crossroads(Rings(phases)).network.signals[0]
    start, end = greens(asking(recalled, {3: 0}, skip_stages=True), "NBL")[0]
    assert end - start == 5


@pytest.mark.parametrize("asked", [0, math.inf])
def test_cycle_bounds_hold(asked):
    own = replace(SIGNAL, min_cycle_s=70, max_cycle_s=95)
    starts = [start for start, _ in greens(asking(own, dict.fromkeys(range(9), asked), 500), "WBL")]
    assert {b - a for a, b in pairwise(starts)} == {95 if asked else 70}


def test_a_plan_keeps_its_offset_and_changes_its_order():
    lagging = Timing.of(SIGNAL, offset_s=10, start_s=500, order=(2, 1, 3, 4, 5, 6, 7, 8))
    plan = Plan({"J": (Timing.of(SIGNAL, offset_s=10), lagging)})
    shown = drive(network_of(SIGNAL), lambda *_: None, 3600, plan=plan)["J"]
    ends = [(end - 10) % 84 for _, end in greens(shown, "WBL")[:-1]]
    assert ends[:6] == pytest.approx([8] * 6, abs=1)
    assert ends[7:] == pytest.approx([44] * 35, abs=1)
