"""A signalised grid of any size."""

from ..errors import InputError
from ..limits import MAX_LINKS, check_links
from ..network import Approach, Builder, Junction, Profile, Scenario, Stage
from ..network.checks import Problems

_LINKS_PER_JUNCTION = 16
_SHARES = {"left": 0.15, "through": 0.7, "right": 0.15}
_STAGES = (Stage("EBT EBR WBT WBR"), Stage("EBL WBL", 10), Stage("NBT NBR SBT SBR"), Stage("NBL SBL", 10))


def grid(
    rows: int = 3,
    columns: int = 3,
    *,
    spacing_m: float = 300.0,
    veh_per_h: float | Profile = 400.0,
    cycle_s: float = 90.0,
    end_s: float = 3600.0,
) -> Scenario:
    """Four-stage junctions `r0c0` (south-west) onwards, with `veh_per_h` entering on every outer arm."""
    problems = Problems()
    problems.whole("grid", "rows", rows, 1, MAX_LINKS)
    problems.whole("grid", "columns", columns, 1, MAX_LINKS)
    problems.number("grid", "spacing_m", spacing_m)
    if problems:
        raise InputError(problems)
    check_links(_LINKS_PER_JUNCTION * rows * columns + 2 * (rows + columns), "grid")
    inner = Approach(turning=_SHARES, length_m=spacing_m)
    outer = Approach(turning=_SHARES, length_m=spacing_m, veh_per_h=veh_per_h)
    builder = Builder("grid" if (rows, columns) == (3, 3) else f"grid-{rows}x{columns}", end_s)
    for row in range(rows):
        for column in range(columns):
            at_edge = {"EB": column == 0, "NB": row == 0, "WB": column == columns - 1, "SB": row == rows - 1}
            builder.add(
                Junction(
                    f"r{row}c{column}",
                    {heading: outer if edge else inner for heading, edge in at_edge.items()},
                    _STAGES,
                    cycle_s,
                    x_m=column * spacing_m,
                    y_m=row * spacing_m,
                    joins=[f"r{r}c{c}" for r, c in ((row - 1, column), (row, column - 1)) if min(r, c) >= 0],
                    exit_m=spacing_m,
                )
            )
    return builder.build()
