"""What the plots share: colours, axes, and names shown as plain text."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..loop.result import Result
from ..network import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, MUTED, RULE = "#1f2933", "#616e7c", "#d9dee3"
GREEN, AMBER, RED = "#1a9e5f", "#f5b800", "#d1342f"
_SERIES = ("#7b8794", "#e08a1e", "#1f6fc5", "#12a182", "#b5489f", "#d1495b", "#56b4e9", "#7a5c3e", "#8a9a1b")
_CLOCK_STEPS_S = (1, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400)


def colour(index: int) -> str:
    """Grey for the baseline, then one per controller."""
    return _SERIES[1 + (index - 1) % (len(_SERIES) - 1)] if index else _SERIES[0]


def literal(name: str, longest: int = 40) -> str:
    """`name` on one line, shortened in the middle, and never read as mathtext."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return shortened(text, longest).replace("$", r"\$")


def shortened(text: str, longest: int = 40) -> str:
    return (
        text if len(text) <= longest else f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"
    )


def axes(ax: "Axes | None", size: tuple[float, float] = (7.0, 3.4), grid: str | None = "y") -> "Axes":
    """`ax`, or a new figure's, in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(RULE)
    ax.tick_params(color=RULE, labelcolor=MUTED, labelsize=9)
    ax.set_axisbelow(True)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        axis.label.set(color=MUTED, size=9)
        if grid in (name, "both"):
            axis.grid(True, color=RULE, linewidth=0.6)
    return ax


def legend(ax: "Axes", handles: Sequence[Any], labels: Sequence[str]) -> None:
    """A legend above the plot, where it hides nothing."""
    if not handles:
        return
    texts = [literal(label) for label in labels]
    width = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    columns = max(1, int(width / (0.45 + 0.07 * max(map(len, texts)))))
    # Labels are set afterwards, since a legend drops those that begin with an underscore.
    box = ax.legend(
        handles,
        ["x"] * len(texts),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        labelcolor=INK,
        borderaxespad=0.1,
        handlelength=1.3,
        columnspacing=1.2,
    )
    for item, text in zip(box.get_texts(), texts):
        item.set_text(text)


def time_axis(ax: "Axes", begin_s: float, end_s: float) -> None:
    """Seconds on the scenario's clock, labelled as the time of day if they are one."""
    from matplotlib.ticker import FuncFormatter, MultipleLocator

    ax.set_xlim(begin_s, end_s)
    if end_s <= 7200:
        ax.set_xlabel("Time (s)")
        return
    step = next((s for s in _CLOCK_STEPS_S if (end_s - begin_s) / s <= 7), end_s - begin_s)
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time_s, _: clock(time_s, seconds=step < 60)))
    ax.set_xlabel("Time of day")


def clock(time_s: float, seconds: bool = False) -> str:
    whole = round(time_s)
    return f"{whole // 3600:02d}:{whole // 60 % 60:02d}" + (f":{whole % 60:02d}" if seconds else "")


def seconds(time_s: float) -> str:
    return f"{round(time_s, 1):g}"


def period(scenario: Scenario, span_s: tuple[float, float] | None = None) -> str:
    """`span_s`, or else the scenario's period, in clock times if the scenario has a time of day."""
    begin, end = span_s or (scenario.begin_s, scenario.end_s)
    if scenario.end_s <= 7200:
        return f"{begin:g} to {end:g} s"
    return " to ".join(clock(time_s, seconds=bool(round(time_s) % 60)) for time_s in (begin, end))


def window(
    result: Result, window_s: tuple[float, float] | None, length_s: float = 600.0
) -> tuple[float, float]:
    """The given period, or `length_s` in the middle of the run."""
    if window_s is not None:
        return window_s
    begin, end = float(result.time_s[0]), float(result.time_s[-1])
    start = begin + max(0.0, end - begin - length_s) // 120 * 60
    return start, min(end, start + length_s)
