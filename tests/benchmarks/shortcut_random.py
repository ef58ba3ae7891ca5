"""How many random shortcut specifications solve from cold: ``python -m tests.benchmarks.shortcut_random``.

Each draw is two specifications, each on a new model: a design, and then another square set of that
design's results, which is thereby known to be feasible.
"""

import argparse
import logging
import re
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

import numpy as np
from idaes.core.util.exceptions import InitializationError
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import check_optimal_termination

from idaes_shortcut import (
    EdmisterColumn,
    FUGColumn,
    PetlyukColumn,
    ShortcutBinaryColumn,
    SideRectifierColumn,
    SideStripperColumn,
    get_solver,
)
from tests.benchmarks.designs import draw
from tests.support import add_column, flows, flowsheet

COUPLED = (SideStripperColumn, SideRectifierColumn, PetlyukColumn)
KINDS = (FUGColumn, EdmisterColumn, ShortcutBinaryColumn, FUGColumn, *COUPLED)
#: Refusals that show a drawn design to be one that no column could meet.
IMPOSSIBLE = (
    "has no meaning|leaves no boilup|reboiler_duty would be|would have no|arrangement's reach|azeotrope"
    "|swap the keys"
)
LIGHT, HEAVY = "light_key_recovery", "heavy_key_recovery"


def random_column(seed):
    """A specified column, and the swaps of one specification for another that it allows."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    most, fewest = (2, 2) if kind is ShortcutBinaryColumn else (6, 3) if kind in COUPLED else (10, 2)
    design = draw(rng, most, fewest_components=fewest)
    keys, estimate = design.keys, design.estimate
    options = {"condenser_type": list(CondenserType)[int(rng.random() < 0.3)]}
    specs = {"reboiler_pressure": design.pressure * rng.choice([1, 1.1])}
    if kind is EdmisterColumn:
        stages = max(round(estimate.number_of_stages), 5)
        specs |= {
            "number_of_stages": stages,
            "feed_stage": int(np.clip(estimate.feed_stage, 2, stages - 1)),
            "reflux_ratio": estimate.reflux_ratio,
            "distillate_to_feed": estimate.distillate.sum() / design.feed.sum(),
        }
        swaps = {
            "reflux_ratio": ["boilup_ratio", "condenser_duty", "reboiler_duty"],
            "distillate_to_feed": [("distillate_mole_frac", keys[1]), ("bottoms_mole_frac", keys[0])],
        }
    else:
        specs |= {
            LIGHT: design.recoveries[0],
            HEAVY: design.recoveries[1],
            "reflux_factor": design.reflux_factor,
        }
        others = ["reflux_ratio", "number_of_stages", "boilup_ratio", "condenser_duty", "reboiler_duty"]
        if kind in COUPLED:
            order = np.argsort(-design.mixture.k(design.temperature, design.pressure))
            keys = [design.mixture.names[i] for i in order[rng.integers(len(order) - 2) :][:3]]
            options["middle_key"] = keys[1]
            specs |= {
                f"middle_key_to_{end}": 10 ** rng.uniform(-3.5, -1.5) for end in ("distillate", "bottoms")
            }
            swaps = {
                "middle_key_to_distillate": [("distillate_mole_frac", keys[1])],
                "middle_key_to_bottoms": [("bottoms_mole_frac", keys[1])],
                LIGHT: [("side_product_mole_frac", keys[0])],
                HEAVY: [("side_product_mole_frac", keys[2])],
            }
        else:
            swaps = {
                LIGHT: [("bottoms_mole_frac", keys[0]), "distillate_to_feed"],
                HEAVY: [("distillate_mole_frac", keys[1])],
            }
        swaps["reflux_factor"] = others
    if kind is FUGColumn:
        options |= {
            "minimum_stages_method": str(rng.choice(["fenske", "winn"])),
            "nonkey_distribution": str(rng.choice(["total_reflux", "sharp", "underwood"])),
            "gilliland": str(rng.choice(["molokanov", "liddle", "eduljee"])),
            "feed_location": str(rng.choice(["fenske", "kirkbride"])),
        }
    m = flowsheet(design.mixture.package(str(rng.choice(["FTPx", "FcTP"]))))
    options |= {"light_key": keys[0], "heavy_key": keys[-1], "pressure": design.pressure}
    column = add_column(m, kind, design.feed, specs, temperature=design.temperature, **options)
    chosen = {name: new[rng.integers(len(new))] for name, new in swaps.items()}
    forced = rng.choice(list(chosen))
    chosen = {name: new for name, new in chosen.items() if name == forced or rng.random() < 0.5}
    if specs["reboiler_pressure"] > design.pressure and rng.random() < 0.3:
        chosen["condenser_pressure"] = "condenser_temperature"
    return column, chosen


def variable(column, name):
    return column.component(name)[0] if isinstance(name, str) else column.component(name[0])[0, name[1]]


def solve_cold(column):
    """What went wrong, if anything, and the seconds taken."""
    start = time.perf_counter()
    try:
        column.initialize()
        optimal = check_optimal_termination(get_solver().solve(column.model()))
    except (InitializationError, ValueError) as error:
        return str(error), time.perf_counter() - start
    seconds, feed = time.perf_counter() - start, flows(column.feed)
    products = sum(flows(column.component(name)) for name in column.structure.products)
    balanced = np.allclose(products, feed, rtol=0, atol=1e-8 * feed.sum())
    return "" if optimal and balanced else "the solver failed from the initialized point", seconds


def solve_twice(seed):
    first, swaps = random_column(seed)
    results = [(seed, "as designed", *solve_cold(first))]
    if not results[0][2]:
        second = random_column(seed)[0]
        for old, new in swaps.items():
            variable(second, old).unfix()
            variable(second, new).fix(variable(first, new).value)
        results.append((seed, f"by {list(swaps.values())}", *solve_cold(second)))
    return results


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    seeds, results, impossible = count(args.first_seed), [], Counter()
    with ProcessPoolExecutor(args.workers, initializer=logging.disable, initargs=[logging.WARNING]) as pool:
        while (wanted := args.count - len(results)) > 0:
            for found in pool.map(solve_twice, islice(seeds, (wanted + 1) // 2)):
                if len(found) == 1 and (reason := re.search(IMPOSSIBLE, found[0][2])):
                    impossible[reason[0]] += 1
                    continue
                results += found
                for seed, how, failure, seconds in found:
                    if failure:
                        kind = KINDS[seed % len(KINDS)].__name__
                        print(f"seed {seed}, {kind} {how}, {seconds:.1f} s: {failure}", flush=True)
    times = [seconds for *_, seconds in results[: args.count]]
    print(f"{sum(not failure for _, _, failure, _ in results[: args.count])} of {args.count} solved")
    print(f"seconds: median {np.median(times):.1f}, longest {max(times):.1f}")
    print(f"designs drawn again, as impossible: {dict(impossible)}")
