"""The signal machine shows what the safety layer shows, second by second, whatever is asked."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from support import SHARED

from control.driving import ODD, at_random, network_of
from lqm_mpc import load
from lqm_mpc.control.safety import SafetyLayer
from lqm_mpc.model.signals.machine import SignalMachine
from lqm_mpc.network import RingPhase, Rings
from lqm_mpc.network.ring_signal import ring_signal

ASKED = 0, 0, -1, 6.25, 12, 20, math.inf


def drawn_rings(random):
    tenths, phases = random.random() < 0.5, []

    def time_s():
        return random.randrange(26) / 10 if tenths else random.randrange(3)

    for barrier in range(1, random.randint(1, 3) + 1):
        for ring in sorted(random.sample([1, 2, 3], random.randint(1, 3))):
            for _ in range(random.randint(1, 2)):
                number, low = len(phases) + 1, 3 + time_s()
                settings = (
                    {"walk_s": 1, "ped_clearance_s": 2, "crossing": f"p{number}"}
                    if random.random() < 0.1
                    else {}
                )
                settings |= {
                    "min_s": low,
                    "max_s": low + 8 * time_s(),
                    "yellow_s": 2 + time_s(),
                    "all_red_s": time_s(),
                }
                groups, yielding = (
                    f"g{number}" + " x" * (random.random() < 0.25),
                    "z" * (random.random() < 0.2),
                )
                phases.append(
                    RingPhase(number, groups, yielding=yielding, ring=ring, barrier=barrier, **settings)
                )
    return ring_signal("a", Rings(phases, right_on_red="x" * (random.random() < 0.3)))


def assert_same(signal, seed):
    random, network, begin, skips = Random(seed), network_of(signal), seed % 97, seed % 2 == 0
    low_s, high_s = signal.possible_cycle_s
    if random.random() < 0.3 and low_s <= signal.cycle_s <= high_s:
        least_s = math.floor(low_s + (signal.cycle_s - low_s) * random.random())
        signal = replace(
            signal, min_cycle_s=least_s, max_cycle_s=math.ceil(signal.cycle_s + 10 * random.random())
        )
        network = network_of(signal)
    layer, decide = SafetyLayer(network, None, begin, skips), at_random(network, random, ASKED)
    machine = SignalMachine([signal], [None], begin, begin + 400, step_s=1, skip_stages=skips)
    for second in range(begin, begin + 400):
        status = layer.status(second)
        for old, new in zip(
            (status.phase, status.elapsed_s, status.shown_s, status.beside_s), machine.status()
        ):
            assert np.allclose(old, new, equal_nan=True), (seed, second)
        if lengths := decide(second, status).get(signal.id) or [9.0] * (second == begin):
            layer.request({signal.id: lengths})
            machine.request(np.array([0]), np.array([len(lengths)]), np.array(lengths, dtype=float))
        layer.tick(second)
        machine.advance(1000 * (second + 1))
        assert machine.states()[machine.switches[-1]["display"]] == layer.states()[0], (seed, second)


@pytest.mark.parametrize("seed", range(150))
def test_odd_stages(seed):
    assert_same(ODD[seed % len(ODD)], seed)


@pytest.mark.parametrize("seed", range(150))
def test_drawn_rings(seed):
    assert_same(drawn_rings(Random(seed)), seed)


@pytest.mark.skipif(not SHARED.exists(), reason="needs the real networks")
@pytest.mark.parametrize("name", ["cologne8", "ingolstadt7"])
def test_real_programs(name):
    signals = load(SHARED / "networks" / name / f"{name}.sumocfg").network.signals
    for seed in range(75):
        assert_same(signals[seed % len(signals)], seed)
