"""The machine beside the model: its switches become the links' greens, and their counts its detections."""

import math

import numpy as np

from ..._arrays import Floats, Ints
from ..compiling.direct import direct
from ..compiling.jit import kernel
from ..model import Model
from ..roads import Index
from .detection import CountHistory, Detection
from .machine import SignalMachine
from .records import NONE, SWITCHES, Records
from .tables import ms


def reach(model: Model) -> int:
    """For how many steps a switch can go on changing greens."""
    lags_s = model.gates.start_lost_s, model.gates.end_gain_s
    return math.ceil(np.max(lags_s, initial=0) / model.dt_s) + 2


class Wiring:
    """Writes by how much the green of each of the model's gates changes in each step, and then its yielding.

    That goes to `change[run // n, step % rows, column, run % n]`, and whoever uses a row must clear it.
    All levels start at zero.
    """

    def __init__(self, model: Model, machine: SignalMachine, change: Floats) -> None:
        self.machine, self._model, self._change, self._step = machine, model, change, ms(model.dt_s)
        self._most_steps = change.shape[1] - reach(model)
        # By display, kind and a signal's gate. The last row is for `NONE`, and stays zero.
        self._levels = np.zeros((1, 2, max(map(len, model.rights.links_of), default=0)))
        self._displays = np.full(len(machine.units.states), NONE)
        self._taken, self._add_switches = 0, direct(_add_switches)
        self._detection: Detection | None = None

    def advance(self, steps: int, counts: CountHistory, t: int) -> int:
        """Run the signals ahead of the traffic, whose present is step `t` of `counts`.

        Returns for how many of the `steps` the greens are then known. With detectors that is one.
        """
        machine = self.machine
        if machine.has_actuated:
            self._detection = self._detection or Detection(
                self._model.scenario.network, machine, self._model.roads
            )
            self._detection.read_counts(counts, t, self._step)
        steps, first = 1 if machine.has_actuated else min(steps, self._most_steps), machine.now
        machine.advance(first + steps * self._step)
        self.take_switches((first - machine.begin) // self._step)
        return steps

    def take_switches(self, step: int) -> None:
        """Those that are new in the machine's log. The traffic has made `step` steps."""
        machine, gates = self.machine, self._model.gates
        count, displays = machine.log.count.tolist()
        if count > self._taken:
            if displays >= len(self._levels):
                self._add_levels()
            where = gates.start, gates.start_lost_s, gates.end_gain_s, self._levels, self._displays
            switches, self._taken = machine.log.switches[self._taken : count], count
            self._add_switches(switches, *where, machine.begin, self._step, step, self._change)

    def clear_log(self) -> None:
        """For many runs, of which nobody wants a record."""
        self.machine.log.count[SWITCHES] = self._taken = 0

    def _add_levels(self) -> None:
        rights, known, states = self._model.rights, len(self._levels) - 1, self.machine.states()
        levels = np.zeros((len(states) + 1, *self._levels.shape[1:]))
        levels[:known] = self._levels[:known]
        for display, signal in enumerate(self.machine.log.displays["program"][known : len(states)], known):
            if shares := [rights.shares(link, states[display]) for link in rights.links_of[signal]]:
                levels[display, :, : len(shares)] = list(zip(*shares))
        self._levels = levels


@kernel
def _add_switches(
    switches: Records,
    gate_start: Index,
    start_lost_s: Floats,
    end_gain_s: Floats,
    levels: Floats,
    displays: Ints,
    begin: int,
    step: int,
    first: int,
    change: Floats,
) -> None:
    """Each link follows after its start-up loss or end gain. What is shown at the begin holds at once."""
    rows, runs_side_by_side = change.shape[1], change.shape[3]
    for switch in switches:
        run, signal = divmod(switch.unit, len(gate_start) - 1)
        out = change[run // runs_side_by_side, :, :, run % runs_side_by_side]
        old, new, offset = levels[displays[switch.unit]], levels[switch.display], int(gate_start[signal])
        displays[switch.unit] = switch.display
        for kind in range(2):
            for gate in range(offset, int(gate_start[signal + 1])):
                rise = new[kind, gate - offset] - old[kind, gate - offset]
                if rise != 0.0:
                    lag = 1000 * (start_lost_s[gate] if rise > 0.0 else end_gain_s[gate])
                    at = max((switch.time - begin + lag) / step, first) if switch.time > begin else first
                    whole, column = int(at), kind * len(start_lost_s) + gate
                    out[whole % rows, column] += rise * (1.0 - (at - whole))
                    out[(whole + 1) % rows, column] += rise * (at - whole)
