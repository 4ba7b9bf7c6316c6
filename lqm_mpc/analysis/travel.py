"""Travel time and stops along a corridor."""

from collections.abc import Sequence
from typing import NamedTuple

from .bands import Stop
from .service import Service
from .streets import Streets


class Trip(NamedTuple):
    """From the start of the first signal's approach to the last signal's stop line."""

    length_m: float
    free_flow_s: float
    travel_time_s: float
    stops_per_veh: float
    speed_m_per_s: float


def trip(streets: Streets, stops: Sequence[Stop], service: Service) -> Trip:
    """The time at free speed, and the mean delay and stops of each movement on the way.

    The first signal's approach counts, so that a timing gains nothing by holding traffic at the entrance.
    """
    network, movements = streets.network, [stop.movement for stop in stops]
    busiest = max(movements[0].turns, key=streets.turn_flow.__getitem__)
    links = [network.links[link] for link in streets.road(int(streets.source[busiest]))]
    for stop in stops[:-1]:
        turns = streets.way_on(stop.movement)
        links += [network.links[streets.source[turn]] for turn in turns[1:]]
        movements += [streets.movement_of[turn] for turn in turns[1:-1] if turn in streets.movement_of]
    on_the_way = {(movement.junction, movement.name) for movement in movements}
    rows = service.movements
    rows = rows[[key in on_the_way for key in zip(rows["junction"], rows["movement"])]]
    length_m = sum(link.length_m for link in links)
    # A link's `lost_s` is a part of its time at free speed, and of the delay as well.
    free_s = sum(link.length_m / link.speed_m_per_s - link.lost_s for link in links)
    time_s = free_s + float(rows["delay_s"].sum())
    return Trip(length_m, free_s, time_s, float(rows["stops_per_veh"].sum(skipna=False)), length_m / time_s)
