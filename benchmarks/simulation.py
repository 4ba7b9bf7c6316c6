"""One simulated hour of a 10 x 10 grid, against UXsim's C++ engine. Needs the `benchmarks` extra.

Both have the same roads, 90 s cycles, 5 s steps and 400 veh/h on each of the 40 outer arms. UXsim
has no turn links, so it gets two stages, and its vehicles cross the grid in a straight line, its
cheapest demand. Its closing analysis is not timed.
"""

from itertools import pairwise, product
from typing import Any

import uxsim
from timing import header, row, seconds

from lqm_mpc.model.model import Model
from lqm_mpc.scenarios import grid, intersection

SIZE, SPACING_M, VEH_PER_H, END_S = 10, 300, 400, 3600


def uxsim_grid() -> Any:
    world = uxsim.World(cpp=True, deltan=5, tmax=END_S + 10, print_mode=0, save_mode=0, random_seed=1)
    inner, whole = range(1, SIZE + 1), range(SIZE + 2)
    for x, y in product(whole, whole):
        if x in inner or y in inner:
            signal = [45, 45] if x in inner and y in inner else [0]
            world.addNode(f"{x},{y}", x * SPACING_M, y * SPACING_M, signal=signal)
    for line, (stage, name) in product(inner, enumerate(("{0},{1}", "{1},{0}"))):
        nodes = [name.format(along, line) for along in whole]
        for way in (nodes, nodes[::-1]):
            for a, b in pairwise(way):
                group = [0] if b == way[-1] else [stage]
                world.addLink(f"{a}-{b}", a, b, SPACING_M, 50 / 3.6, 1 / 7.5, signal_group=group)
            world.adddemand(way[0], way[-1], 0, END_S, VEH_PER_H / 3600)
    world.finalize_scenario()
    return world


def main() -> None:
    small = Model(intersection(), 10, greens="averaged")
    load_s = seconds(small.simulate)
    scenario = grid(SIZE, SIZE, spacing_m=SPACING_M, veh_per_h=VEH_PER_H, end_s=END_S)
    model = Model(scenario, 5)
    ours_s, run = seconds(model.simulate, 7), model.simulate()
    worlds = [uxsim_grid() for _ in range(3)]
    theirs_s = min(seconds(lambda world=world: world.exec_simulation(until_t=END_S)) for world in worlds)

    header(["case", "links", "vehicles", "set-up, ms", "simulation, ms", "time over ours"])
    set_up_ms = 1e3 * seconds(lambda: Model(scenario, 5), 3), 1e3 * seconds(uxsim_grid)
    ours = len(model.roads.length), f"{run.demand.sum():.0f}", f"{set_up_ms[0]:.0f}", f"{1e3 * ours_s:.1f}"
    row("10 x 10 grid, LQM", *ours, 1)
    theirs = len(worlds[0].LINKS), 5 * len(worlds[0].VEHICLES), f"{set_up_ms[1]:.0f}", f"{1e3 * theirs_s:.1f}"
    row(f"10 x 10 grid, UXsim {uxsim.__version__}", *theirs, f"{theirs_s / ours_s:.1f}")
    vehicles, small_ms = f"{small.simulate().demand.sum():.0f}", f"{1e3 * seconds(small.simulate, 20):.2f}"
    row("the paper's intersection, 10 s steps, LQM", len(small.roads.length), vehicles, "", small_ms, "")
    print(f"\nLoading or compiling the kernels took {load_s:.1f} s, once.")


if __name__ == "__main__":
    main()
