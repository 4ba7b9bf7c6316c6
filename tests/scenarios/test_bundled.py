import networkx as nx
import pytest

from lqm_mpc.errors import InputError
from lqm_mpc.network.warnings.advice import warnings
from lqm_mpc.scenarios import corridor, grid, intersection, intersection_tfs


def fraction(network, link):
    turn = next(turn for turn in network.turns if turn.source == link)
    signal = network.signal(turn.signal)
    return sum(p.duration_s for p in signal.phases if p.state[turn.group] in "Gg") / signal.cycle_s


def table_row(network, common):
    """Rate and green fraction of each turn link, from the left."""
    turns = [turn for turn in network.turns if turn.source == common]
    return pytest.approx([x for turn in turns for x in (turn.rate.values[0], fraction(network, turn.target))])


@pytest.mark.parametrize("make", [intersection, intersection_tfs, corridor, grid])
def test_no_warnings_and_every_link_has_a_road_and_a_shape(make):
    assert warnings(make()) == []
    assert all(link.road and link.shape for link in make().network.links)


def test_the_intersection_has_the_papers_tables():
    network = intersection().network
    assert [link.id for link in network.links] == [str(number) for number in range(1, 33)]
    assert [link.length_m for link in network.links] == [100] * 24 + [500] * 8
    assert [link.speed_m_per_s for link in network.links] == [4, 11, 4] * 8 + [11] * 8
    assert table_row(network, "25") == [0.3, 0.15, 0.6, 0.38, 0.1, 1]
    assert table_row(network, "26") == [0.1, 0.15, 0.4, 0.23, 0.5, 1]
    assert table_row(network, "28") == [0.4, 0.15, 0.5, 0.23, 0.1, 1]
    assert set(network.to_networkx().predecessors("31")) == {"2", "6", "10"}
    assert {link.id for link in network.links if link.road == network.link("31").road} == {
        "31",
        "19",
        "20",
        "21",
    }
    assert fraction(network, "20") == 0.1
    assert [signal.id for signal in network.signals if signal.controlled] == ["centre"]


def test_the_moving_bottleneck_replaces_the_fixed_one():
    network = intersection_tfs().network
    assert fraction(network, "20") == 0.38
    assert list(network.link("25").speed_profile.at([499, 500, 899, 900])) == [11, 3, 3, 9]


def test_the_corridor_has_the_papers_tables_and_paths():
    scenario = corridor()
    network = scenario.network
    assert [link.kind for link in network.links] == ["turn"] * 50 + ["common"] * 18
    assert (len(scenario.demand), len(network.signals)) == (7, 3)
    assert nx.is_path(network.to_networkx(), ["2", "65", "26", "66", "28"])
    assert nx.is_path(network.to_networkx(), ["20", "66", "28"])
    assert table_row(network, "66") == [0.3, 0.16, 0.6, 0.33, 0.1, 1]
    assert table_row(network, "53") == [0.3, 0.16, 0.6, 0.25, 0.1, 1]
    assert table_row(network, "65") == [0.2, 0.22, 0.8, 0.48]
    assert table_row(network, "67") == [0.6, 0.22, 0.4, 1]
    assert table_row(network, "55") == [0.6, 0.45, 0.4, 1]
    assert network.link("28").speed_profile.at(200) < network.link("28").speed_profile.at(199)


def test_the_grids_own_plan_serves_its_demand():
    scenario = grid(2, 4)
    network = scenario.network
    assert (len(network.signals), len(scenario.demand), len(network.links)) == (8, 12, 8 * 16 + 12)
    # Every road carries the entry flow, since each turning share is met by the same from the other arms.
    flow = scenario.demand[0].veh_per_s.values[0]
    for turn in (turn for turn in network.turns if turn.signal is None):
        capacity = network.link(turn.target).capacity_veh_per_s * fraction(network, turn.target)
        assert flow * turn.rate.values[0] < 0.7 * capacity


@pytest.mark.parametrize("size", [(0, 3), (2.5, 3), (1000, 1000)])
def test_impossible_grids_are_refused(size):
    with pytest.raises(InputError):
        grid(*size)
