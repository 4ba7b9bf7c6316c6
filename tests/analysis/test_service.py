"""Expected values are those of queueing theory and the Highway Capacity Manual's formulas."""

import math
from dataclasses import replace

import pytest

from lqm_mpc import (
    Approach,
    Builder,
    Demand,
    Junction,
    Link,
    LQMPlant,
    Network,
    Phase,
    Scenario,
    Signal,
    Stage,
    Turn,
    run,
)
from lqm_mpc.analysis.service import level_of_service
from lqm_mpc.study.evaluation import evaluate

STEADY = LQMPlant(random_arrivals=False)
CYCLE_S, GREEN_S, SATURATION = 60, 30, 1800


def junction(end_s=1800, yielding="", peak_hour_factor=1.0, **approaches):
    """East and west have half of the cycle as effective green."""
    approaches.setdefault("NB", ("T", {"through": 100}))
    arms = {
        name: Approach(lanes=lanes, veh_per_h=volumes, saturation_veh_per_s=SATURATION / 3600)
        for name, (lanes, volumes) in approaches.items()
    }
    stages = [Stage([name for name in arms if name != "NB"], GREEN_S, yielding), Stage("NB", 22)]
    builder = Builder("site", end_s, peak_hour_factor=peak_hour_factor)
    return builder.add(Junction("J", arms, stages, CYCLE_S)).build()


def rated(scenario, plant=STEADY, seeds=(1,), **settings):
    return evaluate(scenario, plant=plant, seeds=seeds, **settings)


def rows(scenario, plant=STEADY, seeds=(1,)):
    return rated(scenario, plant, seeds).movements.set_index("movement")


@pytest.mark.parametrize(
    ("delay_s", "signalised", "unsignalised"),
    [(10, "A", "A"), (10.1, "B", "B"), (20, "B", "C"), (35, "C", "D"), (50.1, "D", "F"), (80, "E", "F")],
)
def test_levels_of_service(delay_s, signalised, unsignalised):
    assert level_of_service(delay_s) == signalised
    assert level_of_service(delay_s, signalised=False) == unsignalised
    assert level_of_service(delay_s, v_c=1.01) == level_of_service(80.1) == "F"


def test_steady_arrivals_give_websters_uniform_delay_and_the_shock_waves_queue():
    through = rows(junction(EB=("T", {"through": 600}))).loc["EBT"]
    red_s, ratio = CYCLE_S - GREEN_S, 600 / SATURATION
    assert through.volume_veh_per_h == pytest.approx(600)
    assert through.served_veh_per_h == pytest.approx(600, rel=0.001)
    assert through.capacity_veh_per_h == pytest.approx(SATURATION * GREEN_S / CYCLE_S, rel=0.005)
    assert through.v_c == pytest.approx(600 / 900, rel=0.005)
    assert through.delay_s == pytest.approx(red_s**2 / (2 * CYCLE_S * (1 - ratio)), rel=0.04)
    assert through.los == "B"
    # Those who arrive in the red or behind its queue stop, but for waits too short to halt for.
    assert through.stops_per_veh == pytest.approx((red_s - 4) / CYCLE_S / (1 - ratio), rel=0.06)
    assert through.queue_95_m == pytest.approx(7.5 * 600 / 3600 * red_s / (1 - ratio), rel=0.1)
    assert through.storage_m == pytest.approx(300)


def test_random_arrivals_add_the_incremental_delay():
    through = rows(junction(3600, EB=("T", {"through": 630})), LQMPlant(), (1, 2, 3)).loc["EBT"]
    x = 0.7
    uniform = 0.5 * CYCLE_S * 0.5**2 / (1 - 0.5 * x)
    incremental = 900 * (x - 1 + math.sqrt((x - 1) ** 2 + 4 * x / 900))
    assert through.delay_s == pytest.approx(uniform + incremental, rel=0.15)
    assert through.queue_95_m > 1.3 * 7.5 * 630 / 3600 * 30 / (1 - 0.35)


def test_an_overload_counts_its_delay_upstream_and_in_the_origin_queue():
    through = rated(junction(EB=("T", {"through": 1350})), warm_up_s=0).movements.iloc[0]
    assert (through.v_c, through.los) == (pytest.approx(1.5, rel=0.005), "F")
    assert through.served_veh_per_h == pytest.approx(900, rel=0.03)
    assert through.delay_s == pytest.approx(15 + (1.5 - 1) * 1800 / 2, rel=0.05)
    assert through.queue_95_m == pytest.approx(through.storage_m)


def test_shared_lanes_are_loaded_alike_and_totals_add_up():
    scenario = junction(EB=("(L)|T|TR", {"left": 90, "through": 700, "right": 200}))
    found = evaluate(scenario, plant=STEADY, seeds=[1])
    own = found.movements.set_index("movement")
    assert list(own.v_c[["EBL", "EBT", "EBR"]]) == pytest.approx([0.1, 0.5, 0.5], rel=0.005)
    assert list(own.storage_m[["EBL", "EBT", "EBR"]]) == pytest.approx([40, 300, 300])
    east, whole = found.approaches.iloc[0], found.junctions.iloc[0]
    assert (east.volume_veh_per_h, east.capacity_veh_per_h) == pytest.approx((990, 2700), rel=0.005)
    assert whole.v_c == own.v_c.max()
    assert whole.delay_s == pytest.approx(found.metrics["mean_delay_s"], rel=0.08)


@pytest.mark.parametrize("lanes", ["L|T", "LT"])
def test_capacity_with_a_permitted_turn_is_what_an_endless_queue_passes(lanes):
    scenario = junction(yielding="EBL", EB=(lanes, {"left": 700, "through": 500}), WB=("T", {"through": 450}))
    left = rows(scenario).loc["EBL"]
    assert left.v_c > 1
    assert left.capacity_veh_per_h == pytest.approx(left.served_veh_per_h, rel=0.15)
    if lanes == "L|T":
        # The manual's gaps of 4.5 s and 2.5 s once the opposing queue has gone, and two sneakers a cycle.
        in_gaps = 450 * math.exp(-450 * 4.5 / 3600) / (1 - math.exp(-450 * 2.5 / 3600))
        assert left.capacity_veh_per_h == pytest.approx(in_gaps * (30 - 10) / 60 + 2 * 60, rel=0.3)


@pytest.mark.parametrize("control", ["pretimed", "two-way stop"])
def test_a_minor_road_has_the_capacity_of_its_gaps(control):
    arms = {"EB": Approach(lanes="T", veh_per_h=500), "NB": Approach(lanes="T", veh_per_h=200)}
    minor = rows(Builder("site", 900).add(Junction("J", arms, priority="EB", control=control)).build()).loc[
        "NBT"
    ]
    in_gaps = 500 * math.exp(-500 * 6.5 / 3600) / (1 - math.exp(-500 * 4 / 3600))
    assert not minor.signalised and minor.capacity_veh_per_h == pytest.approx(in_gaps, rel=0.01)


@pytest.mark.parametrize("end_s", [1800, 3600])
def test_an_overload_in_the_peak_15_minutes_is_level_f_and_is_named(end_s):
    found = rated(junction(end_s, peak_hour_factor=0.8, EB=("T", {"through": 800})))
    through = found.movements.iloc[0]
    assert through.v_c < 1 and through.delay_s < 80
    assert (through.peak_v_c, through.los) == (pytest.approx(800 / 0.8 / 900, rel=0.002), "F")
    assert "over capacity: EBT at J (v/c 1.11 in the peak 15 minutes)" in found.findings()
    assert "level E or F: EBT at J (F" in found.findings()


def test_an_actuated_green_that_grows_with_the_peak_is_no_overload():
    arms = {"EB": Approach(lanes="T", veh_per_h=500, peak_hour_factor=0.5), "NB": Approach(lanes="T")}
    stages = [Stage("EB", 30, max_s=90), Stage("NB", 30, max_s=30, recall="max")]
    scenario = Builder("site", 3600).add(Junction("J", arms, stages, control="actuated")).build()
    through = rows(scenario).loc["EBT"]
    # At its maximum, the green passes 1,905 x 90 / 128 veh/h.
    assert 1000 / through.capacity_veh_per_h > 1 > through.peak_v_c > 0.95 * 1000 / 1340


def test_findings_name_a_long_delay_and_a_cut_queue_below_capacity():
    arms = {"EB": Approach(lanes="T", veh_per_h=300, length_m=60), "NB": Approach(lanes="T", veh_per_h=50)}
    stages = [Stage("EB", 40), Stage("NB", 132)]
    found = rated(Builder("site", 720).add(Junction("J", arms, stages)).build())
    through = found.movements.iloc[0]
    # Webster's uniform delay is 65 s, and the red brings 12 vehicles to a road for 8.
    assert (through.los, through.spillback_share, through.queue_cut) == ("E", 1, True) and through.v_c < 1
    lines = found.findings().splitlines()
    assert "level E or F: EBT at J" in lines[1] and "longer than shown: EBT at J" in lines[-1]


def test_the_all_clear_waits_for_roads_that_lead_to_no_junction():
    scenario = junction(600, EB=("T", {"through": 400}))
    assert "No rated movement is at level E or F" in rated(scenario).findings()
    network = scenario.network
    links = (*network.links, Link("wide", 100), Link("narrow", 100, saturation_veh_per_s=0.1))
    network = replace(network, links=links, turns=(*network.turns, Turn("wide", "narrow")))
    findings = rated(
        replace(scenario, network=network, demand=(*scenario.demand, Demand("wide", 0.3)))
    ).findings()
    assert "No rated movement" not in findings and "wide (" in findings


def test_a_bay_beside_an_endless_queue_keeps_its_own_and_is_blocked():
    found = rated(junction(EB=("(L)|T", {"left": 120, "through": 1100})), LQMPlant())
    left = found.movements.iloc[0]
    assert left.queue_95_m <= left.storage_m and left.blocked_share == 1 and left.spillback_share == 0
    assert "blocked by the through queue: EBL at J" in found.findings()


def test_a_vehicle_counts_once_at_a_signal_with_two_stop_lines():
    links = [Link(name, 200) for name in ("west", "side", "east", "out")] + [Link("inside", 30)]
    turns = [
        Turn("west", "inside", 1, "x", 0),
        Turn("inside", "east", 1, "x", 1),
        Turn("side", "out", 1, "x", 2),
    ]
    signal = Signal("x", (Phase("GGr", 27), Phase("yyr", 3), Phase("rrG", 27), Phase("rry", 3)))
    demand = Demand("west", 0.15), Demand("side", 0.1)
    found = rated(Scenario("joined", Network(links, turns, [signal]), demand, 300))
    whole = found.junctions.iloc[0]
    assert len(found.movements) == 3
    assert (whole.volume_veh_per_h, whole.served_veh_per_h) == pytest.approx((900, 900), rel=0.001)
    assert whole.delay_s == pytest.approx(found.metrics["mean_delay_s"], abs=0.1)


def test_five_percent_of_capacity_can_decide_the_level():
    through = rows(junction(EB=("T", {"through": 882}))).loc["EBT"]
    assert (through.los, through.los_over_seeds, through.los_over_capacity) == ("B", "", "B-F")
    assert through.delay_more_capacity_s == pytest.approx(7.5 / (1 - 882 / 1890), rel=0.04)
    assert through.delay_less_capacity_s > 15 + (882 / 855 - 1) * 1800 / 2


def test_the_range_over_seeds_is_that_of_single_runs():
    scenario = junction(600, EB=("T", {"through": 850}))
    together, *alone = (rows(scenario, LQMPlant(), seeds).loc["EBT"] for seeds in ([1, 2, 3], [1], [2], [3]))
    delays_s, levels = sorted(row.delay_s for row in alone), sorted(row.los for row in alone)
    assert (together.delay_min_s, together.delay_max_s) == (delays_s[0], delays_s[-1])
    assert together.los_over_seeds == f"{levels[0]}-{levels[-1]}"


def unsignalised(**rule):
    volumes = {"EB": {"left": 50, "through": 300}, "WB": {"through": 300}, "NB": {"through": 150}}
    arms = {name: Approach(lanes="L|T" if name == "EB" else "T", veh_per_h=v) for name, v in volumes.items()}
    scenario = Builder("site", 300).add(Junction("J", arms, priority="EB WB")).build()
    turns = [
        replace(turn, stop=turn.movement == "NBT" or bool(rule), **rule) if turn.movement else turn
        for turn in scenario.network.turns
    ]
    return replace(scenario, network=replace(scenario.network, turns=turns))


@pytest.mark.parametrize("rule", [{}, {"rule": "all-way stop"}])
def test_the_capacity_at_a_stop_varies_too(rule):
    scenario = replace(unsignalised(**rule), demand=[Demand("J.EB", 0.1), Demand("J.NB", 0.4)])
    runs = (run(scenario, "fixed", plant=replace(STEADY, capacity_factor=f), warm_up_s=120) for f in (1, 0.9))
    stated, less = (result.link_metrics.throughput_veh["J.NBT"] for result in runs)
    assert less / stated == pytest.approx(0.9, abs=0.02)


def test_a_two_way_stop_has_no_level_on_its_main_road_and_that_of_its_worst_approach():
    found = rated(unsignalised())
    movements, whole = found.movements.set_index("movement"), found.junctions.iloc[0]
    minor = level_of_service(movements.delay_s["NBT"], signalised=False)
    assert dict(movements.los) == {"EBL": "A", "EBT": "", "WBT": "", "NBT": minor}
    assert list(found.approaches.los) == ["", "", minor]
    assert (whole.control, whole.los, whole.worst_approach) == ("two-way stop", minor, "NB")


@pytest.mark.parametrize("rule", ["all-way stop", "roundabout"])
def test_without_a_main_road_every_row_has_an_unsignalised_level(rule):
    found = rated(unsignalised(rule=rule))
    for table in (found.movements, found.approaches, found.junctions):
        assert list(table.los) == [level_of_service(delay_s, signalised=False) for delay_s in table.delay_s]
    assert list(found.junctions.iloc[0][["control", "worst_approach"]]) == [rule, ""]


def test_the_hcms_delay_for_the_peak_stands_beside_the_simulated_one():
    pytest.importorskip("transportations_library")
    found = rated(junction(peak_hour_factor=0.8, EB=("T", {"through": 800})))
    through, x = found.movements.iloc[0], 1000 / 900
    incremental = 900 * 0.25 * (x - 1 + math.sqrt((x - 1) ** 2 + 4 * x / (900 * 0.25)))
    assert (through.hcm_v_c, through.hcm_delay_s) == pytest.approx((x, 15 + incremental), rel=0.01)
    assert through.hcm_los == "F" and "by the HCM's method: EBT at J (F" in found.findings()
