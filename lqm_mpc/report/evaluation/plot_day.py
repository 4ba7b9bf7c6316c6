"""Traffic through the day, with the hours that are rated and the timing that runs."""

from typing import TYPE_CHECKING

import numpy as np

from ...analysis.peak import QUARTER_S
from ...analysis.periods import entering_veh_per_h
from ...analysis.schedule import schedule
from ..plot_style import INK, MUTED, axes, legend, literal, time_axis
from ..timing_text import MOST_TIMINGS
from .evaluated import Evaluated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COUNTED, _RATED = "#c9d6e4", "#1f6fc5"
_SLOTS = ("#e9eef3", "#d3dbe4")


def plot_day(evaluated: Evaluated, ax: "Axes | None" = None) -> "Axes":
    from matplotlib.patches import Patch
    from matplotlib.ticker import StrMethodFormatter

    ax, scenario = axes(ax), evaluated.scenario
    day_s = scenario.end_s - scenario.begin_s

    def fill(begin_s: float, end_s: float, shade: str) -> float:
        edges_s = np.append(np.arange(begin_s, end_s - 1e-6, QUARTER_S), end_s)
        flows = entering_veh_per_h(scenario, edges_s)
        ax.stairs(flows, edges_s, fill=True, color=shade, lw=0)
        return float(flows.max())

    top = max(1.0, *(fill(*span_s, _COUNTED) for span_s in scenario.counted_s))
    for name, _, rated_s in (rated.period for rated in evaluated.periods):
        height = fill(*rated_s, _RATED) + 0.02 * top
        ax.text(sum(rated_s) / 2, height, literal(name, 16), ha="center", va="bottom", size=9, color=INK)
    slots = schedule(evaluated.plan, (scenario.begin_s, scenario.end_s)) if evaluated.plan else []
    has_strip = 1 < len(slots) <= 2 * MOST_TIMINGS
    for at, ((begin_s, end_s), number, _) in enumerate(slots if has_strip else ()):
        ax.fill_between([begin_s, end_s], 1.18 * top, 1.32 * top, color=_SLOTS[at % 2], lw=0)
        ax.vlines([begin_s] * bool(at), 0, 1.32 * top, color=MUTED, lw=0.7, ls=":")
        label = f"Timing {number}" if end_s - begin_s > 0.075 * day_s else f"{number}"
        ax.text((begin_s + end_s) / 2, 1.25 * top, label, ha="center", va="center", size=9, color=INK)
    ax.set(ylim=(0, (1.32 if has_strip else 1.15) * top), ylabel="Entering traffic (veh/h)")
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= 1.15 * top])
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    time_axis(ax, scenario.begin_s, scenario.end_s)
    volumes = "Existing volumes" if evaluated.growth != 1 else "Volumes"
    legend(
        ax, [Patch(color=_COUNTED), Patch(color=_RATED)], [f"{volumes} by 15 minutes", "Hours that are rated"]
    )
    return ax
