"""The link queue model as the plant."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from .._arrays import Floats
from ..control.observation import Traffic
from ..errors import InputError, suggestion
from ..estimation.history import History
from ..estimation.sample import Sample
from ..model.compiling.direct import direct
from ..model.dynamics.queues import queues_m
from ..model.inputs.arrivals import Arrivals
from ..model.model import InflowLimit, Model
from ..model.stepper import Stepper
from ..network import Profile, Scenario
from .lqm_tallies import ARRIVED, DELAY, LONGEST_STOOD_S, STOOD_S, STOPS, WAITING, add_steps, empty_tallies
from .plant import Plant, PlantSettings, Score, Series, SignalSetup


@dataclass(frozen=True)
class Incident:
    """From `begin_s` to `end_s`, `link` discharges only `capacity_share` of its capacity, unannounced."""

    link: str
    begin_s: float
    end_s: float
    capacity_share: float = 0.0


@dataclass(frozen=True, kw_only=True)
class LQMPlant(PlantSettings):
    """The LQM with resolved greens and one-second steps. No controller is told these settings.

    `capacity_factor` multiplies every saturation flow, and what passes in gaps and at stops. `turn_noise` is
    the standard deviation of the logarithm of a random factor on each turning rate, drawn once per run. With
    `random_turns`, which follows `random_arrivals` unless it is given, each vehicle draws its turn; else
    flows split by the rates.
    """

    name: ClassVar[str] = "lqm"
    random_arrivals: bool = True
    capacity_factor: float = 1.0
    turn_noise: float = 0.0
    incidents: tuple[Incident, ...] = ()
    inflow_limit: InflowLimit = "kinematic"
    random_turns: bool | None = None

    def open(
        self, scenario: Scenario, seed: int, setup: SignalSetup, out_dir: Path | None
    ) -> nullcontext[Plant]:
        known = scenario.network.link_index
        problems = []
        if (logic := setup.sumo_logic) not in (None, "shipped"):
            problems.append(f"SUMO's {logic} control runs only in SUMO; use the sumo plant (--plant sumo)")
        if not 0 < self.capacity_factor < math.inf:
            problems.append(f"capacity_factor is {self.capacity_factor}; use a positive number")
        if not 0 <= self.turn_noise < math.inf:
            problems.append(f"turn_noise is {self.turn_noise}; use 0 or more")
        for incident in self.incidents:
            if incident.link not in known:
                problems.append(f"incident: no link {incident.link!r}{suggestion(incident.link, known)}")
            if not (0 <= incident.capacity_share <= 1 and incident.begin_s < incident.end_s):
                problems.append(
                    f"incident on {incident.link!r}: use a capacity_share from 0 to 1, "
                    "and begin_s before end_s"
                )
        if problems:
            raise InputError(problems)
        return nullcontext(_Run(self, scenario, seed, setup))


def _with_turn_noise(scenario: Scenario, noise: float, random: np.random.Generator) -> Scenario:
    by_source = defaultdict(list)
    for position, turn in enumerate(scenario.network.turns):
        by_source[turn.source].append(position)
    turns = list(scenario.network.turns)
    for positions in by_source.values():
        profiles = [turns[position].rate for position in positions]
        times = sorted({time for profile in profiles for time in profile.times_s})
        values = np.array([profile.at(times) * random.lognormal(0, noise) for profile in profiles])
        linear = any(profile.linear for profile in profiles)
        for position, row in zip(positions, values / values.sum(axis=0)):
            turns[position] = replace(turns[position], rate=Profile(tuple(times), tuple(row), linear))
    return replace(scenario, network=replace(scenario.network, turns=tuple(turns)))


def _with_capacity(model: Model, settings: LQMPlant) -> Model:
    scenario, factor = model.scenario, settings.capacity_factor
    links = tuple(
        replace(link, saturation_veh_per_s=factor * link.capacity_veh_per_s / link.lanes)
        for link in scenario.network.links
    )
    scenario = replace(scenario, network=replace(scenario.network, links=links))
    scaled = Model(scenario, 1.0, inflow_limit=settings.inflow_limit)
    # Those who give way keep their share of saturation flow, so their capacity changes by the factor too.
    scaled.roads.unopposed[:], scaled.roads.least[:] = model.roads.unopposed, model.roads.least
    return scaled


class _SetUp:
    """What the runs of one scenario share. It takes a third of a fixed-time run, so the last one is kept."""

    _last: ClassVar["_SetUp | None"] = None

    def __init__(self, scenario: Scenario, inflow_limit: InflowLimit) -> None:
        self.model, self.arrivals = Model(scenario, 1.0, inflow_limit=inflow_limit), Arrivals(scenario)
        self._inflow_limit = inflow_limit

    @classmethod
    def of(cls, scenario: Scenario, inflow_limit: InflowLimit) -> "_SetUp":
        last = cls._last
        # An equal scenario will not do, as it may list other departures.
        if not (last and last.model.scenario is scenario and last._inflow_limit == inflow_limit):
            cls._last = last = cls(scenario, inflow_limit)
        return last


class _Run:
    def __init__(self, settings: LQMPlant, scenario: Scenario, seed: int, setup: SignalSetup) -> None:
        self._settings, self.signals = settings, setup.machine(scenario, seed)
        if settings.turn_noise:
            scenario = _with_turn_noise(scenario, settings.turn_noise, np.random.default_rng(seed))
        shared = _SetUp.of(scenario, settings.inflow_limit)
        self._model = shared.model
        self._arrivals = shared.arrivals.day(seed) if settings.random_arrivals else None
        if settings.capacity_factor != 1:
            self._model = _with_capacity(self._model, settings)
        random_turns = settings.random_arrivals if settings.random_turns is None else settings.random_turns
        self._stepper = Stepper(self._model, self.signals, seed if random_turns else None)
        self._history = History(scenario.network)
        self._block = len(self._stepper.run.green)
        self._tallies, self._add_steps = empty_tallies(self._model, self._block), direct(add_steps)
        self._reported = 0
        """Steps of this block that have been summed up."""
        self._listener: Callable[[Series], None] | None = None
        self._time_spent, self._warm_up = 0.0, np.zeros(4)

    def limit_speeds(self, m_per_s: Mapping[int, float]) -> None:
        self._stepper.limit_speeds(m_per_s)

    def report_to(self, listener: Callable[[Series], None]) -> None:
        self._listener = listener

    def advance(self) -> None:
        self.advance_by(1)

    def advance_by(self, seconds: int) -> None:
        stepper = self._stepper
        while seconds:
            steps = min(seconds, stepper.room())
            run, first, second = stepper.run, stepper.k, stepper.seconds
            if first == 0:
                self._begin_block()
            stepper.drive(steps)
            n_out = run.n_out[run.past :]
            self._add_steps(
                self._tallies, second, first, stepper.k, n_out, run.ready, run.rates, run.demand, run.waiting
            )
            self._history.extend(n_out[first + 1 : stepper.k + 1])
            if stepper.k == self._block:
                self._report()
            seconds -= steps

    def traffic(self) -> Traffic:
        stepper, tallied = self._stepper, self._tallies.links[: STOOD_S + 1].copy()
        return Traffic(
            stepper.n_in.copy(),
            stepper.run.n_qu[stepper.k].copy(),
            stepper.n_out.copy(),
            tallied[WAITING],
            tallied[ARRIVED],
            self._tallies.turned.copy(),
            self._history.recent(),
            *stepper.packets(),
            stopped_s=tallied[STOOD_S],
        )

    def crossings(self) -> tuple[Floats, Floats]:
        return self._stepper.n_in.copy(), self._stepper.n_out.copy()

    def sample(self) -> Sample:
        if self._listener:
            self._report()
        (n_in, n_out), stepper, links = self.crossings(), self._stepper, self._tallies.links
        queue_m = queues_m(stepper.model.roads, stepper.run, np.array([stepper.k]))[0]
        n_qu = stepper.run.n_qu[stepper.k].copy()
        return Sample(
            n_in, n_qu, n_out, queue_m, links[WAITING].copy(), self._shared_delay(), links[STOPS].copy()
        )

    def end_warm_up(self) -> None:
        self._warm_up = self._totals()
        self._tallies.links[LONGEST_STOOD_S] = 0.0

    def score(self) -> Score:
        vehicles, throughput_veh, delay_s, spent_s = (self._totals() - self._warm_up).tolist()
        longest_s = float(self._tallies.links[LONGEST_STOOD_S].max())
        return Score(vehicles, throughput_veh, delay_s, spent_s, longest_s)

    def _totals(self) -> Floats:
        """The first four fields of a `Score`, since the run began."""
        self._report()
        links = self._tallies.links
        vehicles = float(links[ARRIVED].sum())
        inside = float((self._stepper.n_in - self._stepper.n_out).sum() + links[WAITING].sum())
        return np.array([vehicles, vehicles - inside, links[DELAY].sum(), self._time_spent])

    def _begin_block(self) -> None:
        stepper, self._reported = self._stepper, 0
        if self._arrivals:
            stepper.run.demand[:] = self._arrivals.draw(stepper.time_s, 1.0, self._block)
        if self._settings.incidents:
            time_s, stepper.open_share[:] = stepper.time_s + np.arange(self._block), 1.0
            for incident in self._settings.incidents:
                link = self._model.scenario.network.link_index[incident.link]
                rows = (incident.begin_s <= time_s) & (time_s < incident.end_s)
                stepper.open_share[rows, link] *= incident.capacity_share

    def _report(self) -> None:
        """Sum up the steps made since the last call, and tell the listener of them."""
        stepper, run, first = self._stepper, self._stepper.run, self._reported
        if first == stepper.k:
            return
        rows, self._reported = slice(first + 1, stepper.k + 1), stepper.k
        n_in, n_out, waiting = run.n_in[run.past :][rows], run.n_out[run.past :][rows], run.waiting[rows]
        spent_s = (n_in - n_out).sum(axis=0)
        spent_s[self._tallies.origin] += waiting.sum(axis=0)
        self._time_spent += float(spent_s.sum())
        if self._listener:
            queue_m = queues_m(stepper.model.roads, run, np.arange(rows.start, rows.stop))
            delay_s = self._tallies.delay_veh_s[first : stepper.k]
            self._listener(
                Series(n_in, run.n_qu[rows], n_out, queue_m, delay_s, waiting.sum(axis=1), spent_s)
            )

    def _shared_delay(self) -> Floats:
        """Drivers who are free to choose a lane all wait alike, whichever lane they are counted on."""
        roads, n_in = self._model.roads, self._stepper.n_in
        delay = self._tallies.links[DELAY]
        if not len(roads.grouped):
            return np.array(delay)
        free = np.minimum((1 - roads.bound) / np.maximum(1 - roads.room_share, 1e-9), 1)
        drivers = free * (n_in + 1e-9)
        pooled, total = (
            np.bincount(roads.group, weights)[roads.group] for weights in (free * delay, drivers)
        )
        return np.asarray((1 - free) * delay + pooled * drivers / np.maximum(total, 1e-300))
