"""Where to start looking for the reflux and boilup of a tray column that has them free."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .. import methods
from ..properties.flash import Flash, Streams

_RECOVERY = 0.98


def shortcut_starts(
    flash: Flash, feed: Streams, pressure: float, reflux: float | None, boilup: float | None
) -> Iterator[tuple[float, float]]:
    """Reflux ratio and boilup ratio for each sharp split of the feed, and for a split in half.

    Whichever ratio is given is kept.
    """
    condition = flash.condition(feed, pressure)
    z, order = feed.flows[0] / feed.flows.sum(), np.argsort(-condition.volatility)
    vapor_feed = 1 - condition.q
    splits = [(0.5, 1.0)]
    for cut in range(1, len(z)):
        with suppress(ValueError):  # such as for a component with no flow
            keys = int(order[cut - 1]), int(order[cut])
            pinch = methods.underwood_minimum_reflux(
                z, condition.volatility, *keys, _RECOVERY, _RECOVERY, q=condition.q
            )
            splits.insert(-1, (z[order[:cut]].sum(), pinch.minimum_reflux_ratio))
    for distillate, least in splits:
        if not 1e-6 < distillate < 1 - 1e-6:
            continue
        if reflux is None and boilup is not None:
            yield max((boilup * (1 - distillate) + vapor_feed) / distillate - 1, 0.1), boilup
            continue
        ratio = 1.3 * max(least, vapor_feed / distillate - 1, 0.2) if reflux is None else reflux
        needed = max((ratio + 1) * distillate - vapor_feed, 0.02) / (1 - distillate)
        yield ratio, needed if boilup is None else boilup
