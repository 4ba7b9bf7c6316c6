"""The LQM advanced in steps of one second under whatever the signals show."""

import math
from collections.abc import Mapping

import numpy as np

from .._arrays import Floats, Ints
from .compiling.direct import direct
from .compiling.jit import kernel
from .dynamics.packets import read_packets
from .dynamics.rollout import rollout
from .dynamics.trajectory import rewind, with_drawn_turns
from .model import InflowLimit, Model
from .roads import Index
from .signals.detection import CountHistory
from .signals.machine import SignalMachine
from .signals.wiring import Wiring, reach

_BLOCK_STEPS = 120


class Stepper:
    """An endless run of a model with one-second steps, in constant memory. `run` row `k` is now.

    Either `drive` runs `signals` beside the traffic, or someone else does and `prepare` takes their switches.
    With a `turn_seed`, turns are drawn vehicle by vehicle.
    """

    def __init__(self, model: Model, signals: SignalMachine, turn_seed: int | None = None) -> None:
        self.model, self.time_s, self.k = model, model.scenario.begin_s, 0
        self.run = model.trajectory(max(_BLOCK_STEPS, int(model.roads.lags.max())))
        if turn_seed is not None:
            self.run = with_drawn_turns(self.run, turn_seed)
        self.open_share = np.ones(self.run.green.shape)
        """A factor on each green of the block, for incidents."""
        columns = 2 * len(model.gates.link)
        change = np.zeros((1, len(self.run.green) + reach(model), columns, 1))
        self._wiring, self._change, self._level = (
            Wiring(model, signals, change),
            change[0, :, :, 0],
            np.zeros(columns),
        )
        self._write_greens, self._rollout = direct(_write_greens), direct(rollout)
        self._read_packets = direct(read_packets)
        self.seconds = 0
        self._limits: dict[int, float] = {}
        self._slowest = math.inf
        self._make_room()

    @property
    def n_in(self) -> Floats:
        return np.asarray(self.run.n_in[self.run.past + self.k])

    @property
    def n_out(self) -> Floats:
        return np.asarray(self.run.n_out[self.run.past + self.k])

    @property
    def rates(self) -> Floats:
        """The turning rates of the last step."""
        return np.asarray(self.run.rates[min(self.k - 1, len(self.run.rates) - 1)])

    def limit_speeds(self, m_per_s: Mapping[int, float]) -> None:
        """From the next step on. A link that gets its first limit has its speed made an input."""
        self._limits |= m_per_s
        roads, links = self.model.roads, self.model.scenario.network.links
        self._limits = {link: limit for link, limit in self._limits.items() if limit < math.inf}
        if any(
            roads.speed_column[link] < 0 or roads.length[link] / limit > roads.lags[link] - 1
            for link, limit in self._limits.items()
        ):
            names = {link.id for link in self.model.varying} | {links[link].id for link in self._limits}
            self._slowest = min(self._slowest, min(self._limits.values()) / 1.5)
            limit_form: InflowLimit = "kinematic" if roads.kinematic else "paper"
            self._change_model(
                Model(
                    self.model.scenario,
                    1.0,
                    inflow_limit=limit_form,
                    variable_speed=names,
                    min_speed_m_per_s=self._slowest,
                )
            )

    def room(self) -> int:
        """The steps that are left in the block, which is as long as `run`.

        A full one gives way to the next.
        """
        run = self.run
        if self.k == len(run.green):
            rewind(run, self.k)
            self.k, driven = 0, run.speed[: run.past].copy()
            self.model.set_inputs(run, self.time_s)
            run.speed[: run.past] = driven
        return len(run.green) - self.k

    def drive(self, steps: int) -> None:
        """Advance signals and traffic together, by no more than there is `room` for."""
        while steps:
            known = self._wiring.advance(steps, self._counts, self.run.past + self.k)
            self._write_inputs(known)
            self.step(known)
            steps -= known

    def prepare(self) -> None:
        """Write the inputs of the coming step into row `k`, where a caller may alter them before `step`."""
        self.room()
        self._wiring.take_switches(self.seconds)
        self._write_inputs(1)

    def step(self, steps: int = 1) -> None:
        self._rollout(self.model.roads, self.run, self.k, self.k + steps)
        self.k += steps
        self.seconds += steps
        self.time_s += steps

    def correct(self, n_in: Floats, n_out: Floats) -> None:
        """Replace the counts that the last step reached, and drop its origin queues."""
        self.n_in[:], self.n_out[:] = n_in, n_out
        self.run.waiting[self.k] = 0.0

    def add(self, vehicles: Floats) -> None:
        """Put vehicles at the head of each link, as if they had entered long ago; take negative ones away."""
        run = self.run
        run.n_in[self.k : run.past + self.k + 1] += vehicles
        np.maximum(self.n_in, self.n_out, out=self.n_in)
        run.n_qu[self.k] = np.clip(run.n_qu[self.k] + vehicles, self.n_out, self.n_in)

    def packets(self) -> tuple[Ints, Floats, Floats]:
        """Link, vehicles and distance to the link's end, as in `Traffic`."""
        links, vehicles, distances = self._packets
        count = self._read_packets(self.model.roads, self.run, self.k, links, vehicles, distances)
        return links[:count].copy(), vehicles[:count].copy(), distances[:count].copy()

    def _write_inputs(self, steps: int) -> None:
        run, model, k = self.run, self.model, self.k
        levels = self._change, self._level, model.gates.link, model.constant_yielding, self.open_share
        self._write_greens(*levels, self.seconds - k, k, k + steps, run.green, run.yielding)
        for link, limit in self._limits.items():
            speeds = run.speed[run.past + k : run.past + k + steps, model.roads.speed_column[link]]
            np.minimum(speeds, limit, out=speeds)

    def _make_room(self) -> None:
        run, links = self.run, np.arange(len(self.model.roads.lags))
        rows = np.zeros(1, dtype=np.int64), links, np.full(len(links), -1), len(links)
        self._counts = CountHistory(run.n_in.ravel(), run.n_out.ravel(), *rows)
        room = int((self.model.roads.lags + 1).sum())
        self._packets = np.zeros(room, dtype=np.int64), np.zeros(room), np.zeros(room)

    def _change_model(self, model: Model) -> None:
        """Go on with a model that has more speeds as inputs, and so may need a longer past."""
        old, past = self.run, max(int(model.roads.lags.max()), self.run.past)
        earlier = (past - old.past, 0), (0, 0)
        speed = model.speeds.means(self.time_s - self.k - past, 1.0, past + len(old.green))
        columns = model.roads.speed_column[self.model.roads.speed_column >= 0]
        speed[past - old.past :, columns] = old.speed
        n_in, n_out = (np.pad(counts, earlier, mode="edge") for counts in (old.n_in, old.n_out))
        self.model, self.run = model, old._replace(past=past, speed=speed, n_in=n_in, n_out=n_out)
        self._make_room()


@kernel
def _write_greens(
    change: Floats,
    level: Floats,
    gated: Index,
    constant_yielding: Floats,
    open_share: Floats,
    clock: int,
    first: int,
    stop: int,
    green: Floats,
    yielding: Floats,
) -> None:
    """Rows `first` to `stop - 1` of a block that began with step `clock`.

    `level` is the sum of all changes.
    """
    for k in range(first, stop):
        due = change[(clock + k) % len(change)]
        for column in range(len(level)):
            total = level[column] + due[column]
            level[column], due[column] = total if abs(total) >= 1e-9 else 0.0, 0.0
        for link in range(green.shape[1]):
            green[k, link], yielding[k, link] = (
                open_share[k, link],
                open_share[k, link] * constant_yielding[link],
            )
        for gate in range(len(gated)):
            link = gated[gate]
            green[k, link] = open_share[k, link] * level[gate]
            yielding[k, link] = open_share[k, link] * level[len(gated) + gate]
