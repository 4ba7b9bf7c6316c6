"""SUMO's clock, which cannot show a time before zero."""

import math
from dataclasses import replace

from ..network import Demand, Profile, Scenario


def on_sumos_clock(scenario: Scenario) -> Scenario:
    """The scenario, moved by whole seconds if files are built from it and it begins before zero."""
    if scenario.begin_s >= 0 or scenario.sumo_config is not None:
        return scenario
    ahead_s, network = math.ceil(-scenario.begin_s), scenario.network

    def later(profile: Profile) -> Profile:
        return replace(profile, times_s=tuple(time_s + ahead_s for time_s in profile.times_s))

    moved = replace(
        network,
        links=tuple(
            replace(link, speed_profile=later(link.speed_profile)) if link.speed_profile else link
            for link in network.links
        ),
        turns=tuple(replace(turn, rate=later(turn.rate)) for turn in network.turns),
        signals=tuple(replace(signal, offset_s=signal.offset_s + ahead_s) for signal in network.signals),
    )
    return replace(
        scenario,
        network=moved,
        demand=tuple(Demand(demand.link, later(demand.veh_per_s)) for demand in scenario.demand),
        begin_s=scenario.begin_s + ahead_s,
        end_s=scenario.end_s + ahead_s,
    )
