"""Stages of a binary column of constant volatility, in closed form."""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ._batch import run_elementwise
from ._binary import METHODS, USE_SMOKER, Binary, check_alpha, check_compositions, solve_reflux
from ._checks import Array, BatchChecks, Value, check_fractions, check_option, check_positive, check_size


def _checked(checks: BatchChecks, reflux_ratio: Value = None, **given: Array) -> Binary:
    design = Binary(reflux_ratio=reflux_ratio, xp=np, **given)
    check_alpha(checks, design.alpha)
    check_compositions(checks, design.x_feed, design.x_distillate, design.x_bottoms, design.q)
    return design


def _doubts(checks: BatchChecks, design: Binary, method: str, stages: Array) -> list[str]:
    """The warning, if there is one, about the designs that have passed."""
    if not checks.passed.any():
        return []
    kept = replace(design, **{k: np.asarray(v)[checks.passed] for k, v in vars(design).items() if k != "xp"})
    if method == "gilliland" and (lowest := kept.pinch_reflux_ratio.min()) < 0:
        return [
            f"The reflux ratio at the pinch is negative, {lowest:.4g}, which is outside the range of "
            f"Gilliland's correlation: {USE_SMOKER}."
        ]
    return [doubt] if (doubt := kept.doubt(method, np.asarray(stages)[checks.passed])) else []


def _solve(method: str, on_infeasible: str, **inputs: ArrayLike) -> Value:
    """The stages if `inputs` has the reflux ratio, and otherwise the reflux ratio."""
    check_option("method", method, METHODS)
    doubts: list[str] = []

    def kernel(checks: BatchChecks, number_of_stages: Value = None, **given: Array) -> Array:
        design = _checked(checks, **given)
        if number_of_stages is None:
            found = number_of_stages = design.checked_stages(checks, method)
        else:
            design = solve_reflux(checks, design, number_of_stages, method)
            found = design.reflux_ratio
        doubts.extend(_doubts(checks, design, method, number_of_stages))
        return found

    result = run_elementwise(kernel, on_infeasible, **inputs)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return result


def binary_stages(
    alpha: ArrayLike,
    x_feed: ArrayLike,
    x_distillate: ArrayLike,
    x_bottoms: ArrayLike,
    reflux_ratio: ArrayLike,
    *,
    q: ArrayLike = 1,
    method: str = "smoker",
    on_infeasible: str = "raise",
) -> Value:
    """Equilibrium stages, with the reboiler, from the light component's mole fractions.

    ::

        smoker      N = Σ ln[(x_0 - k_1)(x_n - k_2) / ((x_0 - k_2)(x_n - k_1))] / ln(c_2 / c_1)
        jafarey     N = ln S / ln[α √(1 - (R + q) / ((R + 1)(R x_F + q)))]
        soliman     the same, with ln S + ln AR on top
        gilliland   Molokanov's fit, between Fenske's and Underwood's limits

    Smoker's sum is over the two sections; k are where a section's operating line meets the
    equilibrium curve, and c = 1 + (α - 1) k. It is exact for constant α. S is the separation
    factor. Jafarey's and Soliman's equations assume a sharp split, and warn where they are poor.

    Args:
        alpha: The light component's volatility over the heavy one's.
        x_feed: The light component's mole fraction in the feed.
        x_distillate: Its mole fraction in the distillate.
        x_bottoms: Its mole fraction in the bottoms.
        reflux_ratio: Reflux over distillate, by moles.
        q: Thermal condition of the feed: 1 for saturated liquid, 0 for saturated vapour.
        method: ``"smoker"``, ``"soliman"``, ``"jafarey"`` or ``"gilliland"``.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        The number of stages, continuous.

    References:
        Smoker (1938), "Analytic determination of plates in fractionating columns", Trans. AIChE 34, 165,
        after Soliman.

        Jafarey, Douglas and McAvoy (1979), "Short-cut techniques for distillation column design and control:
        1, column design", Ind. Eng. Chem. Process Des. Dev. 18, 197-202, after Soliman.

        Soliman (2007), "A shortcut method for binary distillation column design", King Saud University.

    >>> [round(binary_stages(1.5, 0.5, 0.99, 0.01, 5.412, method=m), 1) for m in METHODS]
    [40.0, 41.1, 37.0, 40.6]
    """
    compositions = {"x_feed": x_feed, "x_distillate": x_distillate, "x_bottoms": x_bottoms}
    return _solve(method, on_infeasible, alpha=alpha, **compositions, reflux_ratio=reflux_ratio, q=q)


def binary_minimum_reflux(
    alpha: ArrayLike,
    x_feed: ArrayLike,
    x_distillate: ArrayLike,
    x_bottoms: ArrayLike,
    *,
    q: ArrayLike = 1,
    on_infeasible: str = "raise",
) -> Value:
    """The minimum reflux ratio: the pinch's or, for an easy split, where the reflux or the boilup is zero.

    Args:
        alpha: The light component's volatility over the heavy one's.
        x_feed: The light component's mole fraction in the feed.
        x_distillate: Its mole fraction in the distillate.
        x_bottoms: Its mole fraction in the bottoms.
        q: Thermal condition of the feed: 1 for saturated liquid, 0 for saturated vapour.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        The minimum reflux ratio, 0 or more.

    References:
        Underwood (1948), "Fractional distillation of multicomponent mixtures", Chem. Eng. Prog. 44, 603-614,
        for two components, after Fermeglia.

    >>> round(binary_minimum_reflux(4.36, 0.3, 0.9, 0.1), 4)
    0.7075
    """
    return run_elementwise(
        lambda checks, **given: _checked(checks, **given).minimum_reflux_ratio,
        on_infeasible,
        alpha=alpha,
        x_feed=x_feed,
        x_distillate=x_distillate,
        x_bottoms=x_bottoms,
        q=q,
    )


def binary_reflux(
    alpha: ArrayLike,
    x_feed: ArrayLike,
    x_distillate: ArrayLike,
    x_bottoms: ArrayLike,
    number_of_stages: ArrayLike,
    *,
    q: ArrayLike = 1,
    method: str = "smoker",
    on_infeasible: str = "raise",
) -> Value:
    """The reflux ratio for a given number of stages: the inverse of `binary_stages`.

    On a split too easy to pinch, two reflux ratios can give one fractional count. This is the higher.

    Args:
        alpha: The light component's volatility over the heavy one's.
        x_feed: The light component's mole fraction in the feed.
        x_distillate: Its mole fraction in the distillate.
        x_bottoms: Its mole fraction in the bottoms.
        number_of_stages: Equilibrium stages, with the reboiler but not a total condenser.
        q: Thermal condition of the feed: 1 for saturated liquid, 0 for saturated vapour.
        method: ``"smoker"``, ``"soliman"``, ``"jafarey"`` or ``"gilliland"``.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        The reflux ratio.

    References:
        Those of `binary_stages`.

    >>> round(binary_reflux(1.5, 0.5, 0.99, 0.01, 40.01), 2)
    5.41
    """
    compositions = {"x_feed": x_feed, "x_distillate": x_distillate, "x_bottoms": x_bottoms}
    return _solve(method, on_infeasible, alpha=alpha, **compositions, number_of_stages=number_of_stages, q=q)


def separation_factor(
    alpha: ArrayLike,
    x_feed: ArrayLike,
    number_of_stages: ArrayLike,
    reflux_ratio: ArrayLike,
    *,
    q: ArrayLike = 1,
    method: str = "soliman",
    on_infeasible: str = "raise",
) -> Value:
    """S = x_D (1 - x_B) / ((1 - x_D) x_B) of a sharp split, from the stages and the reflux alone.

    It is Soliman's (2007) or Jafarey's equation of `binary_stages`, solved for S with x_D = 1 where
    the operating lines cross.

    Args:
        alpha: The light component's volatility over the heavy one's.
        x_feed: The light component's mole fraction in the feed.
        number_of_stages: Equilibrium stages, with the reboiler but not a total condenser.
        reflux_ratio: Reflux over distillate, by moles.
        q: Thermal condition of the feed: 1 for saturated liquid, 0 for saturated vapour.
        method: ``"soliman"`` or ``"jafarey"``.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        The separation factor S.

    References:
        Soliman (2007), "A shortcut method for binary distillation column design", King Saud University.

        Jafarey, Douglas and McAvoy (1979), "Short-cut techniques for distillation column design and control:
        1, column design", Ind. Eng. Chem. Process Des. Dev. 18, 197-202, after Soliman.

    >>> round(separation_factor(1.5, 0.5, 41.12, 5.412), -2)
    9800.0
    """
    check_option("method", method, ("soliman", "jafarey"))

    def kernel(
        checks: BatchChecks,
        alpha: Array,
        x_feed: Array,
        number_of_stages: Array,
        reflux_ratio: Array,
        q: Array,
    ) -> Array:
        stages, reflux = number_of_stages, reflux_ratio
        check_alpha(checks, alpha)
        check_fractions(checks, x_feed=x_feed)
        check_positive(checks, number_of_stages=stages, reflux_ratio=reflux)
        check_size(checks, q=q)
        sharp = Binary(alpha, x_feed, 1, 0, reflux, q)
        logarithm = stages * sharp.log_separation_per_stage - sharp.log_correction(method)
        checks.require(
            (logarithm > 0) & (sharp.boilup_ratio > 0),
            f"{method.title()}'s equation has no real value for number_of_stages {{stages}} and reflux_ratio "
            "{reflux}, which make no sharp split: raise them, or use Smoker's method in binary_stages",
            stages=stages,
            reflux=reflux,
        )
        checks.require(
            logarithm < 700, "number_of_stages {stages} overflows the factor: lower it", stages=stages
        )
        return np.exp(logarithm)

    return run_elementwise(
        kernel,
        on_infeasible,
        alpha=alpha,
        x_feed=x_feed,
        number_of_stages=number_of_stages,
        reflux_ratio=reflux_ratio,
        q=q,
    )
