"""A plant behind its safety layer, advanced from one decision to the next."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path

from .. import _compiling
from ..control.controller import Decision, Durations
from ..control.forecast import Forecast
from ..control.locks import LockGuard
from ..control.observation import Observation
from ..control.safety import SafetyLayer
from ..errors import InputError, suggestion
from ..network import Scenario
from ..plants.plant import LimitedPlant, Plant, PlantSettings, SignalSetup, StretchPlant
from .recorder import Recorder

_LEAST_LIMIT_M_PER_S = 1.0


def plant_settings(plant: PlantSettings | str | None) -> PlantSettings:
    """The settings object for a plant's name."""
    if isinstance(plant, PlantSettings):
        return plant
    if plant in (None, "lqm"):
        from ..plants.lqm import LQMPlant

        return LQMPlant()
    if plant == "sumo":
        from ..plants.sumo import SumoPlant

        return SumoPlant()
    raise InputError(f"plant is {plant!r}; use 'lqm' or 'sumo'")


def check_seed(seed: object) -> None:
    if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**31):
        raise InputError(f"seed is {seed}; use a whole number from 0 to {2**31 - 1}")


@contextmanager
def open_session(
    scenario: Scenario,
    settings: PlantSettings,
    seed: int,
    setup: SignalSetup,
    *,
    out_dir: Path | None = None,
    guard_locks: bool = False,
) -> Iterator["Session"]:
    _compiling.watch()
    with settings.open(scenario, seed, setup, out_dir) as plant:
        world = plant
        if settings.sensing != "vehicles":
            from ..plants.detectors import DetectedPlant

            world = DetectedPlant(plant, scenario, settings, seed)
        guard = LockGuard(scenario.network) if guard_locks else None
        yield Session(scenario, plant, world, guard if guard and guard.is_needed else None)


class Session:
    """`world` is the plant as a controller senses it."""

    def __init__(self, scenario: Scenario, plant: Plant, world: Plant, guard: LockGuard | None) -> None:
        self.scenario, self.world = scenario, world
        self._recorder: Recorder | None = None
        self._safety = SafetyLayer(plant.signals)
        self.seconds, self.second = math.ceil(scenario.end_s - scenario.begin_s), 0
        self.time_s = scenario.begin_s
        self._guard = guard
        self._asked: Durations = {}
        self._limited = world if isinstance(plant, LimitedPlant) and isinstance(world, LimitedPlant) else None
        self._stretches = world if isinstance(world, StretchPlant) else None

    def record(self, recorder: Recorder) -> None:
        """From now on. What came before was a warm-up."""
        if self.second:
            self.world.end_warm_up()
        self._recorder = recorder
        recorder.start(self.world.sample())
        if self._stretches:
            self._stretches.report_to(recorder.series)

    @cached_property
    def _forecast(self) -> Forecast:
        return Forecast(self.scenario)

    @property
    def finished(self) -> bool:
        return self.second == self.seconds

    def observe(self) -> Observation:
        traffic = self.world.traffic()
        self._forecast.note(self.time_s, traffic.arrived, traffic.turned)
        return Observation(self.time_s, traffic, self._safety.status(), self._forecast)

    def apply(self, decision: Decision) -> bool:
        """Returns False if a part of it was unusable, so that what was asked before stays."""
        self._safety.hear(decision.calls)
        usable, self._asked = self._safety.request(decision.durations_s), decision.durations_s
        if decision.speed_limits_m_per_s is not None:
            usable &= self._limit_speeds(decision.speed_limits_m_per_s)
        return usable

    def advance(self, until_s: float) -> None:
        """Go on for at least a second, and to `until_s` or the end."""
        world, begin_s = self.world, self.scenario.begin_s
        while True:
            if self._guard:
                now = Observation(self.time_s, world.traffic(), self._safety.status(), self._forecast)
                self._safety.request(self._guard.overrule(now, self._asked))
                self._asked = {}
            count = 1
            if self._stretches:
                if not self._guard:
                    count = max(math.ceil(min(until_s - begin_s, self.seconds) - 1e-9) - self.second, 1)
                self._stretches.advance_by(count)
            else:
                world.advance()
                if self._recorder:
                    self._recorder.sample(world.sample())
            self.second += count
            # A plant whose steps do not divide a second has run on to the end of one.
            self.time_s = begin_s + (world.signals.now - world.signals.begin) / 1000
            if self.second == self.seconds or self.time_s >= until_s - 1e-9:
                return

    def _limit_speeds(self, limits: Mapping[str, float]) -> bool:
        known = self.scenario.network.link_index
        if not isinstance(limits, Mapping):
            raise InputError(
                f"speed_limits_m_per_s is a {type(limits).__name__}; give a dict of link id to m/s"
            )
        if self._limited is None:
            raise InputError("the decision has speed limits, which this plant cannot set")
        for link, limit in limits.items():
            if link not in known:
                raise InputError(f"speed_limits_m_per_s: no link {link!r}{suggestion(str(link), known)}")
            if not isinstance(limit, Real) or limit < _LEAST_LIMIT_M_PER_S:
                raise InputError(
                    f"speed_limits_m_per_s: link {link!r} has {limit!r}; "
                    f"use {_LEAST_LIMIT_M_PER_S:g} m/s or more, or math.inf for the link's own speed"
                )
        usable = {known[link]: float(limit) for link, limit in limits.items() if not math.isnan(limit)}
        self._limited.limit_speeds(usable)
        return len(usable) == len(limits)
