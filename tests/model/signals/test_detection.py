"""Actuated signals beside the model's traffic."""

import math

import numpy as np
import pytest
from ring_sites import crossroads, eight_phases

import lqm_mpc as lqm
from lqm_mpc.controllers import Actuated, FixedTime
from lqm_mpc.model.batch.days import run_days
from lqm_mpc.model.model import Model
from lqm_mpc.network.timing.detection_zones import detection_zones
from lqm_mpc.study.evaluation import evaluate


def side_street(main_veh_per_h, side_veh_per_h, control="actuated", end_s=3600, **side):
    approaches = {
        "EB": lqm.Approach(lanes="T", veh_per_h=main_veh_per_h),
        "NB": lqm.Approach(lanes="T", veh_per_h=side_veh_per_h),
    }
    stages = [lqm.Stage("EB", 36, max_s=36, recall="max"), lqm.Stage("NB", 16, max_s=25, **side)]
    return (
        lqm.Builder("side street", end_s).add(lqm.Junction("A", approaches, stages, control=control)).build()
    )


def side_phase(scenario, **settings):
    return evaluate(scenario, seeds=[1, 2], progress=False, **settings).phases.set_index("phase").loc[2]


def test_a_queue_that_never_clears_holds_its_green_to_the_maximum():
    phase = side_phase(side_street(300, 1500, end_s=900))
    assert (phase.mean_green_s, phase.max_out_share, phase.gap_out_share, phase.skip_share) == (25, 1, 0, 0)


def test_a_detector_that_only_calls_leaves_the_minimum():
    phase = side_phase(side_street(300, 600, end_s=900, detectors=[lqm.Detector(extends=False)]))
    assert (phase.mean_green_s, phase.gap_out_share) == (5, 1)


def test_a_coordinated_side_street_is_skipped_as_often_as_nobody_comes():
    """With Poisson arrivals, a cycle of 60 s brings nobody with the chance exp(-q 60), as in HCM chapter
    31."""
    phase = side_phase(side_street(300, 40, "coordinated", end_s=14_400))
    assert phase.skip_share == pytest.approx(math.exp(-40 / 60), abs=0.06)


def test_a_pretimed_green_always_counts_as_a_max_out():
    phase = side_phase(side_street(300, 40, "pretimed", end_s=600))
    assert (phase.mean_green_s, phase.max_out_share) == (16, 1)


def test_an_actuated_signal_can_run_pretimed_and_a_pretimed_one_actuated():
    actuated, pretimed = (side_street(600, 60, control, end_s=900) for control in ("actuated", "pretimed"))
    fixed = lqm.run(pretimed, FixedTime())
    assert lqm.run(actuated, FixedTime(pretimed=True)).phases.equals(fixed.phases)
    assert lqm.run(pretimed, Actuated()).phases.gapped_out.any()
    assert lqm.run(actuated, Actuated()).phases.equals(lqm.run(actuated, FixedTime()).phases)


def test_a_plan_gives_actuated_rings_new_maximums(tmp_path):
    scenario = crossroads(eight_phases(control="actuated"), end_s=900)
    signal = scenario.network.signals[0]
    durations_s = [p.duration_s - 10 * (p.is_stage and p.number in (2, 6)) for p in signal.phases]
    plan = lqm.Plan({"J": (lqm.Timing.of(signal, durations_s),)})
    assert lqm.run(scenario, FixedTime(plan)).phases.gapped_out.any()
    lqm.save_plan(plan.at_fixed_times(scenario.network), scenario, tmp_path / "plan.toml")
    assert not lqm.run(
        scenario, FixedTime(lqm.load_plan(tmp_path / "plan.toml", scenario))
    ).phases.gapped_out.any()


def test_a_batch_actuates_each_run_as_the_plant_does():
    scenario = crossroads(eight_phases(control="coordinated"), end_s=600)
    days = run_days(Model(scenario, 1.0), [None] * 18, range(18), dtype=float)
    expected = [lqm.run(scenario, "fixed", seed=seed).metrics["mean_delay_s"] for seed in (0, 5, 17)]
    assert [days[seed].mean_delay_s for seed in (0, 5, 17)] == pytest.approx(expected, rel=1e-3)
    assert np.std(expected) > 0.1


def test_a_turn_with_an_arrow_does_not_extend_the_through_green():
    network = crossroads(eight_phases(control="actuated")).network
    watched = {
        network.signals[0].phases[zone.green].number: [network.links[piece.link].id for piece in zone.pieces]
        for zone in detection_zones(network, [0])
    }
    assert (watched[2], watched[5]) == (["J.EBTR"], ["J.EBL"])
