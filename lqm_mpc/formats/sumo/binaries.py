"""Finding SUMO's programs."""

import importlib.util
import os
import shutil
from pathlib import Path

from ...errors import InputError


def find_binary(name: str = "sumo") -> Path:
    """`sumo`, `sumo-gui` or `netconvert` from the eclipse-sumo wheel, else SUMO_HOME, else the PATH."""
    wheel = importlib.util.find_spec("sumo")
    homes = [*(wheel.submodule_search_locations or () if wheel else ()), os.environ.get("SUMO_HOME")]
    for folder in (*(os.path.join(home, "bin") for home in homes if home), None):
        if found := shutil.which(name, path=folder):
            return Path(found)
    raise InputError(
        f'SUMO\'s {name} was not found; install the `sumo` extra (`pip install ".[sumo]"` in a clone), '
        "or set SUMO_HOME"
    )
