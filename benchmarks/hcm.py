"""`evaluate` against the Highway Capacity Manual's methods, on single junctions that are drawn at random.

    python benchmarks/hcm.py [--seeds 1-50] [--kinds signal roundabout]
    python benchmarks/hcm.py --seeds 17 --kinds two-way --show

Each seed gives one junction of each kind, with steady demand and an HCM v/c below 0.9. Needs the hcm extra.
"""

import argparse
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from lqm_mpc import Approach, Builder, Junction, Scenario, Stage
from lqm_mpc.analysis.hcm import HcmRatings, hcm_ratings
from lqm_mpc.network.streets.movements import HEADINGS, heading_after, opposite
from lqm_mpc.study.evaluation import evaluate

KINDS = ("signal", "two-way stop", "all-way stop", "roundabout")
LEVELS = "ABCDEF"
CAPACITY_TOLERANCE = 0.15
STREETS = (("EB", "WB"), ("NB", "SB"))
WORDS = {"L": "left", "T": "through", "R": "right"}
LEFT_TURN_LANES = ("(L)|TR", "(L)|T|TR", "(L)|T|(R)", "(L)|T|T|(R)", "L|TR")
SHARED_LANES = ("LTR", "LT|TR", "LT|(R)")


def approach(draw: random.Random, lanes: str, veh_per_h_per_lane: float) -> Approach:
    through_lanes = sum("T" in lane for lane in lanes.split("|"))
    veh_per_h = veh_per_h_per_lane * through_lanes * draw.uniform(0.6, 1.4)
    left, right = (draw.uniform(0.05, 0.3) / through_lanes for _ in "LR")
    shares = {"left": left, "through": 1 - left - right, "right": right}
    return Approach(
        lanes=lanes,
        veh_per_h={word: veh_per_h * share for word, share in shares.items()},
        length_m=500.0,
        bay_m=draw.choice((45.0, 60.0, 90.0)) if "(" in lanes else None,
    )


def without_arm(approaches: Mapping[str, Approach], gone: str) -> dict[str, Approach]:
    """A T junction. Nobody turns into the missing arm, and the through traffic of the stem turns instead."""
    kept = {}
    for heading in (heading for heading in approaches if heading != gone):
        stated = approaches[heading]
        closed = next(move for move in WORDS if heading_after(heading + move) == opposite(gone))
        volumes = dict(stated.veh_per_h)
        displaced = volumes.pop(WORDS[closed])
        lanes = [lane.replace(closed, "") for lane in stated.lanes.split("|")]
        if closed == "T":
            volumes = {word: volume + displaced / 2 for word, volume in volumes.items()}
        layout = "|".join(lane for lane in lanes if lane.strip("()"))
        if layout.count("(") == len(layout.split("|")):
            layout = layout.replace("(L)", "L")
        kept[heading] = replace(stated, lanes=layout, veh_per_h=volumes)
    return kept


def signal(draw: random.Random) -> Junction:
    approaches, stages = {}, []
    for street, veh_per_h in zip(STREETS, (500, draw.uniform(200, 500))):
        mode = draw.choice(("protected", "permitted", "permitted", "protected-permitted"))
        lanes = draw.choice(SHARED_LANES * 2 + LEFT_TURN_LANES if mode == "permitted" else LEFT_TURN_LANES)
        approaches |= {heading: approach(draw, lanes, veh_per_h) for heading in street}
        lefts, others = ([heading + move for heading in street for move in moves] for moves in ("L", "TR"))
        through = Stage(others, yielding=() if mode == "protected" else lefts, max_s=120)
        arrows = [] if mode == "permitted" else [Stage(lefts, min_s=7)]
        stages += [*arrows, through] if draw.random() < 0.75 else [through, *arrows]
    timed = {heading: replace(arm, start_lost_s=2.0, end_gain_s=2.0) for heading, arm in approaches.items()}
    return Junction("J", timed, stages, cycle_s=20 * len(stages) + draw.choice((10, 20, 30, 40)))


def two_way_stop(draw: random.Random) -> Junction:
    major = draw.choice(("LTR", "(L)|TR", "(L)|T|(R)", "LT|TR", "(L)|T|TR", "(L)|T|T|(R)"))
    minor, minor_veh_per_h = draw.choice(("LTR", "LTR", "(L)|TR", "LT|(R)")), draw.uniform(40, 200)
    approaches = {heading: approach(draw, major, 300) for heading in STREETS[0]}
    approaches |= {heading: approach(draw, minor, minor_veh_per_h) for heading in STREETS[1]}
    return Junction("J", with_three_or_four_arms(draw, approaches), priority="EB WB", control="two-way stop")


def all_way_stop(draw: random.Random) -> Junction:
    approaches = {}
    for street, veh_per_h in zip(STREETS, (300, draw.uniform(100, 300))):
        lanes = draw.choice(("LTR", "LTR", "LTR", "(L)|TR", "LT|(R)", "LT|TR"))
        approaches |= {heading: approach(draw, lanes, veh_per_h) for heading in street}
    return Junction("J", with_three_or_four_arms(draw, approaches), control="all-way stop")


def roundabout(draw: random.Random) -> Junction:
    major = draw.choice(("LTR", "LT|TR"))
    minor = draw.choice(("LTR", "LT|TR", "LT|R", "L|TR")) if "|" in major else "LTR"
    approaches = {}
    for street, lanes, veh_per_h in zip(STREETS, (major, minor), (400, draw.uniform(150, 400))):
        approaches |= {heading: approach(draw, lanes, veh_per_h) for heading in street}
    return Junction("J", with_three_or_four_arms(draw, approaches), control="roundabout")


def with_three_or_four_arms(draw: random.Random, approaches: dict[str, Approach]) -> dict[str, Approach]:
    return without_arm(approaches, draw.choice(STREETS[1])) if draw.random() < 0.4 else approaches


DRAWERS = dict(zip(KINDS, (signal, two_way_stop, all_way_stop, roundabout)))


@dataclass(frozen=True)
class Case:
    kind: str
    seed: int
    junction: Junction
    heavy_share: float
    scenario: Scenario
    hcm: HcmRatings


def drawn(kind: str, seed: int, minutes: float = 15.0) -> Case:
    """A junction whose demand is scaled until its busiest lanes have a drawn v/c under the HCM's method."""
    draw = random.Random(f"{kind} {seed}")
    junction, heavy_share, v_c = DRAWERS[kind](draw), draw.choice((0.0, 0.03, 0.06)), draw.uniform(0.4, 0.89)
    unscaled = Builder(f"{kind} {seed}", 60 * minutes, heavy_share=heavy_share).add(junction).build()
    low, high = 0.0, 4.0
    for _ in range(9):
        factor = (low + high) / 2
        ratings = hcm_ratings(unscaled.scaled(factor), heavy_share=heavy_share)
        if ratings.not_covered:
            raise ValueError(f"{kind} {seed} has no HCM figures: {ratings.not_covered['J']}")
        low, high = (factor, high) if ratings.junctions.v_c[0] < v_c else (low, factor)
    scenario = unscaled.scaled(low)
    return Case(kind, seed, junction, heavy_share, scenario, hcm_ratings(scenario, heavy_share=heavy_share))


def pooled_lanes(case: Case) -> Iterator[tuple[list[str], int]]:
    """The movements and the number of each set of lanes that drivers choose between.

    The HCM gives no capacity to a lane with through traffic of a two-way stop's major street.
    """
    pools: list[tuple[list[str], int]] = []
    for group in case.hcm.lane_groups.dropna(subset="capacity_veh_per_h").itertuples():
        movements, count = group.movements.split(), group.lanes
        if pools and not set(movements).isdisjoint(pools[-1][0]):
            beside, beside_count = pools.pop()
            movements, count = list(dict.fromkeys(beside + movements)), beside_count + count
        pools.append((movements, count))
    for movements, count in pools:
        heading = movements[0][:2]
        if heading not in case.junction.priority or "LT" not in case.junction.approaches[heading].lanes:
            yield movements, count


@dataclass(frozen=True)
class Comparison:
    """`lanes` has a row for each of `pooled_lanes`. The pairs are the HCM's figure, then the model's."""

    case: Case
    lanes: pd.DataFrame
    delays_s: tuple[float, float]
    levels: tuple[str, str]

    @property
    def levels_apart(self) -> int:
        return abs(LEVELS.index(self.levels[0]) - LEVELS.index(self.levels[1]))

    @property
    def worst_lanes(self) -> pd.Series:
        return self.lanes.loc[self.lanes.capacity_error.abs().idxmax()]


def compare(case: Case, runs: int) -> Comparison:
    model = evaluate(case.scenario, seeds=range(1, runs + 1), progress=False)
    hcm_rows, model_rows = (result.movements.set_index("movement") for result in (case.hcm, model))
    lanes = []
    for movements, count in pooled_lanes(case):
        flows = hcm_rows.flow_veh_per_h[movements]
        row = {"movements": " ".join(movements), "lanes": count, "veh_per_h": flows.sum()}
        for source, rows in (("hcm", hcm_rows), ("model", model_rows)):
            row[f"{source}_capacity"] = rows.capacity_veh_per_h[movements].sum()
            row[f"{source}_delay_s"] = rows.delay_s[movements] @ flows / flows.sum()
        lanes.append(row | {"capacity_error": row["model_capacity"] / row["hcm_capacity"] - 1})
    if case.kind == "two-way stop":
        minor = (
            result.approaches[result.approaches.approach.isin(STREETS[1])] for result in (case.hcm, model)
        )
        hcm_row, model_row = (rows.loc[rows.delay_s.idxmax()] for rows in minor)
    else:
        hcm_row, model_row = case.hcm.junctions.iloc[0], model.junctions.iloc[0]
    delays_s, levels = (hcm_row.delay_s, model_row.delay_s), (hcm_row.los, model_row.los)
    return Comparison(case, pd.DataFrame(lanes), delays_s, levels)


def scores(comparisons: Sequence[Comparison]) -> dict[str, object]:
    lanes = pd.concat([comparison.lanes for comparison in comparisons])
    near = lanes.lanes[lanes.capacity_error.abs() <= CAPACITY_TOLERANCE].sum() / lanes.lanes.sum()
    apart = pd.Series([comparison.levels_apart for comparison in comparisons])
    delay_errors = pd.Series([model_s / hcm_s - 1 for hcm_s, model_s in (c.delays_s for c in comparisons)])
    return {
        "junctions": len(comparisons),
        "lanes": lanes.lanes.sum(),
        "capacity within 15%": f"{near:.0%}",
        "same level": f"{(apart == 0).mean():.0%}",
        "two levels apart": (apart >= 2).sum(),
        "median capacity error": f"{lanes.capacity_error.median():+.0%}",
        "median delay error": f"{delay_errors.median():+.0%}",
    }


def summary(comparison: Comparison) -> str:
    case, worst = comparison.case, comparison.worst_lanes
    hcm, model = (f"{s:.1f} s ({level})" for s, level in zip(comparison.delays_s, comparison.levels))
    return (
        f"{case.kind} {case.seed}: HCM {hcm}, model {model}; {worst.movements} has a capacity of "
        f"{worst.model_capacity:.0f} veh/h for {worst.hcm_capacity:.0f} ({worst.capacity_error:+.0%})"
    )


def print_scores(comparisons: Sequence[Comparison], worst: int) -> None:
    kinds = dict.fromkeys(comparison.case.kind for comparison in comparisons)
    table = {kind: scores([c for c in comparisons if c.case.kind == kind]) for kind in kinds}
    table["all"] = scores(comparisons)
    table["target"] = {"capacity within 15%": "90%", "same level": "80%", "two levels apart": 0}
    print(pd.DataFrame(table).fillna("").T.to_string(), end="\n\n")
    ranked = sorted(comparisons, key=lambda c: (-c.levels_apart, -abs(c.worst_lanes.capacity_error)))
    print("\n".join(map(summary, ranked[:worst])))


def print_junction(comparison: Comparison) -> None:
    case = comparison.case
    print(summary(comparison))
    print(f"{case.heavy_share:.0%} heavy vehicles")
    for heading in (heading for heading in HEADINGS if heading in case.junction.approaches):
        arm = case.junction.approaches[heading]
        rows = case.hcm.movements[case.hcm.movements.approach == heading]
        flows = ", ".join(f"{row.movement} {row.flow_veh_per_h:.0f}" for row in rows.itertuples())
        print(f"{heading}: {arm.lanes}, {flows} veh/h" + (f", bays of {arm.bay_m:g} m" if arm.bay_m else ""))
    for timed in case.scenario.network.signals:
        for stage, position in zip(case.junction.stages, timed.stages):
            permitted = f", permitted {' '.join(stage.yielding)}" if stage.yielding else ""
            print(
                f"{timed.durations_s[position]:g} of {timed.cycle_s:g} s: {' '.join(stage.green)}{permitted}"
            )
    print("\nThe HCM's lane groups\n" + case.hcm.lane_groups.iloc[:, 2:].round(2).to_string(index=False))
    print("\nLanes compared\n" + comparison.lanes.round(2).to_string(index=False))


def seed_range(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    words = {kind.split()[0]: kind for kind in KINDS}
    parser.add_argument("--seeds", type=seed_range, default="1-50", help="the draws, as FIRST-LAST")
    parser.add_argument("--kinds", nargs="+", choices=words, default=list(words))
    parser.add_argument("--show", action="store_true", help="print each junction lane by lane")
    parser.add_argument("--worst", type=int, default=15, help="how many junctions to list")
    parser.add_argument("--runs", type=int, default=10, help="simulated runs of each junction")
    parser.add_argument("--minutes", type=float, default=15.0, help="the length of each; the HCM's is 15")
    options = parser.parse_args()
    comparisons = []
    for kind in options.kinds:
        for seed in options.seeds:
            comparisons.append(compare(drawn(words[kind], seed, options.minutes), options.runs))
            if options.show:
                print_junction(comparisons[-1])
                print()
    if not options.show:
        print_scores(comparisons, options.worst)


if __name__ == "__main__":
    main()
