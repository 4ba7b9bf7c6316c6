import pytest
from formats.sumo.odd_sites import EW, EW_YELLOW, NS, NS_YELLOW, RED, SITES
from formats.sumo.sites import needs_sumo, program, simulate_case, site, state_at

from lqm_mpc.errors import InputError
from lqm_mpc.formats.sumo.reading.importer import import_sumo
from lqm_mpc.formats.sumo.writing.case import prepare
from lqm_mpc.network.signals.timeline import flattened

pytestmark = needs_sumo


def signal(config):
    return import_sumo(config).network.signals[0]


def test_only_greens_get_bounds(tmp_path):
    phases = {
        f"{NS} 20": (5, 50),
        f"{NS} 70": (5, 70),
        f"{NS} 4": (4, 4),
        f'{NS} 20 minDur="8" maxDur="33"': (8, 33),
        f'{NS} 20 minDur="8"': (8, 50),
        f'{NS} 20 minDur="20" maxDur="20"': (20, 20),
        'yygrrryygrrr 6 minDur="3" maxDur="9"': (6, 6),
        "rrGuuurrGuuu 6": (6, 6),
        f'{RED} 8 minDur="2" maxDur="9"': (8, 8),
    }
    found = signal(site(tmp_path, additional=program(*phases)))
    assert [phase.bounds_s for phase in found.phases] == list(phases.values())


def test_conflicts_are_foes_that_never_share_a_green(tmp_path):
    conflicts = signal(site(tmp_path)).conflicts
    assert (1, 4) in conflicts  # crossing through movements
    assert (2, 7) in conflicts  # a left turn and the opposite through movement
    assert (1, 7) not in conflicts
    assert (1, 4) not in signal(site(tmp_path, additional=program("G" * 12 + " 9"))).conflicts


def test_pedestrian_clearance_is_never_cut(tmp_path):
    found = signal(SITES["crossings_and_persons"](tmp_path))
    assert found.pedestrian_groups == (12, 13, 14, 15)
    assert [phase.is_stage for phase in found.phases] == [True, False, False] * 2


def test_a_phase_that_is_jumped_over_maps_to_the_next(tmp_path):
    scenario = import_sumo(SITES["next_jumps"](tmp_path))
    assert prepare(scenario, tmp_path / "case", 1).phase_of == {"c": {0: 0, 1: 1, 2: 2, 3: 2, 4: 3}}


def test_the_cycle_of_a_program_with_choices_serves_every_group(tmp_path):
    found = signal(SITES["actuated_with_choices"](tmp_path))
    assert [phase.state for phase in found.phases] == [NS, NS_YELLOW, EW, EW_YELLOW]


def test_nema_is_modelled_as_sumo_runs_it_at_maximum_recall(tmp_path):
    config = SITES["nema"](tmp_path)
    net = config.with_name("a.net.xml")
    text = net.read_text().replace("</tlLogic>", '<param key="maxRecall" value="1,2,3,4,5,6,7,8"/></tlLogic>')
    net.write_text(text.replace('maxDur="50"', 'maxDur="12"', 1))
    scenario = import_sumo(config).until(400)
    found = scenario.network.signals[0]
    shown = list(
        simulate_case(prepare(scenario, tmp_path / "case", 1), tmp_path / "out").states["c"].values()
    )
    cycle = round(found.cycle_s)
    assert found.controlled
    assert sorted(shown[-cycle:]) == sorted(state_at(flattened(found), time_s) for time_s in range(cycle))


@pytest.mark.parametrize(
    ("phase", "words"),
    [
        ("GGr 9", "12 or more letters"),
        ("GGxrrrGGgrrr 9", "out of"),
        (f"{NS} 0", "duration"),
        (f'{NS} 9 next="7"', "next"),
    ],
)
def test_a_bad_phase_is_named(phase, words, tmp_path):
    with pytest.raises(InputError, match=rf"a\.add\.xml: line 1, <phase>: .*{words}"):
        import_sumo(site(tmp_path, additional=program(phase)))


def with_crossings(tmp_path, *phases):
    """Groups 12 to 15 are crossings of 6.4 m, which take 5.4 s. 13 and 15 run beside north and south."""
    config = SITES["crossings_and_persons"](tmp_path)
    net = config.with_name("a.net.xml")
    own = program(*phases, more='programID="own"')
    net.write_text(net.read_text().replace("</tlLogic>", f"</tlLogic>{own}", 1))
    return [phase.bounds_s for phase in signal(config).phases]


def test_a_clearance_in_which_a_turn_starts_keeps_its_length(tmp_path):
    phases = (
        "rGgrrrGGgrrrrGrr 20",
        f"{NS}rrrr 9",
        f"{NS_YELLOW}rrrr 3",
        f"{EW}rrrr 20",
        f"{EW_YELLOW}rrrr 3",
    )
    assert with_crossings(tmp_path, *phases)[:2] == [(5, 50), (9, 9)]


def test_a_stage_in_which_pedestrians_are_still_crossing_lasts_until_they_have(tmp_path):
    phases = (f"{NS}rGrG 20", f"{NS}rrrr 1", f'{NS}rrrr 9 minDur="1"', f"{NS_YELLOW}rrrr 2", f"{EW}rrrr 20")
    assert with_crossings(tmp_path, *phases, f"{EW_YELLOW}rrrr 3")[2] == (2.4, 50)


def test_a_walk_with_little_clearance_lasts_long_enough_to_cross(tmp_path):
    phases = (f'{NS}rGrG 20 minDur="1"', f"{NS_YELLOW}rrrr 2", f"{EW}rrrr 20", f"{EW_YELLOW}rrrr 3")
    assert with_crossings(tmp_path, *phases)[0] == (3.4, 50)
