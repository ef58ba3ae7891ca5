"""The column at total reflux: minimum stages, and how the non-keys divide."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._batch import masked_if_asked, run_elementwise, run_in_chunks
from ._checks import (
    Array,
    Screen,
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

    `alpha` is the light key's volatility relative to the heavy key, above 1. r_L is the fraction
    of the light key that leaves in the distillate, and r_H of the heavy key in the bottoms.
    Exact for constant α; otherwise pass the geometric mean of top and bottom.

    Fenske (1932), after Fermeglia.

    >>> round(fenske_minimum_stages(1 / 0.21, 0.95, 0.98), 4)
    4.3804
    """
    if xp is not np:
        return _fenske(alpha, light_key_recovery, heavy_key_recovery, xp)

    def kernel(screen: Screen, alpha: Array, light_key_recovery: Array, heavy_key_recovery: Array) -> Array:
        check_key_alpha(
            screen, alpha, "give the light key's volatility over the heavy key's, or swap the keys"
        )
        check_recoveries(screen, light_key_recovery, heavy_key_recovery)
        return _fenske(alpha, light_key_recovery, heavy_key_recovery)

    return run_elementwise(
        kernel,
        on_infeasible,
        alpha=alpha,
        light_key_recovery=light_key_recovery,
        heavy_key_recovery=heavy_key_recovery,
    )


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

    Winn (1958), which Fermeglia names as DSTWU's method; the equation is derived from the power law.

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

    `alpha` may be relative to any component. Exact at total reflux with constant α, and the
    usual estimate of the products at a working reflux.

    Hengstebeck (1946), after Sarkar.

    >>> hengstebeck_distribution([2.25, 1, 0.21], 1, 2, 0.95, 0.98).round(4).tolist()
    [0.9985, 0.95, 0.02]
    """
    found = run_in_chunks(
        _distribution_chunk,
        {"alpha": alpha},
        {"light_key_recovery": light_key_recovery, "heavy_key_recovery": heavy_key_recovery},
        {"light_key": light_key, "heavy_key": heavy_key},
        on_infeasible,
    )
    return masked_if_asked(found["split"], on_infeasible)


def _fenske(alpha: Value, light_recovery: Value, heavy_recovery: Value, xp: Any = np) -> Value:
    separation = light_recovery * heavy_recovery / ((1 - light_recovery) * (1 - heavy_recovery))
    return xp.log(separation) / xp.log(alpha)


def total_reflux_split(
    alpha: Array, light_key: int, heavy_key: int, light_recovery: Array, heavy_recovery: Array
) -> tuple[Array, Array, Array]:
    """Minimum stages, and the fractions to the distillate and to the bottoms, for a chunk."""
    relative = alpha / alpha[heavy_key]
    stages = _fenske(relative[light_key], light_recovery, heavy_recovery)
    exponent = np.log(relative, out=relative)
    exponent *= -stages
    exponent += np.log(heavy_recovery / (1 - heavy_recovery))
    down = np.exp(exponent.clip(max=_LARGEST_EXPONENT, out=exponent), out=exponent)
    up = 1 / (1 + down)
    # Not 1 - up, which would lose the traces in the bottoms.
    down *= up
    return stages, up, down


def _distribution_chunk(
    screen: Screen,
    alpha: Array,
    light_key_recovery: Array,
    heavy_key_recovery: Array,
    light_key: int,
    heavy_key: int,
) -> dict[str, Array]:
    check_volatilities(screen, alpha)
    check_key_order(screen, alpha, light_key, heavy_key)
    check_recoveries(screen, light_key_recovery, heavy_key_recovery)
    _, up, _ = total_reflux_split(alpha, light_key, heavy_key, light_key_recovery, heavy_key_recovery)
    return {"split": up}


def _checked_winn(screen: Screen, **given: Array) -> Array:
    check_positive(screen, **{name: k for name, k in given.items() if name.startswith("k_")})
    check_recoveries(screen, given["light_key_recovery"], given["heavy_key_recovery"])
    check_fractions(screen, distillate_to_feed=given["distillate_to_feed"])
    for end in ("top", "bottom"):
        light, heavy = given[f"k_light_{end}"], given[f"k_heavy_{end}"]
        screen.require(
            light > heavy,
            f"k_light_{end} {{light}} is not above k_heavy_{end}, {{heavy}}: swap the keys",
            light=light,
            heavy=heavy,
        )
    screen.require(
        given["k_heavy_top"] != given["k_heavy_bottom"],
        "k_heavy_top and k_heavy_bottom are both {k}, which leaves Winn's exponent undefined: "
        "use fenske_minimum_stages",
        k=given["k_heavy_top"],
    )
    stages = _winn(**given, xp=np)
    screen.require(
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
    return (
        xp.log(light_key_recovery / (1 - light_key_recovery))
        + theta * xp.log(heavy_key_recovery / (1 - heavy_key_recovery))
        + (1 - theta) * xp.log((1 - distillate_to_feed) / distillate_to_feed)
    ) / log_beta
