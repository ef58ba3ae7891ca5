"""Where the feed enters.

N = N_R + N_S counts the reboiler, and the feed stage, from the top, is N_R + 1.
"""

from typing import Any

import numpy as np

from ._checks import Screen, Value, broadcast, check_fractions, check_recoveries, plain


def fenske_rectifying_fraction(
    light_key_recovery: Value, heavy_key_recovery: Value, *, xp: Any = np
) -> Value:
    """The fraction of the stages that lie above the feed, by Fenske's ratio.

    ::

        N_R / N = ln[r_L / (1 - r_H)] / ln[r_L r_H / ((1 - r_L)(1 - r_H))]

    It assumes that the sections share the stages as they do at total reflux, with constant α.

    Fenske (1932), after Sarkar.

    >>> round(fenske_rectifying_fraction(0.95, 0.98), 4)
    0.5647
    """
    if xp is np:
        light_key_recovery, heavy_key_recovery = broadcast(
            light_key_recovery=light_key_recovery, heavy_key_recovery=heavy_key_recovery
        )
        with Screen(light_key_recovery.shape) as screen:
            check_recoveries(screen, light_key_recovery, heavy_key_recovery)
    return plain(fenske_fraction(light_key_recovery, heavy_key_recovery, xp))


def kirkbride_ratio(
    feed_light: Value,
    feed_heavy: Value,
    bottoms_light: Value,
    distillate_heavy: Value,
    distillate_to_feed: Value,
    *,
    xp: Any = np,
) -> Value:
    """The ratio of rectifying to stripping stages, from the keys' mole fractions.

    ::

        N_R / N_S = [(z_H / z_L) (x_B,L / x_D,H)² B / D]^0.206

    Empirical, and least reliable where the two keys' recoveries are very unequal.

    Kirkbride (1944), after Sarkar. The exponent belongs on the whole bracket.

    >>> round(kirkbride_ratio(0.3, 0.3, 0.05, 0.01, 0.7), 3)
    1.63
    """
    fractions = {
        "feed_light": feed_light,
        "feed_heavy": feed_heavy,
        "bottoms_light": bottoms_light,
        "distillate_heavy": distillate_heavy,
        "distillate_to_feed": distillate_to_feed,
    }
    if xp is np:
        fractions = dict(zip(fractions, broadcast(**fractions), strict=True))
        with Screen(fractions["feed_light"].shape) as screen:
            check_fractions(screen, **fractions)
    return plain(kirkbride(**fractions))


def fenske_fraction(light_recovery: Value, heavy_recovery: Value, xp: Any = np) -> Value:
    """Fenske's ratio, unchecked."""
    above = xp.log(light_recovery / (1 - heavy_recovery))
    below = xp.log(heavy_recovery / (1 - light_recovery))
    return above / (above + below)


def kirkbride(
    feed_light: Value,
    feed_heavy: Value,
    bottoms_light: Value,
    distillate_heavy: Value,
    distillate_to_feed: Value,
) -> Value:
    """Kirkbride's equation, unchecked."""
    bottoms_to_distillate = (1 - distillate_to_feed) / distillate_to_feed
    impurities = bottoms_light / distillate_heavy
    return (feed_heavy / feed_light * impurities**2 * bottoms_to_distillate) ** 0.206
