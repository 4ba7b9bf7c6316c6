"""The networks to score: real ones from the user's folders, and drawn ones, which are written to files."""

import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import lqm_mpc as lqm
from lqm_mpc.formats.loading import input_files
from lqm_mpc.formats.sumo.config import read_config
from lqm_mpc.scenarios import drawn, drawn_files
from lqm_mpc.study.fingerprint import file_digest

from .sources import source_digest

MANIFEST = tomllib.loads(Path(__file__).with_name("networks.toml").read_text(encoding="utf-8"))
_LONGEST_S = 3900.0
"""A longer scenario that states no end in the manifest is cut after an hour."""


@dataclass(frozen=True)
class Case:
    """`about` is a few words for the tables."""

    name: str
    path: Path
    about: str = ""
    end_s: float | None = None
    demand: float = 1.0

    @property
    def is_sumo(self) -> bool:
        return self.path.suffix == ".sumocfg"

    @cached_property
    def inputs(self) -> list[object]:
        """All of the case that can change a run."""
        files = read_config(self.path).inputs if self.is_sumo else input_files(self.scenario())
        return [*map(file_digest, files), self.end_s, self.demand]

    def scenario(self) -> lqm.Scenario:
        scenario = _load(self.path).until(self.end_s)
        if self.end_s is None and scenario.end_s - scenario.begin_s > _LONGEST_S:
            scenario = scenario.until(scenario.begin_s + 3600)
        return scenario if self.demand == 1 else scenario.scaled(self.demand)


_load = lru_cache(maxsize=2)(lqm.load)


def real_cases(place: Path) -> Iterator[Case]:
    """A scenario file, or under a folder each .sumocfg and each other file that the manifest names."""
    if not place.exists():
        raise lqm.InputError("there is no such folder or file", place)
    for path in sorted(place.absolute().rglob("*")) if place.is_dir() else [place.absolute()]:
        name = next((name for name, entry in MANIFEST.items() if path.match(entry["file"])), None)
        if name:
            yield Case(
                name, path, "unseen" * MANIFEST[name].get("unseen", False), MANIFEST[name].get("end_s")
            )
        elif path.suffix == ".sumocfg" or not place.is_dir():
            yield Case(
                path.stem if path.stem == path.parent.name else f"{path.parent.name}/{path.stem}", path
            )


def drawn_cases(seeds: Iterable[int], as_is: bool, out: Path) -> Iterator[Case]:
    for seed in seeds:
        folder = out.absolute() / "drawn" / source_digest(drawn.__module__)[:12] / str(seed)
        stated, config = folder / "as-is.toml", folder / f"drawn-{seed}.sumocfg"
        if not stated.exists():
            lqm.save(drawn(seed), stated)
        if not (as_is or config.exists()):
            drawn_files(seed, folder)
        content = tomllib.loads(stated.read_text(encoding="utf-8"))
        signals, traffic = len(content["signal"]), content["notes"][0].partition(": ")[2].rstrip(".")
        about = f"{signals} signal{'s' * (signals > 1)}, {traffic}"
        yield Case(f"drawn-{seed}", stated if as_is else config, about)
