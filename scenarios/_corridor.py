"""The paper's corridor of three junctions."""

from collections.abc import Mapping

from ..network import Approach, Builder, Junction, Profile, Scenario, Stage
from ._paper import CYCLE_S, END_S, TURN_LINK_M, approach, four_stages, numbered

_TURN_SPEED_M_PER_S = 6.0
_MAIN_ARM_M, _SIDE_ARM_M = 400.0, 300.0
_X_M = {"J1": 0.0, "J2": 350.0, "J3": 750.0}
_WEST_VEH_PER_S = Profile((0, 500, 1200, 1600), (0.10, 0.14, 0.15, 0), linear=True)
_EAST_VEH_PER_S = Profile((0, 500, 1200, 1600), (0.11, 0.12, 0.12, 0), linear=True)
_SIDE_VEH_PER_S = Profile((0, 500, 750, 1000, 1200, 1600), (0.07, 0.08, 0.11, 0.08, 0.08, 0), linear=True)
_LINK_28_M_PER_S = Profile((0, 200, 1400), (11, 2.2, 11))

_SHARES = {"left": 0.3, "through": 0.6, "right": 0.1}
_T_STAGES = (
    Stage("EBT WBT", 22, "WBR SBR"),
    Stage("EBT EBL", 22, "WBR SBR"),
    Stage("SBL", 45, "WBR SBR", all_red_s=0),
)
_EXITS = {
    "J1-west": ("J1", "WB", -_MAIN_ARM_M, 0.0),
    "J1-south": ("J1", "SB", 0.0, -_SIDE_ARM_M),
    "J1-north": ("J1", "NB", 0.0, _SIDE_ARM_M),
    "J2-north": ("J2", "NB", 0.0, _SIDE_ARM_M),
    "J3-south": ("J3", "SB", 0.0, -_SIDE_ARM_M),
    "J3-east": ("J3", "EB", _MAIN_ARM_M, 0.0),
    "J3-north": ("J3", "NB", 0.0, _SIDE_ARM_M),
}
_NUMBERS = {
    "J1.EB": (51, 1, 2, 3),
    "J1.NB": (53, 4, 5, 6),
    "J1.SB": (54, 7, 8, 9),
    "J1.WB": (68, 10, 11, 12),
    "J2.SB": (55, 20, 19),
    "J2.WB": (67, 23, 24),
    "J2.EB": (65, 25, 26),
    "J3.EB": (66, 27, 28, 29),
    "J3.NB": (56, 30, 31, 32),
    "J3.WB": (52, 33, 34, 35),
    "J3.SB": (57, 36, 37, 38),
    "J1-west.WB": (58, 13, 14, 15),
    "J1-south.SB": (59, 16, 17, 18),
    "J1-north.NB": (60, 39, 40, 41),
    "J2-north.NB": (61, 21, 22),
    "J3-south.SB": (62, 42, 43, 44),
    "J3-east.EB": (63, 45, 46, 47),
    "J3-north.NB": (64, 48, 49, 50),
}
_NOTES = (
    "Link parameters, turning rates and green fractions are those of the paper's tables.",
    "Reconstructed: lengths, demand curves and link 28's speed; the 100 s cycle, stage order, intergreens "
    "and offsets.",
    "Reconstructed: link numbers off the paths 2-65-26-66-28 and 20-66-28, and the turn links of the seven "
    "exits, which have no signal.",
)


def corridor() -> Scenario:
    """Two crossroads with a T-junction between. Link 28 slows at 200 s and its queue travels upstream."""
    first, second = _X_M["J2"] - _X_M["J1"], _X_M["J3"] - _X_M["J2"]
    side = _road(_SIDE_ARM_M, _SHARES, _SIDE_VEH_PER_S)
    west, east = _road(_MAIN_ARM_M, _SHARES, _WEST_VEH_PER_S), _road(_MAIN_ARM_M, _SHARES, _EAST_VEH_PER_S)
    stages = four_stages(greens_s=(33, 16, 25, 16), yellows_s=(3, 2, 3, 2))
    middle = {
        "EB": _road(first, {"left": 0.2, "through": 0.8}),
        "WB": _road(second, {"through": 0.6, "right": 0.4}),
        "SB": _road(_SIDE_ARM_M, {"left": 0.6, "right": 0.4}, _SIDE_VEH_PER_S),
    }
    builder = Builder("corridor", END_S, notes=_NOTES)
    for name, approaches, junction_stages, joins in (
        ("J1", {"EB": west, "NB": side, "WB": _road(first, _SHARES), "SB": side}, stages, "J2"),
        ("J2", middle, _T_STAGES, "J3"),
        ("J3", {"EB": _road(second, _SHARES), "NB": side, "WB": east, "SB": side}, stages, "J2"),
    ):
        builder.add(
            Junction(name, approaches, junction_stages, CYCLE_S, x_m=_X_M[name], joins=joins, give_way=False)
        )
    builder.add(*map(_exit, _EXITS)).speed("J3.EBT", _LINK_28_M_PER_S)
    return numbered(builder.build(), _NUMBERS)


def _road(length_m: float, shares: Mapping[str, float], veh_per_s: Profile | None = None) -> Approach:
    return approach(length_m - TURN_LINK_M, shares, _TURN_SPEED_M_PER_S, veh_per_s)


def _exit(name: str) -> Junction:
    junction, heading, dx, dy = _EXITS[name]
    # The paper counts 50 turn links, so one of the seven exits has two.
    shares = {"left": 0.6, "right": 0.4} if junction == "J2" else _SHARES
    approaches = {heading: _road(abs(dx + dy), shares)}
    return Junction(
        name, approaches, x_m=_X_M[junction] + dx, y_m=dy, joins=junction, exit_m=0, priority=heading
    )
