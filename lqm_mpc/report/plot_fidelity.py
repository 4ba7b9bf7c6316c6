"""The paper's kinds of figure: a link's cumulative curves, flow rate and queue beside the observed ones."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Floats
from ..errors import InputError, suggestion
from ..fitting.fidelity import Fidelity
from .plot_style import INK, axes, colour, legend, literal, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MODELS = {"lm": ("LM", colour(1)), "lqm": ("LQM", colour(2)), "lqm-resolved": ("LQM resolved", colour(3))}
_DASHES = {"n_in": "--", "n_qu": ":", "n_out": "-"}


def plot_cumulative(
    result: Fidelity, link: str, ax: "Axes | None" = None, *, models: Sequence[str] | None = None
) -> "Axes":
    """N_in dashed, the LQM's N_qu dotted and N_out solid."""
    ax = axes(ax)
    for measure, dashes in _DASHES.items():
        for time_s, values, style in _series(result, link, measure, models):
            if dashes != "-":
                style["label"] = None
            ax.plot(time_s, values, dashes, **style)
    return _finish(ax, result, f"Link {literal(link, 24)}\nIn (dashed), out (veh)")


def plot_flow(
    result: Fidelity,
    link: str,
    ax: "Axes | None" = None,
    *,
    models: Sequence[str] | None = None,
    window_s: float = 100.0,
) -> "Axes":
    """The outflow, as means over `window_s` or between observations if those are further apart."""
    if not window_s > 0:
        raise InputError(f"window_s is {window_s}; use a positive number of seconds")
    ax = axes(ax)
    for time_s, values, style in _series(result, link, "n_out", models):
        rows = np.unique((time_s - time_s[0]) // window_s, return_index=True)[1]
        rows = np.union1d(rows, [len(time_s) - 1])
        rates = np.diff(values[rows]) / np.diff(time_s[rows])
        ax.plot(time_s[rows], np.append(rates, rates[-1:]), drawstyle="steps-post", **style)
    return _finish(ax, result, f"Link {literal(link, 24)}\nOutflow (veh/s)")


def plot_queue(
    result: Fidelity, link: str, ax: "Axes | None" = None, *, models: Sequence[str] | None = None
) -> "Axes":
    """The queue length."""
    ax = axes(ax)
    for time_s, values, style in _series(result, link, "queue_m", models):
        ax.plot(time_s, values, **style)
    return _finish(ax, result, f"Link {literal(link, 24)}\nQueue (m)")


def plot_link_errors(result: Fidelity, ax: "Axes | None" = None) -> "Axes":
    """Each link's count error, from the smallest to the largest."""
    ax = axes(ax)
    for name in result.values:
        errors = np.sort(result.errors.loc[name, ["n_in_veh", "n_out_veh"]].mean(axis=1).dropna())
        label, line = _MODELS[name]
        ax.plot(np.arange(len(errors)) + 1, errors, ".-", color=line, label=label, linewidth=1, markersize=3)
    ax.set(xlabel="Links, in order of error", ylabel="Error of the counts (veh)", ylim=(0, None))
    legend(ax, *ax.get_legend_handles_labels())
    return ax


def fidelity_figure(
    result: Fidelity, links: Sequence[str] | None = None, models: Sequence[str] | None = None
) -> "Figure":
    """A row of the three plots for each of `links`, by default the busiest."""
    from matplotlib.figure import Figure

    links = links or result.busiest()
    figure = Figure(figsize=(12, 0.4 + 2.6 * len(links)), layout="constrained")
    rows = figure.subplots(len(links), 3, squeeze=False)
    for link, row in zip(links, rows):
        for plot, ax in zip((plot_cumulative, plot_flow, plot_queue), row):
            plot(result, link, ax, models=models)
    entries = {label: line for ax in rows.flat for line, label in zip(*ax.get_legend_handles_labels())}
    for ax in rows.flat:
        if (axes_legend := ax.get_legend()) is not None:
            axes_legend.remove()
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=len(entries), frameon=False)
    return figure


def _series(
    result: Fidelity, link: str, measure: str, models: Sequence[str] | None
) -> Iterator[tuple[Floats, Floats, dict[str, Any]]]:
    observed = result.observed
    if link not in observed.link_ids:
        raise InputError(f"there is no link {link!r}{suggestion(link, observed.link_ids)}")
    column = observed.link_ids.index(link)
    if measure in observed.values and (seen := ~np.isnan(observed.values[measure][:, column])).any():
        label = "SUMO" if observed.source.startswith("SUMO") else "Observed"
        style = {"color": INK, "label": label, "linewidth": 0.9 if measure == "queue_m" else 1.8}
        yield observed.time_s[seen], observed.values[measure][seen, column], style
    for name in result.values if models is None else models:
        if name not in result.values:
            raise InputError(f"the model {name!r} was not run; use one of {', '.join(result.values)}")
        if measure in result.values[name]:
            label, line = _MODELS[name]
            style = {"color": line, "label": label, "linewidth": 0.8 if name == "lqm-resolved" else 1.3}
            yield (
                observed.time_s,
                result.values[name][measure][:, column],
                style | {"zorder": 3 + (name == "lqm")},
            )


def _finish(ax: "Axes", result: Fidelity, label: str) -> "Axes":
    ax.set(ylabel=label, ylim=(0, None))
    time_axis(ax, result.scenario.begin_s, result.scenario.end_s)
    legend(ax, *ax.get_legend_handles_labels())
    return ax
