"""The two-way time-space diagram of a fixed plan."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.bands import Band, Stop, neighbour_bands, repeated, through_bands
from ..network import Scenario
from ..network.streets.named_movements import COMPASS
from .plot_corridor import label_lights
from .plot_style import AMBER, GREEN, RED, axes, legend, literal
from .service_text import units_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHADES = ("#1f6fc5", "#b5489f")
_HEADINGS = {"EB": "Eastbound", "WB": "Westbound", "NB": "Northbound", "SB": "Southbound"}
_HEADINGS |= {"NE": "Northeast", "NW": "Northwest", "SE": "Southeast", "SW": "Southwest"}
_BAR_PT = 3.5
_FREE = "#b9c2cb"


def direction(stops: Sequence[Stop]) -> str:
    """The commonest heading, or else where the way leads."""
    headings = [match[1] for stop in stops if (match := COMPASS.fullmatch(stop.movement.name))]
    return _HEADINGS[max(headings, key=headings.count)] if headings else f"To {stops[-1].movement.junction}"


def plot_bands(ways: Sequence[Sequence[Stop]], scenario: Scenario, ax: "Axes | None" = None) -> "Axes":
    """The first way runs up to the lower bar of each signal, and the second down to the upper."""
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Patch
    from matplotlib.transforms import ScaledTranslation

    ax, units = axes(ax, (9.0, 4.6), grid=None), units_of(scenario)
    height = {stop.movement.junction: units.per_m * stop.at_m for stop in ways[0]}
    cycle_s = max(ways[0], key=lambda stop: (not stop.runs_free, stop.cycle_s)).cycle_s
    end_s = cycle_s * min(max(round(ways[0][-1].at_s / cycle_s) + 2, 3), 6)
    for stops, shade, side in zip(ways, _SHADES, (-1, 1)):
        for bands, alpha in ((neighbour_bands(stops), 0.15), (list(through_bands(stops)), 0.4)):
            shapes = [shape for band in bands if band.width_s for shape in _outlines(band, height, end_s)]
            ax.add_collection(PolyCollection(shapes, facecolors=shade, alpha=alpha, linewidths=0))
        beside = ax.transData + ScaledTranslation(0, side * (_BAR_PT + 0.8) / 144, ax.figure.dpi_scale_trans)
        for stop in stops:
            whole = ((0.0, stop.cycle_s),)
            lights = (RED, whole), (AMBER, stop.yellow), (GREEN, stop.green)
            for colour, intervals_s in [(_FREE, whole)] if stop.runs_free else lights:
                spans = np.reshape(repeated(intervals_s, stop.cycle_s, 0.0, end_s), (-1, 2))
                at = [height[stop.movement.junction]] * len(spans)
                ax.hlines(at, spans[:, 0], spans[:, 1], colors=colour, lw=_BAR_PT, zorder=3).set_transform(
                    beside
                )
    top = max(height.values())
    ax.set(xlim=(0, end_s), ylim=(-0.05 * top, 1.05 * top))
    ax.set(xlabel="Time after the offsets' zero (s)", ylabel=f"Distance ({units.length})")
    label_lights(ax, dict(zip(_labels(scenario, list(height)), height.values())))
    labels = [f"{direction(stops)} band ({way})" for stops, way in zip(ways, ("up", "down"))]
    patches = [Patch(color=shade, alpha=0.45, lw=0) for shade in _SHADES[: len(ways)]]
    if any(stop.runs_free for stop in ways[0]):
        patches, labels = [*patches, Patch(color=_FREE)], [*labels, "Runs free, with no cycle"]
    legend(ax, patches, labels)
    return ax


def _labels(scenario: Scenario, junctions: Sequence[str]) -> list[str]:
    """Without the name of the street that most of them lie on."""
    streets = [scenario.junction_names.get(junction, "").split(" & ") for junction in junctions]
    counts = Counter(name.casefold() for names in streets for name in names)
    shared = {name for name, count in counts.items() if 2 * count > len(streets)}
    crossing = (" & ".join(name for name in names if name.casefold() not in shared) for names in streets)
    return [literal(f"{id}: {name}" if name else id, 30) for id, name in zip(junctions, crossing)]


def _outlines(band: Band, height: dict[str, float], end_s: float) -> list[list[tuple[float, float]]]:
    edge = [(stop.at_s - band.stops[0].at_s, height[stop.movement.junction]) for stop in band.stops]
    outline = edge + [(time_s + band.width_s, at) for time_s, at in reversed(edge)]
    starts_s = band.start_s + band.cycle_s * np.arange(-2 - edge[-1][0] // band.cycle_s, end_s / band.cycle_s)
    return [[(start_s + time_s, at) for time_s, at in outline] for start_s in starts_s]
