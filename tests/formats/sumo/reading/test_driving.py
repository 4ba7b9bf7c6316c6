"""Imported capacities against what SUMO passes in the same files."""

import pytest
from formats.sumo.sites import crossroads, needs_sumo, site

from lqm_mpc import load, run

pytestmark = needs_sumo
END_S = 1200


def flow(start, end, veh_per_h, more=""):
    timing = f'end="{END_S}" period="exp({veh_per_h / 3600})"'
    return f'<flow id="{start}{end}" from="{start}c" to="c{end}" {timing} departLane="best" {more}/>'


def passed(config, road):
    """By SUMO, and by the model."""
    scenario = load(config)
    links = [link.id for link in scenario.network.links if link.road == road]
    runs = (run(scenario, "fixed", plant=plant) for plant in ("sumo", "lqm"))
    return [result.link_metrics.throughput_veh[links].sum() for result in runs]


@pytest.mark.parametrize(("step_s", "vclass"), [(1, "truck"), (0.25, "passenger")])
def test_a_stop_sign_passes_as_many_as_in_sumo_at_any_step(tmp_path, step_s, vclass):
    routes = f'<vType id="t" vClass="{vclass}"/>' + flow("s", "n", 1000, 'type="t"')
    config = site(tmp_path, crossroads('type="allway_stop"'), routes, end=END_S, **{"step-length": step_s})
    in_sumo, in_model = passed(config, "sc")
    assert in_model == pytest.approx(in_sumo, rel=0.1)


def test_a_wide_junction_and_slow_vehicles_need_longer_gaps(tmp_path):
    def gap_s(lanes, vclass):
        routes = f'<vType id="t" vClass="{vclass}"/>' + flow("w", "n", 100, 'type="t"') + flow("e", "w", 300)
        scenario = load(site(tmp_path, crossroads(roads=f'numLanes="{lanes}"'), routes, end=END_S))
        turns = (
            turn for turn in scenario.network.turns if turn.source[:2] == "wc" and turn.rate.values[0] > 0.4
        )
        return max(turn.gap_s for turn in turns if turn.target.startswith("cn"))

    assert gap_s(1, "passenger") + 1 < min(gap_s(3, "passenger"), gap_s(1, "trailer"))


def test_long_vehicles_of_the_class_of_cars_count_only_where_they_drive(tmp_path):
    routes = '<vType id="long" length="15"/>' + flow("w", "e", 1500, 'type="long"') + flow("s", "n", 1500)
    config = site(tmp_path, crossroads(), routes, end=END_S)
    for road in ("wc", "sc"):
        in_sumo, in_model = passed(config, road)
        assert in_model == pytest.approx(in_sumo, rel=0.08)
