"""The score of a SUMO run, from its trip information."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from .plant import Score
from .sumo_people import TRANSIT, Occupants


class WarmUp:
    """What the vehicles in a running SUMO have behind them, which its score is to leave out."""

    def __init__(self, sumo: Any) -> None:
        vehicle = sumo.vehicle
        self.end_s: float = sumo.simulation.getTime()
        self.delay_and_spent_s: dict[str, tuple[float, float]] = {}
        """Of each vehicle that is under way or waits to enter."""
        for name in sumo.simulation.getPendingVehicles():
            self.delay_and_spent_s[name] = (vehicle.getDepartDelay(name),) * 2
        for name in vehicle.getIDList():
            waited_s, driven_s = vehicle.getDepartDelay(name), self.end_s - vehicle.getDeparture(name)
            self.delay_and_spent_s[name] = waited_s + vehicle.getTimeLoss(name), waited_s + driven_s


def read_score(
    tripinfo: Path, longest_wait_s: float, occupants: Occupants, warm_up: WarmUp | None
) -> tuple[Score, list[str]]:
    """Delay is time lost while driving plus the wait to enter. Also says whose trips SUMO cut short."""
    removed: Counter[str] = Counter()
    people = _People(occupants)
    vehicles = arrived = delay_s = spent_s = 0.0
    since_s, earlier = (warm_up.end_s, warm_up.delay_and_spent_s) if warm_up else (0.0, {})
    for _, trip in iterparse(tripinfo):
        if trip.tag == "tripinfo" and not 0 <= float(trip.attrib["arrival"]) < since_s:
            is_new, waited_s = trip.attrib["id"] not in earlier, float(trip.attrib["departDelay"])
            earlier_delay_s, earlier_spent_s = earlier.get(trip.attrib["id"], (0.0, 0.0))
            trip_delay_s = float(trip.attrib["timeLoss"]) + waited_s - earlier_delay_s
            vehicles += is_new
            arrived += float(trip.attrib["arrival"]) >= 0
            delay_s += trip_delay_s
            spent_s += float(trip.attrib["duration"]) + waited_s - earlier_spent_s
            removed[trip.get("vaporized", "")] += 1
            people.add_vehicle(trip, trip_delay_s, is_new)
        elif trip.tag == "personinfo" and not 0 <= float(trip.get("depart", 0)) < since_s:
            people.add_person(trip)
        if trip.tag in ("tripinfo", "personinfo"):
            trip.clear()
    return Score(vehicles, arrived, delay_s, spent_s, longest_wait_s, people.metrics()), [
        f"SUMO removed {count} vehicles on their way ({cause}); their delay counts only until then"
        for cause, count in removed.items()
        if cause not in ("", "end")
    ]


class _People:
    """Mean delays by mode, and over all persons."""

    def __init__(self, occupants: Occupants) -> None:
        self._occupants = occupants
        self._count: dict[str, float] = defaultdict(float)
        self._delay_s: dict[str, float] = defaultdict(float)
        self._vehicles: dict[str, tuple[str, float]] = {}
        self._rides: list[tuple[str, float | None]] = []

    def add_vehicle(self, trip: Element, delay_s: float, is_new: bool) -> None:
        mode, persons = self._occupants.load(trip.attrib["id"], trip.attrib["vType"])
        self._vehicles[trip.attrib["id"]] = mode, delay_s
        self._add("person", persons, delay_s, is_new)
        if mode:
            self._add(mode, 1, delay_s, is_new)

    def add_person(self, person: Element) -> None:
        """SUMO gives no time loss for a walk that has not ended, so the time stood counts in its place."""
        walks, rides = (
            [stage.attrib for stage in person.iter(kind) if float(stage.attrib["depart"]) >= 0]
            for kind in ("walk", "ride")
        )
        walked_s = sum(float(w["timeLoss" if float(w["arrival"]) >= 0 else "waitingTime"]) for w in walks)
        self._rides += [
            (r["vehicle"], float(r["timeLoss"]) if float(r["arrival"]) >= 0 else None) for r in rides
        ]
        if walks:
            self._add("pedestrian", 1, walked_s)
        if walks or rides:
            self._add("person", 1, walked_s)

    def metrics(self) -> dict[str, float]:
        """A rider has the whole delay of the vehicle, unless SUMO gives that of a ride in a bus or tram."""
        total_s = self._delay_s.copy()
        for vehicle, ride_s in self._rides:
            mode, whole_s = self._vehicles.get(vehicle, ("", 0.0))
            total_s["person"] += ride_s if mode == TRANSIT and ride_s is not None else whole_s
        return {f"{mode}_delay_s": total_s[mode] / n for mode, n in sorted(self._count.items()) if n}

    def _add(self, mode: str, count: float, delay_s: float, is_new: bool = True) -> None:
        self._count[mode] += count * is_new
        self._delay_s[mode] += count * delay_s
