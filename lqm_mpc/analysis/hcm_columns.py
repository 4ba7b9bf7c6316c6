"""The HCM's own figures for the peak 15 minutes, as columns beside the simulated ones."""

import math
from dataclasses import replace

import pandas as pd

from .hcm import HcmRatings
from .service import Service

_ABSENT = {"hcm_v_c": math.nan, "hcm_delay_s": math.nan, "hcm_los": ""}


def with_hcm(service: Service, ratings: HcmRatings | None) -> Service:
    """A row that `ratings` lacks has NaN and no level. A two-way stop has that of its worst approach."""
    if ratings is None:
        movements, approaches, junctions = (
            table.assign(**_ABSENT) for table in (service.movements, service.approaches, service.junctions)
        )
    else:
        worst = ratings.junctions["junction"].map(ratings.approaches.groupby("junction")["los"].max())
        levels = ratings.junctions["los"].where(ratings.junctions["los"] != "", worst)
        movements = _joined(service.movements, ratings.movements, ["junction", "movement"])
        approaches = _joined(service.approaches, ratings.approaches, ["junction", "approach"])
        junctions = _joined(service.junctions, ratings.junctions.assign(los=levels), ["junction"])
    return replace(service, movements=movements, approaches=approaches, junctions=junctions)


def _joined(simulated: pd.DataFrame, manual: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    rows = {tuple(row[key] for key in keys): row for row in manual.to_dict("records")}
    matches = [rows.get(key, {}) for key in simulated[keys].itertuples(index=False, name=None)]
    return simulated.assign(
        **{
            name: [row.get(name.removeprefix("hcm_"), absent) for row in matches]
            for name, absent in _ABSENT.items()
        }
    )
