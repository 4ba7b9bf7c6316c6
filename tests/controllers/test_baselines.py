"""Webster and max-pressure against their definitions."""

import pytest
from plants.streets import crossing

from lqm_mpc import run
from lqm_mpc.controllers import FixedTime, MaxPressure, Webster
from lqm_mpc.plants.lqm import LQMPlant

EVEN = LQMPlant(random_arrivals=False)


def test_webster_gives_the_textbook_cycle_and_splits():
    # y = 0.4 and 0.2 at 0.5 veh/s, and two yellows of 3 s are lost: C = (1.5 * 6 + 5) / (1 - 0.6) = 35 s,
    # whose 29 s of green divide 2 : 1.
    result = run(crossing(0.2, 0.1, end_s=280), Webster(flow_margin=1.0), plant=EVEN)
    greens = result.phases[result.phases.start_s.between(70, 240)].groupby("phase").duration_s.mean()
    assert greens.tolist() == [19, 3, 10, 3]


def test_webster_keeps_the_bounds_when_oversaturated():
    phases = run(crossing(0.6, 0.01), Webster(), plant=EVEN).phases
    greens = phases[phases.start_s.between(70, 500)].groupby("phase").duration_s
    assert (greens.max()[0], greens.min()[2]) == (50, 5)


@pytest.mark.parametrize(("main", "side", "lengths"), [(0.2, 0.0, [50, 5]), (0.0, 0.2, [5, 50])])
def test_max_pressure_serves_only_the_street_with_traffic(main, side, lengths):
    phases = run(crossing(main, side), MaxPressure(), plant=EVEN).phases
    assert (
        phases[phases.start_s.between(120, 500)].groupby("phase").duration_s.mean()[[0, 2]].tolist()
        == lengths
    )


def test_max_pressure_keeps_queues_bounded_where_the_fixed_plan_cannot():
    # The program gives the main street 27 / 60 * 0.5 = 0.225 veh/s.
    scenario = crossing(0.3, 0.05, end_s=1800)
    assert run(scenario, FixedTime(), plant=EVEN).waiting_veh[-1] > 80
    assert run(scenario, MaxPressure(), plant=EVEN).waiting_veh[-1] == 0
