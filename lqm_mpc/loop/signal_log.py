"""What the signal machine has shown, as the table `Result.phases`."""

import numpy as np
import pandas as pd

from ..model.signals.machine import SignalMachine


def phase_table(machine: SignalMachine, begin_s: float, end_s: float) -> pd.DataFrame:
    """A row for each switch, from the phase that runs at `begin_s`. Rings start with their barrier."""
    switches = machine.switches[np.argsort(machine.switches["unit"], kind="stable")]
    signal, phase, start = switches["unit"], switches["interval"], switches["time"]
    is_last = np.diff(signal, append=-1) != 0
    length = np.where(is_last, round(1000 * end_s), np.roll(start, -1)) - start

    is_early = start <= round(1000 * begin_s)
    tables = machine.tables
    part = np.where(tables.programs["has_rings"][signal], tables.intervals["barrier"][signal, phase], phase)
    stretch = np.cumsum((np.diff(part, prepend=-1) != 0) | (np.diff(signal, prepend=-1) != 0))
    running = np.zeros(len(machine.signals), dtype=np.int64)
    np.maximum.at(running, signal[is_early & (length > 0)], np.flatnonzero(is_early & (length > 0)))
    kept = ~(is_last & (length <= 0)) & (~is_early | (stretch == stretch[running[signal]]))

    rows = np.flatnonzero(kept)[np.argsort(start[kept], kind="stable")]
    return pd.DataFrame(
        {
            "signal": np.array([unit.id for unit in machine.signals], dtype=object)[signal[rows]],
            "phase": phase[rows],
            "state": np.array(machine.states(), dtype=object)[switches["display"][rows]],
            "start_s": start[rows] / 1000,
            "duration_s": length[rows] / 1000,
            "gapped_out": switches["gapped_out"][rows],
        }
    )
