"""Traffic that was counted in sessions, such as a morning and an evening peak, with breaks between them."""

from collections.abc import Sequence
from itertools import pairwise

from .checks import is_number
from .profile import Profile

Span = tuple[float, float]

_STEP_S = 1e-3
"""In a linear profile, a step is a ramp this long."""


def session_problems(sessions: Sequence[object]) -> list[str]:
    times = [time_s for s in sessions if isinstance(s, list | tuple) and len(s) == 2 for time_s in s]
    if len(times) < 2 * len(sessions) or not all(map(is_number, times)):
        return ["each session must be a begin and an end in seconds, as in [[25200, 32400], [57600, 64800]]"]
    if not all(a < b for a, b in pairwise(times)):
        return ["each session must end after it begins, and before the next begins; put them in order"]
    return []


def breaks(sessions: Sequence[Span]) -> list[Span]:
    return [(end_s, begin_s) for (_, end_s), (begin_s, _) in pairwise(sessions)]


def within(sessions: Sequence[Span], period_s: Span) -> list[Span]:
    """The sessions as far as they lie in the period, or else that period."""
    spans = ((max(begin_s, period_s[0]), min(end_s, period_s[1])) for begin_s, end_s in sessions)
    return [span for span in spans if span[0] < span[1]] or [period_s]


def mean_in(profile: Profile, spans: Sequence[Span]) -> float:
    total = sum(float(profile.means(span)[0]) * (span[1] - span[0]) for span in spans)
    return total / sum(end_s - begin_s for begin_s, end_s in spans)


def without_breaks(traffic: Profile, sessions: Sequence[Span]) -> Profile:
    """`traffic` with none between the sessions."""
    for first, last in breaks(sessions):
        if traffic.means((first, last))[0] < 1e-12:
            continue
        points = {t: v for t, v in zip(traffic.times_s, traffic.values) if not first <= t <= last}
        points.setdefault(sessions[0][0], float(traffic.at(sessions[0][0])))
        if traffic.linear:
            points |= {first - _STEP_S: float(traffic.at(first)), last: 0.0}
        points |= {first: 0.0, last + _STEP_S * traffic.linear: float(traffic.at(last))}
        times = tuple(sorted(points))
        traffic = Profile(times, tuple(points[time_s] for time_s in times), traffic.linear)
    return traffic
