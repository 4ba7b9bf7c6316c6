"""Count tables put to use as a scenario's demand and turning rates."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...network import Builder, Junction, Profile
from ...network.checks import Problems, listed
from ...network.links import turn_name
from ...network.profile import shares_of
from ...network.streets.lanes import MOVES
from ...network.streets.movements import far_turn
from ..common.clock import DAY_S, clock_text
from ..common.files import PathLike
from .choosing import PICK_A_DAY
from .headings import Key
from .options import Options
from .reader import Counts, read_file
from .series import Series

_MOST_GAPS = 5
_ROUNDING = 0.0151
"""Three shares in whole percent are this close to summing to 1, and are scaled to do so."""


def add_counts(builder: Builder, path: PathLike, **options: Any) -> Builder:
    """Take demand and turning rates from a CSV file or workbook, in place of those stated so far.

    Add the junctions and links first. `options` are the keys of `[[counts]]`, such as `unit`, `junction`
    and `date`. The table's problems are reported by `builder.build()`.
    """
    CountFile(builder, path, options).apply()
    return builder


class CountFile:
    """A table read against a builder's parts. Its `span_s` is known before it is applied."""

    def __init__(self, builder: Builder, path: PathLike, options: Mapping[str, Any]) -> None:
        self._builder, self._name, self._problems = builder, Path(path).name, Problems()
        self._outline = builder.outline()
        builder.sources.append(Path(os.path.realpath(path)))
        junctions = [part.id for part in builder.parts if isinstance(part, Junction)]
        self._counts, self._blank_as_zero = Counts({}), options.get("blank_as_zero")
        try:
            self._counts = read_file(path, self._outline.links, junctions, Options(**options))
        except InputError as error:
            builder.problems += [f"{error.source}: {problem}" for problem in error.problems]
        self._series = self._counts.series
        self._targets = {key.second for key in self._series if key.kind == "turn"}

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first count to the end of the last; infinite where the table does not say."""
        traffic = [series for series in self._series.values() if not series.is_share]
        first = min((series.starts_s[0] for series in traffic), default=-math.inf)
        return first, max((series.ends_s[-1] for series in traffic), default=math.inf)

    def apply(self) -> None:
        groups: dict[tuple[str, str, str], dict[str, Series]] = {}
        for key, series in self._series.items():
            heading, last = (key.second[:2], key.second[2:]) if key.kind == "movement" else ("", key.second)
            groups.setdefault((key.kind, key.first, heading), {})[last] = series
            if (other := self._builder.counted.get(str(key))) is not None:
                self._problems.append(f"{key} is also counted in {other}; join the two tables")
            self._builder.counted[str(key)] = self._name
        for note in self._counts.notes:
            self._note(note)
        if self._counts.in_pcu:
            self._without_heavy_vehicles()
        self._check_period()
        for (kind, name, heading), by_target in groups.items():
            if kind == "movement":
                self._movements(name, heading, by_target)
            elif kind == "turn":
                self._turns(name, by_target)
            elif by_target[""].is_share:
                self._problems.append(f"link {name!r} has a share, but no turn; add a column headed 'to'")
            else:
                self._demand(name, by_target[""].profile())
        self._builder.problems += [f"{self._name}: {problem}" for problem in self._problems]

    def _without_heavy_vehicles(self) -> None:
        """Passenger-car units already allow for them, on every link that this traffic reaches."""
        keys = self._series
        waiting = [f"{k.first}.{k.second[:2]}" if k.kind == "movement" else k.first for k in keys]
        unseen = set(self._outline.links)
        while waiting:
            if (link := waiting.pop()) in unseen:
                unseen.remove(link)
                self._builder.set_heavy_share(link, 0.0)
                waiting += filter(None, self._outline.targets.get(link, ()))

    def _check_period(self) -> None:
        (first, last), begin, end = self.span_s, self._builder.begin_s, self._builder.end_s
        if begin < end and not (first < end and begin < last):
            self._problems.append(
                f"the counts run from {clock_text(first)} to {clock_text(last)}, but the scenario from "
                f"{clock_text(begin)} to {clock_text(end)}; put the begin, the end and the table on one clock"
            )
        if begin < first:
            self._note(f"no traffic is counted before {clock_text(first)}")
        if last < end:
            self._note(f"no traffic is counted after {clock_text(last)}")
        lacking: dict[tuple[float, float], list[Key]] = {}
        for key, series in self._series.items():
            gaps = [(first, series.starts_s[0]), *series.gaps_s, (series.ends_s[-1], last)]
            missing = [gap for gap in gaps if max(gap[0], begin) < min(gap[1], end)]
            if missing and not series.is_share:
                lacking.setdefault(missing[0], []).append(key)
        for (start, stop), keys in list(lacking.items())[:_MOST_GAPS]:
            fix = (
                "add one, 0 if there was no traffic, or simulate only the time that was counted "
                "(with begin and end, or peak_hour); blank_as_zero = true fills in rows that others have"
            )
            if self._counts.days and stop // DAY_S > (start - 1) // DAY_S:
                fix = f"the table holds the days {listed(self._counts.days)}; {PICK_A_DAY}"
            others = f", like {len(keys) - 1:,} more" if keys[1:] else ""
            span = f"from {clock_text(start)} to {clock_text(min(stop, end))}"
            self._problems.append(f"{keys[0]} has no value {span}{others}; {fix}")
        if rest := sum(map(len, list(lacking.values())[_MOST_GAPS:])):
            self._problems.append(f"{rest:,} more series have such gaps")

    def _demand(self, link: str, veh_per_s: Profile) -> None:
        if link in self._outline.fed:
            self._note(f"link {link!r} is fed by others, so its count is added to their traffic")
        self._builder.set_demand(link, veh_per_s)

    def _turns(self, source: str, counted: Mapping[str, Series]) -> None:
        by_target = {target or None: series for target, series in counted.items()}
        targets = self._outline.targets.get(source, list(by_target))
        for target in by_target:
            if target not in targets:
                known = ", ".join(repr(name or "out") for name in targets)
                self._problems.add(turn_name((source, target)), f"no such turn; {source!r} leads to {known}")
        for target in targets:
            if target not in by_target:
                self._problems.add(
                    turn_name((source, target)), "it has no count; add one, 0 if it has no traffic"
                )
        total, shares = self._shares(f"link {source!r}", list(by_target.values()))
        if set(targets) == set(by_target):
            self._builder.set_rates(source, dict(zip(by_target, shares)))
        is_entry = source not in self._outline.fed and source not in self._targets
        if total and is_entry and Key("link", source) not in self._series:
            self._builder.set_demand(source, total)

    def _movements(self, name: str, heading: str, counted: Mapping[str, Series]) -> None:
        parts, where = self._builder.parts, f"junction {name!r}, {heading}"
        index, junction = next(
            (i, p) for i, p in enumerate(parts) if isinstance(p, Junction) and p.id == name
        )
        has_traffic = any(any(series.values) for series in counted.values())
        if heading not in junction.approaches:
            if has_traffic:
                self._problems.add(where, "it is counted, but the junction has no such approach; add it")
            return
        for move in self._outline.moves.get((name, heading), ""):
            if move not in counted and not self._blank_as_zero:
                self._problems.add(
                    where, f"{heading}{move} has a lane but no count; add one, or change the lanes"
                )
        total, _ = self._shares(where, list(counted.values()))
        profiles = {move: series.profile() for move, series in counted.items()}
        if (u_turns := profiles.pop("U", None)) and any(u_turns.values):
            far = far_turn(self._builder.left_hand)
            profiles[far] = shares_of([profiles.get(far, Profile.constant(0)), u_turns])[0]
            self._note(f"U-turns of {where} are counted as {MOVES[far]} turns")
        words = [MOVES[move] for move in profiles]
        approach = junction.approaches[heading]
        if total:
            volumes = {word: profile.scaled(3600) for word, profile in zip(words, profiles.values())}
            approach = replace(approach, veh_per_h=volumes, turning=None)
        else:
            approach = replace(approach, turning=dict(zip(words, shares_of(list(profiles.values()))[1])))
        parts[index] = replace(junction, approaches={**junction.approaches, heading: approach})

    def _shares(self, where: str, counted: list[Series]) -> tuple[Profile | None, list[Profile]]:
        """The total, unless the series are shares already, and each one's share."""
        total, shares = shares_of([series.profile() for series in counted])
        if not any(series.is_share for series in counted):
            return total, shares
        error, value, time_s = max((abs(v - 1), v, t) for t, v in zip(total.times_s, total.values))
        if not all(series.is_share for series in counted):
            self._problems.add(where, "it has both counts and shares; use one kind")
        elif error > _ROUNDING:
            when = "" if total.is_constant else f" at {clock_text(time_s)}"
            self._problems.add(where, f"turning rates sum to {value:g}{when}; they must sum to 1, or 100%")
        return None, shares

    def _note(self, text: str) -> None:
        self._builder.notes = (*self._builder.notes, f"{self._name}: {text}.")
