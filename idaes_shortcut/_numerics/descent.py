"""Moves a solved model towards its optimum, and keeps its equations solved all the way.

A general solver leaves the equations unsolved until the end. One long step in a column's stages then takes
its profiles so far astray that they are never found again. Here only the degrees of freedom are searched,
by sequential quadratic programming, and all the other variables follow from them by Newton's method.
"""

from collections.abc import Sequence
from math import isclose
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.environ import Var
from scipy import optimize, sparse

from .path import Path
from .system import System, residual, sparse_solver
from .tape import Array, Tape

_MOST_FREEDOM = 100
_INDEPENDENT = 1e-7
_WELL_APART = 0.02
_FIRST_STEP = 0.15  # the relative change of a design variable
_WITHIN = 1e-7  # a relative excess over a limit that does not count
_ON_LIMIT = 1e-8
_LEVEL = 1e-4  # the fraction of the cost that doubling a design variable would change, to first order
_ROUNDS = 4

#: Variables and inequalities, each with a value to hold it at.
Held = list[tuple[Any, float]]


def descend(
    cost: Any, constraints: Sequence[Any], design: Sequence[Any], operating: Sequence[Any]
) -> Held | None:
    """Give the model the best values found, if it can be solved from its present ones.

    Args:
        cost: The expression to minimise.
        constraints: All the active ones.
        design: Variables to search over, as far as they are free.
        operating: Variables to search over if degrees of freedom are left, and no limit takes them.

    Returns:
        What a solver should hold, or None if no optimum was reached. That is every decision where the
        conditions of an optimum are seen to be met, and otherwise just those that rest on a limit.
    """
    slacks = ComponentMap((c, _slack(c)) for c in constraints if not c.equality)
    tape = Tape([*(residual(c) if c.equality else c.body - slacks[c] for c in constraints), cost])
    size = len(constraints)
    if not 0 < len(tape.variables) - size <= _MOST_FREEDOM or not np.isfinite(tape(tape.read())).all():
        return None
    design, operating = ([v for v in some if v in tape] for some in (design, operating))
    for _ in range(_ROUNDS):  # each chooses and scales the decisions afresh
        decisions = _decisions(tape, size, design, operating)
        if decisions is None:
            return None
        system = System.on(tape.starting_with(decisions), size, len(decisions))
        limits = _release_limits(system, design)
        if (path := Path.from_model(system)) is None:
            return None
        search = _Search(path, limits, design, operating)
        is_optimal = search.run()
        system.write(search.best)
        if is_optimal and not search.has_moved_far():
            break
    if not is_optimal or decisions is None:
        return None
    owners = ComponentMap((slack, constraint) for constraint, slack in slacks.items())
    held, is_stationary = [], search.is_stationary()
    for var, x, both in zip(decisions, search.best[:, 0].tolist(), limits.tolist(), strict=False):
        reached = [limit for limit in both if isclose(x, limit, rel_tol=1e-9, abs_tol=1e-9)]
        if reached or is_stationary:
            held.append((owners.get(var, var), reached[0] if reached else x))
    return held


def close_loops(constraints: Sequence[Any]) -> None:
    """Give a square model its solution, if that can be followed from its present values.

    A solver stumbles on the bounds of trace flows, and its tolerance on them can move a bubble point.
    """
    system = System([residual(c) for c in constraints if c.equality])
    is_ready = system.size == len(system.unknowns) and np.isfinite(system.tape.read()).all()
    if is_ready and (path := Path.from_model(system)) is not None:
        system.write(path.point)


def _slack(constraint: Any) -> Any:
    """A variable that stands for an inequality's body, so that every limit is a bound."""
    slack = Var(bounds=(constraint.lb, constraint.ub))
    slack.construct()
    slack.set_value(constraint.body(exception=False), skip_validation=True)
    return slack


def _limits(var: Any) -> tuple[float, float]:
    """Its bounds, but for those that only keep a flow or a fraction physical: the equations do that."""
    lower, upper = var.bounds
    if var.parent_block() is not None:
        lower = None if lower is None or abs(lower) < 1e-7 else lower
        upper = None if upper is None or upper == 0 or 1 <= upper < 1.1 else upper
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _decisions(tape: Tape, size: int, design: list[Any], operating: list[Any]) -> list[Any] | None:
    """An independent variable for each degree of freedom. None if the equations are not independent."""
    point, count = tape.read(), len(tape.variables)
    sizes = np.maximum(np.abs(point[:, 0]), 1e-3)
    rows, columns = tape.pattern
    slopes = tape.linearize(point)[1][:, 0] * sizes[columns]
    jacobian = sparse.csr_array((slopes, (rows, columns)))[:size]
    jacobian = sparse.diags_array(1 / (abs(jacobian).max(axis=1).toarray().ravel() + 1e-300)) @ jacobian
    # Almost any further rows make the matrix square and regular. Its last columns' inverse is the null space.
    border = 1e-3 * np.random.default_rng(0).normal(size=(count - size, count))
    moves = sparse_solver(sparse.vstack([jacobian, border], format="csc"))(np.eye(count, count - size, -size))
    if not np.isfinite(moves).all():
        return None
    moves = np.linalg.qr(moves)[0]
    room = np.abs(np.array([_limits(v) for v in tape.variables]) - point).min(axis=1) / sizes
    near_limits = [row for row in np.argsort(room, kind="stable") if room[row] < 0.05]
    chosen, least = [], np.full(count, _INDEPENDENT)
    # One that all but follows from the others is a poor choice: a small step in it would be a leap.
    least[tape.index(operating)] += _WELL_APART * np.linalg.norm(moves[tape.index(operating)], axis=1)

    def freedom(rows: Array) -> Array:
        lengths = np.linalg.norm(moves[rows], axis=1)
        return np.where(lengths > least[rows], lengths, 0)

    for rows in (tape.index(design), *np.c_[near_limits], tape.index(operating), np.arange(count)):
        while (lengths := freedom(rows)).any():
            row = rows[lengths.argmax()]  # the freest, on which the others depend most gently
            chosen.append(tape.variables[row])
            moves = moves - np.outer(moves @ moves[row], moves[row]) / lengths.max() ** 2
    return chosen if len(chosen) == count - size else None


def _release_limits(system: System, design: list[Any]) -> Array:
    """Each variable's two limits. The search sees to them, and Newton's method may cross them on the way."""
    variables = system.tape.variables
    limits, bounds = np.array([_limits(v) for v in variables]), np.array([v.bounds for v in variables], float)
    strict = [*range(system.known.stop), *system.tape.index(design)]
    limits[strict] = np.where(np.isnan(bounds[strict]), limits[strict], bounds[strict])
    has_lower, has_upper = np.isfinite(limits[system.unknown]).T
    system.lower[has_lower], system.upper[has_upper] = -np.inf, np.inf
    return limits


class _Search:
    """Works in steps from the first decisions, scaled so that none changes the design by more than itself."""

    def __init__(self, path: Path, limits: Array, design: list[Any], operating: list[Any]) -> None:
        system = path.system
        self._path, self._first, self._first_cost = path, path.decisions, path.outputs[0]
        sizes = np.maximum(np.abs(path.point), 1e-3)
        sizes[system.tape.index(design)] += 1
        moves = np.abs(np.vstack([np.eye(len(self._first)), path.slopes])) / sizes
        watched = [*range(len(self._first)), *system.tape.index([*design, *operating])]
        self._scale = 1 / moves[watched].max(axis=0)
        steepest = np.abs(path.gradients[0] * self._scale).max()
        self._cost_unit = max(steepest / _FIRST_STEP, 1e-2 * abs(self._first_cost), 1e-300)
        self._bounds = (limits[system.known] - self._first[:, None]) / self._scale[:, None]
        self._limited, side = np.nonzero(np.isfinite(limits[system.unknown]))
        self._limit = limits[system.unknown][self._limited, side]
        self._weight = (1 - 2 * side) / sizes[system.unknown][self._limited, 0]
        self.best, self._merit = path.point, (np.inf, np.inf)

    def run(self) -> bool:
        """Returns whether it ended at an optimum."""
        if not np.isfinite(self._cost_unit):
            return False
        result = optimize.minimize(
            self._cost,
            np.zeros(len(self._first)),
            jac=self._gradient,
            bounds=self._bounds,
            constraints={"type": "ineq", "fun": self._margins, "jac": self._margin_slopes},
            method="SLSQP",
            options={"ftol": 1e-9, "maxiter": 30 + 5 * len(self._first)},
        )
        return bool(result.success) and self._merit[0] <= _WITHIN and abs(result.fun - self._merit[1]) < 1e-6

    def is_stationary(self) -> bool:
        """Whether the cost has no slope left at the best point, but what the limits there hold back."""
        self._path.accept(self.best)
        steps = (self._path.decisions - self._first) / self._scale
        is_on = np.abs(self._bounds - steps[:, None]) < _ON_LIMIT
        unit, weighted = np.eye(len(steps)), self._weight[:, None] * self._scale
        margins = self._weight * (self.best[len(steps) + self._limited, 0] - self._limit)
        others = (weighted * self._path.slopes[self._limited])[margins < _ON_LIMIT]
        normals = np.vstack([0 * steps, unit[is_on[:, 0]], -unit[is_on[:, 1]], others])
        left = optimize.nnls(normals.T, self._path.gradients[0] * self._scale)[1]
        return bool(left < _LEVEL * abs(self._path.outputs[0]))

    def has_moved_far(self) -> bool:
        """If so, a new search checks the answer: this one's scales and curvatures are out of date."""
        return bool(np.abs((self.best[: len(self._first), 0] - self._first) / self._scale).max() > 0.02)

    def _go_to(self, steps: Array) -> bool:
        return self._path.go_to(self._first + steps * self._scale)

    def _cost(self, steps: Array) -> float:
        # A step that was too long may have reached another solution of the equations, so leave that.
        if self._path.point is not self.best:
            self._path.accept(self.best)
        if not self._go_to(steps):
            return 1e3  # the line search then steps back
        cost = (self._path.outputs[0] - self._first_cost) / self._cost_unit
        if (merit := (max(-self._margins(steps).min(initial=0), _WITHIN), cost)) < self._merit:
            self.best, self._merit = self._path.point, merit
        return cost

    def _gradient(self, steps: Array) -> Array:
        self._go_to(steps)
        return self._path.gradients[0] * self._scale / self._cost_unit

    def _margins(self, steps: Array) -> Array:
        self._go_to(steps)
        return self._weight * (self._path.point[len(self._first) + self._limited, 0] - self._limit)

    def _margin_slopes(self, steps: Array) -> Array:
        self._go_to(steps)
        return self._weight[:, None] * self._path.slopes[self._limited] * self._scale
