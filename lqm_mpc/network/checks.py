"""A list of problems, and the checks of single values that add to it."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise
from numbers import Integral, Real
from typing import Literal, get_args

from ..errors import suggestion
from .profile import Profile

Sign = Literal["any", "positive", "zero or more"]

_MOST_SUGGESTIONS = 25
_MOST_ALIKE = 3
_PLACE = re.compile(
    r"((?:sheet '.*?', )?(?:line|row) \d+(?:, column (?:'.*?'|\".*?\"|\d+))?): (.*)", re.DOTALL
)
_DETAIL = re.compile(r"; did you mean .*|; check the spelling.*|'[^']*'|\"[^\"]*\"|\d+|\b[NSEW]B[LTRU]\b")


class Problems(list[str]):
    """Each check records what is wrong at `where` and returns whether all is well."""

    def add(self, where: str, problem: str) -> None:
        self.append(f"{where}: {problem}" if where else problem)

    def number(self, where: str, name: str, value: object, sign: Sign = "positive") -> bool:
        if is_number(value, sign):
            return True
        shown = f"{value:g}" if isinstance(value, float) else repr(value)[:60]
        need = {"any": "a finite number", "positive": "a positive number"}.get(sign, "a number, zero or more")
        self.add(where, f"{name} is {shown}; it must be {need}" + ", without quotes" * isinstance(value, str))
        return False

    def within(self, where: str, name: str, value: object, low: float, high: float) -> bool:
        if isinstance(value, Real) and is_number(value) and low <= float(value) <= high:
            return True
        self.add(where, f"{name} is {value!r}; it must be a number from {low:g} to {high:g}")
        return False

    def whole(self, where: str, name: str, value: object, low: int, high: int) -> bool:
        if isinstance(value, int | Integral) and not isinstance(value, bool) and low <= int(value) <= high:
            return True
        self.add(where, f"{name} is {value!r}; it must be a whole number from {low} to {high}")
        return False

    def profile(self, where: str, name: str, profile: object, sign: Sign = "zero or more") -> bool:
        if not isinstance(profile, Profile):
            self.add(where, f"{name} is {profile!r}; it must be a Profile")
            return False
        times, values = profile.times_s, profile.values
        if not times or len(times) != len(values):
            self.add(where, f"{name} has {len(times)} times and {len(values)} values; give a value per time")
            return False
        if len(times) == 1 and math.isfinite(times[0]):
            return self.number(where, name, values[0], sign)
        ordered = all(map(math.isfinite, times)) and all(a < b for a, b in pairwise(times))
        if not ordered:
            self.add(where, f"the times of {name} must be finite and increasing")
        for time_s, value in zip(times, values):
            if not is_number(value, sign):
                return self.number(where, f"{name} at {time_s:g} s", value, sign)
        return ordered

    def choice(self, where: str, name: str, value: object, literal: object) -> None:
        """`literal` is the `Literal` type of the values that are allowed."""
        if value not in get_args(literal):
            self.add(where, f"{name} is {value!r}; use {', '.join(map(repr, get_args(literal)))}")

    def known(self, where: str, kind: str, name: object, known: Collection[str]) -> bool:
        """Pass a set or a mapping as `known`, to keep the check quick."""
        if name in known:
            return True
        # A suggestion searches every name, so a flood of them would take quadratic time.
        hint = suggestion(str(name), map(str, known)) if len(self) < _MOST_SUGGESTIONS else ""
        self.add(where, f"there is no {kind} {name!r}{hint or '; check the spelling or add it'}")
        return False

    def unique(self, kind: str, names: Iterable[object]) -> None:
        for name, count in Counter(names).items():
            if count > 1:
                self.add(f"{kind} {name!r}", f"given {count} times; keep one")

    def summarised(self) -> list[str]:
        """The problems, with one that recurs on many lines of a table told once, with a count."""
        groups: dict[str, list[tuple[str, str, str]]] = {}
        for problem in dict.fromkeys(self):
            match = _PLACE.fullmatch(problem)
            place, text = (match[1], match[2]) if match else ("", problem)
            groups.setdefault(_DETAIL.sub("", text) if match else problem, []).append((problem, place, text))
        told = []
        for group in groups.values():
            if len(group) <= _MOST_ALIKE:
                told += [problem for problem, *_ in group]
                continue
            values = dict.fromkeys(found[1] for *_, text in group if (found := re.search("'([^']*)'", text)))
            others = f"; also {listed(list(values)[1:])}" if len(values) > 1 else ""
            told.append(f"{group[0][0]} ({len(group):,} times, the last at {group[-1][1]}{others})")
        return told


def listed(names: Iterable[object], most: int = 8) -> str:
    """The first few of `names` in quotes, and how many more there are."""
    shown = [repr(str(name)) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if shown[most:] else "")


def is_number(value: object, sign: Sign = "any") -> bool:
    if not isinstance(value, float):
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        try:
            value = float(value)
        except OverflowError:
            return False
    return math.isfinite(value) and (sign == "any" or value > 0 or (value == 0 and sign != "positive"))
