"""The safety layer: what a controller may ask of the signal machine, and what it is told of it."""

import reprlib
from array import array
from collections.abc import Mapping, Sequence, Sized
from collections.abc import Set as AbstractSet
from itertools import accumulate

import numpy as np

from ..errors import InputError, suggestion
from ..model.signals.machine import SignalMachine
from ..model.signals.records import NONE
from .controller import Durations
from .observation import Call, SignalStatus

_NO_LISTS = str, bytes, Mapping, AbstractSet


class SafetyLayer:
    """A controller asks for the lengths of phases, and never names a state.

    Whatever it asks, the `machine` shows the phases in the program's order, and none shorter or longer than
    its bounds. Where the plant's steps allow no length within them, the phase is made longer.
    """

    def __init__(self, machine: SignalMachine) -> None:
        self.machine = machine
        self._index = {signal.id: position for position, signal in enumerate(machine.signals)}
        self._with_buttons = [(p, s) for p, s in enumerate(machine.signals) if s.bypasses and s.controlled]

    def request(self, durations: Durations) -> bool:
        """Take a controller's answer. Returns False if a list was unusable, so that the earlier one stays."""
        if not durations:
            return True
        try:
            positions = [self._index[name] for name in durations]
        except KeyError as error:
            hint = suggestion(str(error.args[0]), self._index)
            raise InputError(f"the controller named an unknown signal {error.args[0]!r}{hint}") from None
        lists = list(map(_seconds, durations, durations.values()))
        rows = np.array([positions, list(accumulate(map(len, lists)))], dtype=np.int64)
        return self.machine.request(rows[0], rows[1], np.frombuffer(bytearray().join(lists)))

    def hear(self, calls: Sequence[Call] | None) -> None:
        """Take the crossings at which someone waits. With None, every crossing is served."""
        for position, signal in self._with_buttons:
            jumps = self.machine.units.timers["jump"][position]
            jumps[:] = NONE
            called = {call.group for call in calls or () if call.signal == position}
            for after, to in reversed(signal.bypasses) if calls is not None else ():
                if called.isdisjoint(signal.on_demand_groups(after, to)):
                    jumps[after] = to

    def status(self) -> SignalStatus:
        return SignalStatus(*self.machine.status())


def _seconds(name: str, lengths: Sequence[float]) -> "array[float]":
    try:
        if type(lengths) is list or (isinstance(lengths, Sized) and not isinstance(lengths, _NO_LISTS)):
            return array("d", lengths if type(lengths) is list else map(float, lengths))
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"the controller gave {reprlib.repr(lengths)} for signal {name!r}; give a list of seconds, "
        "starting with the running phase"
    )
