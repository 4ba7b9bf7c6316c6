import datetime
from dataclasses import replace

import openpyxl
import pytest
from ring_sites import GREENS, crossroads, eight_phases
from study_support import street

from lqm_mpc import InputError, Phase, Plan, Timing, load_plan, save_plan


def rows_of(path):
    book = openpyxl.load_workbook(path)
    top, *rows = (row for row in book.active.iter_rows() if row[1].value is not None)
    return book, [dict(zip((cell.value for cell in top), row)) for row in rows]


def ringed():
    scenario = crossroads(eight_phases(GREENS | {8: 12}, offset_to="yellow"), with_stages=True)
    signal = scenario.network.signal("J")
    lagging = Timing.of(signal, offset_s=20, start_s=200, order=(2, 1, 5, 6, 3, 4, 7, 8))
    return scenario, Plan({"J": (Timing.of(signal, offset_s=7.5), lagging)})


def test_rings_rests_orders_and_periods_come_back(tmp_path):
    scenario, plan = ringed()
    save_plan(plan, scenario, tmp_path / "plan.xlsx")
    assert load_plan(tmp_path / "plan.xlsx", scenario) == plan
    second = {name: cell.value for name, cell in rows_of(tmp_path / "plan.xlsx")[1][1].items()}
    assert (second["Phase"], second["Protected"], second["Permitted"]) == (2, "EBT, EBR", "EBL")
    assert [second[name] for name in ("Green (s)", "Yellow (s)", "All-red (s)", "Split (s)")] == [
        30.5,
        4,
        1.5,
        36,
    ]
    # Of 2 and 6, phase 6 turns yellow first, after phase 5's split of 18 s and its own green.
    assert second["Offset (s)"] == pytest.approx(7.5 + 18 + 24.1)


def test_clearances_are_no_stages_and_a_name_is_no_formula(tmp_path):
    scenario = street(("=1+1",))
    states = ("ur", 1), ("Gr", 20, 5, 60), ("yr", 3), ("rr", 2), ("ru", 1), ("rG", 30, 5, 60), ("ry", 3)
    signal = replace(scenario.network.signals[0], phases=tuple(Phase(*own) for own in states))
    network, plan = (
        replace(scenario.network, signals=(signal,)),
        Plan({"=1+1": (Timing.of(signal, offset_s=9),)}),
    )
    save_plan(plan, network, tmp_path / "plan.xlsx")
    assert load_plan(tmp_path / "plan.xlsx", network) == plan
    rows = rows_of(tmp_path / "plan.xlsx")[1]
    assert [(row["All-red (s)"].value, row["Offset (s)"].value) for row in rows] == [("2 + 1", 10), (1, 10)]
    assert rows[1]["Protected"].value == "side0 to away0" and rows[0]["Signal"].data_type == "s"


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"Green (s)": 21, "Split (s)": None, "Cycle (s)": None}, None),
        ({"Green (s)": 21}, None),
        ({"Split (s)": 24}, None),
        ({"Split (s)": 24, "Green (s)": 21, "Cycle (s)": 48}, None),
        (
            {"Green (s)": 21, "Split (s)": 25},
            "row 6, column 'Split .s.': green, yellow and all-red take 24 s",
        ),
        ({"Split (s)": 24, "Cycle (s)": 50}, "it is 50, but the splits take 48 s"),
        ({"Split (s)": 4}, "row 6, column 'Split .s.': this makes a green of 1 s"),
        ({"Control": "coordinated"}, "only as pretimed"),
        ({"From": "noon"}, "column 'From': 'noon' is not a time"),
        ({"Yellow (s)": 2, "Split (s)": None, "Cycle (s)": None}, "lasts 2 s; it must last 3 s"),
        ({"All-red (s)": 2}, "cannot add or drop an interval"),
        ({"Green (s)": "long"}, "'long' is not a number"),
        ({"Phase": 3}, "the phases are 3, 3; give 1, 2"),
        ({"Signal": "Q"}, "signal 'Q'"),
    ],
)
def test_edits_are_read_or_refused(tmp_path, changes, fault):
    scenario, path = street(("A",)), tmp_path / "plan.xlsx"
    save_plan(Plan({"A": (Timing.of(scenario.network.signal("A")),)}), scenario, path)
    book, rows = rows_of(path)
    for row in rows:
        for name, value in changes.items():
            row[name].value = value
    book.save(path)
    if fault:
        with pytest.raises(InputError, match=fault):
            load_plan(path, scenario)
    else:
        assert load_plan(path, scenario).timings["A"][0].durations_s == (21, 3, 21, 3)


def test_a_technician_edits_splits_and_a_clock_time(tmp_path):
    (scenario, plan), path = ringed(), tmp_path / "plan.xlsx"
    save_plan(plan, replace(scenario, junction_names={"J": "Mill Rd & 1st Ave"}), path)
    book, rows = rows_of(path)
    later = {row["Phase"].value: row for row in rows if row["From"].value == "00:03:20"}
    assert later[2]["Streets"].value == "Mill Rd & 1st Ave"
    later[2]["Split (s)"].value += 6
    book.save(path)
    cell = f"row {later[2]['Phase'].row}, column 'Split .s.'"
    with pytest.raises(InputError, match=f"{cell}: in barrier 1, ring 1 takes 54 s and ring 2 takes 48 s"):
        load_plan(path, scenario)
    later[6]["Green (s)"].value += 6
    for row in later.values():
        row["From"].value = datetime.time(6, 30)
    book.save(path)
    timing = load_plan(path, scenario).timings["J"][1]
    assert (timing.start_s, timing.cycle_s, timing.durations_s[3]) == (23_400, 90, 36.5)
