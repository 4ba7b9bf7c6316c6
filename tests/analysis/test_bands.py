from dataclasses import replace

import pytest

from lqm_mpc import Approach, Builder, Junction, Link, Network, Plan, Stage, Timing, Turn
from lqm_mpc.analysis.bands import arterial, both_ways, through_bands
from lqm_mpc.analysis.streets import Streets
from lqm_mpc.network.streets.named_movements import named_movements


def road(offsets_s=(0, 30, 0)):
    """Signals half a cycle apart at free speed, with 26 s of green in 60 s."""
    builder = Builder("road", 600)
    for k, offset_s in enumerate(offsets_s):
        flows = {"EB": 600, "WB": 400, "NB": 100, "SB": 100}
        arms = {
            name: Approach(
                lanes="L|TR", veh_per_h={"left": 20, "through": flow, "right": 20}, speed_m_per_s=10
            )
            for name, flow in flows.items()
        }
        stages = [Stage("EB WB", 26, "EBL WBL"), Stage("NB SB", 26, "NBL SBL")]
        joins = "ABC"[k - 1] if k else ()
        builder.add(Junction("ABC"[k], arms, stages, offset_s=offset_s, x_m=300 * k, joins=joins))
    return builder.build()


def widths_s(streets, plan=None):
    ways = both_ways(streets, arterial(streets), plan)
    return [[band.width_s for band in through_bands(stops)] for stops in ways]


@pytest.mark.parametrize(("offsets_s", "width_s"), [((0, 30, 0), 26), ((0, 40, 0), 16), ((0, 0, 0), 0)])
def test_an_alternate_system_gives_the_whole_green_both_ways(offsets_s, width_s):
    streets = Streets(road(offsets_s))
    assert arterial(streets) == ["A", "B", "C"] and arterial(streets, ["C", "B"]) == ["C", "B"]
    assert widths_s(streets) == [[pytest.approx(width_s)]] * 2


def test_a_band_ends_at_a_signal_with_another_cycle():
    streets = Streets(road())
    plan = Plan({"C": (Timing.of(streets.network.signal("C"), (30, 3, 1, 32, 3, 1)),)})
    east, _ = both_ways(streets, ["A", "B", "C"], plan)
    assert [[stop.movement.junction for stop in band.stops] for band in through_bands(east)] == [["A", "B"]]


def test_shapes_give_the_names_that_the_shorthand_states():
    network = road().network
    bare = replace(network, turns=[replace(turn, junction="", movement="") for turn in network.turns])
    assert named_movements(bare) == named_movements(network)


def test_a_trip_that_ends_before_a_junction_with_no_signal_is_no_movement():
    lines = {"west": ((-99, 0), (0, 0)), "east": ((0, 0), (99, 0)), "south": ((0, -99), (0, 0))}
    links = [Link(name, 99, 10, shape=shape) for name, shape in lines.items()]
    turns = [
        Turn("west", "east", 1.0),
        Turn("south", "east", 0.9, yields_to=(("west", "east"),)),
        Turn("south", None, 0.1),
    ]
    assert [m.name for m in named_movements(Network(links, turns), unsignalised=True)] == ["EBT", "NBR"]
