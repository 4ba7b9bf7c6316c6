"""Each signal as a PettingZoo agent."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..formats.common.files import PathLike
from ..network import Scenario
from ..plants.plant import PlantSettings
from .episode import NOT_RUNNING, Episodes, by_agent, unit_box
from .libraries import ParallelEnv, gymnasium


def parallel_env(
    scenario: Scenario | PathLike,
    plant: PlantSettings | str | None = None,
    *,
    interval_s: float = 5,
    signals: Sequence[str] | None = None,
) -> "SignalParallelEnv":
    """`SignalEnv` with an agent for each signal, whose reward is the delay on its own approaches."""
    return SignalParallelEnv(scenario, plant, interval_s, signals)


class SignalParallelEnv(ParallelEnv):  # type: ignore[misc]
    metadata: ClassVar[dict[str, Any]] = {"name": "lqm_mpc_signals_v0", "render_modes": []}
    render_mode = None

    def __init__(self, *settings: Any) -> None:
        self._episodes = Episodes(*settings)
        self._all = agents = self._episodes.agents
        self.possible_agents, self.agents = list(agents.names), list[str]()
        self.observation_spaces = {
            name: unit_box(p.stop - p.start) for name, p in zip(agents.names, agents.parts)
        }
        self.action_spaces = {
            name: gymnasium.spaces.Discrete(n) for name, n in zip(agents.names, agents.choices)
        }
        self.state_space = unit_box(agents.size)
        self._random, self._seen = np.random.default_rng(), np.zeros(agents.size, dtype=np.float32)

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def state(self) -> Any:
        """The observation of `SignalEnv`."""
        return self._seen.copy()

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[str, Any], dict[str, Any]]:
        self._seen, self.agents = self._episodes.begin(seed, self._random), list(self.possible_agents)
        if seed is not None:
            self._random = np.random.default_rng(seed)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, int]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            raise InputError(NOT_RUNNING)
        self._seen, rewards, ending = self._episodes.step(by_agent(actions, self._all))
        names, self.agents = self.agents, [] if ending else self.agents
        return (
            self._observations(),
            dict(zip(names, (self._all.share @ rewards).tolist())),
            dict.fromkeys(names, False),
            dict.fromkeys(names, bool(ending)),
            {name: dict(ending) for name in names},
        )

    def close(self) -> None:
        self.agents = []
        self._episodes.close()

    def _observations(self) -> dict[str, Any]:
        return {name: self._seen[part].copy() for name, part in zip(self._all.names, self._all.parts)}
