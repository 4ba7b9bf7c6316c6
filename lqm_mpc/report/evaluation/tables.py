"""The level-of-service tables as files have them: in the scenario's units, with the cases side by side."""

import pandas as pd

from ..service_text import units_of
from .evaluated import Evaluated
from .results import LEVELS, case_service

KEYS = ("junction", "approach", "movement")
_COMMON = ("period", *KEYS, "signalised", "control")


def level_table(evaluated: Evaluated, level: str) -> pd.DataFrame:
    """The last case, and the earlier ones in columns that start with `existing_` and `before_`."""
    scenario, table = evaluated.scenario, getattr(case_service(evaluated, -1), level).copy()
    for word, case in evaluated.earlier.items():
        earlier = getattr(case_service(evaluated, case), level)
        same = (*_COMMON, "volume_veh_per_h") if word == "before" else _COMMON
        table = table.join(earlier[[name for name in earlier if name not in same]].add_prefix(f"{word}_"))
    if scenario.junction_names:
        names = [scenario.junction_names.get(junction, "") for junction in table["junction"]]
        table.insert(list(table).index("junction") + 1, "name", names)
    lengths = [name for name in table if name.endswith("_m")]
    table[lengths] = table[lengths] * units_of(scenario).per_m
    return table


def long_table(evaluated: Evaluated) -> pd.DataFrame:
    """Movements, approaches and junctions in one table."""
    table = pd.concat(
        level_table(evaluated, level).assign(level=key) for level, key in zip(LEVELS, KEYS[::-1])
    )
    table = table.fillna({name: "" for name in table if name in KEYS or name.endswith("worst_approach")})
    table.insert(0, "level", table.pop("level"))
    length = units_of(evaluated.scenario).length
    return table.round(3).rename(columns={name: name[:-1] + length for name in table if name.endswith("_m")})
