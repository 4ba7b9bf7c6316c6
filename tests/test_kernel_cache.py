"""Kernels are compiled once, are never stale, and write nothing into the install."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lqm_mpc

MODULES = {
    "model/factor.py": "FACTOR = 2\n",
    "model/helper.py": "from .factor import FACTOR\nfrom .compiling.jit import inline\n"
    "@inline\ndef scaled(x):\n    return FACTOR * x\n",
    "optimise/probe.py": "from ..model.helper import scaled\nfrom ..model.compiling.jit import kernel\n"
    "@kernel\ndef probe(x):\n    return scaled(x) + 1\n",
}
CALL = "from lqm_mpc.optimise.probe import probe; print(probe(10), len(probe.stats.cache_hits))"


@pytest.fixture
def install(tmp_path):
    """A copy of the package with a small kernel that reaches a constant through a helper."""
    package = tmp_path / "site" / "lqm_mpc"
    shutil.copytree(Path(lqm_mpc.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, source in MODULES.items():
        (package / name).write_text(source)
    return package


def call(install, **folders):
    """The kernel's value in a new process, and whether it came from the cache."""
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {name: str(folder) for name, folder in folders.items()}
    done = subprocess.run(
        [sys.executable, "-B", "-c", CALL],
        cwd=install.parent,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    value, hits = map(int, done.stdout.split())
    return value, hits > 0


def test_a_read_only_install_caches_in_the_users_folder(install, tmp_path):
    files = sorted(install.rglob("*"))
    for path in [install, *files]:
        path.chmod(0o555)
    assert call(install, XDG_CACHE_HOME=tmp_path / "cache") == (21, False)
    assert call(install, XDG_CACHE_HOME=tmp_path / "cache") == (21, True)
    assert list((tmp_path / "cache" / "lqm-mpc").rglob("*.nbc"))
    # The modes do not bind root, so look as well.
    assert sorted(install.rglob("*")) == files


def test_without_a_usable_home_the_temporary_folder_serves(install, tmp_path):
    (tmp_path / "home").write_text("a file, so no folder can be made below it")
    folders = {"XDG_CACHE_HOME": tmp_path / "home" / "cache", "TMPDIR": tmp_path}
    assert [call(install, **folders) for _ in range(2)] == [(21, False), (21, True)]
    assert list(tmp_path.glob("lqm-mpc-*/**/*.nbc"))


def test_a_change_two_imports_away_compiles_again(install, tmp_path):
    assert call(install, NUMBA_CACHE_DIR=tmp_path / "cache") == (21, False)
    (install / "model" / "factor.py").write_text("FACTOR = 3\n")
    assert call(install, NUMBA_CACHE_DIR=tmp_path / "cache") == (31, False)


STUDY = """
import lqm_mpc as lqm
from lqm_mpc.controllers import FixedTime

class Probing(FixedTime):
    def start(self, scenario):
        from lqm_mpc.optimise.probe import probe

        # Two signatures, so two compilations.
        raise lqm.InputError(f"probed {probe(1)} and {probe(1.5)}")

try:
    lqm.compare("intersection", [Probing()], seeds=[1, 2], workers=WORKERS)
except lqm.InputError as error:
    print(error)
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_compiling_is_announced_once_and_only_when_it_happens(workers, install, tmp_path):
    for expected in (1, 0):
        done = subprocess.run(
            [sys.executable, "-B", "-c", STUDY.replace("WORKERS", str(workers))],
            cwd=install.parent,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert done.stdout == "probed 3 and 4.0\n", done.stderr
        assert done.stderr.count("Compiling") == expected
