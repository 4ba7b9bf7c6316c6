"""How closely the models follow SUMO, or counts from the street."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .. import _compiling
from .._arrays import Floats
from ..errors import InputError
from ..formats.common.files import PathLike
from ..formats.loading import as_scenario
from ..model.batch.days import run_days
from ..model.lm.segments import Segments
from ..model.model import Model
from ..network import Scenario
from .calibration import with_parameters
from .observed import MEASURES, TOTALS, Observed, observe_sumo
from .replay import STEP_S, Replay, check_model

ERRORS = {"n_in": "n_in_veh", "n_out": "n_out_veh", "queue_m": "queue_m"}
_PLANT_SEEDS = (1, 2, 3)


@dataclass(frozen=True, eq=False)
class Fidelity:
    """The models beside an observation. An error is the root mean square difference over time."""

    scenario: Scenario
    observed: Observed
    values: dict[str, dict[str, Floats]]
    """Per model, as `Observed.values`; the LQM has `n_qu` too."""
    errors: pd.DataFrame
    """Indexed by model and observed link: n_in_veh, n_out_veh and queue_m."""
    totals: pd.DataFrame = field(default_factory=pd.DataFrame)
    """mean_delay_s and throughput_veh of each model, of the default "plant" and, if known, as "observed"."""

    def table(self) -> pd.DataFrame:
        """Per model, each error's mean over links and its deviation (`_sd`); `count_veh` is of both counts.

        `road_veh` is the error of the counts at the ends of roads, all lanes together. `mean_delay_s` and
        `throughput_veh` are the model's own figures, to set beside those observed in `totals`.
        """
        by_model = self.errors.groupby("model", sort=False)
        table = by_model.mean()
        table["count_veh"] = table[["n_in_veh", "n_out_veh"]].mean(axis=1)
        table["road_veh"] = self._road_errors()
        return table.join(by_model.std().add_suffix("_sd")).assign(links=by_model.size()).join(self.totals)

    def curves(self) -> pd.DataFrame:
        """The long table source, time_s, link, n_in, n_out, queue_m. A source is "observed" or a model."""
        observed, kept = self.observed, self._kept()
        time_s, links = np.meshgrid(
            observed.time_s, np.array(observed.link_ids, dtype=object)[kept], indexing="ij"
        )
        return pd.concat(
            (
                pd.DataFrame(
                    {"source": source, "time_s": time_s.ravel().astype(float), "link": links.ravel()}
                    | {measure: values[measure][:, kept].ravel() for measure in MEASURES}
                )
                for source, values in {"observed": observed.values, **self.values}.items()
            ),
            ignore_index=True,
        )

    def busiest(self, count: int = 4) -> list[str]:
        """The observed links with most queueing or, where no queue was observed, with most traffic."""
        values = {measure: np.nan_to_num(series) for measure, series in self.observed.values.items()}
        traffic = np.maximum(values["n_in"], values["n_out"]).max(axis=0)
        order = np.lexsort((-traffic, -values["queue_m"].sum(axis=0), ~self._kept()))
        return [self.observed.link_ids[link] for link in order[: min(count, self._kept().sum())]]

    def _road_errors(self) -> list[float]:
        """Only counts that were observed throughout are summed."""
        segments, observed = Segments(Model(self.scenario, STEP_S["lm"])), self.observed.values
        errors = []
        for values in self.values.values():
            rms_veh: list[float] = []
            for count, ends in (("n_in", segments.first), ("n_out", segments.last)):
                whole = ends & ~np.isnan(observed[count]).any(axis=0)
                misfit = segments.total(np.where(whole, values[count] - observed[count], 0)[1:])
                rms_veh += np.sqrt(np.square(misfit[:, np.unique(segments.of[whole])]).mean(axis=0)).tolist()
            errors.append(float(np.mean(rms_veh)) if rms_veh else np.nan)
        return errors

    def _kept(self) -> np.ndarray:
        return np.isin(self.observed.link_ids, self.errors.index.unique("link"))


def fidelity(
    scenario: Scenario | PathLike,
    observed: Observed | None = None,
    *,
    models: Iterable[str] = tuple(STEP_S),
    parameters: Scenario | PathLike | Mapping[str, Scenario | PathLike] | None = None,
) -> Fidelity:
    """Run `models` under the demand and timings of `observed`, by default a run of SUMO with seed 1.

    `parameters` is a calibrated scenario, or one per model, whose link values the models take.
    """
    scenario = as_scenario(scenario)
    _compiling.watch()
    names = [models] if isinstance(models, str) else list(models)
    if parameters is None or isinstance(parameters, Mapping):
        given = {name: as_scenario(calibrated) for name, calibrated in (parameters or {}).items()}
    else:
        given = dict.fromkeys(names, as_scenario(parameters))
    for name in (*names, *given):
        check_model(name)
    if not names:
        raise InputError(f"no model is named; use any of {', '.join(STEP_S)}")
    versions = {name: with_parameters(scenario, given[name]) if name in given else scenario for name in names}
    observed = observed or observe_sumo(scenario)
    versions = {name: observed.with_its_drivers(version) for name, version in versions.items()}
    values, errors, totals = {}, {}, {"observed": observed.totals} if observed.totals else {}
    for name, version in versions.items():
        replay = Replay(version, observed, name)
        values[name] = replay.simulate()
        link_errors = {column: replay.error(values[name], measure) for measure, column in ERRORS.items()}
        errors[name] = pd.DataFrame(link_errors, observed.link_ids).dropna(how="all")
        totals[name] = replay.totals()
    model = Model(versions.get("lqm-resolved", observed.with_its_drivers(scenario)), 1.0)
    days = run_days(model, [observed.plan] * len(_PLANT_SEEDS), _PLANT_SEEDS)
    totals["plant"] = {name: float(np.mean([getattr(day, name) for day in days])) for name in TOTALS}
    table = pd.concat(errors, names=["model", "link"])
    return Fidelity(scenario, observed, values, table, pd.DataFrame.from_dict(totals, orient="index"))
