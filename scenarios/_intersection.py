"""The paper's four-arm intersection."""

from ..network import Builder, Junction, Profile, Scenario, Stage
from ._paper import CYCLE_S, END_S, TURN_LINK_M, approach, four_stages, numbered

_COMMON_LINK_M = 500.0
_TURN_SPEED_M_PER_S = 4.0
_DEMAND_VEH_PER_S = Profile((0, 500, 750, 800, 1000, 1500), (0.06, 0.08, 0.10, 0.17, 0.17, 0), linear=True)
_LINK_25_M_PER_S = Profile((0, 500, 900), (11, 3, 9))

# By direction of travel; the paper's "West" arrives from the west and is EB.
_SHARES = {
    "EB": {"left": 0.3, "through": 0.6, "right": 0.1},
    "NB": {"left": 0.1, "through": 0.4, "right": 0.5},
    "WB": {"left": 0.3, "through": 0.6, "right": 0.1},
    "SB": {"left": 0.4, "through": 0.5, "right": 0.1},
}
_THROUGH_GREEN_S = {"EB": 38.0, "NB": 23.0, "WB": 38.0, "SB": 23.0}
_LEFT_GREEN_S = 15.0
_ARM_ENDS = {"west": ("WB", -1, 0), "south": ("SB", 0, -1), "east": ("EB", 1, 0), "north": ("NB", 0, 1)}
_NUMBERS = {
    "centre.EB": (25, 1, 2, 3),
    "centre.NB": (26, 4, 5, 6),
    "centre.WB": (27, 7, 8, 9),
    "centre.SB": (28, 10, 11, 12),
    "west.WB": (29, 13, 14, 15),
    "south.SB": (30, 16, 17, 18),
    "east.EB": (31, 19, 20, 21),
    "north.NB": (32, 22, 23, 24),
}
_NOTES = (
    "Lengths, link parameters, turning rates and green fractions are those of the paper's text and tables.",
    "Reconstructed: the demand curve, from the text; the 100 s cycle, stage order, yellows and offsets.",
    "Reconstructed: outgoing roads take the rates and greens of their direction of travel, at fixed signals.",
)


def intersection() -> Scenario:
    """Link 20 has a tenth of the cycle as green, so its queue spills back into the intersection."""
    return numbered(_builder("intersection", link_20_green_s=10.0).build(), _NUMBERS)


def intersection_tfs() -> Scenario:
    """No bottleneck signal, but link 25 slows to 3 m/s from 500 s and recovers to 9 m/s at 900 s."""
    builder = _builder("intersection-tfs", link_20_green_s=_THROUGH_GREEN_S["EB"])
    builder.notes = (*_NOTES, "Reconstructed: link 25's speed changes in steps, from 11 m/s before 500 s.")
    return numbered(builder.speed("centre.EB", _LINK_25_M_PER_S).build(), _NUMBERS)


def _builder(name: str, link_20_green_s: float) -> Builder:
    approaches = {
        heading: approach(_COMMON_LINK_M, shares, _TURN_SPEED_M_PER_S, _DEMAND_VEH_PER_S)
        for heading, shares in _SHARES.items()
    }
    greens_s = (_THROUGH_GREEN_S["EB"], _LEFT_GREEN_S, _THROUGH_GREEN_S["NB"], _LEFT_GREEN_S)
    stages = four_stages(greens_s, yellows_s=(3, 2, 2, 2))
    builder = Builder(name, END_S, notes=_NOTES)
    builder.add(Junction("centre", approaches, stages, CYCLE_S, give_way=False))
    for end in _ARM_ENDS:
        heading = _ARM_ENDS[end][0]
        builder.add(_arm_end(end, link_20_green_s if end == "east" else _THROUGH_GREEN_S[heading]))
    return builder


def _arm_end(name: str, through_green_s: float) -> Junction:
    """The signal at the end of an outgoing road. Its last stage stands for traffic that is not modelled."""
    heading, east, north = _ARM_ENDS[name]
    left, through, right = (heading + move for move in "LTR")
    stages = (
        Stage([through, right], through_green_s, all_red_s=0),
        Stage([left, right], _LEFT_GREEN_S, yellow_s=2, all_red_s=0),
        Stage([right]),
    )
    arm_m = _COMMON_LINK_M + TURN_LINK_M
    return Junction(
        name,
        {heading: approach(_COMMON_LINK_M, _SHARES[heading], _TURN_SPEED_M_PER_S)},
        stages,
        CYCLE_S,
        x_m=east * arm_m,
        y_m=north * arm_m,
        joins="centre",
        exit_m=0,
        controlled=False,
    )
