"""Junctions named after their streets, as in "Main St & Oak Ave/Mill Rd", however those are spelt."""

import cmath
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

_KINDS = {
    "st": "street str strasse",
    "rd": "road",
    "ave": "avenue av avenida",
    "blvd": "boulevard bd",
    "dr": "drive",
    "ln": "lane",
    "pl": "place",
    "ct": "court",
    "cir": "circle",
    "cres": "crescent",
    "ter": "terrace",
    "trl": "trail",
    "hwy": "highway",
    "pkwy": "parkway pky",
    "expy": "expressway expwy",
    "fwy": "freeway",
    "pike": "pk",
    "way": "wy",
    "sq": "square",
}
_SIDES = {"n": "north", "s": "south", "e": "east", "w": "west"}
_SIDES |= {a + b: _SIDES[a] + _SIDES[b] for a in "ns" for b in "ew"}
_BOUNDS = {f"{side}b": f"{_SIDES[side]}bound" for side in "nsew"}
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth"
_SHORT = {long: short for short, forms in (_KINDS | _SIDES | _BOUNDS).items() for long in forms.split()}
_SHORT |= {word: str(number) for number, word in enumerate(_ORDINALS.split(), 1)}
_SHORT |= {"saint": "st", "mount": "mt", "fort": "ft", "interstate": "i", "ramps": "ramp"}
_IN_LINE_RAD = math.radians(30)


class _Street(NamedTuple):
    """ "N Main St" has the `side` n, the `name` main and the `kind` st."""

    name: str
    side: str
    kind: str

    def could_be(self, other: "_Street") -> bool:
        """Either may leave out the side or the kind."""
        return self.name == other.name and all(a == b or not (a and b) for a, b in zip(self[1:], other[1:]))


def junction_name(arms: Iterable[tuple[str, complex]]) -> str:
    """From each arm's street and direction, busiest first. Arms in line are one street with two names."""
    streets: list[tuple[complex, list[str]]] = []
    for name, way in arms:
        if not name or any(_street(name).could_be(_street(n)) for _, names in streets for n in names):
            continue
        in_line = (names for axis, names in streets if abs(cmath.phase((way / axis) ** 2)) < 2 * _IN_LINE_RAD)
        if names := next(in_line, None):
            names.append(name)
        else:
            streets.append((way, [name]))
    return " & ".join("/".join(names) for _, names in streets)


def best_matches(site: str, junction_names: Mapping[str, str]) -> list[str]:
    """The junctions that have each street that `site` names, by one of its names at least.

    Of those, only the ones with most of its names are given, and then those that have them all exactly.
    """
    between = r"[&@]" if re.search("[&@]", site) else r"\s(?:and|at|x|\+|-)\s"
    wanted = [names for part in re.split(between, site, flags=re.IGNORECASE) if (names := _streets(part))]
    least = min(2, len({street for names in wanted for street in names}))
    scores = {}
    for junction, name in junction_names.items():
        own = _streets(name)
        found = [{street for street in own if any(map(street.could_be, names))} for names in wanted]
        if wanted and all(found) and len(matched := set().union(*found)) >= least:
            named = [street for names in wanted for street in names if any(map(street.could_be, matched))]
            scores[junction] = len(named), all(street in own for street in named)
    best = max(scores.values(), default=None)
    return [junction for junction, score in scores.items() if score == best]


@lru_cache(maxsize=16_384)
def _streets(text: str) -> tuple[_Street, ...]:
    """A name in brackets is another name of the street."""
    return tuple(street for street in map(_street, re.split(r"[&/;()]", text)) if street.name)


def _street(text: str) -> _Street:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b|['\u2019]", "", plain)
    plain = re.sub(r"(?<=\w)(?:strasse|str)\b", " st", plain)
    words = [_SHORT.get(word, word) for word in re.findall(r"\d+|[^\W\d_]+", plain)]
    # "North St" and "Avenue E" are names, so a word and its kind are never taken apart further.
    side = words.pop() if words[2:] and words[-1] in _SIDES else ""
    kind = words.pop() if words[1:] and words[-1] in _KINDS else ""
    if not side and words[1:] and words[0] in _SIDES:
        side = words.pop(0)
    return _Street("".join(words), side, kind)
