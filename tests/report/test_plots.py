import numpy as np
import pytest
from matplotlib.figure import Figure
from study_support import Split, street

from lqm_mpc import Approach, Builder, Junction, Stage, run
from lqm_mpc.errors import InputError
from lqm_mpc.report import plots
from lqm_mpc.report.geometry import link_lines
from lqm_mpc.report.plot_corridor import corridor_links, spread
from lqm_mpc.study.comparison import compare

SCENARIO = street(("A", "B", "C"))
MAIN_ROAD = ["main0", "main1", "main2", "main3"]


@pytest.fixture(scope="module")
def study():
    return compare(SCENARIO, ["fixed", Split(name="_mine")], seeds=(1, 2), workers=1)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_bars_show_the_tables_delays(study, ax):
    assert plots.plot_comparison(study, ax) is ax
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(list(study.table()["mean_delay_s"]))


def test_delay_over_time_ends_at_the_total(study, ax):
    plots.plot_delay(study, ax)
    runs = study.runs().query("controller == 'fixed'")
    assert ax.lines[0].get_ydata()[-1] == pytest.approx((runs.mean_delay_s * runs.vehicles).mean() / 3600)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["fixed", "_mine"]


def test_the_map_draws_every_link_with_the_longest_queue_on_top(study, ax):
    result = study.result("fixed")
    roads = plots.plot_map(result, SCENARIO, ax).collections[-1]
    assert len(roads.get_segments()) == len(result.link_ids)
    assert roads.get_array()[-1] == result.queue_m.mean(axis=0).max() > 0


def test_timing_bars_follow_the_program(study, ax):
    plots.plot_signals(study.result("fixed"), SCENARIO, ax, signals=["B"], window_s=(60, 120))
    starts = [path.vertices[:, 0].min() for path in ax.collections[0].get_paths()]
    assert starts == [60, 75, 78, 117]
    with pytest.raises(InputError, match="'D' is not in"):
        plots.plot_signals(study.result("fixed"), SCENARIO, ax, signals=["D"])


def test_stages_keep_their_names_and_a_clearance_with_an_overlap_is_none(ax):
    stages = [Stage("EB", 20, "NBR", name="Main"), Stage("NB", 12, name="Side")]
    arms = {"EB": Approach(lanes="T", veh_per_h=100), "NB": Approach(lanes="T|R", veh_per_h=100)}
    scenario = Builder("site", 60).add(Junction("J", arms, stages)).build()
    plots.plot_signals(run(scenario, "fixed"), scenario, ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Main", "Side", "yellow", "all red"]


def test_the_corridor_is_the_main_road_unless_given(study):
    result, network = study.result("fixed"), SCENARIO.network
    assert corridor_links(result, network, None) == MAIN_ROAD
    assert corridor_links(result, network, ["A", "C"]) == MAIN_ROAD
    assert corridor_links(result, network, ["side1", "away1"]) == ["side1", "away1"]
    with pytest.raises(InputError, match="driving order"):
        corridor_links(result, network, ["C", "A"])


def test_probes_never_reverse_or_speed(study, ax):
    plots.plot_time_space(study.result("fixed"), SCENARIO, ax)
    probes = max((c.get_segments() for c in ax.collections if hasattr(c, "get_segments")), key=len)
    seconds, metres = np.concatenate([np.diff(probe, axis=0) for probe in probes]).T
    assert metres.min() > -1e-6
    assert (metres <= seconds * 50 / 3.6 + 1e-3).all()
    assert ((seconds > 1) & (metres < 0.01)).any()


def test_links_without_shapes_join_up_at_about_their_length():
    network = SCENARIO.network
    lines = dict(zip(network.link_index, link_lines(network)))
    for turn in network.turns:
        assert np.array_equal(lines[turn.source][-1], lines[turn.target][0])
    for link in network.links:
        assert np.hypot(*(lines[link.id][1] - lines[link.id][0])) == pytest.approx(link.length_m, rel=0.3)


def test_names_of_close_signals_part_evenly_and_the_others_stay():
    assert spread([0, 49, 50, 51, 80, 100, 100], 4, 0, 100) == pytest.approx([0, 46, 50, 54, 80, 96, 100])
