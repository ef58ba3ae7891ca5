"""Where to start looking for the reflux and boilup of a tray column that has them free."""

from collections.abc import Iterator

from ..properties.flash import Flash
from ..properties.streams import Streams
from ..unit_models.splits import likely_reflux, sharp_splits


def shortcut_starts(
    flash: Flash, feed: Streams, pressure: float, reflux: float | None, boilup: float | None
) -> Iterator[tuple[float, float]]:
    """Reflux ratio and boilup ratio for each sharp split of the feed, and for a split in half.

    Whichever ratio is given is kept.
    """
    condition = flash.condition(feed, pressure)
    vapor_feed = 1 - condition.q
    for distillate, least in sharp_splits(
        feed.flows[0] / feed.flows.sum(), condition.volatility, condition.q
    ):
        if reflux is None and boilup is not None:
            yield max((boilup * (1 - distillate) + vapor_feed) / distillate - 1, 0.1), boilup
            continue
        ratio = likely_reflux(distillate, least, condition.q) if reflux is None else reflux
        needed = max((ratio + 1) * distillate - vapor_feed, 0.02) / (1 - distillate)
        yield ratio, needed if boilup is None else boilup
