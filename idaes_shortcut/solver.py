"""Finds a solver, the user's IPOPT or else POUNCE, and checks the answers that it gives."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import idaes  # also puts the folder of `idaes get-extensions` on the path
import idaes.logger as idaeslog
import numpy as np
from pyomo.common import Executable
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.contrib.solver.solvers.ipopt import Ipopt
from pyomo.environ import ConcreteModel, Constraint, Objective, Var, check_optimal_termination, value
from pyomo.network import Arc
from pyomo.opt import SolverStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

from ._numerics.descent import Held, close_loops, descend
from ._numerics.tape import Array, Tape

__all__ = ["get_solver", "use_bundled_solver"]

_log = idaeslog.getLogger(__name__)
_unit_log = idaeslog.getLogger("idaes.shortcut")

_OPTIONS = {"tol": 1e-6, "max_iter": 500}
# By default IPOPT first moves every variable 0.01 inside its bounds, which
# throws away the trace mole fractions of an initialized column.
_START_OPTIONS = {"bound_push": 1e-20, "bound_frac": 1e-20}
# With nothing to optimise, the barrier only drags a solved model away from its solution.
_SIMULATION_OPTIONS = {"mu_init": 1e-12, "bound_mult_init_val": 1e-16}
# At an optimum the same holds. The multipliers must be found, however large, which takes careful pivoting.
_OPTIMUM_OPTIONS = {
    "mu_init": 1e-9,
    "bound_mult_init_val": 1e-9,
    "constr_mult_init_max": 1e20,
    "mumps_pivtol": 1e-3,
}

# IPOPT's own defaults for constr_viol_tol, acceptable_constr_viol_tol and bound_relax_factor.
_VIOLATION, _ACCEPTABLE_VIOLATION, _BOUND_RELAXATION = 1e-4, 1e-2, 1e-8
_ROUNDING = 1e-12  # the fraction of an equation's terms that rounding error can leave in its residual


class _Solver(IPOPT):
    """Pyomo's interface to IPOPT, with further tries and a check of the residuals."""

    def solve(self, model: Any, *args: Any, load_solutions: bool = True, **keywords: Any) -> Any:
        given = dict(keywords.pop("options", None) or {})
        failures = []
        with _descended(model) as limits:
            for number, options in enumerate(self._attempts(model, given, limits is not None)):
                with _held_at(limits if limits and number == 0 else []):
                    results = super().solve(
                        model, *args, options=options | given, load_solutions=False, **keywords
                    )
                if check_optimal_termination(results):
                    _check_residuals(model, results, dict(self.options) | given)
                if check_optimal_termination(results):
                    break
                _log.debug(f"The solver failed with the options {options}: {results.solver.message}")
                failures.append(results)
            else:
                # Pyomo cannot load the result of an error.
                results = next((r for r in failures if r.solver.status != SolverStatus.error), failures[0])
        if load_solutions:
            select, default = keywords.get("select", 0), self.default_variable_value()
            model.solutions.load_from(results, select=select, default_variable_value=default)
            results.solution.clear()
            if check_optimal_termination(results) and _has_objective(model):
                _warn_of_optimum(model)
        return results

    def _attempts(self, model: Any, given: dict[str, Any], is_at_optimum: bool) -> Iterator[dict[str, Any]]:
        """The options to try in turn, each from the model's present values."""
        chosen = {name.removeprefix("OF_") for name in [*self.options, *given]}
        is_pounce = Path(self.executable()).resolve().stem == "pounce"

        def unless_chosen(options: dict[str, Any]) -> dict[str, Any]:
            return {name: x for name, x in options.items() if name not in chosen}

        if is_at_optimum:
            mumps = {} if is_pounce else {"linear_solver": "mumps"}
            brief = {"max_iter": 50} if self.options.get("max_iter") == _OPTIONS["max_iter"] else {}
            yield unless_chosen(_START_OPTIONS | _OPTIMUM_OPTIONS | mumps) | brief
        start = unless_chosen(_START_OPTIONS | ({} if _has_objective(model) else _SIMULATION_OPTIONS))
        yield start

        # In units such as hours, rounding alone leaves more than IPOPT's absolute limit on a residual.
        # Lift that limit, and tighten the one on the scaled equations in its place.
        rounding = float(_rounding_error(_constraints(model)).max(initial=0))
        large = {}
        if rounding > _VIOLATION and "constr_viol_tol" not in chosen:
            limits = {"constr_viol_tol": rounding, "acceptable_constr_viol_tol": 100 * rounding}
            if is_pounce:
                # Beside very large numbers, POUNCE takes the real residual of a small equation for noise.
                limits["primal_noise_floor_kappa"] = 0
            large = unless_chosen(limits)
            if self.options.get("tol") == _OPTIONS["tol"]:
                large["tol"] = 1e-9
            yield start | large
        if start:
            yield large
        if _has_objective(model) and not {"mu_strategy", "mu_init"} & chosen:
            # Among stock units' nearly absent phases, a barrier that may only fall can stall at its start.
            yield start | {"mu_strategy": "adaptive"}


def _has_objective(model: Any) -> bool:
    return next(model.component_data_objects(Objective, active=True), None) is not None


@contextmanager
def _descended(model: Any) -> Iterator[Held | None]:
    """For a moment, takes a model with a rigorous column as near to its answer as Newton's method can.

    Yields what ``descend`` returns, if there is an objective. A unit asks for this by its
    ``decision_variables`` method.
    """
    objectives = list(model.component_data_objects(Objective, active=True))
    blocks = model.block_data_objects(active=True) if len(objectives) < 2 else ()
    offers = [block.decision_variables() for block in blocks if hasattr(type(block), "decision_variables")]
    if not offers or not (
        objectives or list(model.component_objects(Arc))
    ):  # a lone column is solved already
        yield None
        return
    design, operating = ([var for some in kind for var in some] for kind in zip(*offers, strict=True))
    found = None
    with _values_kept(model.model().component_data_objects(Var)):
        with suppress(NotImplementedError):  # a function that only the solver knows
            if objectives:
                cost = int(objectives[0].sense) * objectives[0].expr
                found = descend(cost, _constraints(model), design, operating)
            else:
                close_loops(_constraints(model))
        yield found


@contextmanager
def _held_at(limits: Held) -> Iterator[None]:
    """For a moment, makes equalities of these. Left free, IPOPT would lose the optimum."""
    with ExitStack() as undo:
        for item, limit in limits:
            if item.ctype is Var:
                undo.callback(setattr, item, "bounds", (item.lower, item.upper))
                item.bounds = limit, limit
            else:
                undo.callback(item.set_value, item.expr)
                item.set_value(item.body == limit)
        yield


@contextmanager
def _values_kept(variables: Iterable[Any]) -> Iterator[None]:
    before = [(var, var.value) for var in variables]
    try:
        yield
    finally:
        for var, x in before:
            var.set_value(x, skip_validation=True)


def _warn_of_optimum(model: Any) -> None:
    """Let each unit that has an ``optimum_warnings`` method say what holds the optimum back."""
    for block in model.block_data_objects(active=True):
        if hasattr(type(block), "optimum_warnings"):
            for warning in block.optimum_warnings():
                _unit_log.warning(f"{block.name}: {warning}")


def _constraints(model: Any) -> list[Any]:
    return list(model.component_data_objects(Constraint, active=True))


def _violations(constraints: list[Any]) -> Array:
    """How far each constraint is from holding; infinite where it is undefined."""
    try:
        # Pyomo's value() repeats a shared term at every use, which takes seconds on an equation of state.
        tape = Tape(c.body for c in constraints)
        bodies = tape(tape.read())[:, 0]
    except NotImplementedError:
        found = (value(c.body, exception=False) for c in constraints)
        bodies = np.array([np.nan if x is None or isinstance(x, complex) else x for x in found])
    lower, upper = np.array([(c.lb, c.ub) for c in constraints], dtype=float).reshape(-1, 2).T
    return np.where(np.isnan(bodies), np.inf, np.fmax(np.fmax(lower - bodies, bodies - upper), 0))


def _rounding_error(constraints: list[Any], at_bounds: float = 0) -> Array:
    """How far each constraint moves if its variables are rounded, and those on a bound move ``at_bounds``."""
    tape = Tape(c.body for c in constraints)
    point = np.nan_to_num(tape.read())
    errors = _ROUNDING * np.abs(point[:, 0])
    for i, var in enumerate(tape.variables):
        if var.value is not None and var.value in var.bounds:
            errors[i] += at_bounds * max(1, abs(var.value))
    slopes = np.nan_to_num(tape.linearize(point)[1][:, 0], posinf=0, neginf=0)
    rows, columns = tape.pattern
    return np.bincount(rows, np.abs(slopes) * errors[columns], minlength=len(constraints))


@contextmanager
def _at_solution(results: Any) -> Iterator[None]:
    """Gives the variables the solver's values for a moment, leaving the results still to be loaded."""
    # Pyomo's public way to the variables is to load the results, which uses them up.
    found = [(results._smap.bySymbol[s], entry["Value"]) for s, entry in results.solution(0).variable.items()]
    with _values_kept(var for var, _ in found):
        for var, x in found:
            var.set_value(x, skip_validation=True)
        yield


def _check_residuals(model: Any, results: Any, options: dict[str, Any]) -> None:
    """Turn a reported success into a failure if a constraint does not hold."""
    options = {name.removeprefix("OF_"): x for name, x in options.items()}
    limit = float(options.get("constr_viol_tol", _VIOLATION))
    if "acceptable" in str(results.solver.message).lower():
        limit = max(limit, float(options.get("acceptable_constr_viol_tol", _ACCEPTABLE_VIOLATION)))
    # IPOPT works inside slightly wider bounds, and some versions move the answer back at the end.
    relaxation = 2 * float(options.get("bound_relax_factor", _BOUND_RELAXATION))
    with _at_solution(results):
        constraints = _constraints(model)
        violations = _violations(constraints)
        suspects = [constraints[i] for i in np.flatnonzero(violations > limit)]
        if not suspects:
            return
        violations = violations[violations > limit]
        limits = limit + _rounding_error(suspects, relaxation)
        for i, constraint in enumerate(suspects):
            if not constraint.equality:
                limits[i] += relaxation * max(1, abs(constraint.lb or 0), abs(constraint.ub or 0))
    worst = int(np.argmax(violations / limits))
    if violations[worst] > limits[worst]:
        results.solver.status = SolverStatus.warning
        results.solver.termination_condition = TerminationCondition.other
        results.solver.message = (
            f"The solver reported success, but {suspects[worst].name} is out by {violations[worst]:.3g}, "
            f"above the limit of {limits[worst]:.3g}. Initialize or scale the model, and solve again."
        )


def _executable() -> str:
    if found := Executable("ipopt").path():
        return found
    spec = find_spec("pounce")
    for folder in (spec.submodule_search_locations if spec else None) or []:
        if found := shutil.which("pounce", path=Path(folder, "bin")):
            return found
    raise RuntimeError("There is no IPOPT and no POUNCE: run `pip install pounce-solver`.")


def _has_ma57() -> bool:
    # Pyomo's has_linear_solver trusts a banner that IPOPT prints before it looks for the library.
    m = ConcreteModel()
    m.x = Var(initialize=1)
    m.cube = Constraint(expr=m.x**3 == 8, doc="Any equation that needs a linear solve")
    results = Ipopt().solve(
        m,
        solver_options={"linear_solver": "ma57"},
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    return results.solution_status == SolutionStatus.optimal


def get_solver(options: dict[str, Any] | None = None) -> Any:
    """Return the user's IPOPT if there is one, else the bundled POUNCE, set to keep a good start.

    If a solve fails, it is tried again from the same values with IPOPT's own start options.
    A success is reported only if the constraints hold.

    Args:
        options: IPOPT options. They override those set in ``idaes.cfg.ipopt.options``, which override ours.

    Returns:
        A Pyomo solver, whose ``solve(model)`` returns Pyomo's usual results.

    Raises:
        RuntimeError: Neither solver is installed.
    """
    configured = idaes.cfg.ipopt.options
    chosen = {item.name(): item.value() for item in configured.user_values() if item is not configured}
    return _Solver(executable=_executable(), options=_OPTIONS | chosen | (options or {}))


def use_bundled_solver() -> None:
    """Let stock IDAES units and Initializers run on the solver that ``get_solver`` finds.

    They ask for ``ipopt`` by name, so POUNCE takes that name where there is no IPOPT. They also ask for
    the linear solver MA57, so MUMPS takes its place in ``idaes.cfg`` where the solver lacks it.
    Both last until the process ends.

    Raises:
        RuntimeError: Neither solver is installed.
    """
    Executable("ipopt").set_path(_executable())
    # Pyomo takes a program that does not call itself Ipopt to be unavailable, and has no public way round.
    Ipopt._exe_cache.setdefault(Executable("ipopt").path(), get_solver().version()[:3])
    options = idaes.cfg.ipopt_v2.options
    if options.value().get("linear_solver") == "ma57" and not _has_ma57():
        options["linear_solver"] = "mumps"
