"""A vehicle that stands on green is taken to wait for a turn that is red."""

from types import SimpleNamespace

import numpy as np
import pytest

from lqm_mpc.control.observation import SignalStatus
from lqm_mpc.control.stalls import Stalls
from lqm_mpc.model.model import Model
from lqm_mpc.network import Link, Network, Phase, Scenario, Signal, Turn


@pytest.mark.parametrize(
    ("stopped_s", "can_move", "elapsed_s", "expected"),
    [
        ([8, 20], True, 10, [1, -1]),
        ([8, 0], True, 10, [-1, -1]),  # nobody stands beside it
        ([8, 20], False, 10, [-1, -1]),  # the model explains it: no room downstream
        ([8, 20], True, 1, [-1, -1]),  # the green has only just begun
    ],
)
def test_a_stall_beside_a_red_lane(stopped_s, can_move, elapsed_s, expected):
    links = Link("through", 20, road="a"), Link("left", 20, road="a")
    turns = Turn("through", None, 1.0, "x", 0), Turn("left", None, 1.0, "x", 1)
    phases = Phase("Gr", 20, 5, 50), Phase("yr", 3), Phase("rG", 20, 5, 50), Phase("ry", 3)
    model = Model(Scenario("bay", Network(links, turns, (Signal("x", phases),)), (), 60), 2.0)
    run = model.trajectory(5)
    run.n_out[run.past + 1 :, 0] = can_move
    status = SignalStatus(np.array([0]), np.array([elapsed_s]), np.zeros((1, 4)))
    observation = SimpleNamespace(signals=status, traffic=SimpleNamespace(stopped_s=np.array(stopped_s)))
    assert Stalls(model).find(observation, run).tolist() == expected
