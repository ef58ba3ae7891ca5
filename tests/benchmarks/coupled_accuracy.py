"""Coupled columns beside their rigorous counterparts: ``python -m tests.benchmarks.coupled_accuracy``."""

import logging

import numpy as np

from idaes_shortcut import PetlyukColumn, SideRectifierColumn, SideStripperColumn, build_rigorous
from tests.antoine import DATA, Antoine
from tests.benchmarks.designs import LIQUIDS
from tests.support import coupled_column, flows, flowsheet, solve

KINDS = (SideStripperColumn, SideRectifierColumn, PetlyukColumn)
DESIGNS = 10
HYDROCARBONS = [name for name in LIQUIDS if name not in ("water", "acetone") and not name.endswith("ol")]
#: The components to choose from, how many, the widest gap between boiling points in K, and q.
FAMILIES = {
    "three hydrocarbons": (HYDROCARBONS, [3], 35, [1]),
    "four or five hydrocarbons": (HYDROCARBONS, [4, 5], 35, [1]),
    "wide-boiling, any liquids": (LIQUIDS, [3, 4, 5], 45, [1, 0.5]),
}


def random_column(kind, family, seed):
    """At 99% recoveries and 1.3 times the minimum reflux."""
    rng, (pool, counts, widest, qualities) = np.random.default_rng(seed), FAMILIES[family]
    count = rng.choice(counts)
    while True:
        names = [pool[i] for i in sorted(rng.choice(len(pool), count, replace=False))]
        gaps = np.diff([DATA[name]["Tb"] for name in names])
        if gaps.min() > 10 and gaps.max() < widest:
            break
    keys, feed = names[rng.integers(count - 2) :][:3], 100 * rng.dirichlet([6] * count)
    return coupled_column(flowsheet(Antoine(names).package()), kind, feed, keys, {"q": rng.choice(qualities)})


def worst_miss(column):
    """The largest difference, in points, in how a key divides between the products."""
    column.initialize()
    trays = build_rigorous(column)
    solve(column.model())
    keys = [list(column.components).index(column.config[f"{k}_key"]) for k in ("light", "middle", "heavy")]
    top, bottom = (
        (flows(trays.component(p)) - flows(column.component(p))) / flows(column.feed)
        for p in ("distillate", "bottoms")
    )
    return 100 * np.abs([*top[keys[:2]], *bottom[keys[1:]]]).max()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for family in FAMILIES:
        for kind in KINDS:
            misses = np.array([worst_miss(random_column(kind, family, seed)) for seed in range(DESIGNS)])
            print(
                f"{family}, {kind.__name__}: median {np.median(misses):.1f} points, worst "
                f"{misses.max():.1f}; {(misses < 2).sum()} of {DESIGNS} within 2",
                flush=True,
            )
