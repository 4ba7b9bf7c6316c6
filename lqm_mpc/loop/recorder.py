"""Collect a closed loop's samples into a `Result`."""

import math

import numpy as np
import pandas as pd

from ..control.controller import Decision
from ..errors import InputError
from ..estimation.sample import Sample
from ..limits import check_record
from ..network import Scenario
from ..plants.plant import Score, Series
from .queues import Queues
from .result import Result

PREDICTION_LEAD_S = 20.0
_DEFAULT_ROWS = 720
_DEFAULT_CELLS = 2_000_000


class Recorder:
    """Metrics use every second; counts are kept every `record_s`, and at the end."""

    _first: Sample

    def __init__(self, scenario: Scenario, begin_s: float, seconds: int, record_s: float | None) -> None:
        links = scenario.network.links
        if record_s is None:
            record_s = 5 * math.ceil(seconds / 5 / min(_DEFAULT_ROWS, max(_DEFAULT_CELLS / len(links), 2)))
        if not (record_s >= 1 and float(record_s).is_integer()):
            raise InputError(f"record_s is {record_s}; use a whole number of seconds, 1 or more")
        check_record(len(links), 5 * math.ceil(seconds / record_s), scenario.name)
        self._scenario = scenario
        self._seconds = np.append(np.arange(0, seconds, int(record_s)), seconds)
        self._time_s = begin_s + self._seconds.astype(float)
        self._row = self._next_second = 0
        self._counts = np.zeros((4, len(self._seconds), len(links)))
        self._totals = np.zeros((2, len(self._seconds)))
        self._predicted = np.full((len(self._seconds), len(links)), np.nan)
        self._queues = Queues(scenario.network)
        self._longest_m, self._spillback_s, self._spent_s = np.zeros((3, len(links)))
        self._decisions: list[tuple[float, float, str, float]] = []

    def start(self, sample: Sample) -> None:
        """Take the state at the begin, with what a warm-up has added to its totals."""
        self._first = sample
        self.sample(sample)

    def sample(self, sample: Sample) -> None:
        """Take the next second."""
        rows = sample.n_in[None], sample.n_qu[None], sample.n_out[None], sample.queue_m[None]
        totals = sample.delay_veh_s.sum(keepdims=True), sample.waiting.sum(keepdims=True)
        self.series(Series(*rows, *totals, sample.n_in - sample.n_out + sample.waiting))

    def series(self, series: Series) -> None:
        """Take the next seconds."""
        queue_m, first = self._queues.follow(series.queue_m), self._next_second
        np.maximum(self._longest_m, queue_m.max(axis=0), out=self._longest_m)
        self._spillback_s += (series.queue_m >= self._queues.length_m).sum(axis=0)
        self._spent_s += series.spent_veh_s
        self._next_second += len(queue_m)
        if self._seconds[self._row] < self._next_second:
            rows = slice(self._row, int(self._seconds.searchsorted(self._next_second)))
            kept, self._row = self._seconds[rows] - first, rows.stop
            for record, values in zip((*self._counts, *self._totals), series._replace(queue_m=queue_m)):
                record[rows] = values[kept]

    def decision(self, time_s: float, next_s: float, decision: Decision, solve_ms: float) -> None:
        cost = math.nan if decision.cost is None else decision.cost
        self._decisions.append((time_s, solve_ms, decision.status, cost))
        prediction = decision.prediction
        if prediction is not None:
            until_s = min(next_s + PREDICTION_LEAD_S, prediction.time_s[-1])
            for row in range(*np.searchsorted(self._time_s, (time_s + PREDICTION_LEAD_S, until_s))):
                step = np.abs(prediction.time_s - self._time_s[row]).argmin()
                self._predicted[row] = prediction.queue_m[step]

    def result(
        self,
        controller: str,
        plant: str,
        seed: int,
        score: Score,
        last: Sample,
        phases: pd.DataFrame,
        warnings: list[str],
    ) -> Result:
        link_ids = tuple(link.id for link in self._scenario.network.links)
        decisions = pd.DataFrame(self._decisions, columns=["time_s", "solve_ms", "status", "cost"])
        n_in, n_qu, n_out, queue_m = self._counts
        first, stops = self._first, last.stops - self._first.stops
        link_metrics = {
            "delay_veh_h": (last.delay_veh_s - first.delay_veh_s) / 3600,
            "total_time_spent_veh_h": self._spent_s / 3600,
            "throughput_veh": last.n_out - first.n_out,
            "longest_queue_m": self._longest_m,
            "spillback_s": self._spillback_s,
            "stops": stops,
        }
        metrics = {
            "mean_delay_s": score.total_delay_veh_s / score.vehicles if score.vehicles else 0.0,
            "total_time_spent_veh_h": score.total_time_spent_veh_s / 3600,
            "vehicles": score.vehicles,
            "throughput_veh": score.throughput_veh,
            "longest_queue_m": self._longest_m.max(),
            "longest_wait_s": score.longest_wait_s,
            "spillback_s": self._spillback_s.sum(),
            "stops_per_veh": stops.sum() / score.vehicles if score.vehicles else 0.0,
            "solve_ms_p50": decisions.solve_ms.quantile(0.5),
            "solve_ms_p95": decisions.solve_ms.quantile(0.95),
            "solve_s_total": decisions.solve_ms.sum() / 1000,
            "decisions": len(decisions),
            "fallbacks": (decisions.status != "ok").sum(),
            **score.more,
        }
        return Result(
            scenario=self._scenario.name,
            controller=controller,
            plant=plant,
            seed=seed,
            metrics={name: float(value) for name, value in metrics.items()},
            link_metrics=pd.DataFrame(link_metrics, index=pd.Index(link_ids, name="link")),
            link_ids=link_ids,
            time_s=self._time_s,
            n_in=n_in,
            n_qu=n_qu,
            n_out=n_out,
            queue_m=queue_m,
            delay_veh_s=self._totals[0] - self._totals[0, 0],
            waiting_veh=self._totals[1],
            phases=phases,
            decisions=decisions,
            predicted_queue_m=self._predicted,
            prediction_lead_s=PREDICTION_LEAD_S,
            length_m=self._queues.length_m,
            warnings=tuple(warnings),
            lock=score.lock,
        )
