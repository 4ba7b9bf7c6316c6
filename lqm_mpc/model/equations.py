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


LEAST_GAP_SHARE = 0.08
"""What a turn that gives way usually keeps of its saturation flow against continuous traffic."""
HALT_S = 4.0
"""A vehicle that is held this long comes to a halt. Braking and speeding up absorb a shorter wait."""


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
def discharge(saturation: Value, green: Value) -> Value:
    """[max_out], as a flow."""
    return saturation * greater(green, 0.0, 0.0)


@shared
def passable(saturation: Value, green: Value, yielding: Value, blocked: Value) -> Value:
    """The most that others expect of a link. A queue that has to give way itself moves off slowly."""
    return discharge(saturation, green - blocked * yielding)


@shared
def priority_stream(capacity: Value, coming: Value, gone: Value, window: Value, eps: float) -> Value:
    """The flow that a driver who gives way sees: what leaves a link in `window` steps around the present."""
    return lesser(capacity, not_negative(coming - gone, eps) / window, eps)


@shared
def gap_share(opposed: Value, unopposed: Value, least: Value) -> Value:
    """Capacity in the gaps over saturation flow. `opposed` is the flow of the foes times their gap.

    It falls like exp(-opposed), as for random headways, and faster as the foes form a queue.
    """
    free = greater(1.0 - opposed / 4, 0.0, 0.0)
    free = free * free
    return least + (unopposed - least) * free * free


@shared
def drag(gaps: Value, minor_share: Value) -> Value:
    """Saturation headways that the mean vehicle of a link spends in waiting for a gap."""
    return minor_share * (1.0 / gaps - 1.0)


@shared
def giving_way(yielding: Value, minor_share: Value) -> Value:
    """The green in which a link gives way, from the `yielding` that continuous traffic would take of it."""
    return yielding * (1.0 + LEAST_GAP_SHARE / (minor_share * (1.0 - LEAST_GAP_SHARE)))


@shared
def usable_green(green: Value, minor_green: Value, dragged: Value, bound: Value) -> Value:
    """b, less the waits for gaps, where only the share `bound` of the traffic needs the link's own lanes."""
    return (green - minor_green * dragged / (bound + dragged)) / bound


@shared
def after_gaps(held: Value, wait: Value) -> Value:
    """What would leave of `held` vehicles if each waits `wait` steps for a gap, on average."""
    return held / (1.0 + wait)


@shared
def storage(jam: Value, density: Value, queue_m: Value, length: Value) -> Value:
    """rho_q * L_q + rho_jam * L_f, the room in [in_max]."""
    return density * queue_m + jam * (length - queue_m)


@shared
def group_slack(own: Value, total: Value, room_share: Value, beside: Value, eps: float) -> Value:
    """A link's part of the `total` slack of its lane group, with at most `beside` vehicles on other lanes.

    So a turn that is bound to its lane fills that lane, and leaves the next to those who pass.
    """
    return lesser(room_share * total, own + beside, eps)


@shared
def receiving(slack: Value, entry: Value, eps: float) -> Value:
    """[in_max], at most the link's capacity. `slack` is [sh] plus the room, less N_in."""
    return lesser(greater(slack, 0.0, eps), entry, eps)


@shared
def queue_inflow(reached: Value, n_qu: Value, next_n_out: Value, eps: float = 0.0) -> Value:
    """[N_qu_LT3], kept non-decreasing and at least N_out."""
    return greater(greater(reached, n_qu, eps), next_n_out, eps)


@shared
def halting(was_ready: Value, before: Value, n_out: Value, eps: float) -> Value:
    """Of the vehicles that became ready in the step `HALT_S` ago, those that have still not left.

    `was_ready` and `before` are `ready` of that step and of the one before it.
    """
    return greater(was_ready - greater(n_out, before, eps), 0.0, eps)
