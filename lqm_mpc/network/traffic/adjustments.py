"""The peak-hour factor and the heavy-vehicle share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..links import Demand, Link
from ..profile import Profile

HEAVY_PCU = 2.0
"""The cars that one heavy vehicle stands for, as in the Highway Capacity Manual's method for signals."""
RANGES = {"peak_hour_factor": (0.25, 1.0), "heavy_share": (0.0, 1.0)}

_QUARTER_S, _HOUR_S = 900.0, 3600.0


def with_heavy_vehicles(link: Link, share: float) -> Link:
    """`link`, whose figures are for cars, as it is for traffic with this share of heavy vehicles."""
    if not share:
        return link
    size = 1 + share * (HEAVY_PCU - 1)
    return replace(
        link,
        jam_density_veh_per_m=link.jam_density_veh_per_m / size,
        saturation_veh_per_s=link.saturation_veh_per_s and link.saturation_veh_per_s / size,
    )


def busiest_hour(demand: Sequence[Demand], period_s: tuple[float, float]) -> tuple[float, float]:
    """The first hour with most demand, in quarters from the begin; the whole of a shorter period."""
    begin, end = period_s
    if end - begin < _HOUR_S + _QUARTER_S or not demand:
        return begin, min(end, begin + _HOUR_S)
    edges = np.arange(begin, end + 1e-6, _QUARTER_S)
    hours = np.convolve(np.sum([d.veh_per_s.means(edges) for d in demand], axis=0), np.ones(4), "valid")
    start = float(edges[np.argmax(hours >= hours.max() * (1 - 1e-9))])
    return start, start + _HOUR_S


def with_peak(
    demand: Sequence[Demand], factors: Mapping[str, float], period_s: tuple[float, float]
) -> tuple[list[Demand], list[str]]:
    """Demand whose busiest hour keeps its volume and runs at volume / factor in its second quarter.

    A period under 45 minutes has that quarter in its middle. Also returns the links that are left as they
    are, since their demand already varies within the hour.
    """
    if all(factor == 1 for factor in factors.values()):
        return list(demand), []
    first, last = busiest_hour(demand, period_s)
    peak = first + min(_QUARTER_S, max(last - first - _QUARTER_S, 0) / 2)
    result, varying = [], []
    for entry in demand:
        factor, profile = factors.get(entry.link, 1.0), entry.veh_per_s
        inside = [time_s for time_s in profile.times_s if first < time_s < last] + [last] * profile.linear
        rate = float(profile.at(first))
        if factor < 1 and not np.allclose(profile.at(inside), rate, rtol=1e-9, atol=0):
            varying.append(entry.link)
        elif factor < 1 and rate > 0:
            rest, after = rate * (4 - 1 / factor) / 3, first + _HOUR_S
            points = {t: v for t, v in zip(profile.times_s, profile.values) if not first <= t <= after}
            points |= {first: rest, peak: rate / factor, peak + _QUARTER_S: rest}
            points[after] = float(profile.at(after))
            if first > period_s[0]:
                points.setdefault(period_s[0], float(profile.at(period_s[0])))
            if profile.linear:  # a step is a steep ramp
                steps = {first: rate, peak: rest, peak + _QUARTER_S: rate / factor, after: rest}
                points |= {time_s - 1e-3: value for time_s, value in steps.items()}
            times = tuple(sorted(points))
            entry = Demand(entry.link, Profile(times, tuple(points[t] for t in times), profile.linear))
        result.append(entry)
    return result, varying
