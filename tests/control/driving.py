"""Signals driven through the safety layer with no plant, and the audit in ../shared."""

import importlib
import math
import sys
import xml.etree.ElementTree as ET
from itertools import groupby
from unittest import mock

import numpy as np
from support import SHARED

from lqm_mpc.control.safety import SafetyLayer
from lqm_mpc.model.signals.machine import SignalMachine
from lqm_mpc.network import Link, Network, Phase, Signal


def stage(state, duration_s=20, low_s=5, high_s=40):
    return Phase(state, duration_s, low_s, high_s)


def signal(name, *phases, **more):
    """A phase is a `Phase`, or the state and length of a fixed one."""
    return Signal(name, tuple(p if isinstance(p, Phase) else Phase(*p) for p in phases), **more)


THREE = signal(
    "three",
    *(stage("Grr"), ("yrr", 3), ("rrr", 2), stage("rGr"), ("ryr", 4), ("rrr", 1), stage("rrG"), ("rry", 3)),
)
WALK = signal(
    "walk",
    *(stage("Grrr"), ("yrrr", 3), stage("rGrG"), ("rGrr", 6), ("ryrr", 3), stage("rrGr"), ("rryr", 3)),
    pedestrian_groups=(3,),
)
ODD = (
    THREE,
    WALK,
    signal(
        "fractions", stage("Gr", 20.4, 6.5, 30.5), ("yr", 3.3), ("rr", 0.4), stage("rG", 11.2), ("ry", 2.7)
    ),
    signal("no yellow", stage("Grr"), stage("rGr"), stage("rrG"), offset_s=7.5),
    signal("one phase", stage("GG")),
    signal("all fixed", ("Gr", 12), ("yr", 3), ("rG", 4), ("ry", 3)),
    signal("outside bounds", stage("Gr", 60), ("yr", 3), stage("rG", 3), ("ry", 3)),
    signal(
        "lagging turn",
        *(stage("GGgr"), ("Gygr", 3), stage("GrGr", 6), ("yryr", 3), stage("rrrG"), ("rrry", 3), ("uuur", 1)),
        conflicts=((1, 2),),
    ),
)


def network_of(*signals):
    return Network((Link("road", 100.0),), signals=signals)


def drive(network, decide, seconds, *, plan=None, begin_s=0.0, skip_stages=False, step_s=1.0):
    """Each signal's state in each of the plant's steps. `decide(second, status)` may return None."""
    layer = layer_of(network, plan, begin_s, seconds, skip_stages=skip_stages, step_s=step_s)
    machine, step = layer.machine, round(1000 * step_s)
    for second in range(seconds):
        layer.request(decide(second, layer.status()) or {})
        machine.advance(machine.begin + step * math.ceil(1000 * (second + 1) / step))
    return states_in_steps(machine, step)


def layer_of(network, plan=None, begin_s=0.0, seconds=3600, **settings):
    if plan:
        plan.check(network)
    return SafetyLayer(SignalMachine(network.signals, [plan], begin_s, begin_s + seconds, **settings))


def states_in_steps(machine, step=1000):
    times, states, found = np.arange(machine.begin, machine.now, step), np.array(machine.states(), object), {}
    for position, own in enumerate(machine.signals):
        switches = machine.switches[machine.switches["unit"] == position]
        found[own.id] = states[
            switches["display"][switches["time"].searchsorted(times, "right") - 1]
        ].tolist()
    return found


def spans(states):
    return [(state, len(list(run))) for state, run in groupby(states)]


def edges(states, group, letters="Gg"):
    """The steps at which a group starts to show one of `letters`, and those at which it stops."""
    on = [state[group] in letters for state in states]
    changes = [k for k in range(1, len(on)) if on[k] != on[k - 1]]
    return [k for k in changes if on[k]], [k for k in changes if not on[k]]


def least_gap(ends, starts):
    return min((start - end for end in ends for start in starts if start >= end), default=float("inf"))


def at_random(network, random, values, chance=0.2):
    """A controller that now and then sends lists of any length, drawn from `values`."""

    def decide(second, status):
        chosen = (s for s in network.signals if random.random() < chance)
        return {s.id: random.choices(values, k=random.randrange(2 * len(s.phases))) for s in chosen}

    return decide


def shared_tool(name):
    """Imports a tool without SUMO, and without leaving bytecode beside it."""
    with (
        mock.patch.object(sys, "path", [str(SHARED / "tools"), *sys.path]),
        mock.patch.object(sys, "dont_write_bytecode", True),
        mock.patch.dict(sys.modules, sumo=mock.Mock(SUMO_HOME="")),
    ):
        return importlib.import_module(name)


def as_program(signal):
    program = ET.Element("tlLogic")
    for phase in signal.phases:
        shortest = str(phase.bounds_s[0])
        ET.SubElement(program, "phase", state=phase.state, duration=str(phase.duration_s), minDur=shortest)
    return program
