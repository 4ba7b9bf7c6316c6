"""Several timings of a gap-based signal in one program, which changes between them by the clock.

Nobody knows in advance what such a signal shows at a given time, so a WAUT could cut a green or a yellow.
The program holds its phases once for each timing instead, and chooses among them in every cycle.
"""

from collections.abc import Sequence
from dataclasses import replace

from ..xmlfile import Element, make

_RULES = {"next", "earlyTarget", "finalTarget", "earliestEnd", "latestEnd"}
_CLOCK_S = 10**9
"""As the program's cycle time, this makes SUMO's time in the cycle, `c:`, a clock."""


def gap_based_day(programs: Sequence[Element], starts_s: Sequence[float], begin_s: float) -> Element | None:
    """Each program holds from its start, and the first at `begin_s`. None if they have their own rules."""
    first, rows = programs[0], [program.all("phase") for program in programs]
    count = len(rows[0])
    has_rules = first.all("condition") or any(_RULES & phase.attrs.keys() for phase in rows[0])
    fixed = [
        at for at in range(count) if not any({"minDur", "maxDur"} & row[at].attrs.keys() for row in rows)
    ]
    if has_rules or not fixed:
        return None
    lengths_s = [sum(phase.number("duration") for phase in row) for row in rows]
    own_s = begin_s if first.attrs.get("offset") == "begin" else first.number("offset", 0.0, -_CLOCK_S)
    offset_s = round((begin_s - (begin_s - own_s) % lengths_s[0]) % sum(lengths_s), 3)
    # SUMO takes the first target whose condition holds, so the latest timing comes first.
    choosing, chosen = fixed[-1], (fixed[-1] + 1) % count
    targets = " ".join(str(copy * count + chosen) for copy in reversed(range(len(rows))))
    phases = []
    for copy, (row, start_s) in enumerate(zip(rows, starts_s)):
        for at, phase in enumerate(row):
            rules = {"next": str(copy * count)} if at == count - 1 else {}
            rules |= {"next": targets} if at == choosing else {}
            rules |= {"finalTarget": f"c: >= {start_s - offset_s:.3f}"} if copy and at == chosen else {}
            phases.append(replace(phase, attrs=phase.attrs | rules))
    clock = {"coordinated": "true", "cycleTime": _CLOCK_S}
    others = [c for c in first.children if c.tag != "phase" and c.attrs.get("key") not in clock]
    others += [make("param", key=key, value=value) for key, value in clock.items()]
    return Element("tlLogic", first.attrs | make("tlLogic", offset=offset_s).attrs, phases + others)
