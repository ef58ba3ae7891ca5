"""Whether a liquid would split in two."""

import numpy as np

from .._numerics.tape import Array
from .equilibrium import Equilibrium
from .streams import Liquids

_ITERATIONS = 25
_PRESENT = 1e-6
_SETTLED = 1e-3


@np.errstate(all="ignore")
def would_split(flash: Equilibrium, liquids: Liquids) -> Array:
    """For each liquid, whether a second would form beside it.

    This is the tangent plane test, started from each component. At one temperature, pressure and vapour,
    x K stands for a liquid's fugacity.
    """
    found, is_volatile = np.zeros(len(liquids.x), dtype=bool), flash.mixture.mask(flash.mixture.volatiles)
    rows, pure = np.nonzero((liquids.x > _PRESENT) & is_volatile)
    if flash.phases.is_ideal or not rows.size:
        return found

    def k_values(x: Array) -> Array:
        values = flash.phases(
            liquids.temperature[rows], liquids.pressure[rows], x, liquids.y[rows], slopes=False
        )
        return np.where(is_volatile & values.is_real[:, None], values.k, np.inf)

    x = liquids.x[rows]
    fugacities, trial = np.where(is_volatile, x * k_values(x), 0), np.eye(x.shape[1])[pure] + 1e-9
    for _ in range(_ITERATIONS):
        last, trial = trial, fugacities / k_values(trial / trial.sum(axis=1, keepdims=True))
        if not (np.abs(trial - last) > _SETTLED).any():
            break
    found[rows[trial.sum(axis=1) > 1 + 1e-4]] = True
    return found
