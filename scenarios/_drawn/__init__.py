"""Small networks drawn at random from what real streets have."""

from dataclasses import replace
from pathlib import Path
from random import Random

from ...errors import InputError
from ...formats.common.files import PathLike
from ...network import Scenario
from ...network.checks import Problems
from .signals import draw_signals
from .streets import MOST_SIGNALS, draw_streets
from .traffic import Traffic, draw_traffic


def drawn(seed: int, *, signals: int | None = None, end_s: float = 1800.0) -> Scenario:
    """The network with this number. Its `notes` say what was drawn. `signals`, 1 to 6, is drawn too."""
    return _draw(seed, signals, end_s).scenario()


def drawn_files(seed: int, folder: PathLike, *, signals: int | None = None, end_s: float = 1800.0) -> Path:
    """Write the same network as a SUMO user would build it, and return its .sumocfg.

    netconvert lays out the junctions, and the vehicles are SUMO's own cars and trucks.
    """
    from .sumo_files import write_files

    return write_files(_draw(seed, signals, end_s), Path(folder).absolute(), seed)


def _draw(seed: int, signals: int | None, end_s: float) -> Traffic:
    problems = Problems()
    problems.whole("drawn", "seed", seed, 0, 2**31 - 1)
    if signals is not None:
        problems.whole("drawn", "signals", signals, 1, MOST_SIGNALS)
    problems.number("drawn", "end_s", end_s)
    if problems:
        raise InputError(problems)
    # Each part has its own random stream, so that a new kind of signal leaves the streets as they were.
    sites = draw_streets(Random(f"streets {seed}"), signals)
    traffic = draw_traffic(Random(f"traffic {seed}"), Traffic(f"drawn-{seed}", end_s, sites))
    traffic = replace(traffic, sites=draw_signals(Random(f"signals {seed}"), traffic))
    return traffic.loaded(Random(f"load {seed}"))
