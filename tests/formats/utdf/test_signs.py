"""Who gives way at the nodes of a UTDF file."""

from itertools import permutations

import pytest
from formats.sumo.sites import needs_sumo

from lqm_mpc import load, run

STREETS = """[Network]
Network Settings
RECORDNAME,DATA
UTDFVERSION,8
Metric,1

[Nodes]
Node Data
INTID,TYPE,X,Y,Z
1,{kind},0,0,0
2,1,0,-300,0
3,1,0,300,0
4,1,-300,0,0
5,1,300,0,0

[Links]
Link Data
RECORDNAME,INTID,NB,SB,EB,WB
Up ID,1,2,3,4,5
Distance,1,300,300,300,300
Speed,1,50,50,50,50

[Lanes]
Lane Group Data
RECORDNAME,INTID,NBL,NBT,SBT,SBR,EBL,EBT,WBL,WBT
Up Node,1,2,2,3,3,4,4,5,5
Dest Node,1,4,3,2,4,3,5,2,4
Lanes,1,1,1,1,1,0,1,0,1
Shared,1,0,0,0,0,,1,,1
SatFlow,1,1700,1800,1800,1500,,1800,,1800
Volume,1,90,200,200,150,80,170,80,170
"""
PHASES = """Phase1,1,5,2,6,,,4,,8
PermPhase1,1,2,,,2,4,,8,

[Timeplans]
Timing Plan Settings
RECORDNAME,INTID,DATA
Control Type,1,0
Cycle Length,1,80
Referenced To,1,0
Reference Phase,1,206
Offset,1,0

[Phases]
Phasing Data
RECORDNAME,INTID,D2,D4,D5,D6,D8
BRP,1,112,212,122,121,222
MinGreen,1,5,5,5,5,5
MaxGreen,1,45,25,10,30,25
Yellow,1,4,4,4,4,4
AllRed,1,1,1,1,1,1
Start,1,0,50,35,0,50
End,1,50,0,50,35,0
"""


def node(tmp_path, kind, more=""):
    (tmp_path / "node.csv").write_text(STREETS.format(kind=kind) + more)
    scenario = load(tmp_path / "node.csv")
    turns = {turn.key: turn for turn in scenario.network.turns if turn.movement}
    foes = {turn.movement: {turns[key].movement for key in turn.yields_to} for turn in turns.values()}
    return scenario, list(turns.values()), foes


@pytest.mark.parametrize(
    ("signs", "rule"), [("1,1,1,1,,1,,1", "all-way stop"), ("1,1,1,1,,0,,0", "priority")]
)
def test_only_a_stop_sign_on_every_approach_makes_an_all_way_stop(tmp_path, signs, rule):
    _, turns, foes = node(tmp_path, 3, f"SignControl,1,{signs}\n")
    assert {turn.rule for turn in turns} == {rule}
    assert bool(foes["NBT"]) == (rule == "priority")


def test_a_roundabout_entry_gives_way_to_what_circulates_past_it(tmp_path):
    _, turns, foes = node(tmp_path, 4)
    assert {turn.rule for turn in turns} == {"roundabout"}
    assert foes["NBT"] == foes["NBL"] == {"EBT", "EBL"}
    assert foes["SBR"] == {"WBT", "WBL", "NBL"} and foes["EBT"] == {"SBT", "WBL"}


def test_no_two_turns_give_way_to_each_other(tmp_path):
    scenario, _, foes = node(tmp_path, 0, PHASES)
    assert "SBR" in foes["NBL"]
    assert not [(a, b) for a, b in permutations(foes, 2) if a in foes[b] and b in foes[a]]
    assert any("'1 SBR'" in note and "always gives way" in note for note in scenario.notes)


@needs_sumo
@pytest.mark.parametrize(("kind", "more"), [(4, ""), (3, "SignControl,1,1,1,1,1,,1,,1\n"), (0, PHASES)])
def test_sumo_runs_each_kind_without_a_lock(tmp_path, kind, more, recwarn):
    result = run(node(tmp_path, kind, more)[0].until(900), "fixed", plant="sumo")
    assert result.lock is None and result.metrics["throughput_veh"] > 0.85 * result.metrics["vehicles"]
    assert not any("mutual" in str(warning.message) for warning in recwarn)
