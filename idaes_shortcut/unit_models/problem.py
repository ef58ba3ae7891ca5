"""A shortcut column with its user's specifications, and the search that meets them."""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from idaes.core.util.exceptions import InitializationError
from pyomo.common.collections import ComponentSet
from pyomo.environ import Constraint, Var

from .._numerics.search import ANY, mismatch_of, search
from .._numerics.system import System, residual
from .._numerics.tape import Array
from . import specifications as specs
from .feasibility import check_purities
from .specifications import Handle, Target

_ATTEMPTS = 3
_MET = 1e-7
_REFLUX_HANDLES = ("excess_reflux", "reflux_factor")
_REFLUX_TARGETS = ("reflux_ratio", "number_of_stages", "boilup")


def attachments(column: Any) -> list[Any]:
    """Plug-ins, and costing blocks, which IDAES keeps in a list of their own."""
    return [
        b
        for b in (*column.initialization_order, *column._initialization_order)
        if b is not column and b.active
    ]


def _name(item: Any) -> str:
    return item.parent_component().local_name


class Problem:
    """A column's equations and the user's specifications, at every time."""

    def __init__(self, column: Any) -> None:
        self.column, self.time = column, column._time
        attached = attachments(column)
        apart = ComponentSet(c for b in attached for c in b.component_data_objects((Var, Constraint)))
        self.variables = [v for v in column.component_data_objects(Var) if v not in apart]
        self.feed = ComponentSet(v for t in self.time for v in specs.state_variables(column.feed_state[t]))
        constraints = [c for c in column.component_data_objects(Constraint, active=True) if c not in apart]
        self.equations, extra = self._sort(c for c in constraints if c.equality)
        for var in self.variables:
            if var.fixed:
                specs.require_value(var)
        self.handles = [h for t in self.time for h in column._handles(t)]
        self.targets = [Target.of(source) for source in (*self._fixed_results(), *extra)]
        self._count()
        self.free = [h for h in self.handles if not h.var.fixed]
        self.point: Array
        self.cautions: list[str] = []

    def _is_ours(self, item: Any) -> bool:
        """False for what the user has added to the column."""
        return specs.in_state_block(item) or self.column._is_built_in(item)

    def _sort(self, constraints: Any) -> tuple[list[Any], list[Any]]:
        """The column's equations, with any that define a variable of the user's; and the user's others."""
        equations: list[Any] = []
        extra: list[Any] = []
        for constraint in constraints:
            ours = self._is_ours(constraint) or any(
                not self._is_ours(v) and v in ComponentSet(self.variables)
                for v in System([residual(constraint)]).unknowns
            )
            (equations if ours else extra).append(constraint)
        return equations, extra

    def _fixed_results(self) -> list[Any]:
        inputs = self.feed | ComponentSet([*(h.var for h in self.handles), *self.column._inputs()])
        return [
            v
            for v in self.variables
            if v.fixed and v not in inputs and self._is_ours(v)
            and (not specs.in_state_block(v) or specs.is_stream_property(v))
        ]  # fmt: skip

    def _count(self) -> None:
        """Check that the column is square, freeing the feed's temperature where that is what was meant."""
        column = self.column

        def excess() -> int:
            return len(self.targets) - sum(not h.var.fixed for h in self.handles)

        for t in self.time:
            given = column.feed_state[t].define_state_vars()
            thermal = given["temperature" if "temperature" in given else "enth_mol"]
            if not thermal.fixed and (column.q[t].fixed or excess() >= len(self.time)):
                self.feed.remove(thermal)
                self.handles.append(Handle(column.q[t], ANY, (0.5,)))
                self.targets = [target for target in self.targets if target.source is not column.q[t]]
        if excess() < 0:
            self.targets += map(Target.of, specs.outside_constraints(column, self.variables, self.feed))
        specified = [
            *(h.var for h in self.handles if h.var.fixed),
            *(target.source for target in self.targets),
        ]
        specs.require_square(
            column, excess(), specified, [n for n in column._SPECIFIABLE if column.component(n) is not None]
        )
        for var in column._inputs():
            if not var.fixed:
                raise InitializationError(f"{specs.label(var, column)} is not fixed: fix it")

    def solve(self) -> None:
        column = self.column
        for t in self.time:
            column._check_specifications(t)
        self.goals = {id(t.source): t.goal for t in self.targets if t.source.ctype is Var}
        self.goals |= {id(h.var): h.var.value for h in self.handles if h.var.fixed}
        self.flash = column._flash()
        for var in self.feed:
            var.fixed = True
        candidates = {t: column._candidates(t, self.flash) for t in self.time}
        for target in self.targets:
            target.release()
        for t in self.time if self.targets else ():
            column._check_product_flows(t, self.flash, self.targets)
        self.defaults = {id(v): v.value for v in self.variables}
        failures = []
        for settings in self._starts(candidates):
            try:
                self._attempt(settings)
                return
            except (ValueError, InitializationError) as failure:
                failures.append(failure)
        raise failures[0]

    def _starts(self, candidates: dict[float, list[dict[str, float]]]) -> list[list[float]]:
        """Different settings of the free handles, in the order in which to try them."""

        def settings(number: int, attempt: int) -> tuple[float, ...]:
            chosen = {t: found[min(number, len(found) - 1)] for t, found in candidates.items()}
            return tuple(chosen[h.var.index()].get(_name(h.var), h.start(attempt)) for h in self.free)

        def distance(number: int) -> float:
            try:
                self._restart(list(settings(number, 0)))
            except (ValueError, InitializationError):
                return np.inf
            return float(np.linalg.norm(mismatch_of(pairs := self._pairs())(pairs)))

        ranked = list(range(max(map(len, candidates.values()))))
        if len(ranked) > 1 and self.free:
            ranked.sort(key=distance)
        tries = [(number, 0) for number in ranked[: max(2, len(ranked) // 2)]] + [
            (ranked[0], attempt) for attempt in range(1, _ATTEMPTS)
        ]
        return [list(distinct) for distinct in dict.fromkeys(settings(*pair) for pair in tries)]

    def _pairs(self) -> Array:
        """The targets' present values, and their goals."""
        return self.system.tape(self.point)[self.system.size :].reshape(2, -1)

    def _attempt(self, settings: list[float]) -> None:
        column = self.column
        self._restart(settings, suggest=True)
        settings = [h.var.value for h in self.free]
        for t in self.time:
            check_purities(column, t, self._goal)
        # Which components distribute is settled by the estimate, so it must agree with the final design.
        for _ in range(4 if self.free else 0):
            settings, mismatches = search(self._evaluate, [h.scale for h in self.free], settings, _MET / 100)
            self._evaluate(settings)
            self._write()
            if not mismatches.max() < _MET:
                self._explain(specs.unmet(column, self.targets, mismatches), settings)
            if not any(column._is_stale(t) for t in self.time):
                break
            self._restart(settings)
        self.cautions = specs.redundancy(column, self.targets, self.free, self._evaluate, settings)
        self._write()
        for t in self.time:
            column._check_limits(t, self.flash, self._goal)
            column._check_design(t, self.flash)
        if self.targets:
            self._polish()

    def _explain(self, unmet: str, settings: list[float]) -> NoReturn:
        """Raise the limit that the targets break if there is one, or else what was ``unmet``."""
        # Limits on reflux and stages belong to the split asked for, not to the nearest point found.
        rows = [i for i, t in enumerate(self.targets) if _name(t.source) not in _REFLUX_TARGETS]
        moved = [i for i, h in enumerate(self.free) if _name(h.var) not in _REFLUX_HANDLES]
        if 0 < len(rows) == len(moved) < len(self.free):
            start = np.array([x if i in moved else self.free[i].start(1) for i, x in enumerate(settings)])

            def evaluate(some: list[float]) -> Array | None:
                start[moved] = some
                pairs = self._evaluate(start.tolist())
                return None if pairs is None else pairs[:, rows]

            if evaluate(first := start[moved].tolist()) is not None:
                evaluate(search(evaluate, [self.free[i].scale for i in moved], first, _MET, 15)[0])
                self._write()
        for t in self.time:
            check_purities(self.column, t, self._goal, blame_keys=True)
            self.column._check_limits(t, self.flash, self._goal)
        raise InitializationError(unmet)

    def _goal(self, var: Any) -> float | None:
        """The value at which the user fixed a variable, if any."""
        return self.goals.get(id(var))

    def _write(self) -> None:
        self.system.write(self.point)
        for handle, number in zip(self.free, self.point[:, 0].tolist(), strict=False):
            handle.var.set_value(number, skip_validation=True)

    def _restart(self, settings: list[float], suggest: bool = False) -> None:
        """Solve from the column's own estimate. With ``suggest``, that may choose better settings."""
        column = self.column
        for handle, number in zip(self.free, settings, strict=True):
            handle.var.fix(number, skip_validation=True)
        for var in self.variables:
            if not var.fixed:
                var.set_value(None)
        for t in self.time:
            column._estimate(t, self.flash, self._goal if suggest else lambda _: None)
        point = self.system.tape.read()
        missing = np.isnan(point[:, 0])
        point[missing, 0] = [
            self.defaults.get(id(v)) for v, m in zip(self.system.tape.variables, missing, strict=True) if m
        ]
        point, solved = self.system.solve(self.system.propagate(point, missing), iterations=60)
        if not solved.all():
            for t in self.time:
                column._check_key_order(t)
            worst = self.equations[self.system.errors(point)[:, 0].argmax()]
            raise InitializationError(f"no solution was found: {specs.label(worst, column)} does not hold")
        self.point = point

    @cached_property
    def system(self) -> System:
        """The column's equations, with the handles known. Only read it once they are fixed."""
        known = [*(h.var for h in self.free), *self.column._switches()]
        sides = [*(t.quantity for t in self.targets), *(t.goal for t in self.targets)]
        system = System([residual(c) for c in self.equations], known, sides)
        if system.size != len(system.unknowns):
            own = ComponentSet(self.variables)
            foreign = [v.name for v in system.unknowns if v not in own]
            raise InitializationError(
                f"its equations have {len(system.unknowns) - system.size} degrees of freedom too many: "
                + (
                    f"fix {', '.join(foreign)}"
                    if foreign
                    else "activate its constraints, or fix what you added"
                )
            )
        # A search may pass through a negative duty, say. Only the final design has to make sense.
        for row, var in enumerate(system.unknowns):
            if not specs.in_state_block(var) and not system.upper[row] < 1.1:
                system.lower[row], system.upper[row] = -np.inf, np.inf
        return system

    def _evaluate(self, settings: list[float]) -> Array | None:
        start = self.system.predict(self.point, np.arange(len(settings)), np.array(settings)[:, None])
        point, solved = self.system.solve(start, iterations=12)
        if solved.all():
            self.point = point
        else:
            try:
                self._restart(settings)
            except (ValueError, InitializationError):
                return None
        return self._pairs()

    def _polish(self) -> None:
        """Meet the targets to rounding error, by solving the equations as the user posed them."""
        for handle in self.free:
            handle.var.unfix()
        constraints = list(self.equations)
        for target in self.targets:
            target.restore()
            if target.source.ctype is not Var:
                constraints.append(target.source)
        system = System([residual(c) for c in constraints])
        point, solved = system.solve(system.tape.read(), 1e-14, iterations=4)
        if solved.all():
            system.write(point)
