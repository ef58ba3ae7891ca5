"""Finds starts for a rigorous column's one free setting, by rating the column over that setting's range.

A middle component's purity rises and falls, and a temperature has plateaus, so a search may miss either.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np
from idaes.core.util.exceptions import InitializationError

from idaes_shortcut._numerics.search import mismatch_of
from idaes_shortcut._numerics.tape import Array, Tape
from idaes_shortcut.initialization.interface import Column, Specification
from idaes_shortcut.stages.solver import DryStageError

from .._parts.checks.balance import stream_values
from .layout import DRAWS
from .rating import Rating, Solution

#: What to try of each setting, from the wettest column to the driest.
_RANGES = {
    "reflux_ratio": np.geomspace(50, 0.05, 26),
    "boilup_ratio": np.geomspace(50, 0.05, 26),
    "distillate_to_feed": np.r_[0.99, np.linspace(0.95, 0.05, 19), 0.02, 0.005],
}
_KEPT = 2
_HALVINGS = 5
_ITERATIONS = 20
_FAR = 30  # a mismatch

#: Of some of a column's variables, by ``id``.
Values = dict[int, float]


class Targets:
    """Those (quantity, value wanted) pairs that can be told from values such as ``sample``."""

    def __init__(self, pairs: Iterable[tuple[Any, Any]], sample: Values) -> None:
        tapes = (Tape(pair, [side for side in pair if id(side) in sample]) for pair in pairs)
        self.tapes = [
            tape for tape in tapes if tape.variables and all(id(v) in sample for v in tape.variables)
        ]
        if self.tapes:
            # A flow below 1 is not to be taken for a fraction.
            is_flow = np.array([all("flow" in v.local_name for v in tape.variables) for tape in self.tapes])
            wanted = self._pairs(sample)[1]
            self._mismatch = mismatch_of(np.vstack([np.where(is_flow & (wanted > 0), 1, wanted)] * 2))

    def _pairs(self, values: Values) -> Array:
        return np.hstack([tape(np.array([[values[id(v)]] for v in tape.variables])) for tape in self.tapes])

    def mismatches(self, values: Values) -> Array:
        """About the relative error in each."""
        pairs = self._pairs(values)
        pairs[0] = np.where(np.abs(pairs[0] - 1) < 1e-11, 1 - 1e-11, pairs[0])
        return np.nan_to_num(self._mismatch(pairs), nan=_FAR, posinf=_FAR, neginf=-_FAR)


def product_values(column: Column, t: float, flows: Array, recoveries: Array) -> Values:
    """Of all that follows from these recoveries, by product and component, of the feeds' flows."""
    phases = {name: column.structure.saturated[name] for name in column.layout.products}
    rates = dict(zip(phases, recoveries @ flows, strict=True))
    drawn = {id(column.draw_flow[t, name]): rates[name] for name in column.layout.names(*DRAWS)}
    return stream_values(column, t, phases, flows, recoveries) | drawn


def _solution_values(column: Column, t: float, solution: Solution) -> Values:
    """Of the products, the temperatures and the duties."""
    rating, flows = solution.rating, solution.rating.feeds.flows.sum(axis=0)
    layout = rating.layout
    products = np.array([solution.product(name) for name in column.layout.products])
    values = {id(column.component(f"{name}_duty")[t]): duty for name, duty in solution.duties().items()}
    places = [(column.component(f"{name}_temperature")[t], p) for name, p in layout.exchangers.items()]
    places += [(column.location_temperature[t, name], p) for name, p in layout.point_of.items()]
    if not column.layout.collocation_points:
        places += [(column.stage_temperature[t, i], p) for i, p in layout.points.items()]
    values |= {id(var): solution.profile.temperature[rating.row(point)] for var, point in places}
    return values | product_values(column, t, flows, products / flows)


def surveyed(
    column: Column, t: float, rating: Rating, name: str, given: list[Specification]
) -> list[dict[str, float]]:
    """The values of a setting at which the specification is crossed, and then where it comes nearest."""
    targets, last = None, None

    def mismatch(setting: float) -> float:
        nonlocal targets, last
        last = _solved(rating.changed(**{name: setting}), last)
        values = _solution_values(column, t, last)
        targets = targets or Targets(((s.quantity, s.wanted) for s in given), values)
        return float(targets.mismatches(values)[0]) if targets.tapes else np.nan

    errors = {}
    for setting in map(float, _RANGES.get(name, ())):
        try:
            errors[setting] = mismatch(setting)
        except InitializationError as failure:
            if errors and isinstance(failure, DryStageError):  # as it would be further on too
                break
            continue
        if np.isnan(errors[setting]):  # a rating does not tell it
            return []
    crossings = [(a, b) for a, b in pairwise(errors) if errors[a] * errors[b] < 0]
    found = [_halved(mismatch, a, b, errors[a]) for a, b in crossings[::-1][:_KEPT]]
    sizes = np.r_[np.inf, np.abs([*errors.values()]), np.inf]
    dips = [x for i, x in enumerate(errors) if sizes[i] > sizes[i + 1] <= sizes[i + 2]]
    found += sorted(dips, key=lambda x: abs(errors[x]))
    return [{name: setting} for setting in found[:_KEPT]]


def _solved(rating: Rating, near: Solution | None) -> Solution:
    if near is not None:
        with suppress(InitializationError):
            return rating.solve(near, _ITERATIONS)
    return rating.solve()


def _halved(mismatch: Callable[[float], float], one: float, other: float, at_one: float) -> float:
    """Near where the mismatch changes sign between two settings."""
    with suppress(InitializationError):
        for _ in range(_HALVINGS):
            middle = (one + other) / 2
            one, other = (middle, other) if mismatch(middle) * at_one > 0 else (one, middle)
    return (one + other) / 2
