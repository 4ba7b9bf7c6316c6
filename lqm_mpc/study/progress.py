"""A line of progress on standard error that appears only when work takes long."""

import sys
import time

_BAR = 24


class ProgressLine:
    """Call it with the fraction done. A terminal or notebook gets a bar, and a log a line now and then."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._began = time.monotonic()
        self._due = self._began + (1.0 if self._live else 5.0)
        self._width = 0

    def __call__(self, fraction: float) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + (0.25 if self._live else 15.0)
        spent = now - self._began
        text = f"{fraction:4.0%} after {_clock(spent)}"
        if 0.1 <= fraction < 1:
            text += f", about {_clock(spent * (1 - fraction) / fraction)} left"
        if self._live:
            line = f"{self._label} [{'#' * round(_BAR * fraction):<{_BAR}}] {text}"
            print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(f"{self._label}: {text.lstrip()}", file=sys.stderr, flush=True)

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02d}"
