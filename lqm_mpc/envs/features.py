"""The loops of `Agents`, compiled. The first axis of each array of values is the environment."""

from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from ..model.compiling.jit import kernel

_HALF_VEH, _HALF_S = 10.0, 20.0
"""A count or time x is shown as x / (x + half), which lies between 0 and 1."""


@kernel
def write_counts(
    seen: Any, columns: Ints, starts: Any, links: Any, shares: Floats, vehicles: Floats, waiting: Floats
) -> None:
    """Each of `columns` gets an approach's vehicles.

    The next three are its row of a sparse matrix of links.
    """
    for env in range(len(seen)):
        for row in range(len(columns)):
            count = 0.0
            for entry in range(starts[row], starts[row + 1]):
                count += shares[entry] * (vehicles[env, links[entry]] + waiting[env, links[entry]])
            seen[env, columns[row]] = max(count, 0.0) / (max(count, 0.0) + _HALF_VEH)


@kernel
def write_clocks(seen: Any, flag_column: Ints, time_column: Ints, running_s: Floats) -> None:
    """Into zeros. The other arrays are by agent and phase, and `running_s` is NaN where that does not run."""
    for env in range(len(seen)):
        for agent in range(running_s.shape[1]):
            for phase in range(running_s.shape[2]):
                if not np.isnan(running_s[env, agent, phase]):
                    time_s = max(running_s[env, agent, phase], 0.0)
                    seen[env, flag_column[agent, phase]] = 1.0
                    seen[env, time_column[agent, phase]] = time_s / (time_s + _HALF_S)


@kernel
def write_lengths(
    lengths_s: Floats, sizes: Ints, ring: Ints, bounds_s: Floats, actions: Ints, running_s: Floats
) -> None:
    """For each agent in turn, two cycles of its `sizes` phases."""
    for env in range(len(lengths_s)):
        first = 0
        for agent in range(len(sizes)):
            for phase in range(sizes[agent]):
                ends = actions[env, agent] >> ring[agent, phase] & 1 and not np.isnan(
                    running_s[env, agent, phase]
                )
                lengths_s[env, first + phase] = bounds_s[0 if ends else 1, agent, phase]
                lengths_s[env, first + sizes[agent] + phase] = bounds_s[1, agent, phase]
            first += 2 * sizes[agent]
