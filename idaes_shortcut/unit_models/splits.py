"""The likely splits of a feed: where to start on a column that does not name its keys."""

from contextlib import suppress

import numpy as np

from .. import methods

_RECOVERY = 0.98


def sharp_splits(z: np.ndarray, volatility: np.ndarray, q: float) -> list[tuple[float, float]]:
    """Distillate over feed, and minimum reflux ratio: for each sharp split, and then for a split in half."""
    order, splits = np.argsort(-volatility), []
    for cut in range(1, len(z)):
        with suppress(ValueError):  # such as for a component with no flow
            keys = int(order[cut - 1]), int(order[cut])
            pinch = methods.underwood_minimum_reflux(z, volatility, *keys, _RECOVERY, _RECOVERY, q=q)
            splits.append((float(pinch.distillate.sum()), pinch.minimum_reflux_ratio))
    return [split for split in (*splits, (0.5, 1.0)) if 1e-6 < split[0] < 1 - 1e-6]


def likely_reflux(distillate: float, least: float, q: float) -> float:
    """A reflux ratio that is above the minimum, and leaves some boilup."""
    return 1.3 * max(least, (1 - q) / distillate - 1, 0.2)
