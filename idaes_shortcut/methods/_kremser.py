"""Kremser's equation, for straight operating and equilibrium lines."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from ._batch import run_elementwise
from ._checks import Array, BatchChecks, Value, check_positive


def kremser_stages(factor: ArrayLike, reduction: ArrayLike, *, on_infeasible: str = "raise") -> Value:
    """Stages that bring a stream `reduction` times closer to equilibrium with the other stream's inlet.

    ::

        N = ln[(1 - 1 / A) r + 1 / A] / ln A,     r = (y_in - m x_in) / (y_out - m x_in)

    The `factor` A is L / (m V) for absorption, where y = m x at equilibrium, and m V / L for
    stripping, with x in the place of y. At A = 1, N = r - 1.

    Args:
        factor: The absorption or stripping factor A.
        reduction: r, 1 or more.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.

    Returns:
        Equilibrium stages, continuous.

    References:
        Kremser (1930), "Theoretical analysis of absorption process", National Petroleum News 22(21), 43-49,
        after Redel and others.

    >>> round(kremser_stages(2, 15), 6)
    3.0
    """

    def kernel(checks: BatchChecks, factor: Array, reduction: Array) -> Array:
        check_positive(checks, factor=factor, reduction=reduction)
        checks.require(
            reduction >= 1,
            "reduction {r} is below 1: give the inlet's distance over the outlet's",
            r=reduction,
        )
        checks.require(
            (1 - factor) * reduction < 1,
            "reduction {r} is beyond the {limit} that infinite stages give: raise the factor above {minimum}",
            r=reduction,
            limit=1 / (1 - factor),
            minimum=1 - 1 / reduction,
        )
        return steps_to((reduction - 1) / factor, factor)

    return run_elementwise(kernel, on_infeasible, factor=factor, reduction=reduction)


def steps_to(distance: Value, ratio: Value) -> Value:
    """How many steps cover a distance, if the first is 1 and each is `ratio` times the last."""
    growth = np.log1p((ratio - 1) * distance)
    return distance * exprel(np.log(ratio)) / exprel(growth)
