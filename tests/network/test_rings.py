"""Rings and barriers: their layout, their checks and their files."""

from dataclasses import replace

import pytest
from ring_sites import GREENS, crossroads, eight_phases

from lqm_mpc import InputError, Network, Plan, RingPhase, Rings, Timing, load, load_plan, save, save_plan
from lqm_mpc.network.signals.ring_signal import ring_signal
from lqm_mpc.network.signals.timeline import splits, timeline
from lqm_mpc.network.warnings.advice import warnings
from lqm_mpc.network.warnings.yellow_traps import giving_way, safe_orders

LAG = (2, 1, 5, 6, 3, 4, 7, 8)


def times(signal, order=()):
    return {s.phase.number: s[1:] for s in splits(signal, signal.durations_s, order)}


def lights(signal, group):
    """Each letter that a group shows in turn, and for how long."""
    shown = []
    for _, state, length_s in timeline(signal, signal.durations_s):
        letter = state[signal.groups.index(group)]
        earlier_s = shown.pop()[1] if shown and shown[-1][0] == letter else 0
        shown.append((letter, round(earlier_s + length_s, 6)))
    return shown


def test_rings_end_their_phases_apart_and_cross_the_barrier_together():
    signal = crossroads().network.signals[0]
    found = times(signal)
    assert signal.cycle_s == Timing.of(signal).cycle_s == 84
    assert (found[1], found[2]) == ((0, 8, 12), (12, 42.5, 48))
    assert (found[5], found[6]) == ((0, 14, 18), (18, 42.1, 48))
    assert (times(signal, LAG)[2], times(signal, LAG)[1]) == ((0, 30.5, 36), (36, 44, 48))


def test_a_turn_is_protected_and_then_permitted():
    scenario = crossroads()
    assert lights(scenario.network.signals[0], "EBL") == [("G", 12 + 2), ("g", 28.5), ("y", 4), ("r", 37.5)]
    assert warnings(scenario) == []


def test_an_overlap_keeps_its_green_and_a_turn_on_red_gives_way():
    phases = [replace(p, green=(*p.green, "EBR")) if p.number == 3 else p for p in eight_phases().phases]
    network = crossroads(Rings(phases, right_on_red="ebr"), lanes="L|T|R").network
    assert lights(network.signals[0], "EBR") == [("s", 12), ("G", 43), ("y", 3), ("s", 26)]
    by_key = {turn.key: turn.movement for turn in network.turns}
    (right,) = (turn for turn in network.turns if turn.movement == "EBR")
    assert {by_key[key] for key in right.yields_to} == {"SBT"}


def test_pedestrians_get_their_walk_and_clearance():
    walk = {"walk_s": 7, "ped_clearance_s": 12}
    phases = [RingPhase(2, "a", 25, crossing="p", **walk), RingPhase(4, "b", 9, push_button=True, **walk)]
    signal = ring_signal("s", Rings([*phases, RingPhase(8, "c", min_s=4)]))
    assert lights(signal, "p") == [("G", 7), ("r", 35)]
    assert [signal.phases[p].bounds_s[0] for p in signal.stages] == [12, 5, 4]
    assert signal.pedestrian_groups == (1,)


def test_four_rings_with_slack_and_an_empty_barrier():
    phases = [RingPhase(n, f"g{n}", green_s, ring=ring, barrier=barrier) for n, green_s, ring, barrier in
              ((1, 20.3, 1, 1), (5, 20.3, 2, 1), (9, 10, 3, 1), (16, 20.3, 4, 1), (12, 8, 2, 3))]  # fmt: skip
    signal = ring_signal("s", Rings(phases))
    assert signal.cycle_s == pytest.approx(36.3)
    assert lights(signal, "g9") == [("G", 10), ("y", 3), ("r", 23.3)]
    assert times(signal)[12] == (24.3, 32.3, 36.3)


def test_greens_that_are_not_stated_follow_the_traffic():
    signal = crossroads(eight_phases({}), cycle_s=100).network.signals[0]
    greens = {number: yield_s - start_s for number, (start_s, yield_s, _) in times(signal).items()}
    assert signal.cycle_s == pytest.approx(100)
    assert greens[5] > 2 * greens[1]
    assert 0 not in {phase.number for phase in signal.phases}


@pytest.mark.parametrize(
    ("event", "start_s"), [("cycle", 50), ("green", 38), ("last green", 32), ("yellow", 7.9), ("end", 2)]
)
def test_the_offset_refers_to_the_stated_event(event, start_s):
    assert crossroads(eight_phases(offset_to=event), offset_s=50).network.signals[0].offset_s == start_s


@pytest.mark.parametrize(
    ("number", "changes", "message"),
    [
        (5, {"green": "WBL"}, "phase 2 with phase 5: groups EBT and WBL conflict"),
        (5, {"number": 1}, "phase 1: given 2 times"),
        (5, {"ring": 7}, "ring is 7"),
        (5, {"green": "EBX"}, "no group 'EBX'"),
        (5, {"recall": "always"}, "recall is 'always'"),
        (5, {"walk_s": 7, "ped_clearance_s": 9}, "green_s is 14, but the walk .* asks for 16 s"),
        (5, {"yellow_s": float("nan")}, "yellow_s is nan"),
        (5, {"crossing": "north"}, "give walk_s and ped_clearance_s"),
        (4, {"green_s": 30}, "makes a cycle of 94 s, not the cycle_s of 84"),
    ],
)
def test_a_faulty_phase_is_named(number, changes, message):
    phases = [replace(p, **changes) if p.number == number else p for p in eight_phases().phases]
    with pytest.raises(InputError, match=message):
        crossroads(Rings(phases), cycle_s=84)


def test_phases_edited_apart_from_their_rings_are_refused():
    network = crossroads().network
    signal = replace(network.signals[0], phases=network.signals[0].phases[::-1])
    with pytest.raises(InputError, match="not those of its rings"):
        Network(network.links, network.turns, (signal,))


def test_only_leading_turns_face_a_permitted_one_without_a_trap():
    network = crossroads().network
    orders = list(safe_orders(network.signals[0], giving_way(network)["J"]))
    assert orders == [
        (1, 2, 5, 6, *first, *second) for first in ((3, 4), (4, 3)) for second in ((7, 8), (8, 7))
    ]
    protected = crossroads(eight_phases(permitted={})).network
    assert len(list(safe_orders(protected.signals[0], giving_way(protected)["J"]))) == 16
    phases = {phase.number: phase for phase in eight_phases().phases}
    (found,) = warnings(crossroads(Rings([phases[number] for number in LAG])))
    assert "EBL gets yellow while WBT" in found


TWO_NODES = """
format_version = 2
end_s = 600
[[junction]]
id = "West"
joins = "East"
EB = { lanes = "T", veh_per_h = 300 }
SB = { lanes = "T", veh_per_h = 100 }
control = "coordinated"
offset_s = 20.5
offset_to = "yellow"
offset_phases = [2]
ring_phase = [
    { number = 2, green = "EB", green_s = 30, recall = "min", extension_s = 2.5, yellow_s = 3.7 },
    { number = 4, green = "SB", green_s = 15, walk_s = 5, ped_clearance_s = 8, crossing = "path" },
    { number = 6, green = "East.EB" },
    { number = 8, green = "East.nb", green_s = 11 },
]
[[junction]]
id = "East"
x_m = 150
controller = "West"
EB = { lanes = "T" }
NB = { lanes = "T", veh_per_h = 100 }
"""


def test_one_controller_runs_two_junctions_and_is_saved_as_it_was(tmp_path):
    (tmp_path / "a.toml").write_text(TWO_NODES)
    scenario = load(tmp_path / "a.toml")
    (signal,) = scenario.network.signals
    assert {turn.junction for turn in scenario.network.turns if turn.signal == "West"} == {"West", "East"}
    assert lights(signal, "East.EBT")[0] == ("G", 30.7)
    save(scenario, tmp_path / "b.toml")
    assert load(tmp_path / "b.toml").network == scenario.network


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('controller = "West"', 'controller = "Wets"', "did you mean 'West'"),
        ('controller = "West"', 'controller = "West"\ncycle_s = 60', "give cycle_s there"),
        ('controller = "West"', 'controller = "West"\nforce_off = "fixed"', "for a signal with rings"),
        ("number = 8,", "number = 11,", "give its ring and barrier"),
        ("offset_phases = [2]", "offset_phases = [3]", "names none of its phases"),
        ("extension_s", "extension", "has no unit"),
    ],
)
def test_a_faulty_file_is_refused(old, new, message, tmp_path):
    (tmp_path / "a.toml").write_text(TWO_NODES.replace(old, new))
    with pytest.raises(InputError, match=message):
        load(tmp_path / "a.toml")


@pytest.mark.parametrize("name", ["plan.toml", "plan.csv", "plan.add.xml"])
def test_a_plan_keeps_its_times_and_its_order_in_every_format(name, tmp_path):
    network = crossroads().network
    signal, other = network.signals[0], crossroads(eight_phases(GREENS | {2: 36, 5: 19.5})).network.signals[0]
    lagging = Timing.of(signal, other.durations_s, 12.5, order=LAG)
    for timings in ((lagging,), (Timing.of(signal), replace(lagging, start_s=300))):
        plan = Plan({"J": timings})
        save_plan(plan, network, tmp_path / name)
        loaded = load_plan(tmp_path / name, network)
        assert loaded == plan or (name.endswith("xml") and timings[1:])
        for _, ours, theirs in zip(
            range(12), plan.ordered_cycles(signal, 0), loaded.ordered_cycles(signal, 0)
        ):
            assert (theirs[0], *theirs[1], *theirs[2]) == pytest.approx((ours[0], *ours[1], *ours[2]))
    assert ours[0] % 89.5 == pytest.approx(12.5)


def test_a_plan_whose_rings_disagree_is_refused(tmp_path):
    network = crossroads().network
    signal = network.signals[0]
    for timing, message in [
        (
            Timing.of(signal, (9, *signal.durations_s[1:])),
            "barrier 1, ring 1 takes 49 s and ring 2 takes 48 s",
        ),
        (Timing.of(signal, order=(2, 1)), "give each of"),
        (Timing(signal.durations_s), r"Timing\.of"),
    ]:
        with pytest.raises(InputError, match=message):
            Plan({"J": (timing,)}).check(network)
    path = tmp_path / "plan.add.xml"
    save_plan(Plan({}), network, path)
    path.write_text(path.read_text().replace('duration="8"', 'duration="2"'))
    with pytest.raises(InputError, match="the phases are not those"):
        load_plan(path, network)
