"""Small networks for the tests of the model and the solvers."""

from dataclasses import replace

import numpy as np

from lqm_mpc.model.dynamics.rollout import rollout
from lqm_mpc.model.model import Model
from lqm_mpc.network import Demand, Link, Network, Phase, Profile, Scenario, Signal, Turn

VARIANTS = [
    (seed, {"inflow_limit": limit, "selector": selector})
    for seed, (limit, selector) in enumerate(
        [("paper", "fractional"), ("kinematic", "fractional")] * 3
        + [("paper", "binary"), ("kinematic", "binary")]
    )
]


def road(name, length_m=200.0, **settings):
    """10 m/s, a 5 m/s wave and 0.15 veh/m, so its capacity is 0.5 veh/s."""
    usual = {"speed_m_per_s": 10.0, "wave_speed_m_per_s": 5.0, "jam_density_veh_per_m": 0.15}
    return Link(name, length_m, **usual | settings)


def scenario_of(links, turns=(), demand=None, signals=(), end_s=600.0):
    demand = [Demand(*entry) for entry in (demand or {}).items()]
    return Scenario("test", Network(links, turns, signals), demand, end_s)


def crossing(main_veh_per_s=0.25, side_veh_per_s=0.05, end_s=600.0):
    """Two one-way streets at a signal that starts with equal greens."""
    phases = (Phase("Gr", 27, 5, 50), Phase("yr", 3), Phase("rG", 27, 5, 50), Phase("ry", 3))
    turns = [Turn("main", "east", 1, "s", 0), Turn("side", "north", 1, "s", 1)]
    links = [road("main"), road("side"), road("east", 50), road("north", 50)]
    demand = {"main": main_veh_per_s, "side": side_veh_per_s}
    return scenario_of(links, turns, demand, [Signal("s", phases)], end_s)


def random_scenario(seed, end_s=240.0):
    """A congested network with loops, short links, merges, diverges, lane groups and yielding turns."""
    rng = np.random.default_rng(seed)
    ends = [(None, 0), (None, 0), (None, 1), (None, 2), (None, 3), (0, 1), (0, 2), (1, 2), (1, 3), (2, 0)]
    ends += [(3, 4), (4, 0), (4, 2), (0, None), (2, None), (4, None)]
    links = [_random_link(rng, f"k{number}") for number in range(len(ends))]
    # Links that start at one node lie side by side in some networks. Their own draws leave the rest as it is.
    own = np.random.default_rng((seed, 1))
    links = [
        replace(link, lane_group=f"from {tail}", free_share=own.uniform(0.2, 1))
        if tail in (0, 4) and seed > 1
        else link
        for link, (tail, _) in zip(links, ends)
    ]
    turns, signals = [], []
    for node in range(5):
        feeders = [link.id for link, (_, head) in zip(links, ends) if head == node]
        branches = [link.id for link, (tail, _) in zip(links, ends) if tail == node]
        signal = f"s{node}" if node in (0, 1, 2) else None
        if signal:
            signals.append(_random_signal(rng, signal, len(feeders)))
        for group, feeder in enumerate(feeders):
            targets = branches + [None] * (rng.random() < 0.3)
            shares = rng.dirichlet(np.full(len(targets), 2.0), size=2)
            if len(targets) > 1 and rng.random() < 0.4:
                shares[0] = [0, *shares[0, 1:] / shares[0, 1:].sum()]
            foes = ((feeders[0], branches[0]),) if group else ()
            for target, rates in zip(targets, shares.T):
                rate = Profile((0, end_s / 2), rates) if seed % 3 else rates[1]
                gaps = {"stop": own.random() < 0.15, "waiting_veh": own.integers(3) * bool(foes)}
                turns.append(Turn(feeder, target, rate, signal, group if signal else None, foes, **gaps))
    demand = {
        link.id: Profile((0, 0.4 * end_s, 0.8 * end_s), rng.uniform(0.05, 0.45, 3), linear=True)
        for link in (*links[:5], links[7])
    }
    return scenario_of(links, turns, demand, signals, end_s)


def _random_link(rng, name):
    speed = rng.uniform(7, 15)
    slowed = Profile((0, 40, 110), speed * rng.uniform((0.8, 0.3, 0.7), (1.2, 0.5, 1.0)))
    return Link(
        name,
        rng.uniform(3, 12) if rng.random() < 0.25 else rng.uniform(35, 110),
        speed,
        lanes=int(rng.integers(1, 3)),
        wave_speed_m_per_s=rng.uniform(4, 6),
        jam_density_veh_per_m=rng.uniform(0.1, 0.15),
        saturation_veh_per_s=rng.uniform(0.1, 0.5) if rng.random() < 0.6 else None,
        start_lost_s=rng.uniform(0, 2.5),
        end_gain_s=rng.uniform(0, 2),
        speed_profile=slowed if rng.random() < 0.25 else None,
    )


def _random_signal(rng, name, groups):
    phases = []
    for stage in range(2):
        state = "".join("G" if group % 2 == stage else rng.choice(list("rrg")) for group in range(groups))
        phases += [Phase(state, rng.uniform(10, 25), 6, 40), Phase(state.lower().replace("g", "y"), 3)]
    return Signal(name, tuple(phases), offset_s=rng.uniform(0, 30))


def random_run(seed, dt_s=2.0, **settings):
    """A model and its rollout under random greens that are never quite 0 or 1, where kinks lie."""
    model = Model(random_scenario(seed), dt_s, **settings)
    run, rng = model.simulate(), np.random.default_rng(seed)
    run.green[:] = 0.9 * run.green.clip(0, 1) + rng.uniform(0.02, 0.1, run.green.shape)
    run.yielding[:] = np.minimum(run.yielding, 0.8 * run.green)
    rollout(model.roads, run, 0, len(run.green))
    return model, run
