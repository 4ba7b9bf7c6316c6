"""The lanes and names that a junction's diagram shows are those that were typed."""

import cmath
import math
from dataclasses import replace

import pytest
from study_support import street

from lqm_mpc import Approach, Builder, Junction
from lqm_mpc.analysis.junction_arms import JunctionArms
from lqm_mpc.analysis.streets import Streets


def tees(left_hand=False):
    """Two junctions of three arms, with a road between them that climbs at 30 degrees."""
    lanes = {"EB": "T|T|(R)", "WB": "(L)|L|T", "NB": "LR"}
    arms = {name: Approach(lanes=layout, veh_per_h=100, bay_m=35) for name, layout in lanes.items()}
    builder = Builder("tees", 60, left_hand=left_hand)
    builder.add(Junction("A", arms, joins="B"))
    builder.add(Junction("B", arms, x_m=200 * math.sqrt(3), y_m=200))
    names = {"A": "Oak St & High St", "B": "HIGH ST & Elm St"}
    return JunctionArms(Streets(replace(builder.build(), junction_names=names)))


@pytest.mark.parametrize("left_hand", [False, True])
def test_arms_have_their_directions_lanes_and_bays(left_hand):
    layout = tees(left_hand)
    arms = {arm.approach: arm for arm in layout.arms("A")}
    assert layout.left_hand == left_hand
    directions = {name: round(math.degrees(cmath.phase(arm.outward))) % 360 for name, arm in arms.items()}
    assert directions == {"EB": 180, "WB": 30, "NB": 270}
    assert arms["EB"].lanes == [((0,), 0), ((0,), 0), ((-90,), 35)]
    assert arms["WB"].lanes == [((45,), 35), ((45,), 0), ((0,), 0)]
    assert arms["NB"].lanes == [((90, -45), 0)] and arms["WB"].exit_lanes == 2


def test_the_name_that_neighbours_share_is_that_of_the_street_between_them():
    assert tees().street_names("A") == {"EB": "High St", "WB": "High St", "NB": "Oak St"}


def test_without_shapes_no_direction_or_street_is_made_up():
    layout = JunctionArms(Streets(replace(street(), junction_names={"A": "X & Y", "B": "X & Z"})))
    assert not layout.has_directions("A") and layout.street_names("A") == {}
    assert {lane.bends_deg for arm in layout.arms("A") for lane in arm.lanes} == {(0,)}
