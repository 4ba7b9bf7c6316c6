"""Fingerprints of everything that decides a run, so that a stored run is reused only when it is the same."""

import dataclasses
import enum
import functools
import hashlib
import importlib.metadata
import os
import pickle
import platform
import site
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__

_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = ("numpy", "scipy", "numba", "casadi", "eclipse-sumo", "libsumo")


def versions() -> dict[str, str]:
    """The versions of this package, Python and the libraries that compute a run."""
    found = {"lqm-mpc": __version__, "source": _source_digest(), "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def fingerprint(*values: object) -> str:
    """A digest of `values`, with the code of the user's own classes and functions among them.

    It errs towards difference: a value that cannot be looked into never matches again.
    """
    return hashlib.sha256(repr(_describe(values, ())).encode("utf-8", "backslashreplace")).hexdigest()


def file_digest(path: str | os.PathLike[str]) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"


@functools.cache
def _source_digest() -> str:
    """Tells edits of a checkout apart, which share a version number."""
    files = [path for path in sorted(_PACKAGE.rglob("*.py")) if path.parent.name != "cli"]
    return fingerprint([file_digest(path) for path in files])[:16]


def _describe(value: Any, open_ids: tuple[int, ...]) -> object:
    if isinstance(value, float):
        return int(value) if value.is_integer() else float(value)
    if value is None or isinstance(value, int | str | bytes | range | enum.Enum):
        return value
    if id(value) in open_ids:
        return "cycle", open_ids.index(id(value))
    inner = (*open_ids, id(value))
    if isinstance(value, set | frozenset):
        return sorted(repr(_describe(item, inner)) for item in value)
    return [_describe(part, inner) for part in _parts(value)]


def _parts(value: Any) -> Iterator[object]:
    """What a compound value consists of."""
    if isinstance(value, list | tuple):
        yield from value
    elif isinstance(value, Mapping):
        yield from value.items()
    elif isinstance(value, Path):
        yield from (str(value), value.is_file() and file_digest(value))
    elif isinstance(value, np.ndarray | np.generic):
        yield value.tolist()
    elif isinstance(value, types.ModuleType | type | types.FunctionType):
        yield from _definition(value)
    elif isinstance(value, types.CodeType):
        yield from (value.co_code, value.co_consts, value.co_names)
    elif isinstance(value, types.MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, staticmethod | classmethod):
        yield value.__func__
    elif isinstance(value, property):
        yield value.fget
    elif isinstance(value, functools.cached_property):
        yield value.func
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif callable(value) and hasattr(value, "__wrapped__"):
        yield value.__wrapped__
    elif dataclasses.is_dataclass(value) and value.__dataclass_params__.frozen:  # type: ignore[union-attr]
        yield type(value)
        yield from (getattr(value, field.name) for field in dataclasses.fields(value))
    elif hasattr(value, "__dict__") and (_is_ours(type(value)) or not _is_library(type(value).__module__)):
        yield from (type(value), value.__getstate__())
    else:
        try:
            yield pickle.dumps(value)
        except Exception:
            yield uuid.uuid4().hex


def _definition(value: Any) -> Iterator[object]:
    """Installed code is known by name and file; the user's own by what it does and the globals it reads."""
    if isinstance(value, types.ModuleType):
        yield from (value.__name__, _module_digest(value.__name__))
        return
    yield from (value.__module__, value.__qualname__)
    if isinstance(value, types.FunctionType):
        for cell in value.__closure__ or ():
            with suppress(ValueError):
                yield cell.cell_contents
    if _is_library(value.__module__):
        yield _module_digest(value.__module__)
    elif isinstance(value, type):
        yield value.__bases__
        yield [item for item in sorted(vars(value).items()) if _is_behaviour(*item)]
    else:
        yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
        yield [(n, value.__globals__[n]) for n in _names(value.__code__) if n in value.__globals__]


def _is_behaviour(name: str, value: object) -> bool:
    if name.startswith("__"):
        return isinstance(value, types.FunctionType) and name in ("__init__", "__post_init__", "__call__")
    return name != "_abc_impl" and not isinstance(value, types.MemberDescriptorType)


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "lqm_mpc"


@functools.cache
def _is_library(module: str | None) -> bool:
    if (module or "").partition(".")[0] in ("lqm_mpc", *sys.stdlib_module_names):
        return True
    homes = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"), site.getusersitepackages())
    file = getattr(sys.modules.get(module or ""), "__file__", None) or ""
    return module != "__main__" and file.startswith((*homes, *site.getsitepackages()))


@functools.cache
def _module_digest(module: str) -> str:
    file = getattr(sys.modules.get(module), "__file__", None)
    return file_digest(file) if file else ""
