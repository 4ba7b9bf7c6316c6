"""The record of one closed-loop run."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from ..plants.plant import Lock


@dataclass(frozen=True, eq=False)
class Result:
    """One run. Arrays have a row per entry of `time_s` and a column per entry of `link_ids`."""

    scenario: str
    controller: str
    plant: str
    seed: int
    metrics: dict[str, float]
    """mean_delay_s, total_time_spent_veh_h, vehicles, throughput_veh, longest_queue_m, longest_wait_s,
    spillback_s (summed over links), stops_per_veh, solve_ms_p50, solve_ms_p95, solve_s_total,
    decisions, fallbacks. In SUMO also locked, which is 0 or 1."""
    link_metrics: pd.DataFrame
    """Indexed by link: delay_veh_h, total_time_spent_veh_h, throughput_veh, longest_queue_m, spillback_s,
    stops."""
    link_ids: tuple[str, ...]
    time_s: Floats
    n_in: Floats
    n_qu: Floats
    n_out: Floats
    queue_m: Floats
    """From the link's end to the last standing vehicle of its queue, which may be on a link upstream."""
    delay_veh_s: Floats
    """Network delay so far, one value per time."""
    waiting_veh: Floats
    """Vehicles in origin queues, one value per time."""
    phases: pd.DataFrame
    """Every phase shown: signal, phase, state, start_s, duration_s, gapped_out.

    `phase` is -1 on a skip's transition. `gapped_out` marks an actuated green that ended for lack of traffic.
    With rings, a row starts whenever any ring begins a phase, and `state` is what all of them show."""
    decisions: pd.DataFrame
    """Every decision: time_s, solve_ms, status, cost."""
    predicted_queue_m: Floats
    """`queue_on_link_m` as the controller predicted it `prediction_lead_s` or more before, or NaN."""
    prediction_lead_s: float
    length_m: Floats | None = None
    """Of each link."""
    warnings: tuple[str, ...] = ()
    """What the plant had to say about the run."""
    lock: Lock | None = None
    """When and where vehicles in SUMO came to wait for each other for good, if they did."""

    @property
    def queue_on_link_m(self) -> Floats:
        """The part of `queue_m` that lies on the link itself."""
        return self.queue_m if self.length_m is None else np.minimum(self.queue_m, self.length_m)

    def __repr__(self) -> str:
        return (
            f"<Result of {self.controller} on {self.scenario!r}, {self.plant} plant, seed {self.seed}: "
            f"mean delay {self.metrics['mean_delay_s']:.1f} s>"
        )

    def links(self) -> pd.DataFrame:
        """The long table time_s, link, n_in, n_qu, n_out, queue_m."""
        columns: dict[str, Any] = {
            "time_s": np.repeat(self.time_s, len(self.link_ids)),
            "link": np.tile(np.array(self.link_ids, dtype=object), len(self.time_s)),
        }
        return pd.DataFrame(
            columns | {n: getattr(self, n).ravel() for n in ("n_in", "n_qu", "n_out", "queue_m")}
        )
