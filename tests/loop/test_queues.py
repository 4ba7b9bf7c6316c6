"""Queues at a fork, with lengths that follow from the turning shares and the starting wave's speed."""

import numpy as np
import pytest

from lqm_mpc import Link, Network, Turn
from lqm_mpc.loop.queues import Queues

LINKS = Link("road", 500, lanes=2), Link("through", 60, lanes=2), Link("bay", 60)
FORK = Network(LINKS, (Turn("road", "through", 0.9), Turn("road", "bay", 0.1)))


def follow(*seconds):
    return Queues(FORK).follow(np.array(seconds, dtype=float))


def test_a_full_bay_beside_a_through_queue_goes_on_by_its_own_vehicles_only():
    _, through_m, bay_m = follow([400, 60, 60])[0]
    assert through_m == 460
    assert bay_m == pytest.approx(60 + 400 * 2 * 0.1, rel=0.1)


def test_a_bay_that_alone_holds_up_the_road_has_its_whole_queue():
    assert list(follow([400, 10, 60])[0]) == [400, 10, 460]


def test_a_queue_stays_whole_until_the_starting_wave_reaches_its_tail():
    # At 20 km/h the wave needs 72 s for the road's queue, and 15 s for the bay's part of it.
    queues_m = follow([400, 60, 60], *[[400, 0, 5]] * 120)
    assert (queues_m[:72, 1] == 460).all() and queues_m[120, 1] == 0
    assert (queues_m[:15, 2] > 60).all() and (queues_m[30:, 2] == 5).all()
