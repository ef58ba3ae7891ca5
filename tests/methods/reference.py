"""Slow, plain second methods to test against."""

import itertools
from decimal import Context, Decimal, localcontext

import numpy as np
from scipy.optimize import brentq

WANKAT = {
    "feed": [40, 30, 30],
    "alpha": [2.25, 1, 0.21],
    "light_key": 1,
    "heavy_key": 2,
    "light_key_recovery": 0.95,
    "heavy_key_recovery": 0.98,
    "q": 0,
}


def brent_roots(feed, alpha, q):
    """Every interior root, for volatilities in descending order."""

    def residual(theta):
        return np.sum(alpha * feed / (alpha - theta)) - (1 - q) * feed.sum()

    return np.array(
        [
            brentq(residual, lo * (1 + 1e-14), hi * (1 - 1e-14), xtol=1e-15)
            for hi, lo in itertools.pairwise(alpha)
        ]
    )


def exact_terms(feed, alpha, q):
    """The feed equation's terms at every interior root, by bisection in 70-digit arithmetic."""
    with localcontext(Context(prec=70)):
        flows, poles = [Decimal(float(f)) for f in feed], [Decimal(float(a)) for a in alpha]
        vapor, rows = (1 - Decimal(float(q))) * sum(flows), []
        for high, low in itertools.pairwise(poles):
            for _ in range(170):
                theta = (low + high) / 2
                terms = [a * f / (a - theta) for a, f in zip(poles, flows, strict=True)]
                low, high = (low, theta) if sum(terms) > vapor else (theta, high)
            rows.append([float(term) for term in terms])
    return np.array(rows)


def search_active_sets(terms, light, heavy, light_recovery, heavy_recovery):
    """Case C by trying every run of distributing components: V_min and the fractions to the distillate.

    The true run keeps its flows within bounds, and no root outside it asks for more vapour.
    """
    count, best = terms.shape[1], None
    for top, bottom in itertools.product(range(light + 1), range(heavy, count)):
        free = [k for k in range(top, bottom + 1) if k not in (light, heavy)]
        split = (np.arange(count) < top).astype(float)
        split[[light, heavy]] = light_recovery, 1 - heavy_recovery
        rows = terms[top:bottom]
        vapor, *split[free] = np.linalg.solve(np.c_[np.ones(len(rows)), -rows[:, free]], rows @ split)
        violation = max(-split.min(), split.max() - 1, (terms @ split - vapor).max() / np.abs(terms).max())
        if best is None or violation < best[0]:
            best = violation, vapor, split
    assert best[0] < 1e-9
    return best[1:]
