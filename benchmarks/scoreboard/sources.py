"""A digest of the code that a run can reach, so that a change to one controller keeps the others' runs."""

import ast
import hashlib
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

_FOLDERS = {
    package: Path(import_module(package).__path__[0])
    for package in ("lqm_mpc.controllers", "lqm_mpc.scenarios", "lqm_mpc", __package__)
}
_PLANTS = {"lqm_mpc.plants.lqm", "lqm_mpc.plants.sumo", "lqm_mpc.plants.detectors"}
"""The loop can import every plant, so a run names those that it uses."""


@cache
def source_digest(*modules: str) -> str:
    """Of these modules and all that they import from this project. Comments and docstrings do not count."""
    found, waiting = dict[str, str](), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found and (parsed := _parse(module)):
            found[module], imported = parsed
            waiting += imported - _PLANTS if module.startswith("lqm_mpc.loop") else imported
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


def code_digest(source: str) -> str:
    """Of one file's text."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [s for s in body if not (isinstance(s, ast.Expr) and isinstance(s.value, ast.Constant))]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest()


@cache
def _parse(module: str) -> tuple[str, set[str]] | None:
    """None for a library, or for a name that is no module."""
    package = next((name for name in _FOLDERS if f"{module}.".startswith(f"{name}.")), None)
    if package is None:
        return None
    stem = _FOLDERS[package].joinpath(*module.removeprefix(package).split("."))
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    if not path.is_file():
        return None
    source = path.read_text(encoding="utf-8")
    home = module if stem.is_dir() else module.rpartition(".")[0]
    return code_digest(source), set(_imports(ast.parse(source), home))


def _imports(tree: ast.Module, home: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), home)
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
