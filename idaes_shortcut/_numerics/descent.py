"""Moves a solved model towards its optimum, and keeps its equations solved all the way.

A general solver leaves the equations unsolved until the end. One long step in a column's stages then takes
its profiles so far astray that they are never found again. Here only the degrees of freedom are searched,
by sequential quadratic programming, and all the other variables follow from them by Newton's method.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.environ import Var
from scipy import optimize, sparse

from .homotopy import follow
from .system import System, residual, sparse_solver
from .tape import Array, Tape

_MOST_FREEDOM = 100
_INDEPENDENT = 1e-7
_FIRST_STEP = 0.15  # the relative change of a design variable
_SOLVED = 1e-11
_WITHIN = 1e-7  # a relative excess over a limit that does not count
_ROUNDS = 4


def descend(cost: Any, constraints: Sequence[Any], design: Sequence[Any], operating: Sequence[Any]) -> bool:
    """Give the model the best values found, if it can be solved from its present ones.

    Args:
        cost: The expression to minimise.
        constraints: All the active ones.
        design: Variables to search over, as far as they are free.
        operating: Variables to search over if degrees of freedom are left, and no limit takes them.

    Returns:
        Whether those values are an optimum.
    """
    tape = Tape([*(residual(c) if c.equality else c.body - _slack(c) for c in constraints), cost])
    size = len(constraints)
    if not 0 < len(tape.variables) - size <= _MOST_FREEDOM or not np.isfinite(tape(tape.read())).all():
        return False
    design, operating = ([v for v in some if v in tape] for some in (design, operating))
    for _ in range(_ROUNDS):  # each chooses and scales the decisions afresh
        decisions = _decisions(tape, size, design, operating)
        if decisions is None:
            return False
        path = _Path(System.on(tape.starting_with(decisions), size, len(decisions)), design, operating)
        if not path.start():
            return False
        is_optimal = path.search()
        path.system.write(path.best)
        if is_optimal and not path.has_moved_far():
            return True
    return is_optimal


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
    chosen = []
    for row in (*tape.index(design), *near_limits, *tape.index(operating), *range(count)):
        if (length := np.linalg.norm(moves[row])) > _INDEPENDENT:
            chosen.append(tape.variables[row])
            moves = moves - np.outer(moves @ moves[row], moves[row]) / length**2
    return chosen if len(chosen) == count - size else None


class _Path:
    """The cost and the limits as functions of the decisions, which are the system's known variables."""

    def __init__(self, system: System, design: list[Any], operating: list[Any]) -> None:
        self.system, tape = system, system.tape
        self._decisions = np.arange(system.known.stop)
        self._design, self._watched = tape.index(design), tape.index([*design, *operating])
        limits = np.array([_limits(v) for v in tape.variables])
        bounds = np.array([v.bounds for v in tape.variables], dtype=float)
        for rows in (self._decisions, self._design):
            limits[rows] = np.where(np.isnan(bounds[rows]), limits[rows], bounds[rows])
        self._bounds, limits = limits[system.known], limits[system.unknown]
        # The search sees to the limits, and may cross them on its way.
        self._limited, side = np.nonzero(np.isfinite(limits))
        self._limit, self._sign = limits[self._limited, side], 1 - 2 * side
        system.lower[np.isfinite(limits[:, 0])], system.upper[np.isfinite(limits[:, 1])] = -np.inf, np.inf

    def start(self) -> bool:
        """Solve the equations at the present decisions."""
        system, point = self.system, self.system.tape.read()
        first = system.tape(point)[: system.size]
        point, reached = follow(system, point, lambda fraction: (1 - fraction) * first)
        if reached < 1:
            return False
        self._accept(point)
        self.best, self._first, self._merit = point, point, (np.inf, np.inf)
        sizes = np.maximum(np.abs(point), 1e-3)
        sizes[self._design] += 1
        moves = np.abs(np.vstack([np.eye(len(self._decisions)), self._slopes])) / sizes
        self._scale = 1 / moves[[*self._decisions, *self._watched]].max(axis=0)
        self._weight = self._sign / sizes[system.unknown][self._limited, 0]
        steepest = np.abs(self._gradient * self._scale).max()
        self._unit = max(steepest / _FIRST_STEP, 1e-2 * abs(self._cost), 1e-300)
        self._keep_if_best()
        return bool(np.isfinite(self._unit))

    def _keep_if_best(self) -> None:
        merit = max(-self._margins().min(initial=0), _WITHIN), self._cost
        if merit < self._merit:
            self.best, self._merit = self._point, merit

    def _accept(self, point: Array) -> None:
        cost, gradient, slopes = self.system.sensitivities(point, self._decisions)
        self._point, self._cost, self._gradient, self._slopes = point, cost[0, 0], gradient[0, 0], slopes[0]

    def _go_to(self, steps: Array) -> bool:
        """Solve at these scaled changes from the first decisions, by degrees if need be."""
        system, origin, stride = self.system, self._point, 1.0
        wanted = self._first[system.known, 0] + steps * self._scale
        if np.array_equal(wanted, origin[system.known, 0]):
            return True
        for _ in range(8):
            here = self._point[system.known, 0]
            trial = system.predict(
                self._point, self._decisions, (wanted + (1 - stride) * (here - wanted))[:, None]
            )
            if (trial := system.correct(trial, np.zeros((1, 1)), _SOLVED)) is None:
                stride /= 3
                if stride < 0.05:
                    break
                continue
            self._accept(trial)
            self._keep_if_best()
            if stride == 1:
                return True
            stride = min(1, 2 * stride / (1 - stride))
        self._accept(origin)
        return False

    def _margins(self) -> Array:
        return self._weight * (self._point[self.system.unknown][self._limited, 0] - self._limit)

    def search(self) -> bool:
        """Returns whether it ended at an optimum."""
        first_cost, failed = self._cost, [None]

        def reach(steps: Array) -> bool:
            if not np.array_equal(steps, failed[0]) and self._go_to(steps):
                return True
            failed[0] = steps.copy()
            return False

        def cost(steps: Array) -> float:
            penalty = 0 if reach(steps) else 1e3  # the line search then steps back
            return (self._cost - first_cost) / self._unit + penalty

        def after_reaching(read: Any) -> Any:
            return lambda steps: (reach(steps), read())[1]

        margins = {
            "type": "ineq",
            "fun": after_reaching(self._margins),
            "jac": after_reaching(lambda: self._weight[:, None] * self._slopes[self._limited] * self._scale),
        }
        result = optimize.minimize(
            cost,
            np.zeros(len(self._decisions)),
            jac=after_reaching(lambda: self._gradient * self._scale / self._unit),
            bounds=(self._bounds - self._first[self.system.known]) / self._scale[:, None],
            constraints=[margins] if len(self._limit) else [],
            method="SLSQP",
            options={"ftol": 1e-9, "maxiter": 30 + 5 * len(self._decisions)},
        )
        import os

        if os.environ.get("DBG"):
            print(
                "  slsqp",
                result.message,
                result.nit,
                result.nfev,
                self._cost,
                [v.local_name for v in self.system.tape.variables[self.system.known]],
                self._point[self.system.known, 0].round(3),
                (self._gradient * self._scale / abs(self._cost)).round(6),
            )
        return bool(result.success) and reach(result.x) and self._merit[0] <= _WITHIN

    def has_moved_far(self) -> bool:
        """If so, a new search checks the answer: this one's scales and curvatures are out of date."""
        return bool(np.abs((self.best - self._first)[self.system.known, 0] / self._scale).max() > 0.02)
