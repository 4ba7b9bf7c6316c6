"""Level-of-service figures as people read them: in their units, and under headings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..analysis.phase_use import SHARES
from ..analysis.service import Service
from ..network import Network, Plan, Scenario
from ..network.timing.sheet import timing_sheets
from .plot_style import shortened

Row = Mapping[str, Any]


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
    "hcm_delay_s": Column("HCM delay", "s", 1),
    "hcm_los": Column("HCM LOS"),
    "stops_per_veh": Column("Stops", "per veh", 2),
    "queue_95_m": Column("95% queue", "m"),
    "storage_m": Column("Storage", "m"),
}
GREEN_COLUMNS = ("Phase", "Serves", "Mean green (s)", "Gap-out", "Max-out or force-off", "Skipped")
RANGE_COLUMNS = ("Movement", "LOS", "Over the seeds", "With 5% more or less capacity")
BRIEF = ("v_c", "delay_s", "los", "queue_95_m")
HCM_COLUMNS = ("hcm_delay_s", "hcm_los")


@dataclass(frozen=True)
class Case:
    """One way of running the signals. If it is `timed`, they ran `plan`, or else their own programs."""

    label: str
    service: Service
    plan: Plan | None = None
    timed: bool = True
    growth: float = 1.0
    """Its factor on the existing volumes."""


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


def control_note(junction: Row) -> str:
    """How a junction with no signal is run, and what that means for its levels."""
    if junction["signalised"]:
        return ""
    control: str = junction["control"]
    kind = {"none": "No signal", "priority": "Priority junction"}.get(control, control)
    rule = " The main road has no level, and the junction has that of its worst approach."
    return f"{kind.capitalize()}." + rule * bool(junction["worst_approach"])


def text(row: Row, name: str, units: Units) -> str:
    value, column = row[name], COLUMNS[name]
    if isinstance(value, str):
        worst = row.get("worst_approach") if name == "los" else None
        return (value or "-") + (f" ({shortened(worst, 12)})" if worst else "")
    scaled = value * (units.per_m if column.unit == "m" else 1)
    return f"{scaled:,.{column.digits}f}" if math.isfinite(scaled) else "-"


def is_beyond(row: Row, name: str) -> bool:
    """Whether the figure is more than the street can take."""
    if name == "queue_95_m":
        # A queue that is cut at the network's edge shows as just filling its storage.
        return bool(row["queue_over_storage"] > (0.999 if row["queue_cut"] else 1 + 1e-9))
    return name in ("v_c", "peak_v_c") and bool(row[name] > 1 + 1e-9)


def has_hcm(service: Service) -> bool:
    return "hcm_delay_s" in service.movements and bool(service.movements["hcm_delay_s"].notna().any())


def shown_columns(service: Service) -> list[str]:
    """The peak's v/c only where demand has a peak, and stops and the HCM's figures if there are any."""
    rows = service.movements
    flat = not (rows["peak_v_c"] > 1.001 * rows["v_c"]).any()
    left_out = {"peak_v_c": flat, "stops_per_veh": rows["stops_per_veh"].isna().all()}
    left_out |= dict.fromkeys(HCM_COLUMNS, not has_hcm(service))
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


def green_rows(network: Network, cases: Sequence[Case], arrow: str = " → ") -> dict[str, list[list[str]]]:
    """By actuated signal and under `GREEN_COLUMNS`. A cell has each case's figure, with `arrow` between."""
    tables = [case.service.phases.set_index(["junction", "phase"]).to_dict("index") for case in cases]
    found: dict[str, list[list[str]]] = {}
    for sheet in timing_sheets(network, None):
        for line in sorted(sheet.lines, key=lambda line: line.step.number):
            key = sheet.signal.id, line.step.number
            rows = [table[key] for table in tables if key in table]
            if rows and sheet.signal.control != "pretimed":
                serves = ", ".join(line.protected or line.permitted) or "-"
                green_s = arrow.join(f"{row['mean_green_s']:.1f}" for row in rows)
                shares = (arrow.join(f"{row[share]:.0%}" for row in rows) for share in SHARES)
                found.setdefault(sheet.signal.id, []).append([str(key[1]), serves, green_s, *shares])
    return found


def range_rows(service: Service) -> dict[str, list[list[str]]]:
    """By junction and under `RANGE_COLUMNS`, the rows whose level changes with the seed or with capacity."""
    found: dict[str, list[list[str]]] = {}
    for junction, rows in by_junction(service).items():
        for level, label, row in rows:
            spans = row["los_over_seeds"], row["los_over_capacity"]
            # A junction that has the level of its worst approach has that one's range too.
            if max(map(len, spans)) > 1 and not row.get("worst_approach"):
                varied_s = [
                    row[name] for name in ("delay_s", "delay_more_capacity_s", "delay_less_capacity_s")
                ]
                by_seed = (
                    _span(spans[0], row["delay_min_s"], row["delay_max_s"]) if spans[0] else "one seed only"
                )
                label += " approach" * (level == "approach")
                cells = [label, row["los"], by_seed, _span(spans[1], min(varied_s), max(varied_s))]
                found.setdefault(junction, []).append(cells)
    return found


def _span(levels: str, least_s: float, most_s: float) -> str:
    return (
        f"{levels.replace('-', ' to ')} ({least_s:,.1f} to {most_s:,.1f} s)"
        if len(levels) > 1
        else "no change"
    )
