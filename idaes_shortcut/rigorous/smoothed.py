"""Takes a tray column from its exact solution to the solution of its own, smoothed, equations."""

from typing import Any

import numpy as np

from .._numerics.system import System, residual
from .._numerics.tape import Array
from ..properties.smoothing import smoothing_widths

#: A solver accepts residuals of this size, so a sharp SmoothVLE's own offset of 5e-7 K passes.
_SOLVED = 1e-6
_ROUNDING = 1e-12


class ColumnEquations:
    """All of a column's equations, as a function of how wide its smoothing is."""

    def __init__(self, column: Any, constraints: list[Any]) -> None:
        self.constraints = constraints
        wide = [(width, sharp) for width, sharp in smoothing_widths(column) if width.value > sharp]
        self.is_smoothed = bool(wide)
        self.widths = np.array([(sharp, width.value) for width, sharp in wide]).reshape(-1, 2).T
        self.system = System([residual(c) for c in constraints], [width for width, _ in wide])

    def holds(self, point: Array) -> bool:
        residuals = np.abs(self.system.tape(point))
        return bool(((residuals < _SOLVED) | (self.system.errors(point) < _ROUNDING)).all())

    def worst(self, point: Array) -> Any:
        return self.constraints[self.system.errors(point)[:, 0].argmax()]

    def solve(self, point: Array) -> Array | None:
        """The solution at the user's smoothing, from one that is exact. None if it is not found."""
        system = self.system
        if self.holds(point):
            return point
        reached, stride = 0.0, 1.0
        if not self.is_smoothed:
            found, solved = system.solve(point)
            return found if solved.all() else None
        while reached < 1 and stride > 1e-3:
            share = min(reached + stride, 1)
            trial = point.copy()
            trial[system.known, 0] = self.widths[0] ** (1 - share) * self.widths[1] ** share
            trial, solved = system.solve(trial, iterations=12)
            if solved.all():
                point, reached, stride = trial, share, stride * 1.5
            else:
                stride = (share - reached) / 3
        return point if reached == 1 else None
