"""A copy of an imported scenario's files that needs nothing outside its folder."""

import os
import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from ....network import Scenario
from ...common.files import atomic_path
from ..config import read_config
from ..xmlfile import Element, elements, mentions, root, write
from .casefiles import CaseFiles
from .original import original_files

_NAMING = ("file", "href", "edgesFile", "imgFile", "osgFile")
_READ_WHOLE = ("net-file", "route-files", "additional-files")


def copied_files(scenario: Scenario, folder: Path, reserved: list[str], seed: int = 1) -> CaseFiles:
    """Copies write no output, and take none of the `reserved` names."""
    assert scenario.sumo_config is not None
    copier = _Copier(folder, reserved, list(read_config(scenario.sumo_config).inputs))
    with tempfile.TemporaryDirectory() as scratch:
        files = original_files(scenario, Path(scratch), None, seed)
        inputs = {
            option: [copier.copy(path, option in _READ_WHOLE) for path in paths]
            for option, paths in files.inputs.items()
        }
    return replace(files, inputs=inputs)


class _Copier:
    def __init__(self, folder: Path, reserved: list[str], inputs: list[Path]) -> None:
        self._folder, self._inputs = folder, inputs
        self._taken = {name.lower() for name in reserved}
        self._copies: dict[Path, Path] = {}

    def copy(self, path: Path, is_xml: bool = False) -> Path:
        if path in self._copies or not path.is_file():
            return self._copies.get(path, path)
        rewritten = is_xml and mentions(path, (*_NAMING, "<include"))
        name = re.sub(r"[^\w.-]", "_", path.name.removesuffix(".gz") if rewritten else path.name)
        while name.lower() in self._taken:
            name = f"copy.{name}"
        self._taken.add(name.lower())
        target = self._copies[path] = self._folder / name
        with atomic_path(target, [path, *self._inputs]) as temporary:
            if rewritten:
                write(temporary, root(path), map(self._local, elements(path)))
            else:
                shutil.copyfile(path, temporary)
        return target

    def _local(self, top: Element) -> Element:
        for element in top.walk():
            assert element.path is not None
            for name in _NAMING:
                if element.attrs.get(name) and os.path.isfile(
                    named := element.path.parent / element.attrs[name]
                ):
                    element.attrs[name] = self.copy(named).name
        return top
