"""Runs a multicomponent method over a batch of designs, a cache-sized chunk at a time.

Inside a chunk, arrays have a row for each component and a column for each design, so that sums
over components run along long contiguous rows.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Screen, Value, as_array, check_keys, common_shape, plain

_CHUNK_ELEMENTS = 24_000


def run_in_chunks(
    kernel: Callable[..., dict[str, NDArray]],
    per_component: dict[str, ArrayLike],
    per_design: dict[str, ArrayLike],
    keys: dict[str, int],
    *,
    strict: bool = True,
) -> dict[str, Value]:
    """Call ``kernel(screen, **inputs, **keys)`` on each chunk and gather the arrays it returns.

    Results come back in the batch's shape, with components last, and with a ``feasible`` mask.
    Unless `strict`, a design that fails the screen gives NaN instead of an error.
    """
    vectors = {name: as_array(name, value) for name, value in per_component.items()}
    scalars = {name: as_array(name, value) for name, value in per_design.items()}
    components = _count_components(vectors)
    check_keys(components, **keys)
    shape = common_shape(
        {name: array.shape[:-1] for name, array in vectors.items()}
        | {name: array.shape for name, array in scalars.items()}
    )
    inputs = {
        name: np.broadcast_to(array, (*shape, components)).reshape(-1, components).T
        for name, array in vectors.items()
    } | {name: np.broadcast_to(array, shape).reshape(-1) for name, array in scalars.items()}

    total, step = math.prod(shape), max(1, _CHUNK_ELEMENTS // max(components, 4))
    results: dict[str, NDArray] = {}
    for start in range(0, total, step):
        part = slice(start, min(start + step, total))
        chunk = {name: array[..., part].copy() for name, array in inputs.items()}
        with Screen(shape, start, part.stop - start, strict=strict) as screen:
            outputs = kernel(screen, **chunk, **keys) | {"feasible": screen.passed}
        failed = start + np.flatnonzero(~screen.passed)
        for name, output in outputs.items():
            if start == 0:
                results[name] = np.empty((*output.shape[:-1], total), output.dtype)
            results[name][..., part] = output
            if failed.size and output.dtype.kind == "f":
                results[name][..., failed] = np.nan
    return {name: plain(array.T.reshape(shape + array.shape[:-1])) for name, array in results.items()}


def _count_components(vectors: dict[str, NDArray]) -> int:
    counts = {name: array.shape[-1] if array.ndim else 1 for name, array in vectors.items()}
    listed = " and ".join(f"{name} has {count}" for name, count in counts.items())
    if len(set(counts.values())) > 1:
        raise ValueError(f"the numbers of components differ, {listed}: list them all along the last axis")
    components = min(counts.values())
    if components < 2:
        raise ValueError(f"a column needs at least 2 components, but {listed}: list them along the last axis")
    return components
