"""The time-space diagram."""

from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Floats
from ..analysis.corridor import busiest_corridor, given_corridor
from ..loop.result import Result
from ..network import Network, Scenario, Turn
from ..network.scenario import as_network
from ..network.signals.program import PROTECTED, YELLOW, YIELDING
from .plot_signals import signal_label
from .plot_style import AMBER, GREEN, INK, MUTED, RED, axes, legend, time_axis, window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_QUEUE, _PROBE = "#f3b9a5", "#33506e"
_PROBES = 40
_LABEL_PT = 11.0
_QUEUE_POINTS = 16
_LIGHTS = dict.fromkeys(PROTECTED + YIELDING, GREEN) | dict.fromkeys(YELLOW, AMBER)


def plot_time_space(
    result: Result,
    network: Network | Scenario,
    ax: "Axes | None" = None,
    *,
    corridor: Sequence[str] | None = None,
    window_s: tuple[float, float] | None = None,
) -> "Axes":
    """Queues, signal states and the paths of probe vehicles along a corridor.

    `corridor` lists signal or link ids in driving order; by default it is the busiest route through the
    most signals. Probes are not simulated vehicles: they follow from the cumulative counts, first in
    first out.
    """
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    network = as_network(network)
    path = corridor_links(result, network, corridor)
    ax = axes(ax, (9.0, 4.6), grid=None)
    begin, end = window(result, window_s)
    columns = [network.link_index[link] for link in path]
    ends_m = np.cumsum([network.links[column].length_m for column in columns])
    rows = slice(
        max(0, int(np.searchsorted(result.time_s, begin)) - 1), np.searchsorted(result.time_s, end) + 1
    )
    for column, end_m in zip(columns, ends_m):
        ax.fill_between(
            result.time_s[rows], end_m - result.queue_on_link_m[rows, column], end_m, color=_QUEUE, lw=0
        )
    step = (end - begin) / _PROBES
    entries = np.arange(max(result.time_s[0], begin - 2 * _PROBES * step), end, step)
    ax.add_collection(
        LineCollection(list(_probes(result, network, columns, entries)), colors=_PROBE, linewidths=0.6)
    )
    turns = {turn.key: turn for turn in network.turns if turn.signal is not None}
    stops = [(turns[key], end_m) for key, end_m in zip(zip(path, [*path[1:], None]), ends_m) if key in turns]
    for turn, end_m in stops:
        _draw_light(ax, result, turn, float(end_m), begin, end)
    ax.set(ylabel="Distance along the corridor (m)", ylim=(0, ends_m[-1] * 1.01))
    label_lights(ax, {signal_label(network, str(turn.signal)): float(at) for turn, at in reversed(stops)})
    handles = [Patch(color=_QUEUE), Line2D([], [], color=_PROBE, lw=0.8)]
    handles += [Line2D([], [], color=shade, lw=3) for shade in (GREEN, AMBER, RED)]
    legend(ax, handles, ["queue", "probe", "green", "yellow", "red"])
    time_axis(ax, begin, end)
    return ax


def corridor_links(result: Result, network: Network, corridor: Sequence[str] | None) -> list[str]:
    flow, middle = result.n_out[-1], float(result.time_s.mean())
    if corridor is None:
        return busiest_corridor(network, flow, middle)
    return given_corridor(network, corridor, flow, middle)


def _probes(result: Result, network: Network, columns: list[int], time_s: Floats) -> Floats:
    """Per probe its (time, distance) points: free to each queue's tail, then on as those ahead leave."""
    clock, start_m = result.time_s, 0.0
    points = [(time_s, np.zeros(len(time_s)))]
    for column in columns:
        link = network.links[column]
        ahead = np.interp(time_s, clock, result.n_in[:, column]) - 1e-6
        passed = result.n_out[:, column] + 1e-9 * np.arange(len(clock))
        free_s = link.length_m / link.speed_m_per_s
        leaves = np.maximum(time_s + free_s, np.interp(ahead, passed, clock, right=clock[-1] + free_s))
        along = np.linspace(0, 1, 25)
        tail = (
            1
            - np.interp(time_s[:, None] + along * free_s, clock, result.queue_on_link_m[:, column])
            / link.length_m
        )
        joins = along[np.argmax(along >= tail - 1e-9, axis=1)]
        queued = np.linspace(time_s + joins * free_s, leaves, _QUEUE_POINTS)
        before = np.maximum(ahead - np.interp(queued, clock, passed), 0)
        to_go = (1 - joins) * before / np.maximum(before[0], 1e-9)
        to_go = np.maximum(to_go, 1 - (queued - time_s) / free_s)
        to_go[queued > clock[-1]] = np.nan
        time_s, start_m = leaves, start_m + link.length_m
        points += zip(queued, start_m - to_go * link.length_m)
    return np.transpose(points, (2, 0, 1))


def _draw_light(ax: "Axes", result: Result, turn: Turn, at_m: float, begin_s: float, end_s: float) -> None:
    shown = result.phases[result.phases["signal"] == turn.signal]
    shown = shown[(shown["start_s"] < end_s) & (shown["start_s"] + shown["duration_s"] > begin_s)]
    shades = [_LIGHTS.get(state[turn.group], RED) for state in shown["state"]]
    starts = shown["start_s"].to_numpy()
    ax.hlines(
        [at_m] * len(shown), starts, starts + shown["duration_s"].to_numpy(), colors=shades, lw=3, zorder=3
    )


def label_lights(ax: "Axes", at_m: dict[str, float]) -> None:
    """Names in the right margin. A line joins each to its bar, since close signals push their names apart."""
    low, high = ax.get_ylim()
    height_pt = 72 * ax.get_position().height * ax.figure.bbox.height / ax.figure.dpi
    labels = sorted(at_m, key=at_m.__getitem__)
    gap = (high - low) * min(_LABEL_PT / height_pt, 1 / max(len(labels), 1))
    beside = ax.get_yaxis_transform()
    for label, place in zip(labels, spread([at_m[label] for label in labels], gap, low, high)):
        heights = [at_m[label], at_m[label], place, place]
        ax.plot([1, 1.006, 1.026, 1.032], heights, transform=beside, clip_on=False, color=MUTED, lw=0.7)
        ax.text(1.037, place, label, transform=beside, va="center", size=9, color=INK)


def spread(places: Sequence[float], gap: float, low: float, high: float) -> list[float]:
    """The nearest places between `low` and `high` that are `gap` apart, from ones in rising order."""
    # With each gap taken out, this is an isotonic regression: neighbours out of order share their mean.
    crowds: list[list[float]] = []
    for index, place in enumerate(places):
        crowds.append([place - index * gap])
        while crowds[1:] and fmean(crowds[-2]) > fmean(crowds[-1]):
            crowds[-2:] = [crowds[-2] + crowds[-1]]
    highest = high - (len(places) - 1) * gap
    means = (min(max(fmean(crowd), low), highest) for crowd in crowds for _ in crowd)
    return [mean + index * gap for index, mean in enumerate(means)]
