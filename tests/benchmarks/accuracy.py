"""How far FUGColumn is from the rigorous column: ``python -m tests.benchmarks.accuracy``."""

import logging

import numpy as np
import pandas as pd
from idaes.core.util.exceptions import InitializationError

from idaes_shortcut import compare, refine
from tests.benchmarks.designs import draw
from tests.support import flowsheet, fug_column

DESIGNS = 60


def shortcut(seed, feed_location="fenske"):
    design = draw(
        np.random.default_rng(seed), most_components=6, purest=1e-3, factors=(1.1, 2), most_stages=60
    )
    specs = dict(zip(("light_key_recovery", "heavy_key_recovery"), design.recoveries.tolist(), strict=True))
    column = fug_column(
        flowsheet(design.mixture.package()),
        design.feed,
        design.keys,
        specs | {"reflux_factor": design.reflux_factor},
        temperature=design.temperature,
        pressure=design.pressure,
        feed_location=feed_location,
    )
    column.initialize()
    return column


def errors(seed, feed_location):
    """Rigorous over shortcut, less 1: top vapour on the shortcut's trays, and stages at its reflux."""
    column = shortcut(seed, feed_location)
    table = compare(column).table
    vapor = (table.loc["reflux_ratio"] + 1) * table.loc["distillate_to_feed"]
    try:
        stages = refine(column).number_of_stages
    except InitializationError:
        stages = np.nan
    return {
        "vapour": vapor.rigorous_at_spec / vapor.shortcut - 1,
        "stages": stages / table.shortcut["number_of_stages"] - 1,
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for rule in ("fenske", "kirkbride"):
        for name, error in pd.DataFrame([errors(seed, rule) for seed in range(DESIGNS)]).items():
            print(
                f"{rule} {name}: typical size {error.abs().median():.1%}, "
                f"median {error.median():+.1%}, from {error.min():+.1%} to "
                f"{error.max():+.1%}; of {DESIGNS}, {(error.abs() < 0.05).sum()} within 5%, "
                f"{(error.abs() < 0.1).sum()} within 10%, {error.isna().sum()} unmet",
                flush=True,
            )
