"""Level-of-service figures as people read them: in their units, under headings, and in sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..analysis.phase_use import SHARES
from ..analysis.service import Service
from ..network import Plan, Scenario, Signal
from .plot_style import shortened

Row = Mapping[str, Any]
_MOST_NAMED = 6


class Column(NamedTuple):
    title: str
    unit: str = ""
    digits: int = 0


COLUMNS = {
    "volume_veh_per_h": Column("Volume", "veh/h"),
    "served_veh_per_h": Column("Served", "veh/h"),
    "capacity_veh_per_h": Column("Capacity", "veh/h"),
    "v_c": Column("v/c", "", 2),
    "peak_v_c": Column("Peak v/c", "15 min", 2),
    "delay_s": Column("Delay", "s", 1),
    "los": Column("LOS"),
    "stops_per_veh": Column("Stops", "per veh", 2),
    "queue_95_m": Column("95% queue", "m"),
    "storage_m": Column("Storage", "m"),
}
GREEN_COLUMNS = ("Phase", "Mean green (s)", "Gap-out", "Max-out", "Skipped")
BRIEF = ("v_c", "delay_s", "los", "queue_95_m")


@dataclass(frozen=True)
class Case:
    """One way of running the signals. If it is `timed`, they ran `plan`, or else their own programs."""

    label: str
    service: Service
    plan: Plan | None = None
    timed: bool = True


class Units(NamedTuple):
    length: str
    per_m: float
    speed: str
    per_m_per_s: float

    def of(self, unit: str) -> str:
        return self.length if unit == "m" else unit


def units_of(scenario: Scenario) -> Units:
    return (
        Units("ft", 1 / 0.3048, "mph", 1 / 0.44704) if scenario.units == "us" else Units("m", 1, "km/h", 3.6)
    )


def junction_title(scenario: Scenario, junction: str) -> str:
    name = scenario.junction_names.get(junction)
    return f"{junction}: {name}" if name else junction


def text(row: Row, name: str, units: Units) -> str:
    value, column = row[name], COLUMNS[name]
    if isinstance(value, str):
        return value
    scaled = value * (units.per_m if column.unit == "m" else 1)
    return f"{scaled:,.{column.digits}f}" if math.isfinite(scaled) else "-"


def is_beyond(row: Row, name: str) -> bool:
    """Whether the figure is more than the street can take."""
    ratio = {"v_c": "v_c", "peak_v_c": "peak_v_c", "queue_95_m": "queue_over_storage"}.get(name)
    return ratio is not None and bool(row[ratio] > 1 + 1e-9)


def shown_columns(service: Service) -> list[str]:
    """The peak's v/c only where demand has a peak, and stops only if they were counted."""
    rows = service.movements
    flat = not (rows["peak_v_c"] > 1.005 * rows["v_c"]).any()
    left_out = {"peak_v_c": flat, "stops_per_veh": rows["stops_per_veh"].isna().all()}
    return [name for name in COLUMNS if not left_out.get(name)]


def by_junction(service: Service) -> dict[str, list[tuple[str, str, Row]]]:
    """Level, label and figures: each approach after its movements, and then the whole junction."""
    approaches: dict[tuple[str, str], list[tuple[str, str, Row]]] = {}
    for row in service.movements.to_dict("records"):
        approaches.setdefault((row["junction"], row["approach"]), []).append(
            ("movement", row["movement"], row)
        )
    found: dict[str, list[tuple[str, str, Row]]] = {}
    for row in service.approaches.to_dict("records"):
        movements = approaches[row["junction"], row["approach"]]
        found.setdefault(row["junction"], []).extend([*movements, ("approach", row["approach"], row)])
    for row in service.junctions.to_dict("records"):
        found[row["junction"]].append(("junction", "Junction", row))
    return found


def green_rows(cases: Sequence[Case], signal: Signal) -> list[list[str]]:
    """Under `GREEN_COLUMNS`, for an actuated signal. With two cases, a cell has both."""
    if signal.control == "pretimed":
        return []
    tables = [case.service.phases[case.service.phases["junction"] == signal.id] for case in cases]
    return [
        [
            str(rows[0]["phase"]),
            " > ".join(f"{row['mean_green_s']:.1f}" for row in rows),
            *(" > ".join(f"{row[share]:.0%}" for row in rows) for share in SHARES),
        ]
        for rows in zip(*(table.to_dict("records") for table in tables))
    ]


def findings(cases: Sequence[Case], units: Units) -> list[str]:
    """A headline, then what is wrong in the last case."""
    first, last = (case.service.metrics["mean_delay_s"] for case in (cases[0], cases[-1]))
    if len(cases) == 1:
        return [f"Mean delay is {last:.1f} s per vehicle.", *_troubles(cases[0].service, units)]
    headline = f"Mean delay stays at {last:.1f} s per vehicle."
    if round(first, 1) != round(last, 1):
        share = f" ({abs(last / first - 1):.0%})" if first else ""
        way = "falls" if last < first else "rises"
        headline = f"Mean delay {way} from {first:.1f} to {last:.1f} s per vehicle{share}."
    before, after = (case.service.movements for case in (cases[0], cases[-1]))
    worse = after[(after["los"] > before["los"]) & (after["los"] >= "E")].to_dict("records")
    dropped = _listed("falls to level E or F", "fall to level E or F", [(row, row["los"]) for row in worse])
    return [headline, *dropped, *_troubles(cases[-1].service, units)]


def _troubles(service: Service, units: Units) -> Iterator[str]:
    rows = service.movements.to_dict("records")
    over, long = (
        sorted((row for row in rows if row[ratio] > 1 + 1e-9), key=lambda row: -row[ratio])
        for ratio in ("v_c", "queue_over_storage")
    )
    yield from _listed("is over capacity", "are over capacity", [(r, f"v/c {r['v_c']:.2f}") for r in over])
    lengths = [
        (row, f"{text(row, 'queue_95_m', units)} against {text(row, 'storage_m', units)} {units.length}")
        for row in long
    ]
    yield from _listed("has a queue beyond its storage", "have queues beyond their storage", lengths)
    if rows and not (over or long):
        yield "Every movement is within its capacity, and every 95th-percentile queue within its storage."


def _listed(one: str, many: str, rows: Sequence[tuple[Row, str]]) -> list[str]:
    names = [
        f"{row['movement']} at {shortened(row['junction'])} ({detail})" for row, detail in rows[:_MOST_NAMED]
    ]
    more = f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)
    claim = f"1 movement {one}" if len(rows) == 1 else f"{len(rows)} movements {many}"
    return [f"{claim}: {', '.join(names)}{more}."] if rows else []
