"""Warnings about signals."""

import pytest

from lqm_mpc.network import Approach, Builder, Junction, Stage
from lqm_mpc.network.warnings.advice import warnings


def scenario(*stages, **more):
    approaches = {name: Approach(lanes="L|T", veh_per_h=200) for name in ("NB", "SB")}
    approaches["EB"] = Approach(lanes="T", veh_per_h=200)
    return Builder("a").add(Junction("J", approaches, (*stages, Stage("EB")), **more)).build()


BOTH = Stage("NBT SBT", yielding="NBL SBL")


def test_a_lagging_turn_traps_the_opposite_one():
    (found,) = warnings(scenario(BOTH, Stage("SB")))
    assert "yellow trap: the yielding group NBL gets yellow while SBT keeps green" in found


@pytest.mark.parametrize(
    "stages", [(Stage("SB"), BOTH), (BOTH, Stage("NBL SBL")), (BOTH, Stage("SB", yielding="NBL"))]
)
def test_leading_and_simultaneous_turns_are_no_trap(stages):
    assert warnings(scenario(*stages)) == []


def test_the_usual_cycle_keeps_the_stated_bounds():
    assert scenario(BOTH, max_cycle_s=64).network.signals[0].cycle_s == 64
    assert "own cycle, 80 s, is outside" in warnings(scenario(BOTH, cycle_s=80, max_cycle_s=64))[0]
