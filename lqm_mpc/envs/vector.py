"""Many environments on the default plant, stepped side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _compiling
from .._arrays import Floats, Ints
from ..errors import InputError
from ..formats.common.files import PathLike
from ..loop.session import check_seed
from ..model.batch.runs import Batch
from ..model.inputs.arrivals import Arrivals
from ..model.signals.machine import SignalMachine
from ..network import Scenario
from .agents import NEAR_M, Agents
from .episode import NOT_RUNNING, REWARD_PER_VEH_S, in_whole_steps, unit_box
from .libraries import VectorEnv, gymnasium

_MOST_LINKS = 2_000_000
"""Over all environments. Each link takes about a kilobyte."""


class SignalVectorEnv(VectorEnv):  # type: ignore[misc]
    """`num_envs` of `SignalEnv(scenario)`. They are stepped sixteen at a time, so take a multiple of that.

    `reset(seed=s)` gives environment i the day of seed s + i. All end together; the next step resets them.
    """

    def __init__(
        self,
        scenario: Scenario | PathLike,
        num_envs: int = 64,
        *,
        interval_s: float = 5,
        signals: Sequence[str] | None = None,
    ) -> None:
        self._scenario = scenario = in_whole_steps(scenario, interval_s)
        most = _MOST_LINKS // len(scenario.network.links)
        if not (isinstance(num_envs, int | np.integer) and 1 <= num_envs <= most):
            raise InputError(f"num_envs is {num_envs!r}; use a whole number from 1 to {most}")
        _compiling.watch()
        self._agents = agents = Agents(scenario, signals)
        self.num_envs, self.signals, self._seconds = int(num_envs), tuple(agents.names), int(interval_s)
        self.metadata = {"autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP}
        self.single_observation_space = unit_box(agents.size)
        self.single_action_space = gymnasium.spaces.MultiDiscrete(agents.choices)
        self.observation_space = gymnasium.vector.utils.batch_space(
            self.single_observation_space, self.num_envs
        )
        self.action_space = gymnasium.vector.utils.batch_space(self.single_action_space, self.num_envs)
        self._arrivals = Arrivals(scenario)
        units = len(scenario.network.signals) * np.arange(self.num_envs)[:, None] + agents.positions
        self._units: Ints = units.ravel()
        """In the signal machine, each environment's agents."""
        firsts = agents.list_ends[-1] * np.arange(self.num_envs)
        self._list_ends: Ints = (firsts[:, None] + agents.list_ends).ravel()
        self._dtype: type = np.float32
        self._batch: Batch | None = None

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: Any = None
    ) -> tuple[Any, dict[str, Any]]:
        seeds = self._seeds(seed)
        scenario, model = self._scenario, self._agents.model
        span_s = scenario.begin_s, scenario.end_s
        self._machine = SignalMachine(scenario.network.signals, [None] * len(seeds), *span_s, seeds=seeds)
        self._batch = Batch(model, seeds, self._machine, dtype=self._dtype, demand=self._arrivals)
        self._delay_veh_s = np.zeros(self.num_envs)
        return self._see(self._batch), {}

    def step(self, actions: Any) -> tuple[Any, Floats, Any, Any, dict[str, Any]]:
        batch, never = self._batch, np.zeros(self.num_envs, dtype=bool)
        if batch is None:
            raise InputError(NOT_RUNNING)
        steps = batch.model.steps_from(batch.begin_s)
        if batch.steps == steps:
            return self.reset()[0], np.zeros(self.num_envs), never, never.copy(), {}
        chosen = self._agents.checked(actions, (self.num_envs,))
        lengths_s = self._agents.lengths(chosen, self._running_s)
        self._machine.request(self._units, self._list_ends, lengths_s.ravel(), from_cycle_start=True)
        batch.advance(self._seconds)
        before, self._delay_veh_s = self._delay_veh_s, batch.total_delay_veh_s()
        ended, info = never | (batch.steps == steps), {}
        if batch.steps == steps:
            info = {
                "mean_delay_s": self._delay_veh_s / np.maximum(batch.vehicles(), 1),
                "_mean_delay_s": ended.copy(),
            }
        return self._see(batch), REWARD_PER_VEH_S * (self._delay_veh_s - before), never, ended, info

    def _seeds(self, seed: Any) -> list[int]:
        if seed is None:
            return list(map(int, self.np_random.integers(2**31, size=self.num_envs)))
        if np.ndim(seed) == 0:
            check_seed(seed)
            seed = (int(seed) + np.arange(self.num_envs)) % 2**31
        if len(seed) != self.num_envs:
            raise InputError(
                f"seed lists {len(seed)} seeds; give one, or one for each of {self.num_envs} environments"
            )
        for env_seed in seed:
            check_seed(env_seed)
        super().reset(seed=int(seed[0]))
        return list(map(int, seed))

    def _see(self, batch: Batch) -> Any:
        seen = np.zeros((self.num_envs, self._agents.size), dtype=np.float32)
        self._agents.write_traffic(seen, batch.on_links(NEAR_M), batch.on_links(), batch.waiting())
        phase, elapsed_s, _, running_s = self._machine.status()
        running_s[np.arange(len(phase)), phase] = elapsed_s
        self._running_s = running_s[self._units].reshape(self.num_envs, len(self.signals), -1)
        self._agents.write_clocks(seen, self._running_s)
        return seen
