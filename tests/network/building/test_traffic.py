import numpy as np
import pytest

from lqm_mpc import load
from lqm_mpc.analysis.traffic_advice import traffic_warnings
from lqm_mpc.errors import InputError
from lqm_mpc.network import Approach, Builder, Demand, Junction, Profile, Stage, Turn
from lqm_mpc.network.traffic.balancing import balance


def east(volume, **settings):
    return {"EB": Approach(lanes="T", veh_per_h={"through": volume}, **settings), "NB": Approach(lanes="T")}


def street(*volumes, joined=True, **settings):
    builder = Builder("street", **settings)
    for i, volume in enumerate(volumes):
        builder.add(Junction("ABC"[i], east(volume), x_m=400 * i, joins="ABC"[i - 1] if i and joined else ()))
    return builder.build()


def hourly(scenario, link, edges=(0, 3600)):
    return next(
        3600 * entry.veh_per_s.means(edges) for entry in scenario.demand if entry.link == link
    ).tolist()


def test_the_difference_between_neighbours_joins_or_leaves_mid_block():
    scenario = street(400, 800, 600)
    assert hourly(scenario, "B.EB") == pytest.approx([400])
    rates = {turn.target: turn.rate.at(0) for turn in scenario.network.turns if turn.source == "C.EB"}
    assert rates == pytest.approx({"C.EBT": 0.75, None: 0.25})
    assert "counted at 600 veh/h, and 800 veh/h reach it" in scenario.notes[-1]
    assert len(street(400, 800, balance=False).demand) == len(street(400, 400).demand) == 1


def test_balancing_any_links_interval_by_interval():
    turns = [Turn("a", "b"), Turn("b", "a", 0.5), Turn("b", None, 0.5)]
    count = Profile((0, 900), (0.6, 0.1))
    turns, demand, [found] = balance(turns, [Demand("a", 0.2)], {"b": count}, (0, 1800))
    # 0.2 + half the count arrives: 0.5, then 0.25.
    assert demand[1].veh_per_s.values == pytest.approx((0.1, 0))
    assert [turn.rate.at(900) for turn in turns[1:]] == pytest.approx([0.2, 0.8])
    assert found[1:] == pytest.approx((1260, 1350, 180, 270))


@pytest.mark.parametrize("linear", [False, True])
def test_the_peak_hour_factor_shapes_the_busiest_hour_and_keeps_its_volume(linear):
    volume = Profile((0, 3600, 7200, 10_800), (300, 600, 600, 300), linear)
    scenario = street(volume, end_s=10_800, peak_hour_factor=0.8)
    quarters = hourly(scenario, "A.EB", np.arange(3600, 7201, 900))
    assert quarters == pytest.approx([550, 750, 550, 550], rel=1e-5)
    assert hourly(scenario, "A.EB") == pytest.approx(3600 * volume.scaled(1 / 3600).means([0, 3600]))


def test_the_peak_hour_factor_in_a_short_period_and_on_counted_quarters():
    assert hourly(street(600, end_s=900, peak_hour_factor=0.8), "A.EB", (0, 900)) == pytest.approx([750])
    counted = street(Profile((0, 900), (500, 600)), peak_hour_factor=0.8)
    assert hourly(counted, "A.EB", (0, 900, 1800)) == pytest.approx([500, 600])
    assert "not used" in counted.notes[-1]
    with pytest.raises(InputError, match=r"peak_hour_factor is 92.*0\.25 to 1"):
        street(600, peak_hour_factor=92)


def test_bays_heavy_vehicles_and_movement_names_in_toml(tmp_path):
    (tmp_path / "s.toml").write_text(
        """format_version = 2
        end_s = 3600
        defaults = { heavy_share = 0.25, left_bay_m = 60, jam_density_veh_per_km = 150 }
        link = [{ id = "x", length_m = 100, heavy_share = 0.5 }]
        turn = [{ from = "x", junction = "X", movement = "nbl" }]
        [[junction]]
        id = "A"
        priority = "EB"
        EB = { lanes = "(L)|T|(R)", right_bay_m = 25, veh_per_h = { left = 20, through = 60, right = 20 } }
        NB = { lanes = "T", heavy_share = 0 }"""
    )
    network = load(tmp_path / "s.toml").network
    lengths = {"A.EB": 220, "A.EBT-up": 20, "A.EBL-bay": 60, "A.EBT-mid": 35, "A.EBT": 25, "A.EBR-bay": 25}
    assert {name: network.link(name).length_m for name in lengths} == lengths
    turns = {turn.key: turn for turn in network.turns}
    forks = [("A.EBT-up", "A.EBL-bay"), ("A.EBT-mid", "A.EBR-bay")]
    assert [turns[key].rate.at(0) for key in forks] == pytest.approx([0.2, 0.25])
    densities = [1000 * network.link(name).jam_density_veh_per_m for name in ("A.EBT", "A.NBT", "x")]
    assert densities == pytest.approx([120, 150, 100])
    named = {turn.junction + turn.movement for turn in network.turns}
    assert named == {"", "AEBL", "AEBT", "AEBR", "ANBT", "XNBL"}


@pytest.mark.parametrize(("volume", "warned"), [(702, []), (858, [True])])
def test_a_warning_of_more_traffic_than_the_green_serves(volume, warned):
    junction = Junction("A", east(volume, saturation_veh_per_s=0.5), [Stage("EB", 26), Stage("NB", 26)])
    found = traffic_warnings(Builder("one").add(junction).build())
    assert ["v/c is 1.10" in text and "780 veh/h" in text for text in found] == warned


def test_a_warning_of_neighbours_that_are_not_joined():
    assert traffic_warnings(street(100, 100, 100)) == []
    first, second = traffic_warnings(street(100, 100, 100, joined=False))
    assert "'A' and 'B'" in first and "'B' and 'C'" in second
    [together] = traffic_warnings(Builder("two").add(Junction("A"), Junction("B")).build())
    assert "same place" in together
    assert traffic_warnings(Builder("far").add(Junction("A"), Junction("B", x_m=400, y_m=400)).build()) == []
