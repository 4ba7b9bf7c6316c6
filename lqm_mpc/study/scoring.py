"""A plan in plain SUMO, with no controller in the loop: far cheaper than a closed-loop run."""

import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import iterparse

import numpy as np

from .._arrays import Floats
from ..formats.common.files import write_text
from ..formats.export import export
from ..formats.plans.checks import check_plan
from ..formats.plans.sumo_actuated import Target
from ..formats.plans.sumo_writer import text_for_run
from ..formats.sumo.config import read_config
from ..formats.sumo.writing.case import prepare
from ..formats.sumo.writing.layout import Layout
from ..formats.sumo.xmlfile import elements, make, write
from ..network import Plan, Scenario
from ..plants.sumo_locks import find_lock
from ..plants.sumo_session import scoring_options, session
from .task import Failure, Key, Progress


class Score(NamedTuple):
    """One day under a plan. Totals cover every vehicle that is due; arrays follow the network's links."""

    vehicles: float
    delay_veh_s: float
    link_delay_veh_s: Floats
    link_stops: Floats
    n_out: Floats
    locked: tuple[str, ...] = ()
    """The links on which it locked, if it did."""

    @property
    def mean_delay_s(self) -> float:
        return self.delay_veh_s / self.vehicles if self.vehicles else 0.0


@dataclass(frozen=True)
class ScoreTask:
    """An imported scenario runs its own files with the plan's added, and any other runs as exported."""

    key: Key
    scenario: Scenario
    plan: Plan
    kernels: str = "none"

    def execute(self, progress: Progress) -> Score | Failure:
        progress(0.01)
        try:
            with tempfile.TemporaryDirectory(prefix="lqm-mpc-") as folder, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self._run(Path(folder))
        except Exception as error:
            return Failure.of(error)

    def _run(self, folder: Path) -> Score:
        scenario, network = self.scenario, self.scenario.network
        path, added, link_of = self._case(folder)
        probe = make("laneData", id="lqm-mpc-all", file="all.xml", withInternal="true", excludeEmpty="true")
        config = read_config(path)
        files = [*config.additional_files, *added, write(folder / "probes.xml", make("additional"), [probe])]
        arguments = ["-c", str(path), "-a", ",".join(map(str, files)), *scoring_options(folder / "trips.xml")]
        # Over TraCI, SUMO has its own process and runs at full speed, and can be asked about its last step.
        with session(arguments, "traci", folder / "errors.log", scenario.sumo_config) as sumo:
            sumo.simulationStep(float(scenario.end_s))
            lock = find_lock(sumo)
        place = {lane: network.link_index[k] for lane, k in link_of.items() if k in network.link_index}
        ways_in = _ways_in(config.net_file)
        lanes = {ways_in.get(lane, lane) for lane in lock.lanes} if lock else set()
        score = _score(folder, place, ways_in, len(network.links))
        return score._replace(locked=tuple(sorted({link_of.get(lane, lane) for lane in lanes})))

    def _case(self, folder: Path) -> tuple[Path, list[Path], dict[str, str]]:
        """The configuration, the files to add to it, and the link of each lane."""
        scenario, seed = self.scenario, self.key.seed
        if scenario.sumo_config is not None:
            case, path = prepare(scenario, folder, seed), folder / "plan.add.xml"
            check_plan(self.plan, scenario.network)
            write_text(path, text_for_run(self.plan, Target.of(scenario), scenario.end_s))
            return case.config, [path], {lane: link for lane, (link, _) in case.lanes.items()}
        # The step must not depend on the plan.
        signals = scenario.network.signals
        odd = any(s.rings or any(time_s % 1 for time_s in (s.offset_s, *s.durations_s)) for s in signals)
        config = export(scenario, folder, self.plan, seed=seed, step_s=0.5 if odd else None)
        cuts = Layout(scenario.network).lanes
        return config, [], {lane.id: link for link, parts in cuts.items() for cut in parts for lane in cut}


def _rows(path: Path, tag: str) -> Iterable[dict[str, str]]:
    for _, element in iterparse(path):
        if element.tag == tag:
            yield element.attrib
            element.clear()


def _ways_in(net_file: Path) -> dict[str, str]:
    """For each lane inside a junction, the lane before that junction."""
    joints = (part.attrs for part in elements(net_file) if part.tag == "connection" and "via" in part.attrs)
    before = {joint["via"]: f"{joint['from']}_{joint['fromLane']}" for joint in joints}
    for inside in before:
        while before[inside] in before:
            before[inside] = before[before[inside]]
    return before


def _score(folder: Path, place: Mapping[str, int], ways_in: Mapping[str, str], links: int) -> Score:
    """Time lost inside a junction counts on the approach. The trips' totals are shared among the links,
    as SUMO counts a vehicle on every lane that it touches, and stops by the time stood on each."""
    delay, stood, n_out = np.zeros((3, links))
    for row in _rows(folder / "all.xml", "lane"):
        lane = row["id"]
        if lane in place:
            n_out[place[lane]] = max(n_out[place[lane]], float(row.get("left", 0)))
        lane = ways_in.get(lane, lane)
        if lane in place:
            delay[place[lane]] += float(row.get("timeLoss", 0))
            stood[place[lane]] += float(row.get("waitingTime", 0))
    vehicles = lost_s = stops = 0.0
    waited = np.zeros(links + 1)
    for trip in _rows(folder / "trips.xml", "tripinfo"):
        vehicles, stops = vehicles + 1, stops + float(trip["waitingCount"])
        lost_s += float(trip["timeLoss"])
        waited[place.get(trip["departLane"], links)] += float(trip["departDelay"])
    delay, stood = (
        total * by_link / max(by_link.sum(), 1e-9) for total, by_link in ((lost_s, delay), (stops, stood))
    )
    return Score(vehicles, lost_s + float(waited.sum()), delay + waited[:-1], stood, n_out)
