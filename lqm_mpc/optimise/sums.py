"""The limits on sums of durations as linear constraints, for a general solver."""

import numpy as np
from scipy.sparse import block_diag, csc_matrix

from .._arrays import Floats, Ints
from ..model.greens.spans import BARRIER, RUN, RUN_STOP, leading
from .constraints import Limits


class Sums:
    """`matrix` times the flattened schedule gives, for each cycle, its length and each ring's lead."""

    def __init__(self, limits: Limits) -> None:
        blocks = [_rows(spans) for spans in limits.spans for _ in range(limits.low.shape[1])]
        self.matrix = csc_matrix(block_diag(blocks) if blocks else (0, 0))
        self.matrix.eliminate_zeros()
        self._cycles = np.cumsum([0, *map(len, blocks)])[:-1]

    def bounds(self, limits: Limits) -> tuple[Floats, Floats]:
        """A bound that the phases' own imply is left open, as it would make the constraints degenerate."""
        low, high = np.zeros((2, self.matrix.shape[0]))
        low[self._cycles], high[self._cycles] = limits.cycle_low.ravel(), limits.cycle_high.ravel()
        middle = self.matrix @ (limits.low + limits.high).ravel() / 2
        reach = abs(self.matrix) @ (limits.high - limits.low).ravel() / 2
        binds_low, binds_high = low > middle - reach + 1e-9, high < middle + reach - 1e-9
        return np.where(binds_low, low, -np.inf), np.where(binds_high, high, np.inf)


def _rows(spans: Ints) -> Floats:
    leads, used = leading(spans), spans[:, RUN_STOP] > 0
    rows = [leads * 1.0]
    for run in np.unique(spans[~leads, RUN]):
        rows.append(1.0 * (spans[:, RUN] == run) - (used & (spans[:, RUN] == spans[run, BARRIER])))
    return np.array(rows)
