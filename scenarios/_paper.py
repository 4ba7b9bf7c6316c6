"""What the paper's scenarios share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..network import Approach, Demand, Network, Profile, Scenario, Stage

CYCLE_S = 100.0
"""With this cycle the paper's green fractions are whole seconds."""
END_S = 2000.0
TURN_LINK_M = 100.0
RIGHT_TURNS = "EBR NBR WBR SBR"


def approach(
    length_m: float, shares: Mapping[str, float], turn_speed_m_per_s: float, veh_per_s: Profile | None = None
) -> Approach:
    """A common link of `length_m` and a turn link per share, with the paper's link parameters."""
    return Approach(
        veh_per_h=veh_per_s and veh_per_s.scaled(3600),
        turning=shares,
        lanes="|".join(move[0].upper() for move in shares),
        length_m=length_m + TURN_LINK_M,
        turn_lanes_m=TURN_LINK_M,
        speed_m_per_s=11.0,
        turn_speed_m_per_s=turn_speed_m_per_s,
        wave_speed_m_per_s=20 / 3.6,
        jam_density_veh_per_m=0.1,
    )


def four_stages(greens_s: Sequence[float], yellows_s: Sequence[float]) -> list[Stage]:
    """West-east through and left, then south-north through and left. Right turns always go."""
    movements = ("EBT WBT", "EBL WBL", "NBT SBT", "NBL SBL")
    return [
        Stage(green, green_s, RIGHT_TURNS, yellow_s=yellow_s, all_red_s=0)
        for green, green_s, yellow_s in zip(movements, greens_s, yellows_s)
    ]


def numbered(scenario: Scenario, roads: Mapping[str, Sequence[int]]) -> Scenario:
    """Links in order of their numbers, given per road: the common link, then turn links from the left."""
    network = scenario.network
    unused = {road: iter(numbers) for road, numbers in roads.items()}
    ids = {link.id: str(next(unused[link.road])) for link in network.links}
    links = sorted((replace(link, id=ids[link.id]) for link in network.links), key=lambda link: int(link.id))
    turns = (replace(t, source=ids[t.source], target=t.target and ids[t.target]) for t in network.turns)
    return replace(
        scenario,
        network=Network(tuple(links), tuple(turns), network.signals),
        demand=tuple(Demand(ids[entry.link], entry.veh_per_s) for entry in scenario.demand),
    )
