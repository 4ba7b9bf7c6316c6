"""What a street can see of SUMO's people: who is in each vehicle, and who waits at a crossing."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..control.observation import Call
from ..estimation.tracking import Sightings
from .sumo_lanes import LaneMap

CYCLIST, TRANSIT = "cyclist", "transit"
_BUSES = ("bus", "coach")
_TRAMS = ("tram", "rail_urban", "subway", "rail", "rail_electric", "rail_fast")
_ALONE = ("bicycle", "scooter", "moped", "motorcycle", "delivery", "truck", "trailer")


class Load(NamedTuple):
    """`mode` is CYCLIST, TRANSIT or empty. `persons` leaves out those whom SUMO simulates one by one."""

    mode: str
    persons: float


class Occupancy(NamedTuple):
    car: float
    bus: float
    tram: float

    def of(self, vclass: str) -> Load:
        if vclass in _BUSES + _TRAMS:
            return Load(TRANSIT, self.bus if vclass in _BUSES else self.tram)
        return Load(CYCLIST if vclass == "bicycle" else "", 1.0 if vclass in _ALONE else self.car)


class Occupants:
    """A vehicle holds its `personNumber`, or else the occupancy of its class, and its simulated riders.

    A car or bicycle that sets off with simulated riders holds only those.
    """

    def __init__(self, sumo: Any, occupancy: Occupancy, lanes: LaneMap) -> None:
        self._sumo, self.occupancy, self._lanes = sumo, occupancy, lanes
        self._loads: dict[str, Load] = {}
        self._of_type: dict[str, Load] = {}
        self._aboard: dict[str, float] = {}
        self._transit: set[str] = set()

    def added_to(self, seen: Sightings, time_s: float) -> Sightings:
        for name in set(seen.ids).difference(self._loads):
            self._note(name)
        persons = np.fromiter(map(self._aboard.__getitem__, seen.ids), float, len(seen.ids))
        dwell_s, dwelling = np.zeros(len(persons)), np.zeros(len(persons), dtype=bool)
        for name in self._transit.intersection(seen.ids):
            row = seen.ids.index(name)
            persons[row] = self._loads[name].persons + len(self._sumo.vehicle.getPersonIDList(name))
            dwelling[row] = self._sumo.vehicle.isStopped(name)
            dwell_s[row] = self._dwell_s(name, int(seen.link[row]), time_s)
        return seen._replace(persons=persons, dwell_s=dwell_s, dwelling=dwelling)

    def finish(self) -> None:
        """Before SUMO closes: learn of the vehicles that were never seen."""
        for name in set(self._sumo.simulation.getPendingVehicles()).difference(self._loads):
            self._note(name)
        types = self._sumo.vehicletype
        self._of_type = {name: self.occupancy.of(types.getVehicleClass(name)) for name in types.getIDList()}

    def load(self, vehicle: str, vtype: str) -> Load:
        return self._loads.get(vehicle) or self._of_type.get(vtype) or self.occupancy.of("passenger")

    def _note(self, name: str) -> None:
        vehicle = self._sumo.vehicle
        mode, usual = self.occupancy.of(vehicle.getVehicleClass(name))
        riders = len(vehicle.getPersonIDList(name))
        stated = vehicle.getPersonNumber(name) - riders
        self._loads[name] = Load(mode, stated if stated or (riders and mode != TRANSIT) else usual)
        self._aboard[name] = self._loads[name].persons + riders
        if mode == TRANSIT:
            self._transit.add(name)

    def _dwell_s(self, name: str, link: int, time_s: float) -> float:
        """A stop lasts its duration, and at least until its time in the timetable."""
        dwell_s = 0.0
        for stop in self._sumo.vehicle.getStops(name):
            if self._lanes.link_of(stop.lane) not in self._lanes.beside[link]:
                break
            dwell_s = max(dwell_s + max(stop.duration, 0.0), stop.until - time_s)
        return dwell_s


class Buttons:
    """A pedestrian calls on reaching the corner from which a crossing starts, until stepping onto it.

    `signals` has SUMO's id of each signal, or None for one that SUMO does not have.
    """

    def __init__(self, sumo: Any, signals: Sequence[str | None]) -> None:
        self._sumo, self.calls = sumo, tuple[Call, ...]()
        self._groups: dict[str, dict[str, tuple[int, int]]] = defaultdict(dict)
        """By crossing, and by the corner at which its group is listed."""
        for position, name in enumerate(signals):
            for group, links in enumerate(sumo.trafficlight.getControlledLinks(name) if name else ()):
                for source, target, _ in links:
                    if source.startswith(":") and target.startswith(":"):
                        corner, crossing = map(sumo.lane.getEdgeID, (source, target))
                        # The group for the way back leads from the crossing to its far corner.
                        if corner.rpartition("_")[2].startswith("c"):
                            corner, crossing = crossing, corner
                        self._groups[crossing][corner] = position, group
        self._corners = {
            sumo.lane.getEdgeID(link[0]) for edge in self._groups for link in sumo.lane.getLinks(f"{edge}_0")
        }.union(*self._groups.values())
        self._since_s: dict[tuple[str, str], float] = {}

    def see(self, time_s: float) -> None:
        person, since_s = self._sumo.person, {}
        waiting: dict[tuple[int, int], list[float]] = defaultdict(list)
        for name in person.getIDList() if self._groups else ():
            corner = person.getRoadID(name)
            if corner in self._corners and (groups := self._groups.get(crossing := person.getNextEdge(name))):
                since_s[name, crossing] = self._since_s.get((name, crossing), time_s)
                waiting[groups.get(corner) or min(groups.values())].append(since_s[name, crossing])
        self._since_s = since_s
        self.calls = tuple(
            Call(*place, len(starts_s), min(starts_s)) for place, starts_s in sorted(waiting.items())
        )
