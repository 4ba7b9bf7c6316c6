"""Fixed times are exact to the tenth, however long a run lasts."""

from random import Random

import numpy as np
import pytest
from ring_sites import crossroads

import lqm_mpc as lqm
from lqm_mpc.model.signals.machine import SignalMachine
from lqm_mpc.network.signals.ring_signal import ring_signal
from lqm_mpc.network.signals.stages import staged_signal

DAY_S = 86_400


def starts_s(signal, phase, step_s=0.001):
    machine = SignalMachine([signal], [None], 0, DAY_S, step_s=step_s)
    machine.advance(1000 * DAY_S)
    switches = machine.switches
    times = switches["time"][switches["interval"] == phase]
    return np.unique(times[times > 0]) / 1000


def drawn_signal(random):
    def tenths(low, high):
        return random.randint(10 * low, 10 * high) / 10

    def times():
        return {"green_s": tenths(12, 40), "yellow_s": tenths(3, 5), "all_red_s": tenths(0, 3)}

    if random.random() < 0.5:
        return staged_signal("a", [lqm.Stage(name, **times()) for name in "abc"], offset_s=tenths(1, 30))
    phases = [lqm.RingPhase(number, f"g{number}", **times()) for number in (1, 2, 6, 4, 8)]
    return ring_signal("a", lqm.Rings(phases), offset_s=tenths(1, 30))


@pytest.mark.parametrize("seed", range(8))
def test_cycle_and_offset_are_exact_for_a_day(seed):
    signal = drawn_signal(Random(seed))
    expected = np.arange(signal.offset_s, DAY_S, signal.cycle_s)
    assert starts_s(signal, 0) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_whole_seconds_keep_the_cycle_and_cut_no_clearance(seed):
    signal = drawn_signal(Random(seed))
    shown_s = starts_s(signal, 0, step_s=1)
    # The first green starts late by what the last yellow and all-red were rounded up.
    assert np.abs(shown_s - signal.offset_s - signal.cycle_s * np.arange(len(shown_s))).max() < 3
    assert len(shown_s) >= (DAY_S - signal.offset_s) // signal.cycle_s
    yellows_s, reds_s = (starts_s(signal, phase, step_s=1)[:500] for phase in (1, 2))
    assert (reds_s - yellows_s).min() >= signal.phases[1].duration_s


def test_a_least_split_counts_the_rounded_clearances():
    phases = [
        lqm.RingPhase(number, f"g{number}", 25, yellow_s=3.5, all_red_s=1.5, min_split_s=30)
        for number in (2, 4)
    ]
    assert set(np.diff(starts_s(ring_signal("a", lqm.Rings(phases)), 0, step_s=1))[1:]) == {60}


@pytest.mark.parametrize(
    ("green_s", "yellow_s", "all_red_s"), [(7.8, 3.1, 1.1), (30, 3.6, 2.4), (41.3, 4.9, 0.3)]
)
def test_a_queue_gets_saturation_flow_times_green_over_cycle(green_s, yellow_s, all_red_s):
    """HCM equation 19-16, with a start-up loss as long as the end gain."""
    lane = {"lanes": "T", "saturation_veh_per_s": 0.5, "start_lost_s": 2, "end_gain_s": 2}
    approaches = {"EB": lqm.Approach(veh_per_h=1500, **lane), "NB": lqm.Approach(veh_per_h=0, **lane)}
    stages = [
        lqm.Stage(name, green, yellow_s=yellow_s, all_red_s=all_red_s)
        for name, green in (("EB", green_s), ("NB", None))
    ]
    scenario = lqm.Builder("tenths", 1200).add(lqm.Junction("A", approaches, stages, cycle_s=100)).build()
    result = lqm.run(scenario, "fixed", plant=lqm.LQMPlant(random_arrivals=False))
    n_out = result.n_out[
        :, result.link_ids.index(next(t.source for t in scenario.network.turns if t.movement == "EBT"))
    ]
    served = n_out[result.time_s == 1200] - n_out[result.time_s == 200]
    assert served == pytest.approx(10 * 0.5 * green_s, rel=1e-3)


def test_the_record_has_the_tenths():
    phases = lqm.run(crossroads(), "fixed").phases
    assert set(phases.start_s[phases.phase == 3].round(6) % 84) == {12}
    assert set((phases.start_s[phases.phase == 4] % 84).round(6)) == {42.5}
