"""Starting and stopping SUMO."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError

_MISSING = 'the SUMO plant needs SUMO; install the sumo extra: pip install ".[sumo]" in a clone of lqm-mpc'
_IN_PROCESS = threading.Lock()


@contextmanager
def session(arguments: list[str], interface: str, log: Path, source: object) -> Iterator[Any]:
    """A running SUMO with TraCI's functions. `interface` is "libsumo", "traci" or "gui"."""
    try:
        with redirect_stdout(sys.stderr):
            api = __import__("libsumo" if interface == "libsumo" else "traci")
    except ImportError:
        raise InputError(_MISSING) from None
    arguments = [*arguments, "--no-step-log", "--no-warnings", "--error-log", str(log)]
    start = (
        _in_process(api, arguments) if interface == "libsumo" else _over_traci(api, arguments, interface, log)
    )
    try:
        with start as sumo:
            yield sumo
    except (api.TraCIException, api.FatalTraCIError) as error:
        said = log.read_text(errors="replace").strip() if log.exists() else ""
        raise InputError(f"SUMO stopped: {' '.join(said.split()) or error}", source) from None


@contextmanager
def _in_process(libsumo: Any, arguments: list[str]) -> Iterator[Any]:
    if not _IN_PROCESS.acquire(blocking=False):
        raise InputError("libsumo runs one simulation per process; use processes, or interface='traci'")
    try:
        libsumo.start(["sumo", *arguments])
        yield libsumo
    finally:
        try:
            libsumo.close()
        finally:
            _IN_PROCESS.release()


@contextmanager
def _over_traci(traci: Any, arguments: list[str], interface: str, log: Path) -> Iterator[Any]:
    from ..formats.sumo.binaries import find_binary

    gui = interface == "gui"
    if (
        gui
        and sys.platform == "linux"
        and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    ):
        raise InputError("sumo-gui needs a screen, and DISPLAY is not set; run without the GUI")
    command = [str(find_binary("sumo-gui" if gui else "sumo")), *arguments]
    with redirect_stdout(sys.stderr):
        traci.start(command + ["--start", "--quit-on-end", "--delay", "50"] * gui, label=str(log), stdout=2)
    connection = traci.getConnection(str(log))
    try:
        yield connection
    finally:
        with suppress(traci.FatalTraCIError, OSError):
            connection.close()
