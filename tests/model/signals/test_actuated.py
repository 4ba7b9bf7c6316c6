"""Actuation as the Signal Timing Manual describes it, under detections that the tests script."""

import math
from dataclasses import replace
from itertools import combinations, pairwise
from random import Random

import numpy as np
import pytest
from control.driving import edges, least_gap, states_in_steps

from lqm_mpc import RingPhase, Rings, Stage
from lqm_mpc.control.safety import SafetyLayer
from lqm_mpc.model.signals.machine import SignalMachine
from lqm_mpc.network.signals.ring_signal import ring_signal
from lqm_mpc.network.signals.stages import staged_signal
from lqm_mpc.network.timing.sheet import steps

ALWAYS = range(10**6)


def run(signal, occupied, seconds, step_s=0.001, seed=0, each_second=None):
    """`occupied` has, by the number of a phase or stage, the seconds in which a vehicle is on its
    detectors."""
    machine = SignalMachine([signal], [None], 0, seconds, step_s=step_s, seeds=[seed])
    timers, green_of = machine.units.timers[0], {step.number: step.green[-1] for step in steps(signal)}
    for second in range(seconds):
        for number, times in occupied.items():
            timers["is_called"][green_of[number]] = second in times
            if second in times:
                timers["detected"][green_of[number]] = 1000 * second
        if each_second:
            each_second(machine, second)
        machine.advance(1000 * (second + 1))
    return machine


def greens(signal, occupied, seconds, **settings):
    """By group, when each of its greens starts and ends."""
    shown = ["r" * len(signal.groups), *states_in_steps(run(signal, occupied, seconds, **settings), 100)["a"]]
    found = {}
    for group, name in enumerate(signal.groups):
        starts, ends = edges(shown, group)
        found[name] = [((a - 1) / 10, (b - 1) / 10) for a, b in zip(starts, [*ends, 10 * seconds + 1])]
    return found


def rings(*numbers, changes=None, **settings):
    """Each phase has 5 to 20 s of green, 4 s of clearance and a passage time of 2.5 s."""
    phases = [RingPhase(n, f"g{n}", 20, extension_s=2.5, **(changes or {}).get(n, {})) for n in numbers]
    return ring_signal("a", Rings(phases, **{"control": "actuated"} | settings))


def test_a_green_rests_until_another_phase_is_called():
    assert greens(rings(2, 4), {4: range(70, 75)}, 100) == {"g2": [(0, 70)], "g4": [(74, 100)]}


def test_a_green_gaps_out_a_passage_time_after_its_last_vehicle():
    assert greens(rings(2, 4), {2: [3, 5, 7, 9, 13], 4: ALWAYS}, 16)["g2"] == [(0, 11.5)]


def test_a_green_lasts_its_minimum():
    assert greens(rings(2, 4), {4: ALWAYS}, 16)["g2"] == [(0, 5)]


def test_the_maximum_counts_from_the_first_conflicting_call():
    assert greens(rings(2, 4), {2: ALWAYS, 4: range(30, 60)}, 56)["g2"] == [(0, 50)]


def test_a_phase_that_nobody_calls_is_skipped():
    shown = greens(rings(1, 2, 3, 4), {2: ALWAYS, 4: ALWAYS}, 80)
    assert shown == {"g1": [(0, 5)], "g2": [(9, 29), (57, 77)], "g3": [], "g4": [(33, 53)]}


@pytest.mark.parametrize(
    ("settings", "green_s"),
    [
        ({"recall": "min"}, 5),
        ({"recall": "max"}, 20),
        ({"recall": "pedestrian", "walk_s": 7, "ped_clearance_s": 9}, 16),
    ],
)
def test_a_recall_brings_its_phase_with_no_traffic(settings, green_s):
    shown = greens(rings(2, 4, changes={2: {"recall": "min"}, 4: settings}), {}, 32)
    assert shown["g4"][0] == (9, 9 + green_s)


@pytest.mark.parametrize(("dual_entry", "shown"), [(True, [(9, 20)]), (False, [])])
def test_dual_entry_brings_a_phase_beside_one_that_is_called(dual_entry, shown):
    signal = rings(2, 6, 4, 8, changes={8: {"dual_entry": dual_entry}})
    assert greens(signal, {4: ALWAYS}, 20)["g8"] == shown


@pytest.mark.parametrize(("together", "end_s"), [(False, 13.5), (True, 12.5)])
def test_a_ring_that_has_gapped_out_waits_in_green_for_the_other(together, end_s):
    signal = rings(2, 6, 4, changes={6: {"all_red_s": 2}}, yellows_together=together)
    signal = ring_signal(
        "a",
        replace(
            signal.rings,
            phases=[replace(p, green_s=21) if p.number == 2 else p for p in signal.rings.phases if p.number],
        ),
    )
    shown = greens(signal, {6: range(11), 4: ALWAYS}, 25)
    assert (shown["g2"], shown["g6"], shown["g4"]) == ([(0, end_s)], [(0, 12.5)], [(17.5, 25)])


@pytest.mark.parametrize(("force_off", "end_s"), [("fixed", 68), ("floating", 53)])
def test_only_fixed_force_offs_let_a_phase_use_the_time_of_the_one_before(force_off, end_s):
    """The splits are 24 s each. Phase 3 leaves 15 s, and what phase 4 does not take goes to phase 2."""
    signal = rings(2, 3, 4, control="coordinated", force_off=force_off)
    shown = greens(signal, {3: range(25), 4: ALWAYS}, 100)
    assert (shown["g3"], shown["g4"][0]) == ([(24, 29)], (33, end_s))
    assert shown["g2"] == [(0, 20), (end_s + 4, 92)]


def test_a_coordinated_phase_yields_only_if_the_minimum_still_fits():
    signal = rings(2, 4, control="coordinated")
    assert greens(signal, {4: range(30, 35)}, 70)["g4"] == [(34, 39)]
    assert greens(signal, {4: range(38, 73)}, 80)["g4"] == [(72, 77)]


def test_pedestrians_lengthen_the_greens_that_they_call():
    """They come at random, so a green has a walk unless none came in the time since the one before."""
    walk = {"recall": "min", "walk_s": 7, "ped_clearance_s": 9, "ped_calls_per_h": 60}
    shown = greens(rings(2, 4, changes={2: {"recall": "max"}, 4: walk}), {}, 20_000)["g4"][:-1]
    lengths_s = np.diff(shown).ravel()
    assert set(lengths_s.round(3)) == {5, 16}
    cycles_s = np.diff([start_s for start_s, _ in shown])
    assert (lengths_s > 5).mean() == pytest.approx((1 - np.exp(-cycles_s / 60)).mean(), abs=0.05)


def stages(control, recall="none"):
    own = [Stage(name, 20, max_s=30, extension_s=2.5, recall=recall) for name in "abc"]
    return staged_signal("a", own, control=control)


def test_stages_gap_out_max_out_and_are_skipped():
    shown = greens(stages("actuated"), {1: [*range(7), *range(20, 99)], 3: ALWAYS}, 60)
    assert shown == {"a": [(0, 8.5), (54, 60)], "b": [], "c": [(12.5, 50)]}


def test_coordinated_stages_keep_their_cycle():
    shown = greens(stages("coordinated", "min"), {}, 300)
    assert [end_s for _, end_s in shown["a"][:-1]] == [20, 92, 164, 236]


def test_a_semi_actuated_main_street_needs_no_detectors():
    assert greens(rings(2, 4, control="semi-actuated"), {4: range(3, 25)}, 40)["g2"] == [(0, 20), (33, 40)]


def drawn_rings(random):
    def tenths():
        return random.randint(0, 25) / 10

    phases = []
    for barrier in range(1, random.randint(2, 3) + 1):
        for ring in sorted(random.sample([1, 2, 3], random.randint(1, 3))):
            for _ in range(random.randint(1, 2)):
                number, low_s = len(phases) + 1, 3 + tenths()
                times = {
                    "min_s": low_s,
                    "yellow_s": 2 + tenths(),
                    "all_red_s": tenths(),
                    "extension_s": 1 + tenths(),
                }
                uses = {
                    "recall": random.choice(["none"] * 5 + ["min", "max"]),
                    "dual_entry": random.random() < 0.5,
                }
                served = f"g{number}" + " x" * (random.random() < 0.25)
                green_s = round(low_s + 5 * tenths(), 1)
                phases.append(RingPhase(number, served, green_s, ring=ring, barrier=barrier, **times, **uses))
    main = list({p.ring: p.number for p in random.sample(phases, len(phases)) if p.barrier == 1}.values())
    settings = {"force_off": random.choice(["fixed", "floating"]), "yellows_together": random.random() < 0.3}
    control = random.choice(["actuated", "semi-actuated", "coordinated"])
    groups = [*(f"g{phase.number}" for phase in phases), "x"]
    return ring_signal(
        "a", Rings(phases, control=control, offset_phases=main, **settings), groups=groups
    ), phases


@pytest.mark.parametrize("seed", range(150))
def test_no_traffic_cuts_a_clearance_or_leaves_a_call_unserved(seed):
    """In one run of three, a controller takes the signal over on the way."""
    random, seconds = Random(seed), 900
    signal, phases = drawn_rings(random)
    step_s, takeover_s = (
        random.choice([0.1, 0.1, 1.0]),
        random.choice([math.inf, math.inf, random.randrange(300)]),
    )
    busy = {p.number: random.choice([0, 0.02, 0.3, 1]) for p in phases}
    occupied = {n: {t for t in range(seconds) if random.random() < share} for n, share in busy.items()}

    def control(machine, second):
        if second >= takeover_s and random.random() < 0.3:
            SafetyLayer(machine).request({"a": random.choices([0, 7.3, math.inf], k=9)})

    shown = states_in_steps(run(signal, occupied, seconds, step_s, each_second=control), 100)["a"]
    starts, ends = zip(*(edges(shown, group) for group in range(len(signal.groups))))
    for group, phase in enumerate(phases):
        assert least_gap(starts[group], ends[group]) / 10 > phase.min_s - 1e-6
        assert least_gap(ends[group], edges(shown, group, "y")[1]) / 10 > phase.yellow_s - 1e-6
        if busy[phase.number] == 1 or phase.recall != "none":
            served = [0, *(k for k, state in enumerate(shown) if state[group] == "G"), len(shown)]
            assert takeover_s < math.inf or np.diff(served).max() / 10 < 3 * signal.cycle_s
    for (a, first), (b, second) in combinations(enumerate(phases), 2):
        if first.ring == second.ring or first.barrier != second.barrier:
            assert not any(state[a] != "r" != state[b] for state in set(shown))
            assert least_gap(ends[a], starts[b]) / 10 > first.clearance_s - 1e-6
            assert least_gap(ends[b], starts[a]) / 10 > second.clearance_s - 1e-6
    assert not any(now[-1] + after[-1] == "Gr" for now, after in pairwise(shown))
