"""A smooth step from 0 to 1, for arrays and for constraints."""

from typing import Any


def logistic(x: Any, xp: Any) -> Any:
    """1 / (1 + exp(-x)), in a form that cannot overflow. ``xp`` has the ``tanh``."""
    # IPOPT stops at the slope of a tanh beyond 710. This levels x off at 200, long after it stops mattering.
    levelled = x / (1 + (x / 200) ** 16) ** (1 / 16)
    return (1 + xp.tanh(levelled / 2)) / 2
