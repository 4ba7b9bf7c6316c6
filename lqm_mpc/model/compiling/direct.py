"""Calling a kernel every simulated second."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def direct(function: F) -> F:
    """The kernel, for a caller whose arguments always have the types and layouts of its first call.

    Nothing checks that. Working out the types of `Roads` and `Trajectory` takes numba as long as a step.
    """
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is not None:
            return entry(*arguments)
        answer, forms = function(*arguments), cast(Any, function).overloads
        types = next(iter(forms)) if len(forms) == 1 else tuple(map(numba.typeof, arguments))
        entry = cast(Any, function).compile(types)
        return answer

    return function if numba.config.DISABLE_JIT else cast(F, call)
