"""Keeps a system solved while a few of its variables are moved."""

import numpy as np

from .homotopy import follow
from .system import System
from .tape import Array

_SOLVED = 1e-11
_TRIES = 8
_SHORTEST_STRIDE = 0.05


class Path:
    """The outputs of a system as functions of its known variables, here called the decisions."""

    def __init__(self, system: System, point: Array) -> None:
        self.system, self._rows = system, np.arange(system.known.stop)
        self._unreachable: Array | None = None
        self.accept(point)

    @classmethod
    def from_model(cls, system: System) -> "Path | None":
        """Solved at the model's present decisions. None if that fails."""
        point = system.tape.read()
        first = system.tape(point)[: system.size]
        point, reached = follow(system, point, lambda fraction: (1 - fraction) * first, tolerance=_SOLVED)
        return cls(system, point) if reached == 1 else None

    @property
    def decisions(self) -> Array:
        return self.point[self._rows, 0]

    def accept(self, point: Array) -> None:
        """Go on from this solution."""
        self.point = point
        #: The gradients are the outputs' derivatives by the decisions, and the slopes are the unknowns'.
        self.outputs, self.gradients, self.slopes = (
            x[0] for x in self.system.sensitivities(point, self._rows)
        )

    def go_to(self, decisions: Array) -> bool:
        """Solve there, by degrees if need be. After a failure it is where it was."""
        if np.array_equal(decisions, self.decisions):
            return True
        if self._unreachable is not None and np.array_equal(decisions, self._unreachable):
            return False
        origin, stride = self.point, 1.0
        for _ in range(_TRIES):
            goal = decisions + (1 - stride) * (self.decisions - decisions)
            estimate = self.system.predict(self.point, self._rows, goal[:, None], self.slopes[None])
            if (found := self.system.correct(estimate, np.zeros((1, 1)), _SOLVED)) is not None:
                self.accept(found)
                if stride == 1:
                    return True
                stride = min(1, 2 * stride / (1 - stride))
            elif (stride := stride / 3) < _SHORTEST_STRIDE:
                break
        self._unreachable = decisions
        self.accept(origin)
        return False
