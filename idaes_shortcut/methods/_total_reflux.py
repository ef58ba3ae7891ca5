"""The column at total reflux: minimum stages, and how the non-keys divide."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._batch import masked_if_asked, run_elementwise, run_in_chunks
from ._checks import (
    Array,
    BatchChecks,
    Value,
    check_fractions,
    check_key_alpha,
    check_key_order,
    check_positive,
    check_recoveries,
    check_volatilities,
)

# exp() overflows just above this, where the lesser product holds 1e-304 of the component.
_LARGEST_EXPONENT = 700.0


def fenske_minimum_stages(
    alpha: Value,
    light_key_recovery: Value,
    heavy_key_recovery: Value,
    *,
    xp: Any = np,
    on_infeasible: str = "raise",
) -> Value:
    """Equilibrium stages at total reflux, the reboiler included.

    ::

        N_min = ln[r_L r_H / ((1 - r_L)(1 - r_H))] / ln α

    Exact for constant α; otherwise pass the geometric mean of top and bottom.

    Args:
        alpha: The light key's volatility over the heavy key's, above 1.
        light_key_recovery: r_L, the fraction of the light key that leaves in the distillate.
        heavy_key_recovery: r_H, the fraction of the heavy key that leaves in the bottoms.
        xp: ``pyomo.environ`` builds an expression, without checks.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        N_min, continuous.

    References:
        Fenske (1932), "Fractionation of straight-run Pennsylvania gasoline", Ind. Eng. Chem. 24, 482-485,
        after Fermeglia.

    >>> round(fenske_minimum_stages(1 / 0.21, 0.95, 0.98), 4)
    4.3804
    """
    if xp is not np:
        return fenske_stages(_log_separation(light_key_recovery, heavy_key_recovery, xp), alpha, xp)

    def kernel(checks: BatchChecks, **given: Array) -> Array:
        ratio, light, heavy = given.values()
        advice = "give the light key's volatility over the heavy key's, or swap the keys"
        check_key_alpha(checks, ratio, advice)
        check_recoveries(checks, light, heavy)
        return fenske_stages(_log_separation(light, heavy), ratio)

    recoveries = {"light_key_recovery": light_key_recovery, "heavy_key_recovery": heavy_key_recovery}
    return run_elementwise(kernel, on_infeasible, alpha=alpha, **recoveries)


def winn_minimum_stages(
    k_light_top: Value,
    k_heavy_top: Value,
    k_light_bottom: Value,
    k_heavy_bottom: Value,
    light_key_recovery: Value,
    heavy_key_recovery: Value,
    distillate_to_feed: Value,
    *,
    xp: Any = np,
    on_infeasible: str = "raise",
) -> Value:
    """Equilibrium stages at total reflux, where relative volatility changes along the column.

    The keys' K-values at the two ends fix β and θ in K_L = β K_H^θ. Then::

        N_min = ln[(x_D / x_B)_L (x_B / x_D)_H^θ] / ln β

    Exact where that power law holds, and Fenske's equation where θ = 1. The heavy key's K-value
    must differ between the ends.

    Args:
        k_light_top: The light key's K-value at the top.
        k_heavy_top: The heavy key's K-value at the top.
        k_light_bottom: The light key's K-value at the bottom.
        k_heavy_bottom: The heavy key's K-value at the bottom.
        light_key_recovery: Fraction of the light key that leaves in the distillate.
        heavy_key_recovery: Fraction of the heavy key that leaves in the bottoms.
        distillate_to_feed: Distillate over feed, by moles.
        xp: ``pyomo.environ`` builds an expression, without checks.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        N_min, with the reboiler.

    References:
        Winn (1958), "New relative volatility method for distillation calculations", Petroleum Refiner 37(5),
        216-218, which Fermeglia names as DSTWU's method. The equation is derived from the power law.

    >>> round(winn_minimum_stages(1.1, 0.4, 2.3, 0.95, 0.95, 0.95, 0.5), 3)
    6.223
    """
    inputs = {
        "k_light_top": k_light_top,
        "k_heavy_top": k_heavy_top,
        "k_light_bottom": k_light_bottom,
        "k_heavy_bottom": k_heavy_bottom,
        "light_key_recovery": light_key_recovery,
        "heavy_key_recovery": heavy_key_recovery,
        "distillate_to_feed": distillate_to_feed,
    }
    return run_elementwise(_checked_winn, on_infeasible, **inputs) if xp is np else _winn(**inputs, xp=xp)


def hengstebeck_distribution(
    alpha: ArrayLike,
    light_key: int,
    heavy_key: int,
    light_key_recovery: ArrayLike,
    heavy_key_recovery: ArrayLike,
    *,
    on_infeasible: str = "raise",
) -> Array:
    """The fraction of each component that leaves in the distillate at total reflux.

    ::

        ln(d_j / b_j) = ln(d_H / b_H) + N_min ln(α_j / α_H)

    Exact at total reflux with constant α, and the
    usual estimate of the products at a working reflux.

    Args:
        alpha: Volatilities along the last axis, relative to any component.
        light_key: Index of the light key.
        heavy_key: Index of the heavy key.
        light_key_recovery: Fraction of the light key that leaves in the distillate.
        heavy_key_recovery: Fraction of the heavy key that leaves in the bottoms.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        d / (d + b), with components on the last axis.

    References:
        Hengstebeck (1946), "Simplified method for solving multicomponent distillation problems", Trans. AIChE
        42, 309-329, after Sarkar.

    >>> hengstebeck_distribution([2.25, 1, 0.21], 1, 2, 0.95, 0.98).round(4).tolist()
    [0.9985, 0.95, 0.02]
    """

    def kernel(checks: BatchChecks, alpha: Array, **given: Any) -> dict[str, Array]:
        light, heavy = given["light_key_recovery"], given["heavy_key_recovery"]
        check_volatilities(checks, alpha)
        check_key_order(checks, alpha, light_key, heavy_key)
        check_recoveries(checks, light, heavy)
        return {"split": total_reflux_split(alpha, light_key, heavy_key, light, heavy)[1]}

    found = run_in_chunks(
        kernel,
        {"alpha": alpha},
        {"light_key_recovery": light_key_recovery, "heavy_key_recovery": heavy_key_recovery},
        {"light_key": light_key, "heavy_key": heavy_key},
        on_infeasible,
    )
    return masked_if_asked(found["split"], on_infeasible)


def fenske_log_split(stages: Value, log_alpha: Value, heavy_log_split: Value) -> Value:
    """Fenske's equation: a component's ln(d / b) at total reflux, from the heavy key's."""
    return heavy_log_split + stages * log_alpha


def log_split(recovery: Value, xp: Any = np) -> Value:
    """ln(d / b) of a component with this recovery in the distillate."""
    return xp.log(recovery) - xp.log(1 - recovery)


def fenske_stages(log_separation: Value, alpha: Value, xp: Any = np) -> Value:
    """Fenske's equation solved for the stages, from the light key's ln(d / b) less the heavy key's."""
    return log_separation / xp.log(alpha)


def _log_separation(light_recovery: Value, heavy_recovery: Value, xp: Any = np) -> Value:
    # The sum of the two recoveries' log_split, in one logarithm for speed.
    return xp.log(light_recovery * heavy_recovery / ((1 - light_recovery) * (1 - heavy_recovery)))


def total_reflux_split(
    alpha: Array, light_key: int, heavy_key: int, light_recovery: Array, heavy_recovery: Array
) -> tuple[Array, Array, Array]:
    """Minimum stages, and the fractions to the distillate and to the bottoms, for a chunk."""
    relative = alpha / alpha[heavy_key]
    stages = fenske_stages(_log_separation(light_recovery, heavy_recovery), relative[light_key])
    # With both signs turned, this is ln(b / d).
    exponent = fenske_log_split(-stages, np.log(relative, out=relative), log_split(heavy_recovery))
    down = np.exp(exponent.clip(max=_LARGEST_EXPONENT, out=exponent), out=exponent)
    up = 1 / (1 + down)
    # Not 1 - up, which would lose the traces in the bottoms.
    down *= up
    return stages, up, down


def _checked_winn(checks: BatchChecks, **given: Array) -> Array:
    check_positive(checks, **{name: k for name, k in given.items() if name.startswith("k_")})
    check_recoveries(checks, given["light_key_recovery"], given["heavy_key_recovery"])
    check_fractions(checks, distillate_to_feed=given["distillate_to_feed"])
    for end in ("top", "bottom"):
        light, heavy = given[f"k_light_{end}"], given[f"k_heavy_{end}"]
        checks.require(
            light > heavy,
            f"k_light_{end} {{light}} is not above k_heavy_{end}, {{heavy}}: swap the keys",
            light=light,
            heavy=heavy,
        )
    checks.require(
        given["k_heavy_top"] != given["k_heavy_bottom"],
        "k_heavy_top and k_heavy_bottom are both {k}, which leaves Winn's exponent undefined: "
        "use fenske_minimum_stages",
        k=given["k_heavy_top"],
    )
    stages = _winn(**given, xp=np)
    checks.require(
        (stages > 0) & np.isfinite(stages),
        "these K-values give minimum_stages {stages}, not a finite number above 0: check that they "
        "belong to these products, or use fenske_minimum_stages",
        stages=stages,
    )
    return stages


def _winn(
    k_light_top: Value,
    k_heavy_top: Value,
    k_light_bottom: Value,
    k_heavy_bottom: Value,
    light_key_recovery: Value,
    heavy_key_recovery: Value,
    distillate_to_feed: Value,
    xp: Any,
) -> Value:
    theta = xp.log(k_light_top / k_light_bottom) / xp.log(k_heavy_top / k_heavy_bottom)
    log_beta = xp.log(k_light_top) - theta * xp.log(k_heavy_top)
    keys = log_split(light_key_recovery, xp) + theta * log_split(heavy_key_recovery, xp)
    return (keys - (1 - theta) * log_split(distillate_to_feed, xp)) / log_beta
