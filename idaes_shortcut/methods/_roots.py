"""The root of Underwood's feed equation between two neighbouring poles.

    g(φ) = Σ α_j z_j / (α_j - φ) - (1 - q) = 0,     low < φ < high

The unknown is the odds u = (φ - low) / (high - φ). In it,

    α_j - φ = [(α_j - low) + u (α_j - high)] / (1 + u)

adds two numbers of one sign, so every term keeps its digits even when a trace component draws
the root closer to a pole than φ itself could show.
"""

import numpy as np

from ._checks import Array

# Convergence is quadratic, so a step this small leaves only rounding error.
_TOLERANCE = 1e-7
_MAXIMUM_STEPS = 30


def solve_root(weight: Array, alpha: Array, vapor: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """φ, and each component's term of the feed equation there.

    `weight` is α z and `vapor` is 1 - q. No α may lie strictly between `low` and `high`.
    """
    from_low, from_high = alpha - low, alpha - high
    gap = high - low
    odds = _iterate(np.ones_like(gap), weight, from_low, from_high, vapor, gap, _MAXIMUM_STEPS)
    terms = from_high * odds
    terms += from_low
    np.divide(weight, terms, out=terms)
    terms *= 1 + odds
    return low + gap * (odds / (1 + odds)), terms


def _iterate(
    odds: Array, weight: Array, from_low: Array, from_high: Array, vapor: Array, gap: Array, steps: int
) -> Array:
    """Replace the poles on each side by one that matches their slope, and solve that quadratic.

    This is the "middle way" of Li (1993) for secular equations.
    """
    above = (from_low > 0).astype(float)
    below = 1 - above
    distance, terms = np.empty_like(weight), np.empty_like(weight)
    for step in range(1, steps + 1):
        np.multiply(from_high, odds, out=distance)
        distance += from_low
        np.divide(weight, distance, out=terms)
        residual = (1 + odds) * terms.sum(axis=0) - vapor
        terms /= distance
        scale = gap * odds
        a = scale * np.einsum("jn,jn->n", terms, above)
        b = scale * np.einsum("jn,jn->n", terms, below)

        # The odds change by the positive root of a r² + m r - b, taken without cancellation.
        m = residual - a + b
        half = (np.abs(m) + np.sqrt(m * m + 4 * a * b)) / 2
        ratio = np.where(m > 0, b / half, half / a)
        odds = odds * ratio

        moving = np.abs(ratio - 1) > _TOLERANCE
        count = np.count_nonzero(moving)
        if count == 0:
            return odds
        # Once most designs have converged, it pays to go on with only the others.
        if count <= odds.size // 3 or step == steps:
            late = np.flatnonzero(moving)
            w, lo, hi, v = (array.take(late, axis=-1) for array in (weight, from_low, from_high, vapor))
            if step == steps:
                odds[late] = _bisect(w, lo, hi, v)
            else:
                odds[late] = _iterate(odds[late], w, lo, hi, v, gap[late], steps - step)
            break
    return odds


def _bisect(weight: Array, from_low: Array, from_high: Array, vapor: Array) -> Array:
    """The slow, sure way, for a root so ill-conditioned that rounding keeps the iteration moving."""
    odds = np.ones_like(vapor)
    for power in range(8, -54, -1):
        residual = (1 + odds) * (weight / (from_low + odds * from_high)).sum(axis=0) - vapor
        odds *= np.exp(-np.sign(residual) * 2.0**power)
    return odds
