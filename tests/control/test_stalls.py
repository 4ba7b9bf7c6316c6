"""A vehicle that stands on green is taken to wait for a turn that is red, or to stand on for a while."""

from types import SimpleNamespace

import numpy as np
import pytest

from lqm_mpc.control.observation import SignalStatus
from lqm_mpc.control.stalls import Stall, Stalls
from lqm_mpc.model.model import Model
from lqm_mpc.network import Link, Network, Phase, Scenario, Signal, Turn


@pytest.mark.parametrize(
    ("stopped_s", "can_move", "elapsed_s", "expected"),
    [
        ([8, 20], True, 10, {0: [Stall(0, awaited=1)]}),
        ([8, 0], True, 10, {0: [Stall(0, steps=6)]}),  # nobody stands beside it: 1.5 times 8 s
        ([8, 20], False, 10, {0: [Stall(0, steps=6)]}),  # it has no room downstream
        ([40, 0], True, 5, {0: [Stall(0, steps=3)]}),  # only the 4 s since it could have moved count
        ([2, 0], True, 10, {}),
        ([8, 20], True, 1, {}),  # the green has only just begun
    ],
)
def test_a_stall_beside_a_red_lane(stopped_s, can_move, elapsed_s, expected):
    links = Link("through", 20, road="a"), Link("left", 20, road="a")
    turns = Turn("through", None, 1.0, "x", 0), Turn("left", None, 1.0, "x", 1)
    phases = Phase("Gr", 20, 5, 50), Phase("yr", 3), Phase("rG", 20, 5, 50), Phase("ry", 3)
    model = Model(Scenario("bay", Network(links, turns, (Signal("x", phases),)), (), 60), 2.0)
    assert find(model, stopped_s, [1, 1], can_move, elapsed_s) == expected


@pytest.mark.parametrize(
    ("length_m", "stopped_s", "phase", "expected"),
    [
        (15, [8, 20], 2, {0: [Stall(0, awaited=1)]}),
        (90, [8, 20], 2, {}),  # the queue is far from the junction
        (15, [0, 20], 2, {}),
        (15, [8, 0], 0, {}),  # the queue has green
        (15, [8, 20], 0, {0: [Stall(1, steps=6)]}),  # it has green and stands: only its own link is held
    ],
)
def test_a_vehicle_stands_behind_a_short_approach_that_is_red(length_m, stopped_s, phase, expected):
    links = Link("side", 100), Link("approach", length_m)
    turns = Turn("side", "approach"), Turn("approach", None, 1.0, "x", 0)
    phases = Phase("G", 20, 5, 50), Phase("y", 3), Phase("r", 20)
    model = Model(Scenario("short", Network(links, turns, (Signal("x", phases),)), (), 60), 2.0)
    assert find(model, stopped_s, [3, 1], True, 10, phase) == expected


def find(model, stopped_s, present, can_move, elapsed_s, phase=0):
    run = model.trajectory(5)
    run.n_out[run.past + 1 :, 0] = can_move
    status = SignalStatus(np.array([phase]), np.array([elapsed_s]), np.zeros((1, model.gates.phases[0])))
    traffic = SimpleNamespace(stopped_s=np.array(stopped_s), n_in=np.array(present), n_out=np.zeros(2))
    return Stalls(model).find(SimpleNamespace(signals=status, traffic=traffic), run)
