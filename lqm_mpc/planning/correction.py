"""Correcting the model by what SUMO showed."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from ..network.warnings.short_streets import short_links
from ..study.scoring import Score
from .space import Timings
from .trials import Trials

_PRIOR = np.array([0.1, 1.0, 0.1])
"""How far each row of `Period.changes` is expected to be from zero."""
_PRIOR_WEIGHT, _PRIOR_CONSTANT = 0.25, 0.3
_NOISE = 0.12
"""The share of an approach's delay by which one run in SUMO is expected to miss even a good model."""
_LOCKED_WEIGHT = 2.0


def correct(trials: Trials, shown: Sequence[tuple[Timings, Sequence[Score]]], days: int) -> None:
    """One Gauss-Newton step towards SUMO's delay on each approach, under each plan that was `shown`.

    An approach has its links' `Period.changes`, a weight on its delay, and a constant. The last takes up
    what no plan changes. A run that locked says nothing of capacity, but makes the short links in it dearer.
    """
    period = trials.period
    coupling, network = period.coupling, period.scenario.network
    rows = []
    for timings, scores in shown:
        if flowing := [score.link_delay_veh_s for score in scores if not score.locked]:
            trials.use(timings)
            parts = zip(*(trials.sensitivity(timings, day) for day in range(days)))
            delay, slopes = (trials.windows * np.mean(part, axis=0) for part in parts)
            rows.append((delay @ coupling.approaches, np.mean(flowing, axis=0) @ coupling.approaches, slopes))
    weights = np.ones(coupling.approaches.shape[1])
    if rows:
        modelled, measured, slopes = (np.array(part) for part in zip(*rows))
        for approach in range(len(weights)):
            gates = coupling.approach == approach
            period.changes[:, gates], weights[approach] = _fit(
                modelled[:, approach], measured[:, approach], slopes[:, :, gates], period.changes[:, gates]
            )
    period.weight = 1 + coupling.approaches @ (weights - 1)
    locked = {link for _, scores in shown for score in scores for link in score.locked}
    period.weight[[network.link_index[k] for k in short_links(network) if k in locked]] *= _LOCKED_WEIGHT


def _fit(modelled: Floats, measured: Floats, slopes: Floats, changes: Floats) -> tuple[Floats, float]:
    """Ridge regression, with every unknown in units of its prior."""
    prior = np.broadcast_to(_PRIOR[:, None], changes.shape).ravel()
    now, level = changes.ravel() / prior, np.minimum(modelled, measured).min()
    by_changes = slopes.reshape(len(modelled), -1) * prior
    columns = np.column_stack(
        (by_changes, _PRIOR_WEIGHT * modelled, np.full(len(modelled), _PRIOR_CONSTANT * level))
    )
    noise = _NOISE * np.maximum(modelled, measured) + 60.0
    columns, missing = columns / noise[:, None], (measured - modelled + by_changes @ now) / noise
    found = np.linalg.solve(columns.T @ columns + np.eye(columns.shape[1]), columns.T @ missing)
    moved = np.clip(now + np.clip(0.7 * (found[:-2] - now), -1, 1), -3, 3)
    return (moved * prior).reshape(changes.shape), float(np.clip(1 + _PRIOR_WEIGHT * found[-2], 0.5, 2))
