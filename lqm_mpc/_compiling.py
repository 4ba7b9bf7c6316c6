"""Telling the user, once, why the first run is slow."""

import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

MESSAGE = "Compiling numerical code on first use, which can take a minute. Later runs load it from a cache."
_TOLD = threading.Lock()


def tell() -> None:
    """Print the message on standard error, unless this process has done so."""
    if _TOLD.acquire(blocking=False):
        # On a terminal it replaces the progress bar, which is then drawn again below.
        print(("\r" if sys.stderr.isatty() else "") + MESSAGE, file=sys.stderr, flush=True)


on_compile: Callable[[], None] = tell
"""A worker process replaces this, so that its parent speaks for all workers."""


@cache
def watch() -> None:
    """From now on, call `on_compile` when one of this package's kernels is missing from the cache."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"].py_func.__module__.startswith(f"{__package__}."):
                on_compile()

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())
