import pytest

from lqm_mpc.errors import InputError
from lqm_mpc.network import Stage
from lqm_mpc.network.signals.stages import staged_signal


def program(*stages, **settings):
    return [(phase.state, phase.duration_s) for phase in staged_signal("s", stages, **settings).phases]


def test_a_group_green_in_consecutive_stages_stays_green():
    assert program(Stage("a b", 20), Stage("a c", 10, all_red_s=0), Stage("d", 15, yellow_s=4)) == [
        ("GGrr", 20),
        ("Gyrr", 3),
        ("Grrr", 1),
        ("GrGr", 10),
        ("yryr", 3),
        ("rrrG", 15),
        ("rrry", 4),
        ("rrrr", 1),
    ]


def test_a_protected_turn_yields_before_oncoming_traffic_starts():
    shown = program(Stage("left", 10), Stage("oncoming", 20, "left"))
    assert [state for state, _ in shown] == ["Gr", "gr", "gr", "gG", "gy", "gr"]


def test_no_intergreen_where_nothing_stops():
    assert [state for state, _ in program(Stage("a", 9), Stage("a b", 9))] == ["Gr", "GG", "Gy", "Gr"]


def test_open_greens_share_the_cycle_in_whole_seconds_within_bounds():
    shown = program(Stage("a"), Stage("b", max_s=8), Stage("c"), Stage("d", 11), cycle_s=90)
    assert [duration for _, duration in shown[::3]] == [28, 8, 27, 11]


@pytest.mark.parametrize(
    ("stages", "settings", "cause"),
    [
        ([Stage("a", min_s=30), Stage("b", min_s=30)], {"cycle_s": 60}, "take 68 s, which exceeds the cycle"),
        ([Stage("a", 30), Stage("b", 30)], {"cycle_s": 60}, "make 68 s"),
        ([Stage("a", 3)], {}, "below min_s"),
        ([Stage("main")], {"conflicts": [("main", "mian")]}, "did you mean 'main'"),
        ([Stage("a", yielding="a")], {}, "both green and yielding"),
        ([Stage("a", yellow_s=-3)], {}, "yellow_s is -3"),
    ],
)
def test_faulty_stages(stages, settings, cause):
    with pytest.raises(InputError, match=cause):
        program(*stages, **settings)
