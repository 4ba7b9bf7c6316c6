"""What a model is held against: observed counts and queues, and the inputs behind them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from ..errors import InputError
from ..formats.clock import clock_text
from ..formats.count_curves import read_curves
from ..formats.files import PathLike
from ..limits import check_record
from ..model.model import Model
from ..network import Demand, Plan, Scenario, Turn

MEASURES = ("n_in", "n_out", "queue_m")


@dataclass(frozen=True, eq=False)
class Observed:
    """Each of `MEASURES` with a row per time and a column per link; NaN where it was not observed.

    `demand`, `turns` and `schedule` (as `model.greens` defines it) are the inputs at the time.
    """

    source: str
    link_ids: tuple[str, ...]
    time_s: Floats
    values: dict[str, Floats]
    demand: tuple[Demand, ...]
    turns: tuple[Turn, ...]
    schedule: tuple[Floats, Floats]


def read_observed(path: PathLike, scenario: Scenario, plan: Plan | None = None, **options: Any) -> Observed:
    """Counts taken under the scenario's demand and `plan`. `options` are those of `read_counts`."""
    network, begin_s, end_s = scenario.network, scenario.begin_s, scenario.end_s
    if plan is not None:
        plan.check(network)
    curves = read_curves(path, network.link_index, **options)
    times = np.unique([time_s for curve in curves.values() for time_s in curve.times_s])
    time_s = times[(times >= begin_s) & (times <= end_s)]
    check_record(len(network.links), len(MEASURES) * len(time_s), path)
    values = {measure: np.full((len(time_s), len(network.links)), np.nan) for measure in MEASURES}
    problems = [] if curves else ["it holds no values; add the counts"]
    for (link, measure), curve in curves.items():
        own = np.array([curve.times_s, curve.values])
        own = own[:, (own[0] >= begin_s) & (own[0] <= end_s)]
        values[measure][np.searchsorted(time_s, own[0]), network.link_index[link]] = own[1]
        if own.shape[1] < (1 if measure == "queue_m" else 2):
            problems.append(
                f"link {link!r}: {measure} is given from {clock_text(curve.times_s[0])} to "
                f"{clock_text(curve.times_s[-1])}, but the scenario runs from {clock_text(begin_s)} to "
                f"{clock_text(end_s)}; give it at two or more times in that period"
            )
    if problems:
        raise InputError(problems, path)
    schedule = Model(scenario, dt_s=10).schedule(plan, begin_s, end_s)
    return Observed(
        str(path), tuple(network.link_index), time_s, values, scenario.demand, network.turns, schedule
    )
