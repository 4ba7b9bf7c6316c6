"""The last minutes of a count, second by second."""

import math

import numpy as np

from .._arrays import Floats
from ..network import Network

_LONGEST_S = 600


class History:
    """As many rows as a backward wave needs to cross the longest link. Rows once handed out never change."""

    def __init__(self, network: Network) -> None:
        crossing_s = max(link.length_m / link.wave_speed_m_per_s for link in network.links)
        self._keep = min(math.ceil(crossing_s), _LONGEST_S) + 12
        self._rows = np.zeros((2 * self._keep, len(network.links)))
        self._used = 1

    def append(self, counts: Floats) -> None:
        self.extend(counts[None])

    def extend(self, rows: Floats) -> None:
        if self._used + len(rows) > len(self._rows):
            rows = np.concatenate((self.recent(), rows[-self._keep :]))[-self._keep :]
            self._rows, self._used = np.empty(self._rows.shape), 0
        self._rows[self._used : self._used + len(rows)] = rows
        self._used += len(rows)

    def recent(self) -> Floats:
        return self._rows[max(self._used - self._keep, 0) : self._used]
