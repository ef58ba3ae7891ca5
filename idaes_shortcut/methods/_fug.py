"""The Fenske-Underwood-Gilliland design of a two-product column."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ._batch import run_in_chunks
from ._checks import (
    Array,
    Screen,
    Value,
    check_computed,
    check_finite,
    check_mixture,
    check_option,
    check_recoveries,
    check_reflux_factor,
    design_label,
    plain,
)
from ._feed_location import fenske_fraction, kirkbride
from ._gilliland import FITS, reflux_at, stages_at, stages_formula
from ._total_reflux import total_reflux_split
from ._underwood import NONKEY_DISTRIBUTIONS, minimum_vapor


@dataclass(frozen=True, eq=False)
class FUGResult:
    """A design, or a batch of them. Flows are in the feed's units, with components on the last axis."""

    minimum_stages: Value
    minimum_reflux_ratio: Value
    """Underwood's value, or 0 where that is negative."""
    reflux_ratio: Value
    reflux_factor: Value
    """R / R_min: infinite where the minimum is 0."""
    number_of_stages: Value
    """Equilibrium stages, continuous, counting the reboiler but not a total condenser."""
    feed_stage: Value
    """From the top equilibrium stage, which is 1."""
    boilup_ratio: Value
    """Vapour from the reboiler over the bottoms, by constant molar overflow."""
    distillate_to_feed: Value
    light_key_recovery: Value
    heavy_key_recovery: Value
    q: Value
    distillate: Array
    bottoms: Array
    distillate_mole_frac: Array
    bottoms_mole_frac: Array
    feasible: Value
    """False for a design that ``on_infeasible="mask"`` has replaced with NaN."""


def fug(
    feed: ArrayLike,
    alpha: ArrayLike,
    light_key: int,
    heavy_key: int,
    light_key_recovery: ArrayLike,
    heavy_key_recovery: ArrayLike,
    *,
    q: ArrayLike = 1,
    reflux_factor: ArrayLike | None = None,
    reflux_ratio: ArrayLike | None = None,
    number_of_stages: ArrayLike | None = None,
    nonkey_distribution: str = "total_reflux",
    gilliland: str = "molokanov",
    feed_location: str = "fenske",
    on_infeasible: str = "raise",
) -> FUGResult:
    """Design a column by Fenske, Underwood and Gilliland, with products by Hengstebeck.

    Assumes constant relative volatility and constant molar overflow. The functions named below
    give the equations and their ranges. The procedure is after Sarkar and Fermeglia.

    Parameters
    ----------
    feed, alpha
        Component flows, and volatilities relative to any component, along the last axis.
    light_key, heavy_key
        Indices into that axis. Other components may lie between the keys.
    light_key_recovery, heavy_key_recovery
        The fractions of the light key to the distillate, and of the heavy key to the bottoms.
    q
        Thermal condition of the feed: 1 for saturated liquid, 0 for saturated vapour.
    reflux_factor, reflux_ratio, number_of_stages
        Give exactly one. `reflux_factor` is R / R_min, and is refused for a split so easy that
        the minimum reflux, or the boilup there, is negative. `reflux_ratio` works for any split.
        Where R_min is -1 or less, Gilliland's correlation has ended at N_min, and that is returned.
    nonkey_distribution
        See `underwood_minimum_reflux`.
    gilliland
        See `gilliland_ordinate`.
    feed_location
        ``"fenske"`` for `fenske_rectifying_fraction`, ``"kirkbride"`` for `kirkbride_ratio`.
    on_infeasible
        ``"raise"`` gives a ValueError that names the first bad design. ``"mask"`` makes the bad
        designs NaN, with ``feasible`` False, and keeps the others.

    Examples
    --------
    >>> column = fug([40, 30, 30], [2.25, 1, 0.21], 1, 2, 0.95, 0.98, q=0, reflux_factor=1.25)
    >>> round(column.reflux_ratio, 3), round(column.number_of_stages, 2), round(column.feed_stage, 2)
    (0.833, 11.31, 7.39)
    """
    check_option("nonkey_distribution", nonkey_distribution, NONKEY_DISTRIBUTIONS)
    check_option("gilliland", gilliland, FITS)
    check_option("feed_location", feed_location, ("fenske", "kirkbride"))
    choices = {
        "reflux_factor": reflux_factor,
        "reflux_ratio": reflux_ratio,
        "number_of_stages": number_of_stages,
    }
    given = {name: value for name, value in choices.items() if value is not None}
    if len(given) != 1:
        raise ValueError(f"give exactly one of {', '.join(choices)}; got {' and '.join(given) or 'none'}")

    found = run_in_chunks(
        partial(_design_chunk, case=nonkey_distribution, fit=gilliland, feed_location=feed_location),
        {"feed": feed, "alpha": alpha},
        {"light_key_recovery": light_key_recovery, "heavy_key_recovery": heavy_key_recovery, "q": q} | given,
        {"light_key": light_key, "heavy_key": heavy_key},
        on_infeasible,
    )
    raw = np.asarray(found["minimum_reflux_ratio"])
    negative = np.flatnonzero(raw < 0)
    if negative.size:
        others = f" (and so for {negative.size - 1} more)" if negative.size > 1 else ""
        warnings.warn(
            f"{design_label(negative[0], raw.shape)}Underwood's minimum reflux is negative, "
            f"{raw.flat[negative[0]]:.4g}{others}: minimum_reflux_ratio is reported as 0, and the stages "
            "come from Gilliland's correlation outside its range",
            stacklevel=2,
        )
        found["minimum_reflux_ratio"] = plain(np.maximum(raw, 0))
    return FUGResult(**found)


def _design_chunk(
    screen: Screen,
    feed: Array,
    alpha: Array,
    light_key_recovery: Array,
    heavy_key_recovery: Array,
    q: Array,
    light_key: int,
    heavy_key: int,
    case: str,
    fit: str,
    feed_location: str,
    **given: Array,
) -> dict[str, Array]:
    check_mixture(screen, feed, alpha, q, light_key=light_key, heavy_key=heavy_key)
    check_recoveries(screen, light_key_recovery, heavy_key_recovery)
    total = feed.sum(axis=0)
    z = feed / total

    least_stages, up, down = total_reflux_split(
        alpha, light_key, heavy_key, light_key_recovery, heavy_key_recovery
    )
    least_vapor, split, _ = minimum_vapor(screen.passed, z, alpha, q, light_key, heavy_key, up, case)
    least_reflux = least_vapor / np.einsum("jn,jn->n", split, z) - 1
    check_computed(screen, least_reflux, alpha=alpha[light_key], q=q)

    distillate, bottoms = np.multiply(up, feed, out=up), np.multiply(down, feed, out=down)
    top_flow, bottom_flow = distillate.sum(axis=0), bottoms.sum(axis=0)
    x_top, x_bottom, cut = distillate / top_flow, bottoms / bottom_flow, top_flow / total

    # At this reflux the feed brings all the vapour, and the reboiler none.
    dry_reflux = (1 - q) / cut - 1
    reflux, stages = _operating_point(screen, least_stages, least_reflux, dry_reflux, fit, given)
    boilup = (reflux - dry_reflux) * (top_flow / bottom_flow)
    check_computed(screen, boilup, reflux_ratio=reflux, q=q)

    if feed_location == "fenske":
        above_feed = fenske_fraction(light_key_recovery, heavy_key_recovery)
    else:
        ratio = kirkbride(z[light_key], z[heavy_key], x_bottom[light_key], x_top[heavy_key], cut)
        above_feed = 1 - 1 / (1 + ratio)

    return {
        "minimum_stages": least_stages,
        "minimum_reflux_ratio": least_reflux,
        "reflux_ratio": reflux,
        "reflux_factor": given.get("reflux_factor", reflux / np.maximum(least_reflux, 0)),
        "number_of_stages": stages,
        "feed_stage": above_feed * stages + 1,
        "boilup_ratio": boilup,
        "distillate_to_feed": cut,
        "light_key_recovery": light_key_recovery,
        "heavy_key_recovery": heavy_key_recovery,
        "q": q,
        "distillate": distillate,
        "bottoms": bottoms,
        "distillate_mole_frac": x_top,
        "bottoms_mole_frac": x_bottom,
    }


def _operating_point(
    screen: Screen,
    least_stages: Array,
    least_reflux: Array,
    dry_reflux: Array,
    fit: str,
    given: dict[str, Array],
) -> tuple[Array, Array]:
    """The reflux ratio and the number of stages, from the one specification in `given`."""
    ((name, value),) = given.items()
    if name == "number_of_stages":
        reflux = reflux_at(screen, least_stages, least_reflux, value, fit)
        screen.require(
            reflux > dry_reflux,
            "number_of_stages {value} is not below {limit}, at which the boilup falls to 0: "
            "lower it, or raise q",
            value=value,
            limit=stages_formula(least_stages, least_reflux, dry_reflux, fit),
        )
        return reflux, value

    if name == "reflux_ratio":
        check_finite(screen, reflux_ratio=value)
        # Name the higher of the two limits, so that following the advice is enough.
        governs = dry_reflux > np.maximum(least_reflux, 0)
        screen.require(
            ~governs | (value > dry_reflux),
            "reflux_ratio {value} is not above {limit}, at which the boilup falls to 0: raise it, or raise q",
            value=value,
            limit=dry_reflux,
        )
        screen.require(
            (value > 0) | (least_reflux > 0), "reflux_ratio {value} is not above 0: raise it", value=value
        )
        advice = "raise it, or fix reflux_factor instead"
        return value, stages_at(screen, least_stages, least_reflux, value, fit, advice)

    check_finite(screen, reflux_factor=value)
    screen.require(
        (least_reflux > 0) | (dry_reflux > 0),
        "reflux_factor has no meaning for a split this easy, as Underwood's minimum reflux, {least}, "
        "is not above 0: fix reflux_ratio instead",
        least=least_reflux,
    )
    screen.require(
        (least_reflux > 0) & (least_reflux >= dry_reflux),
        "reflux_factor has no meaning for a split this easy, as the boilup is negative at Underwood's "
        "minimum reflux, {least}: fix reflux_ratio instead, above {limit}",
        least=least_reflux,
        limit=dry_reflux,
    )
    check_reflux_factor(screen, value)
    reflux = value * least_reflux
    return reflux, stages_at(screen, least_stages, least_reflux, reflux, fit, "raise reflux_factor")
