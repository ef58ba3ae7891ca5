"""Runs a method over a batch of designs, and raises for the bad ones or masks them."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import (
    Array,
    BatchChecks,
    Value,
    as_array,
    broadcast,
    check_computed,
    check_keys,
    common_shape,
    component_arrays,
    is_strict,
    plain,
)

_CHUNK_ELEMENTS = 24_000


def run_elementwise(kernel: Callable[..., Array], on_infeasible: str, **inputs: ArrayLike) -> Value:
    """Call ``kernel(checks, **inputs)`` on arrays of one shape, for a method with one number a design."""
    arrays = dict(zip(inputs, broadcast(**inputs), strict=True))
    with BatchChecks(next(iter(arrays.values())).shape, strict=is_strict(on_infeasible)) as checks:
        result = kernel(checks, **arrays)
        check_computed(checks, result, **arrays)
    return masked_if_asked(np.where(checks.passed, result, np.nan), on_infeasible)


def masked_if_asked(values: Array, on_infeasible: str) -> Value:
    """A result that is NaN for bad designs, as its caller gets it."""
    if is_strict(on_infeasible):
        return plain(values)
    return np.ma.masked_array(values, np.isnan(values), fill_value=np.nan)


def run_in_chunks(
    kernel: Callable[..., dict[str, NDArray]],
    per_component: dict[str, ArrayLike],
    per_design: dict[str, ArrayLike],
    keys: dict[str, int],
    on_infeasible: str,
) -> dict[str, Value]:
    """Call ``kernel(checks, **inputs, **keys)`` on each chunk and gather the arrays it returns.

    A chunk fits the cache. Its arrays have a row for each component and a column for each design,
    so that sums over components run along long contiguous rows.

    Results come back in the batch's shape, with components last, and with a ``feasible`` mask.
    A masked design's numbers are NaN, and its flags False.
    """
    strict, vectors = is_strict(on_infeasible), component_arrays(per_component)
    scalars = {name: as_array(name, value) for name, value in per_design.items()}
    components = next(iter(vectors.values())).shape[-1]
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
        with BatchChecks(shape, start, part.stop - start, strict=strict) as checks:
            outputs = kernel(checks, **chunk, **keys) | {"feasible": checks.passed}
        failed = start + np.flatnonzero(~checks.passed)
        for name, output in outputs.items():
            if start == 0:
                results[name] = np.empty((*output.shape[:-1], total), output.dtype)
            results[name][..., part] = output
            if failed.size:
                results[name][..., failed] = False if output.dtype == bool else np.nan
    return {name: plain(array.T.reshape(shape + array.shape[:-1])) for name, array in results.items()}
