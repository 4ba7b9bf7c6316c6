"""The flow on each link if nothing held traffic back."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._arrays import Floats
from ..links import Turn

_MOST_PASSES = 2000


def arriving_flows(
    index: Mapping[str, int],
    turns: Sequence[Turn],
    rates: Floats,
    entering: Floats,
    known: Mapping[str, Floats] | None = None,
) -> Floats:
    """What reaches each link, as [link, time], from `rates[turn, time]` and `entering[link, time]`.

    A `known` link passes on its known flow, whatever reaches it.
    """
    inside = [i for i, turn in enumerate(turns) if turn.target is not None]
    sources = np.array([index[turns[i].source] for i in inside], dtype=int)
    targets = np.array([index[turns[i].target or ""] for i in inside], dtype=int)
    slots = (targets[:, None] * entering.shape[1] + np.arange(entering.shape[1])).ravel()
    pinned, values = [index[link] for link in known or ()], np.array(list((known or {}).values()))
    arriving, shares = entering, rates[inside]
    for _ in range(_MOST_PASSES):
        leaving = arriving.copy()
        if pinned:
            leaving[pinned] = values
        passed = np.bincount(slots, (shares * leaving[sources]).ravel(), entering.size)
        before, arriving = arriving, entering + passed.reshape(entering.shape)
        if np.abs(arriving - before).max(initial=0) < 1e-12:
            break
    return arriving
