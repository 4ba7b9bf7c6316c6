"""The link model, one equation to a function, for the compiled and the CasADi form alike.

Flows are vehicles per step, and a pace is steps per metre. Names in brackets are the paper's
equation labels. `eps` is the width of the smoothing in vehicles; compiled code is always exact.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload, register_jitable

Value = Any
"""A float in compiled code, a CasADi expression otherwise. NumPy arrays work too, without smoothing."""


def lesser(a: Value, b: Value, eps: float) -> Value:
    """min(a, b), rounded off to two continuous derivatives where they are within `eps`.

    Without smoothing, a tie has the derivative of `a`; CasADi's `fmin` would average the two.
    """
    if isinstance(a, np.ndarray):
        return np.minimum(a, b)
    import casadi

    first = a <= b
    if eps == 0:
        return casadi.if_else(first, a, b)
    excess = a - b
    near = casadi.fmax(1 + (2 * first - 1) / eps * excess, 0)
    return b + first * excess - eps / 6 * near * near**2


@overload(lesser)  # type: ignore[untyped-decorator]
def _compiled_lesser(a, b, eps) -> Callable[..., Value]:  # type: ignore[no-untyped-def]
    return lambda a, b, eps: a if a < b else b


def shared(function: Callable[..., Value]) -> Callable[..., Value]:
    """A plain function that compiled code can call too."""
    register_jitable(error_model="numpy")(function)
    return function


@shared
def greater(a: Value, b: Value, eps: float) -> Value:
    return -lesser(-a, -b, eps)


@shared
def not_negative(value: Value, eps: float) -> Value:
    """Removes rounding error below zero. Smoothing does go slightly below, and must meet no kink there."""
    return value if eps > 0.0 else greater(value, 0.0, 0.0)


@shared
def capacity_factor(speed: Value, nominal_speed: Value, wave_speed: Value) -> Value:
    """[q_cr] at `speed` over [q_cr] at the nominal speed."""
    return speed * (nominal_speed + wave_speed) / (nominal_speed * (speed + wave_speed))


@shared
def queue_density(jam: Value, last_outflow: Value, critical: Value, wave_pace: Value, eps: float) -> Value:
    """[queue density2], which reduces to rho_jam - q_out / w."""
    return jam - lesser(last_outflow, critical, eps) * wave_pace


@shared
def queue_length(n_qu: Value, n_out: Value, density: Value, length: Value, eps: float) -> Value:
    """[q length], at most the link's."""
    return lesser(n_qu - n_out, density * length, eps) / density


@shared
def usable_green(green: Value, yielding: Value, blocked: Value, eps: float) -> Value:
    """b, less the part of a yielding green that opposing traffic takes."""
    return green - yielding * lesser(blocked, 1.0, eps)


@shared
def sending(saturation: Value, green: Value, ready: Value, n_out: Value, eps: float) -> Value:
    """[max_out] and [q_out_des]; `ready` is N_out_des of [inflow limit]."""
    return lesser(saturation * greater(green, 0.0, 0.0), not_negative(ready - n_out, eps), eps)


@shared
def storage(jam: Value, density: Value, queue_m: Value, length: Value) -> Value:
    """rho_q * L_q + rho_jam * L_f, the room in [in_max]."""
    return density * queue_m + jam * (length - queue_m)


@shared
def receiving(delayed_out: Value, room: Value, n_in: Value, entry: Value, eps: float) -> Value:
    """[in_max], at most the link's capacity; `delayed_out` is [sh]."""
    return lesser(greater(delayed_out + room - n_in, 0.0, eps), entry, eps)


@shared
def queue_inflow(reached: Value, n_qu: Value, next_n_out: Value, eps: float = 0.0) -> Value:
    """[N_qu_LT3], kept non-decreasing and at least N_out."""
    return greater(greater(reached, n_qu, eps), next_n_out, eps)
