"""Whether a liquid would split in two."""

import numpy as np

from .._numerics.tape import Array
from .equilibrium import Equilibrium
from .streams import Streams

_ITERATIONS = 25
_PRESENT = 1e-6


@np.errstate(all="ignore")
def would_split(flash: Equilibrium, streams: Streams) -> Array:
    """For each stream, whether a second liquid would form beside its own.

    This is the tangent plane test, started from each component. At one temperature, pressure and vapour,
    x K stands for a liquid's fugacity.
    """
    found, is_volatile = np.zeros(len(streams.x), dtype=bool), flash.mixture.mask(flash.mixture.volatiles)
    rows, pure = np.nonzero((streams.x > _PRESENT) & is_volatile)
    if flash.phases.is_ideal or not rows.size:
        return found

    def k_values(x: Array) -> Array:
        values = flash.phases(
            streams.temperature[rows], streams.pressure[rows], x, streams.y[rows], slopes=False
        )
        return np.where(is_volatile & values.is_real[:, None], values.k, np.inf)

    x = streams.x[rows]
    fugacities, trial = np.where(is_volatile, x * k_values(x), 0), np.eye(x.shape[1])[pure] + 1e-9
    for _ in range(_ITERATIONS):
        trial = fugacities / k_values(trial / trial.sum(axis=1, keepdims=True))
    found[rows[trial.sum(axis=1) > 1 + 1e-4]] = True
    return found
