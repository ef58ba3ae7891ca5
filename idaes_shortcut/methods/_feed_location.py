"""Where the feed enters.

N = N_R + N_S counts the reboiler, and the feed stage, from the top, is N_R + 1.
"""

from typing import Any

import numpy as np

from ._batch import run_elementwise
from ._checks import Array, BatchChecks, Value, check_fractions, check_recoveries


def fenske_rectifying_fraction(
    light_key_recovery: Value, heavy_key_recovery: Value, *, xp: Any = np, on_infeasible: str = "raise"
) -> Value:
    """The fraction of the stages that lie above the feed, by Fenske's ratio.

    ::

        N_R / N = ln[r_L / (1 - r_H)] / ln[r_L r_H / ((1 - r_L)(1 - r_H))]

    It assumes that the sections divide the stages as they do at total reflux, with constant α.

    Args:
        light_key_recovery: Fraction of the light key that leaves in the distillate.
        heavy_key_recovery: Fraction of the heavy key that leaves in the bottoms.
        xp: ``pyomo.environ`` builds an expression, without checks.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        N_R / N, between 0 and 1.

    References:
        Fenske (1932), "Fractionation of straight-run Pennsylvania gasoline", Ind. Eng. Chem. 24, 482-485,
        after Sarkar.

    >>> round(fenske_rectifying_fraction(0.95, 0.98), 4)
    0.5647
    """
    if xp is not np:
        return fenske_fraction(light_key_recovery, heavy_key_recovery, xp)

    def kernel(checks: BatchChecks, light_key_recovery: Array, heavy_key_recovery: Array) -> Array:
        check_recoveries(checks, light_key_recovery, heavy_key_recovery)
        return fenske_fraction(light_key_recovery, heavy_key_recovery)

    return run_elementwise(
        kernel, on_infeasible, light_key_recovery=light_key_recovery, heavy_key_recovery=heavy_key_recovery
    )


def kirkbride_ratio(
    feed_light: Value,
    feed_heavy: Value,
    bottoms_light: Value,
    distillate_heavy: Value,
    distillate_to_feed: Value,
    *,
    xp: Any = np,
    on_infeasible: str = "raise",
) -> Value:
    """The ratio of rectifying to stripping stages, from the keys' mole fractions.

    ::

        N_R / N_S = [(z_H / z_L) (x_B,L / x_D,H)² B / D]^0.206

    Empirical, and least reliable where the two keys' recoveries are very unequal.

    The exponent belongs on the whole bracket.

    Args:
        feed_light: The light key's mole fraction in the feed.
        feed_heavy: The heavy key's mole fraction in the feed.
        bottoms_light: The light key's mole fraction in the bottoms.
        distillate_heavy: The heavy key's mole fraction in the distillate.
        distillate_to_feed: Distillate over feed, by moles.
        xp: ``pyomo.environ`` builds an expression, without checks.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        N_R / N_S.

    References:
        Kirkbride (1944), "Process design procedure for multicomponent fractionators", Petroleum Refiner
        23(9), 321-336, after Sarkar.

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

    def kernel(checks: BatchChecks, **given: Array) -> Array:
        check_fractions(checks, **given)
        checks.require(
            given["feed_light"] + given["feed_heavy"] < 1 + 1e-6,
            "feed_light {light} and feed_heavy {heavy} sum to more than 1: give the feed's mole fractions",
            light=given["feed_light"],
            heavy=given["feed_heavy"],
        )
        return kirkbride(**given)

    return run_elementwise(kernel, on_infeasible, **fractions) if xp is np else kirkbride(**fractions)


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
