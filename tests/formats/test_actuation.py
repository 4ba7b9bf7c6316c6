"""The settings of actuated control in each format."""

from pathlib import Path

import pytest
from formats.sumo.odd_sites import EW, EW_YELLOW, NS, NS_YELLOW
from formats.sumo.sites import needs_sumo, program, site

import lqm_mpc as lqm
from lqm_mpc import Detector
from lqm_mpc.controllers import FixedTime

STAGES = """
format_version = 3
end_s = 600
[[junction]]
id = "A"
control = "semi-actuated"
EB = { lanes = "T", veh_per_h = 500 }
NB = { lanes = "LT", veh_per_h = 60 }
[[junction.stage]]
green = "EB"
recall = "min"
[[junction.stage]]
green = "NB"
extension_s = 2
detectors = [{ length_ft = 6, setback_m = 30, groups = "NB", calls = false }]
"""


def written(tmp_path, text, name="a.toml"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def test_stages_state_their_actuation_and_keep_it_when_saved(tmp_path):
    scenario = lqm.load(written(tmp_path, STAGES))
    signal = scenario.network.signals[0]
    main, side = (signal.phases[stage] for stage in signal.stages)
    assert (signal.control, main.recall, side.extension_s) == ("semi-actuated", "min", 2)
    assert side.detectors == (Detector(pytest.approx(1.8288), 30, "NBL NBT", calls=False),)
    lqm.save(scenario, tmp_path / "saved.toml")
    assert lqm.load(tmp_path / "saved.toml").network == scenario.network


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"semi-actuated"', '"adaptive"', "control is 'adaptive'; use 'pretimed'"),
        ('"min"', '"soft"', "stage 1: recall is 'soft'"),
        ('groups = "NB"', 'groups = "SBT"', "stage 2, detector 1.*SBT"),
        ("setback_m = 30", "setback_m = -1", "setback_m"),
        ("setback_m", "setbak_m", "did you mean 'setback_m'"),
    ],
)
def test_a_faulty_setting_is_named(old, new, words, tmp_path):
    with pytest.raises(lqm.InputError, match=words):
        lqm.load(written(tmp_path, STAGES.replace(old, new)))


def test_a_utdf_file_gives_detectors_dual_entry_and_force_offs(tmp_path):
    text = Path(__file__).with_name("utdf").joinpath("main-street.csv").read_text(encoding="utf-8")
    detectors = {"DetectPhase1": 8, "numDetects": 2, "DetectPos1": 0, "DetectSize1": 40, "DetectType1": 3}
    detectors |= {"DetectPos2": 100, "DetectSize2": 6, "DetectType2": 2}
    text = text.replace("Phase1,1,,8", "".join(f"{k},1,,{v}\n" for k, v in detectors.items()) + "Phase1,1,,8")
    more = "DualEntry,1,0,1,,0,0,1,,1\nInhibitMax,1,0,1,,0,0,1,,0\nPedCalls,1,,0,,12,,0,,0\n"
    text = text.replace("Control Type,1,0", "Control Type,1,3").replace("Recall,1,", f"{more}Recall,1,")
    rings = lqm.load(written(tmp_path, text, "a.csv")).network.signal("1").rings
    phases = {phase.number: phase for phase in rings.phases}
    assert (rings.control, rings.force_off) == ("coordinated", "floating")
    assert (phases[4].dual_entry, phases[4].ped_calls_per_h, phases[8].dual_entry) == (False, 12, True)
    assert phases[8].detectors == (Detector(12.192, 0, "NBT"), Detector(1.829, 30.48, "NBT", calls=False))


@needs_sumo
def test_a_gap_based_program_has_sumos_loops_and_gap(tmp_path):
    """SUMO puts a loop two seconds before the stop line, or nearer if the minimum green would not clear
    it."""
    phases = f'{NS} 30 minDur="5" maxDur="40"', f"{NS_YELLOW} 3", f"{EW} 20", f"{EW_YELLOW} 3"
    logic = program(*phases, kind="actuated").replace(
        "</tlLogic>", '<param key="max-gap" value="2.2"/></tlLogic>'
    )
    signal = lqm.load(site(tmp_path, additional=logic)).network.signals[0]
    first, _, second, _ = signal.phases
    assert (signal.control, first.recall, first.extension_s, second.recall) == ("actuated", "min", 2.2, "max")
    assert [(d.length_m, d.setback_m) for d in first.detectors] == [(0, round(7.5 * (5 / 1.9 + 0.5), 1))]


@needs_sumo
def test_a_built_signal_is_actuated_on_the_sumo_plant_and_in_its_export(tmp_path):
    scenario = lqm.load(written(tmp_path, STAGES.replace("semi-", "").replace(", calls = false", "")))
    stated, pretimed = (lqm.run(scenario, FixedTime(pretimed=flag), plant="sumo") for flag in (False, True))
    assert stated.phases.gapped_out.any() and not pretimed.phases.gapped_out.any()
    assert lqm.load(lqm.export(scenario, tmp_path / "out")).network.signals[0].control == "actuated"


@needs_sumo
def test_a_step_that_cannot_show_a_yellow_is_reported(tmp_path):
    config = site(
        tmp_path, additional=program(f"{NS} 20", f"{NS_YELLOW} 3.5", f"{EW} 23", f"{EW_YELLOW} 3.5")
    )
    with pytest.warns(UserWarning, match="step of 1 s cannot show the yellows or all-reds of 'c'"):
        shown = lqm.run(config, FixedTime(pretimed=True), plant="sumo").phases
    assert set(shown.duration_s[shown.phase % 2 == 1][:-1]) == {4}
    assert shown.start_s[shown.phase == 1].tolist() == [20, 70, 120, 170]
