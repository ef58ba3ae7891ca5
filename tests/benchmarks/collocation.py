"""How far collocation is from stage by stage: ``python -m tests.benchmarks.collocation [points ...]``."""

import logging
import sys

import numpy as np
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import value

from idaes_shortcut import build_rigorous
from tests.benchmarks.accuracy import DESIGNS, shortcut


def top_vapor(column):
    return value((column.reflux_ratio[0] + 1) * column.distillate_to_feed[0])


def errors(seed, counts):
    """For each count of points: the top vapour over that stage by stage, less 1, and whether it warns.

    Both columns have the same whole stages and the same key recoveries.
    """
    column = shortcut(seed)
    whole, found = build_rigorous(column, "whole", model="mesh"), []
    for points in counts:
        try:
            smooth = build_rigorous(whole, f"points_{points}", model="collocation", collocation_points=points)
        except InitializationError:
            found.append((np.inf, False))
            continue
        is_warned = any("collocation" in text for text in smooth.design_warnings(0, smooth.flasher()))
        has_same_stages = smooth.number_of_stages[0].value == whole.number_of_stages[0].value
        found.append((top_vapor(smooth) / top_vapor(whole) - 1 if has_same_stages else np.inf, is_warned))
    return found


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    counts, rows = [int(n) for n in sys.argv[1:]] or [4, 6, 8], []
    for seed in range(DESIGNS):
        rows.append(errors(seed, counts))
        print(seed, *(f"{error:+.2%}{' warned' * is_warned}" for error, is_warned in rows[-1]), flush=True)
    for points, (error, warned) in zip(counts, np.abs(np.transpose(rows, (1, 2, 0))), strict=True):
        print(
            f"{points} points: median {np.median(error):.3%}, worst {error.max():.1%}; of {DESIGNS}, "
            f"{(error < 0.01).sum()} within 1%, {warned.sum():.0f} warned of; "
            f"{(error > 0.03).sum()} over 3%, of which {warned[error > 0.03].sum():.0f} warned of"
        )
