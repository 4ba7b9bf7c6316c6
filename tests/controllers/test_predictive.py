"""The two MPCs in closed loop."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plants.streets import crossing, road
from support import needs_shared, shared_config

from lqm_mpc import Approach, Builder, InputError, Junction, Stage, load, run
from lqm_mpc.controllers import MPC, FixedTime, RealtimeMPC, Webster
from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.model import Model
from lqm_mpc.network import Demand, Link, Network, Phase, Scenario, Signal, Turn
from lqm_mpc.optimise.neighbourhood import Cutter, copy_in
from lqm_mpc.optimise.objective import make_costs
from lqm_mpc.plants.lqm import LQMPlant

EVEN = LQMPlant(random_arrivals=False)
both = pytest.mark.parametrize("kind", [MPC, RealtimeMPC])


def delay(scenario, controller, **more):
    metrics = run(scenario, controller, **more).metrics
    assert metrics["fallbacks"] == 0
    return metrics["mean_delay_s"]


@pytest.mark.parametrize("name", ["intersection", "corridor"])
def test_mpc_beats_the_fixed_plans_on_the_papers_scenarios(name):
    scenario = load(name)
    assert delay(scenario, MPC()) < min(delay(scenario, FixedTime()), delay(scenario, Webster()))


@needs_shared
def test_realtime_beats_the_shipped_plan_in_sumo():
    pytest.importorskip("libsumo")
    scenario = load(shared_config("cologne8"))
    scenario = scenario.until(scenario.begin_s + 900)
    assert delay(scenario, RealtimeMPC(), plant="sumo") < 0.7 * delay(scenario, FixedTime(), plant="sumo")


@both
def test_uniform_delay_is_near_that_of_the_best_fixed_plan(kind):
    # Webster's uniform delay, r^2 / (2 C (1 - y)) per vehicle, over all plans with enough green.
    flows, best = np.array([0.2, 0.1]), np.inf
    for greens in np.ndindex(51, 51):
        cycle = sum(greens) + 6
        if min(greens) >= 5 and (0.5 * np.array(greens) >= flows * cycle).all():
            waits = (cycle - np.array(greens)) ** 2 / (2 * cycle * (1 - flows / 0.5))
            best = min(best, waits @ flows / flows.sum())
    assert delay(crossing(*flows, end_s=900), kind(), plant=EVEN) < 1.15 * best


@both
def test_a_heavy_left_turn_is_not_starved(kind):
    """The stated plan has just enough green for every movement, and is among the controller's choices."""
    flows = {"EB": (230, 780), "WB": (190, 760), "NB": (390, 950), "SB": (90, 1300)}
    arms = {
        name: Approach(
            lanes="L|T|T|TR",
            length_m=450,
            saturation_veh_per_s=0.5,
            veh_per_h={"left": left, "through": through, "right": 130},
        )
        for name, (left, through) in flows.items()
    }
    stages = [
        Stage("EBL WBL", 18, max_s=24, all_red_s=3),
        Stage("EBT EBR WBT WBR", 25, max_s=42, all_red_s=5),
        Stage("NBL SBL", 25, max_s=26, all_red_s=0),
        Stage("NBT NBR SBT SBR", 37, yielding="NBL SBL", max_s=46, all_red_s=5),
    ]
    builder = Builder("busy", end_s=1800)
    builder.add(Junction("A", arms, stages))
    scenario = builder.build()
    assert delay(scenario, kind(), plant=EVEN) < delay(scenario, FixedTime(), plant=EVEN)


@both
def test_priority_moves_delay_to_the_other_street(kind):
    plain, favoured = (
        run(crossing(0.1, 0.1), kind(priority=priority), plant=EVEN).link_metrics.delay_veh_h
        for priority in (None, {"side": 10})
    )
    assert favoured["side"] < plain["side"] and favoured["main"] > plain["main"]


@both
def test_signals_left_out_keep_their_programs(kind):
    scenario = load("corridor").until(400)
    chosen, *others = (signal for signal in scenario.network.signals if signal.controlled)
    phases = run(scenario, kind(signals=[chosen.id])).phases.query("start_s < 300")
    for signal in (chosen, *others):
        own = phases[phases.signal == signal.id]
        assert (own.duration_s.tolist() == [signal.durations_s[p] for p in own.phase]) == (signal != chosen)


@both
def test_the_prediction_matches_a_plant_without_noise(kind):
    result = run(crossing(0.2, 0.1), kind(), plant=EVEN)
    known = ~np.isnan(result.predicted_queue_m[:, 0])
    error_m = np.abs(result.predicted_queue_m - result.queue_m)[known, :2].mean()
    assert known.mean() > 0.9 and error_m < 7.5  # one vehicle


@pytest.mark.parametrize("settings", [{"keep_cycle": True}, {"greens": "averaged", "dt_s": 10}])
def test_green_fractions_alone_keep_cycle_and_offset(settings):
    phases = run(crossing(0.3, 0.05), MPC(**settings), plant=EVEN).phases.query("phase == 0")
    assert np.abs(phases.start_s - 60 * np.arange(len(phases))).max() <= 1
    assert phases.duration_s.iloc[3:-1].min() >= 36  # 0.3 / 0.5 of the cycle


def test_running_out_of_time_leaves_the_last_plan_and_is_counted():
    late, fixed = run(crossing(), MPC(time_limit_s=0)), run(crossing(), FixedTime())
    assert late.metrics["fallbacks"] == late.metrics["decisions"] > 0
    assert late.phases.equals(fixed.phases)


def test_a_stage_without_traffic_is_skipped_only_on_request():
    states = "Grr", "yrr", "rGr", "ryr", "rrG", "rry"
    signal = Signal("x", tuple(Phase(s, 10, 5, 50) if "G" in s else Phase(s, 3) for s in states))
    turns = tuple(Turn(name, None, 1.0, "x", group) for group, name in enumerate("abc"))
    network = Network(tuple(Link(name, 200) for name in "abc"), turns, (signal,))
    scenario = Scenario("three", network, (Demand("a", 0.15), Demand("c", 0.15)), 600)
    plain, skipping = (run(scenario, RealtimeMPC(skip_stages=skip)) for skip in (False, True))
    assert (plain.phases.phase == 2).sum() > 5 and (skipping.phases.phase == 2).sum() <= 1
    assert skipping.metrics["mean_delay_s"] < plain.metrics["mean_delay_s"]


def test_a_neighbourhood_repeats_the_rollout_of_the_whole_network():
    model = Model(load("grid").until(400), 2.0)
    whole = model.simulate()
    part = Cutter(model, 200).cut(4, 20.0)
    copy_in(model.roads, whole, part.roads, part.run, part.border)
    rollout(part.roads, part.run, 0, 200)
    assert len(part.border.link) < len(model.roads.length) / 2 and part.run.n_out[-1].max() > 10
    assert part.run.n_out[-200:] == pytest.approx(whole.n_out[-200:, part.border.link], abs=0.05)


def test_a_rare_turn_that_yields_to_traffic_outside_a_neighbourhood_does_not_close_its_link():
    scenario = crossing(end_s=200)
    turns = (
        *scenario.network.turns[:2],
        Turn("main out", "left", 1e-6, yields_to=[("far", "away")]),
        Turn("main out", "right", 1 - 1e-6),
        Turn("far", "away"),
    )
    links = (*scenario.network.links, road("far"), road("away"))
    model = Model(replace(scenario, network=replace(scenario.network, links=links, turns=turns)), 2.0)
    whole = model.simulate()
    part = Cutter(model, 100).cut(0, 70.0)
    copy_in(model.roads, whole, part.roads, part.run, part.border)
    rollout(part.roads, part.run, 0, 100)
    assert part.run.n_out[-1] == pytest.approx(whole.n_out[-1, part.border.link], abs=0.05)


@both
@pytest.mark.parametrize(
    "settings", [{"signals": ["y"]}, {"priority": {"mian": 2}}, {"horizon_s": -1}, {"dt_s": 0}]
)
def test_bad_settings_are_named(kind, settings):
    with pytest.raises(InputError, match=next(iter(settings)).removesuffix("_s")):
        run(crossing(), kind(**settings))


def endless(scenario):
    """The crossing with greens that never end by themselves."""
    signal = scenario.network.signals[0]
    phases = [replace(p, duration_s=10_000, max_s=10_000) if p.is_stage else p for p in signal.phases]
    network = replace(scenario.network, signals=(replace(signal, phases=tuple(phases)),))
    return replace(scenario, network=network)


@both
def test_greens_without_a_maximum_do_as_well_as_bounded_ones(kind):
    assert delay(endless(crossing()), kind(), plant=EVEN) < 1.1 * delay(crossing(), kind(), plant=EVEN)


def test_a_green_without_a_maximum_rests_only_while_nobody_waits():
    def longest_s(side):
        controller = RealtimeMPC(priority={"side": 0})
        return run(endless(crossing(0.3, side)), controller, plant=EVEN).phases.duration_s.max()

    assert longest_s(0.0) > 500
    assert longest_s(0.02) == 120


@pytest.mark.parametrize(("length_m", "weight"), [(15, 4), (200, 1)])
def test_waiting_costs_more_on_a_short_link_between_two_signals(length_m, weight):
    phases = Phase("G", 27, 5, 50), Phase("y", 3), Phase("r", 30)
    links = Link("a", 15, 10), Link("b", length_m, 10), Link("c", 15, 10)
    turns = Turn("a", "b", 1.0, "x", 0), Turn("b", "c", 1.0, "y", 0)
    network = Network(links, turns, (Signal("x", phases), Signal("y", phases)))
    model = Model(Scenario("pair", network, (Demand("a", 0.1),), 60), 2)
    assert make_costs(model, 10, spillback=2).delay.tolist() == [1, weight, 1]
    assert make_costs(model, 10).delay.tolist() == [1, 1, 1]


@both
def test_an_imported_turn_that_is_never_green_does_not_stop_a_run(kind):
    scenario = crossing(end_s=100)
    signal = Signal("x", (Phase("Gr", 27, 5, 50), Phase("yr", 3)))
    network = replace(scenario.network, signals=(signal,))
    imported = replace(scenario, network=network, sumo_config=Path("city.sumocfg"))
    controller = kind()
    assert run(imported, controller).link_metrics.throughput_veh["side"] == 0
    assert controller.scenario.sumo_config is None
