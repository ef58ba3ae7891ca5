"""Gilliland's correlation between stages and reflux.

Each fit is written for 1 - Y = (N_min + 1) / (N + 1), which keeps its digits near minimum reflux.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._batch import run_elementwise
from ._checks import Array, BatchChecks, Value, check_finite, check_option, check_positive
from ._logistic import logistic

_EDULJEE_HEIGHT, _EDULJEE_POWER = 0.75, 0.5668
# The smallest X that is sought numerically. Molokanov's fit underflows soon after.
_MINIMUM_X = 1e-7


def _molokanov(x: Value, xp: Any) -> Value:
    return xp.exp((1 + 54.4 * x) / (11 + 117.2 * x) * (x - 1) / xp.sqrt(x))


def _liddle(x: Value, xp: Any) -> Value:
    low = 18.5715 * x
    # The offset keeps this piece finite at X = 0, where it has no weight.
    middle = 1 - (0.545827 - 0.591422 * x + 0.002743 / (x + 1e-14))
    high = 1 - 0.16595 * (1 - x)
    past_low = logistic((x - 0.01) / 2e-4, xp)
    past_middle = logistic((x - 0.9) / 2e-3, xp)
    return (1 - past_low) * low + (past_low - past_middle) * middle + past_middle * high


def _eduljee(x: Value, xp: Any) -> Value:
    return 1 - _EDULJEE_HEIGHT * (1 - x**_EDULJEE_POWER)


FITS = {"molokanov": _molokanov, "liddle": _liddle, "eduljee": _eduljee}


def gilliland_ordinate(
    x: Value, fit: str = "molokanov", *, xp: Any = np, on_infeasible: str = "raise"
) -> Value:
    """Y = (N - N_min) / (N + 1) from X = (R - R_min) / (R + 1), for X from 0 to 1.

    ::

        molokanov   Y = 1 - exp[(1 + 54.4 X) / (11 + 117.2 X) (X - 1) / √X]
        liddle      Y = 1 - 18.5715 X                           X < 0.01
                    Y = 0.545827 - 0.591422 X + 0.002743 / X    0.01 < X < 0.9
                    Y = 0.16595 (1 - X)                         0.9 < X
        eduljee     Y = 0.75 (1 - X^0.5668)

    Liddle's pieces are joined smoothly, within 1e-3 of the published ones. The data behind the
    fits cover 2 to 11 components, up to 40 bar, α from 1.11 to 4.05, R_min from 0.53 to 9.09 and
    N_min from 3.4 to 60.3.

    Args:
        x: X, from 0 to 1.
        fit: ``"molokanov"``, ``"liddle"`` or ``"eduljee"``.
        xp: ``pyomo.environ`` builds an expression, without checks.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        Y, from 0 to 1.

    References:
        Gilliland (1940), "Multicomponent rectification: estimation of the number of theoretical plates as a
        function of the reflux ratio", Ind. Eng. Chem. 32, 1220-1223, with its range after Fermeglia.

        Molokanov, Korablina, Mazurina and Nikiforov (1972), "An approximate method for calculating the basic
        parameters of multicomponent fractionation", Int. Chem. Eng. 12, 209-212, after Soliman.

        Liddle (1968), "Improved shortcut method for distillation calculations", Chem. Eng. 75(23), 137, not
        consulted.

        Eduljee (1975), "Equations replace Gilliland plot", Hydrocarbon Processing 54(9), 120, not
        consulted.

    >>> [round(gilliland_ordinate(0.2, fit), 3) for fit in ("molokanov", "liddle", "eduljee")]
    [0.46, 0.441, 0.449]
    """
    check_option("fit", fit, FITS)
    if xp is not np:
        return 1 - FITS[fit](x, xp)

    def kernel(checks: BatchChecks, x: Array) -> Array:
        check_finite(checks, x=x)
        checks.require(
            (x >= 0) & (x <= 1), "x {x} is outside [0, 1]: give (R - Rmin) / (R + 1), with R above Rmin", x=x
        )
        return 1 - FITS[fit](np.abs(x), np)  # abs() turns -0.0 into 0.0

    return run_elementwise(kernel, on_infeasible, x=x)


def gilliland_stages(
    minimum_stages: ArrayLike,
    minimum_reflux_ratio: ArrayLike,
    reflux_ratio: ArrayLike,
    fit: str = "molokanov",
    *,
    on_infeasible: str = "raise",
) -> Value:
    """Equilibrium stages at a given reflux ratio: N = (N_min + Y) / (1 - Y).

    Args:
        minimum_stages: Stages at total reflux.
        minimum_reflux_ratio: Underwood's raw value: it may be negative, but must be above -1.
        reflux_ratio: Reflux over distillate, by moles.
        fit: ``"molokanov"``, ``"liddle"`` or ``"eduljee"``.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        Equilibrium stages, with the reboiler.

    References:
        Those of `gilliland_ordinate`, which also gives the fits and their range.

    >>> round(gilliland_stages(4.38, 0.666, 1.0), 2)
    9.54
    """
    check_option("fit", fit, FITS)

    def kernel(checks: BatchChecks, **given: Array) -> Array:
        n_min, r_min, reflux = given.values()
        _check_limits(checks, n_min, r_min)
        return stages_at(checks, n_min, r_min, reflux, fit, "raise it")

    limits = {"minimum_stages": minimum_stages, "minimum_reflux_ratio": minimum_reflux_ratio}
    return run_elementwise(kernel, on_infeasible, **limits, reflux_ratio=reflux_ratio)


def gilliland_reflux(
    minimum_stages: ArrayLike,
    minimum_reflux_ratio: ArrayLike,
    number_of_stages: ArrayLike,
    fit: str = "molokanov",
    *,
    on_infeasible: str = "raise",
) -> Value:
    """The reflux ratio at a given number of stages: R = (R_min + X) / (1 - X).

    The inverse of `gilliland_stages`. Eduljee's fit ends at N = 4 N_min + 3.

    Args:
        minimum_stages: Stages at total reflux.
        minimum_reflux_ratio: Underwood's raw value: it may be negative, but must be above -1.
        number_of_stages: Equilibrium stages, with the reboiler but not a total condenser.
        fit: ``"molokanov"``, ``"liddle"`` or ``"eduljee"``.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        The reflux ratio.

    References:
        Those of `gilliland_ordinate`.

    >>> round(gilliland_reflux(4.38, 0.666, 9.54), 2)
    1.0
    """
    check_option("fit", fit, FITS)

    def kernel(checks: BatchChecks, **given: Array) -> Array:
        n_min, r_min, stages = given.values()
        return reflux_at(checks, n_min, r_min, stages, fit)

    limits = {"minimum_stages": minimum_stages, "minimum_reflux_ratio": minimum_reflux_ratio}
    return run_elementwise(kernel, on_infeasible, **limits, number_of_stages=number_of_stages)


def _check_limits(checks: BatchChecks, n_min: Array, r_min: Array) -> None:
    """The two limiting columns must put X and Y between 0 and 1."""
    check_positive(checks, minimum_stages=n_min)
    check_finite(checks, minimum_reflux_ratio=r_min)
    checks.require(
        r_min > -1,
        "minimum_reflux_ratio {value} is not above -1, so the split needs no vapour and Gilliland's "
        "correlation has no value: raise the recoveries, or lower q",
        value=r_min,
    )


def stages_at(checks: BatchChecks, n_min: Array, r_min: Array, reflux: Array, fit: str, advice: str) -> Array:
    """Stages from reflux; `advice` is the way out of too little reflux."""
    check_finite(checks, reflux_ratio=reflux)
    limit = np.maximum(r_min, 0)
    fault = "reflux_ratio {value} is %s the minimum, {limit}: " + advice
    checks.require(reflux >= limit, fault % "below", value=reflux, limit=limit)
    stages = stages_formula(n_min, r_min, reflux, fit)
    checks.require((reflux > limit) & np.isfinite(stages), fault % "too close to", value=reflux, limit=limit)
    return stages


def reflux_at(checks: BatchChecks, n_min: Array, r_min: Array, stages: Array, fit: str) -> Array:
    """Reflux from stages."""
    _check_limits(checks, n_min, r_min)
    check_finite(checks, number_of_stages=stages)
    fault = "number_of_stages {value} is %s the minimum, {limit}: raise it, or lower the recoveries"
    checks.require(stages >= n_min, fault % "below", value=stages, limit=n_min)

    maximum = (n_min + 1) / FITS[fit](0.0 if fit == "eduljee" else _MINIMUM_X, np) - 1
    checks.require(
        stages < maximum,
        f"number_of_stages {{value}} is beyond the {fit} fit, which ends at {{limit}}: "
        "lower it, or choose another fit",
        value=stages,
        limit=maximum,
    )
    x = _abscissa((n_min + 1) / (stages + 1), fit)
    checks.require((stages > n_min) & (x < 1), fault % "too close to", value=stages, limit=n_min)

    reflux = (r_min + x) / (1 - x)
    if not (reflux > 0).all():
        checks.require(
            reflux > 0,
            "number_of_stages {value} is not below {limit}, at which this split needs no reflux: "
            "lower it, or raise the recoveries",
            value=stages,
            limit=stages_formula(n_min, r_min, 0.0, fit),
        )
    return reflux


def stages_formula(n_min: Array, r_min: Array, reflux: Value, fit: str) -> Array:
    """Stages from reflux, unchecked. They fall to N_min as R_min falls to -1, and stay there below it."""
    x = np.minimum((reflux - r_min) / (reflux + 1), 1)
    return (n_min + 1) / FITS[fit](x, np) - 1


def _abscissa(complement: Array, fit: str) -> Array:
    """X from 1 - Y."""
    if fit == "eduljee":
        return (1 - (1 - complement) / _EDULJEE_HEIGHT) ** (1 / _EDULJEE_POWER)
    # Newton's method on log-log axes, from a table so fine that three steps reach rounding error.
    target, nudge = np.log(complement), 1e-7
    log_x = np.interp(target, *_table(fit))
    for _ in range(3):
        value = _log_fit(log_x, fit)
        log_x = log_x + (target - value) * nudge / (_log_fit(log_x + nudge, fit) - value)
    return np.exp(log_x)


def _log_fit(log_x: Array, fit: str) -> Array:
    return np.log(FITS[fit](np.exp(log_x), np))


@cache
def _table(fit: str) -> tuple[Array, Array]:
    log_x = np.linspace(np.log(_MINIMUM_X), 0, 8192)
    return _log_fit(log_x, fit), log_x
