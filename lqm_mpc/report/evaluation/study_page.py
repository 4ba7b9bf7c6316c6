"""A study as one page."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from ...analysis.junction_arms import JunctionArms
from ...analysis.service import LIMITS_S
from .. import page
from ..engineering import Ratings, engineering
from ..service_text import junction_title, units_of
from . import summary
from .evaluated import Evaluated, RatedPeriod
from .factors import factor_lines
from .findings import findings, headlines
from .junction_diagram import junction_diagram
from .plot_day import plot_day
from .service_map import ServiceMap

_MOST_COLUMNS = 10
_LONGEST_MARK = 5


def study_page(evaluated: Evaluated) -> str:
    scenario, labels, arms = evaluated.scenario, evaluated.labels, JunctionArms(evaluated.streets)
    plans = {labels[0]: None} | ({} if evaluated.plan is None else {"New plan": evaluated.plan})
    ratings = [Ratings(evaluated.title_of(rated), rated.streets, rated.cases) for rated in evaluated.periods]
    corridor, ways = summary.corridor_rows(evaluated)
    with page.drawing():
        work = engineering(scenario, evaluated.streets, ratings, plans, evaluated.arterial)
        junctions = [junction["id"] for junction in work["junctions"]]
        marks = _marks(junctions)
        diagrammed = _diagrammed(evaluated)
        return page.render(
            "evaluation/study.html.j2",
            evaluated=evaluated,
            scenario=scenario,
            project=evaluated.project,
            headlines=headlines(evaluated),
            findings=findings(evaluated),
            factors=factor_lines(evaluated),
            title_of=partial(junction_title, scenario),
            period_groups=evaluated.period_groups(_MOST_COLUMNS),
            network=summary.network_rows(evaluated) | summary.fault_rows(evaluated),
            levels=summary.junction_rows(evaluated),
            corridor=corridor,
            ways=ways,
            savings=summary.savings_table(evaluated),
            schedule=summary.schedule_table(evaluated),
            day=page.svg(partial(plot_day, evaluated), page.WIDE, 3.0) if evaluated.has_periods else None,
            marks=marks,
            maps=_maps(evaluated, marks) if junctions else None,
            diagrams={name: dict(_diagrams(evaluated, diagrammed, arms, name)) for name in junctions},
            diagrammed=[rated.period.name for rated in diagrammed],
            limits=LIMITS_S,
            work=work,
        )


def _marks(junctions: Sequence[str]) -> dict[str, str]:
    """What the map calls each junction: its id, or a number if some id is too long to fit."""
    fit = all(len(junction) <= _LONGEST_MARK for junction in junctions)
    # The sign keeps an id such as B from being read as a level.
    return {junction: f"#{junction if fit else number}" for number, junction in enumerate(junctions, 1)}


def _maps(evaluated: Evaluated, marks: dict[str, str]) -> dict[str, Any]:
    """A row of maps for each period, or with a single case, one row for all."""
    periods, labels = evaluated.periods, evaluated.labels
    by_period = len(labels) > 1
    layout = ServiceMap(
        [rated.streets for rated in periods], marks, len(labels) if by_period else len(periods)
    )
    rows: dict[str, dict[str, Any]] = {}
    for rated in periods:
        title = evaluated.title_of(rated)
        for case in rated.cases:
            row, caption = (title, case.label) if by_period else ("", title)
            rows.setdefault(row, {})[caption] = layout.badges(case.service)
    return {"layout": layout, "rows": rows}


def _diagrammed(evaluated: Evaluated) -> list[RatedPeriod]:
    """The two periods whose volumes the junctions' diagrams show: AM and PM, or else the busiest."""

    def rank(rated: RatedPeriod) -> tuple[bool, float]:
        return rated.period.name.split(" ")[0].upper() in ("AM", "PM"), rated.streets.link_flow.sum()

    first, *others = sorted(evaluated.periods, key=rank, reverse=True)
    unlike = [rated for rated in others if rated.period.name.split(" ")[0] != first.period.name.split(" ")[0]]
    return sorted([first, *(unlike or others)[:1]], key=lambda rated: rated.period.span_s)


def _diagrams(
    evaluated: Evaluated, periods: Sequence[RatedPeriod], arms: JunctionArms, junction: str
) -> Iterator[tuple[str, Any]]:
    """By caption, the diagram with the existing volumes, and that with growth."""
    for case, caption in enumerate(
        ["Existing volumes", "Volumes with growth"][: 1 + (evaluated.growth != 1)]
    ):
        tables = (rated.cases[case].service.movements for rated in periods)
        rows = (table[table["junction"] == junction] for table in tables)
        volumes = [dict(zip(table["movement"], table["volume_veh_per_h"])) for table in rows]
        yield caption, junction_diagram(arms, junction, volumes, units_of(evaluated.scenario))
