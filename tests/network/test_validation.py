import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plants.streets import short_street

from lqm_mpc.errors import InputError
from lqm_mpc.network import Demand, Link, Network, Phase, Profile, Scenario, Signal, Turn
from lqm_mpc.network.warnings.advice import warnings

LINKS = (Link("main", 100), Link("side", 100), Link("exit", 100))
PHASES = (Phase("Gr", 30, 5, 50), Phase("yr", 3), Phase("rG", 30, 5, 50), Phase("ry", 3))
TURNS = (Turn("main", "exit", 1, "s", 0), Turn("side", "exit", 1, "s", 1))
SIGNAL = Signal("s", PHASES, groups=("M", "S"), conflicts=((0, 1),))


def scenario(links=LINKS, turns=TURNS, signal=SIGNAL, demand=0.1, **settings):
    return Scenario("test", Network(links, turns, (signal,)), (Demand("side", demand),), 600, **settings)


def test_every_problem_is_reported_at_once():
    links = (Link("main", math.nan), Link("side", 50, speed_m_per_s=-1, lanes=0), Link("side", "9"))
    turns = (Turn("main", "sied", 0.5), Turn("side", "main", 1, "s", 7))
    with pytest.raises(InputError) as caught:
        Network(links, turns, (replace(SIGNAL, max_cycle_s=10),))
    expected = ["length_m is nan", "is -1", "lanes is 0", "2 times", "is '9'", "did you mean 'side'"]
    expected += ["sum to 0.5", "group is 7", "take 16 s, which exceeds max_cycle_s"]
    assert len(caught.value.problems) == len(expected)
    assert all(part in str(caught.value) for part in expected)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"phases": (Phase("GG", 30),)}, "groups M and S conflict"),
        ({"phases": (Phase("Gr", 30), Phase("rGr", 3))}, "must have 2 letters"),
        ({"phases": (Phase("Gx", 30),)}, "holds 'x'"),
        ({"phases": (Phase("Gg", 0),)}, "duration_s is 0"),
        ({"phases": (Phase("Gg", 9, 20, 10),)}, "exceeds max_s"),
        ({"phases": ()}, "no phases"),
        ({"conflicts": ((0, 2),)}, "two different groups"),
        ({"min_cycle_s": 500}, "longest cycle, 106 s"),
    ],
)
def test_faulty_signals(changes, cause):
    with pytest.raises(InputError, match=cause):
        scenario(signal=replace(SIGNAL, **changes))


def test_rates_must_sum_to_one_between_breakpoints_too():
    ramp, step = Profile((0, 100), (0, 1), linear=True), Profile((0, 100), (1, 0))
    Network(LINKS, (Turn("main", "exit", ramp), Turn("main", None, replace(step, linear=True))))
    with pytest.raises(InputError, match=r"sum to 1\.5 at 50 s"):
        Network(LINKS, (Turn("main", "exit", ramp), Turn("main", None, step)))


def test_a_link_ends_at_one_signal():
    turns = (Turn("main", "exit", 0.5, "s", 0), Turn("main", "side", 0.5, "t", 0))
    with pytest.raises(InputError, match="one signal"):
        Network(LINKS, turns, (SIGNAL, replace(SIGNAL, id="t")))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"turns": (Turn("side", "main"), Turn("main", "side"), Turn("main", "exit", 0))},
            "dead end: no turn",
        ),
        ({"signal": replace(SIGNAL, phases=PHASES[:2])}, "never gives group S green"),
        ({"signal": replace(SIGNAL, phases=(Phase("Gg", 10, 20, 50),))}, "exceeds the cycle of 10 s"),
    ],
)
def test_what_sumo_tolerates_is_only_a_warning_when_imported(changes, cause):
    with pytest.raises(InputError, match=cause):
        scenario(**changes)
    assert any(cause in text for text in warnings(scenario(**changes, sumo_config=Path("a.sumocfg"))))


def test_oddities_of_real_programs_are_legal():
    phases = (Phase("rGs", 70, 5, 50), Phase("ryo", 3), Phase("rrO", 2, 5, 50))
    links = (*LINKS, Link("unused", np.float32(0.1), lanes=np.int64(2)))
    assert warnings(scenario(links, signal=replace(SIGNAL, phases=phases))) == []


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda s: s.until(-5), "must come after"),
        (lambda s: s.until(1e12), "limit"),
        (lambda s: s.scaled(-1), "zero or more"),
        (lambda s: replace(s, demand=(Demand("mian", 1),)), "did you mean 'main'"),
        (lambda s: replace(s, demand=s.demand * 2), "2 times"),
        (lambda s: replace(s, demand=(Demand("main", Profile((5, 5), (1, 1))),)), "increasing"),
    ],
)
def test_changed_copies_are_checked(change, cause):
    with pytest.raises(InputError, match=cause):
        change(scenario())


def test_warnings_catch_slips():
    assert "check the unit" in warnings(scenario(demand=600))[0]
    assert "no demand" in warnings(scenario(demand=Profile((0, 900), (0, 1))))[0]
    assert "no yellow" in warnings(scenario(signal=replace(SIGNAL, phases=PHASES[::2])))[0]


@pytest.mark.parametrize(("length_m", "letter", "count"), [(15, "g", 1), (15, "G", 0), (100, "g", 0)])
def test_a_short_street_with_yielding_turns_at_both_ends_can_lock(length_m, letter, count):
    street = short_street(length_m, letter)
    assert sum("signals 'a' and 'b'" in text and "lock" in text for text in warnings(street)) == count
