"""Signal timing bars."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError, suggestion
from ..loop.result import Result
from ..network import Network, Scenario, Signal
from ..network.scenario import as_network
from ..network.signals.program import YELLOW
from ..network.timing.sheet import Step, steps
from .plot_style import AMBER, INK, RED, axes, legend, literal, time_axis, window

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MOST_ROWS = 30
_STAGES = ("#1b7f5c", "#9bd4b5", "#2b6cb0", "#a9cbee", "#6b4fa1", "#cdbfe8", "#52606d", "#c3cad1")
_CLEARANCES = {"yellow": AMBER, "all red": RED}
_SHOWN = ("phase", "state", "start_s", "duration_s")


class _Stretch(NamedTuple):
    """`kind` is a clearance, or a stage or phase by its number. `name` is the one that it was given."""

    kind: str
    name: str
    ring: int
    start_s: float
    duration_s: float


def plot_signals(
    result: Result,
    network: Network | Scenario,
    ax: "Axes | None" = None,
    *,
    signals: Sequence[str] | None = None,
    window_s: tuple[float, float] | None = None,
) -> "Axes":
    """A bar per signal or ring with its stages in turn, by default for ten minutes in the middle of the run.

    Without `signals`, a network of more than 30 shows its 30 busiest.
    """
    from matplotlib.patches import Patch

    network = as_network(network)
    names = list(busiest_signals(result, network) if signals is None else signals)
    if unknown := [name for name in names if name not in network.signal_index]:
        raise InputError(
            f"signal {n!r} is not in the network{suggestion(n, network.signal_index)}" for n in unknown
        )
    ax = axes(ax, (9.0, 1.2 + 0.25 * len(names)), grid=None)
    begin, end = window(result, window_s)
    phases = result.phases
    phases = phases[(phases["start_s"] < end) & (phases["start_s"] + phases["duration_s"] > begin)]
    stretches = [list(_stretches(network.signal(name), phases[phases["signal"] == name])) for name in names]
    # Stages go by their names if a legend has room for those, and else by their numbers.
    greens = [
        _kind(signal, step) for signal in map(network.signal, names) for step in steps(signal) if step.number
    ]
    titles = dict.fromkeys(
        name or kind for kind, name in sorted(greens, key=lambda green: _in_order(green[0]))
    )
    named = len(titles) <= len(_STAGES)
    kinds = titles if named else sorted({kind for kind, _ in greens}, key=_in_order)
    shades = dict(zip(kinds, itertools.cycle(_STAGES))) | _CLEARANCES
    used = set()
    for row, signal_stretches in enumerate(stretches):
        rings = sorted({stretch.ring for stretch in signal_stretches})
        for place, ring in enumerate(rings):
            spans = [stretch for stretch in signal_stretches if stretch.ring == ring]
            labels = [(named and stretch.name) or stretch.kind for stretch in spans]
            used.update(labels)
            ax.broken_barh(
                [(stretch.start_s, stretch.duration_s) for stretch in spans],
                (row - 0.38 + 0.8 * place / len(rings), 0.8 / len(rings) - 0.04),
                facecolors=[shades[label] for label in labels],
                linewidth=0,
            )
    labels = [label for label in shades if label in used]
    legend(ax, [Patch(color=shades[label]) for label in labels], labels)
    ax.set_yticks(range(len(names)), [signal_label(network, name) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, labelcolor=INK)
    ax.spines["left"].set_visible(False)
    time_axis(ax, begin, end)
    return ax


def busiest_signals(result: Result, network: Network) -> list[str]:
    """As many signals as a plot has room for, in the network's order."""
    flow = dict.fromkeys(network.signal_index, 0.0)
    for signal, link in {(turn.signal, turn.source) for turn in network.turns if turn.signal is not None}:
        flow[signal] += result.n_out[-1, network.link_index[link]]
    chosen = sorted(flow, key=flow.__getitem__, reverse=True)[:MOST_ROWS]
    return sorted(chosen, key=network.signal_index.__getitem__)


def signal_label(network: Network, signal: str) -> str:
    """The id, and the number that the signal has on the map."""
    return f"{literal(signal, 22)} ({network.signal_index[signal] + 1})"


def _stretches(signal: Signal, shown: "pd.DataFrame") -> Iterator[_Stretch]:
    """A ring's phase lasts until the ring begins another, or the barrier ends."""
    kinds: dict[int, tuple[str, str]] = {}
    for step in steps(signal):
        kinds |= dict.fromkeys(step.green, _kind(signal, step)) | dict.fromkeys(step.yellow, ("yellow", ""))
        kinds |= dict.fromkeys(step.all_red, ("all red", ""))
    running: dict[int, _Stretch] = {}
    barrier = None
    for position, state, start_s, duration_s in zip(*(shown[name] for name in _SHOWN)):
        if position < 0:
            phase, kind = signal.phases[0], ("all red" if set(YELLOW).isdisjoint(state) else "yellow", "")
        else:
            phase, kind = signal.phases[position], kinds[position]
        ended = [ring for ring in running if ring == phase.ring or phase.barrier != barrier]
        yield from (running.pop(ring) for ring in ended)
        running[phase.ring], barrier = _Stretch(*kind, phase.ring, start_s, 0.0), phase.barrier
        running = {
            r: stretch._replace(duration_s=start_s + duration_s - stretch.start_s)
            for r, stretch in running.items()
        }
    yield from running.values()


def _kind(signal: Signal, step: Step) -> tuple[str, str]:
    return f"{'phase' if signal.rings else 'stage'} {step.number}" if step.number else "all red", step.name


def _in_order(kind: str) -> tuple[str, int]:
    word, number = kind.split()
    return word, int(number)
