"""The prices of lasting queues, against queueing theory."""

from dataclasses import replace

import numpy as np
import pytest
from plants.streets import crossing

from lqm_mpc.control.horizon import RollingSchedule
from lqm_mpc.model.model import Model
from lqm_mpc.network import Phase, Signal
from lqm_mpc.optimise.prices import PERIOD_S, QueuePrices, overflow

MAIN, SIDE = range(2)


def prices_of(scenario, main_queue_veh=0.0):
    model, links = Model(scenario, 2.0), len(scenario.network.links)
    schedule = RollingSchedule(scenario.network, 2, None, keep_cycle=False)
    prices = QueuePrices(model, schedule.cycle_limits(), schedule.durations[:, -1:], np.ones(links))
    for _ in range(30):
        queued = main_queue_veh * (np.arange(links) == MAIN)
        prices.update(model.demand.mean(0, 600), model.mean_rates[model.turns], queued)
    return prices


@pytest.mark.parametrize("ratio", [0.85, 1.0, 1.3])
def test_overflow_is_the_incremental_delay_of_the_highway_capacity_manual(ratio):
    capacity_veh_per_h, hours, k = 1500, 0.25, 0.5
    delay_s = (
        900 * hours * (ratio - 1 + np.sqrt((ratio - 1) ** 2 + 8 * k * ratio / capacity_veh_per_h / hours))
    )
    served_veh = capacity_veh_per_h * hours
    queue_veh, _ = overflow(np.array(served_veh * (1 - ratio) / 2), np.array(served_veh * ratio))
    assert queue_veh / capacity_veh_per_h * 3600 == pytest.approx(delay_s, rel=0.01)


@pytest.mark.parametrize(("main", "side"), [(0.2, 0.15), (0.25, 0.15), (0.15, 0.15)])
def test_the_cycle_is_near_websters(main, side):
    websters_s = (1.5 * 6 + 5) / (1 - (main + side) / 0.5)
    assert prices_of(crossing(main, side)).cycle_s[0] == pytest.approx(websters_s, rel=0.25)


def test_a_price_runs_from_nothing_in_light_traffic_to_the_whole_period_in_overload():
    light, heavy = prices_of(crossing(0.03, 0.03)), prices_of(crossing(0.45, 0.2))
    assert light.price_s.max() < 0.02 * PERIOD_S
    assert heavy.price_s[[MAIN, SIDE]].min() > 0.8 * PERIOD_S


def test_a_backlog_raises_the_price_and_the_cycle():
    clear, behind = (prices_of(crossing(0.2, 0.15), queue_veh) for queue_veh in (0, 60))
    assert behind.price_s[MAIN] > 2 * clear.price_s[MAIN] and behind.cycle_s[0] > clear.cycle_s[0]


def test_passing_a_signal_saves_little_before_a_bottleneck():
    scenario = crossing(0.45, 0.2)
    network, meter = scenario.network, Signal("y", (Phase("G", 6), Phase("y", 3), Phase("r", 51)))
    turns = tuple(replace(t, signal="y", group=0) if t.source == "main out" else t for t in network.turns)
    network = replace(network, turns=turns, signals=(*network.signals, meter))
    prices = prices_of(replace(scenario, network=network))
    assert prices.price_s[MAIN] < 0.2 * PERIOD_S
    assert 0.95 * PERIOD_S < prices.lasting_s[MAIN] <= PERIOD_S
