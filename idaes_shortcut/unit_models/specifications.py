"""Reads what the user has specified on a column, whichever variables that was done with.

An initializer can always solve a column from its *handles*: a few variables, such as the
reflux ratio and the pressure, that have a solution over their whole range. Anything else that
the user has fixed or constrained is a *target*, met by adjusting the handles left free.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from idaes.core import StateBlockData
from idaes.core.util.exceptions import InitializationError
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables
from pyomo.environ import Constraint, Param, Var, value
from pyomo.network import Arc

from .._numerics.search import Scale, dependent_targets
from .._numerics.system import System, residual

#: Gives the value at which the user fixed a variable, or None.
Goals = Callable[[Any], float | None]

# IDAES's condenser and reboiler show these through references, whose names the variables do not know.
_DUTY = re.compile(r"\.control_volume\.heat\b")
_CONDENSER_PRESSURE = re.compile(r"condenser\.control_volume\.properties_out\[[^]]*\]\.pressure$")
_STREAM_PROPERTIES = ("flow_", "mole_frac_", "phase_frac", "temperature", "pressure", "enth_mol")


class NotSquareError(InitializationError):
    """A column has too many specifications, or too few."""

    def __init__(self, message: str, degrees_of_freedom: int = 0) -> None:
        super().__init__(message)
        self.degrees_of_freedom = degrees_of_freedom


@dataclass(frozen=True)
class Handle:
    """A variable that an initializer may adjust."""

    var: Any
    scale: Scale
    #: Where to start: the first for the first attempt, and so on.
    starts: tuple[float, ...]

    def start(self, attempt: int) -> float:
        return self.starts[min(attempt, len(self.starts) - 1)]

    def check(self, column: Any) -> None:
        """Refuse a fixed value outside the handle's range."""
        low, high = self.scale.restore(-np.inf), self.scale.restore(np.inf)
        number = require_value(self.var)
        if not (low < number < high or (number == 0 and high == 1)):
            raise InitializationError(
                f"{label(self.var, column)} is {number:.6g}: fix it between {low:g} and {high:g}"
            )


@dataclass(frozen=True)
class Target:
    """A quantity, and the value that the user asks of it."""

    #: The fixed variable, or the constraint.
    source: Any
    quantity: Any
    goal: Any

    @classmethod
    def of(cls, source: Any) -> "Target":
        if source.ctype is Var:
            return cls(source, source, require_value(source))
        sides = source.expr.args if source.expr.nargs() == 2 else (source.body, source.ub)
        constant_first = not getattr(sides[0], "is_potentially_variable", bool)()
        return cls(source, *(sides[::-1] if constant_first else sides))

    def release(self) -> None:
        """Let a fixed variable follow the handles, for the time of a search."""
        if self.source.ctype is Var:
            self.source.unfix()

    def restore(self) -> None:
        if self.source.ctype is Var:
            self.source.fix(self.goal, skip_validation=True)


def require_value(var: Any) -> float:
    """The value of a fixed variable, which must be a finite number."""
    if var.value is None or not abs(var.value) < float("inf"):
        raise InitializationError(f"{var.name} is fixed at {var.value}: give it a finite value.")
    return var.value


def label(item: Any, column: Any) -> str:
    """A name as the user knows it: relative to the column, and without a lone time index."""
    inside = any(block is column for block in _ancestors(item))
    name = item.getname(fully_qualified=True, relative_to=column if inside else None)
    name = _DUTY.sub(".heat_duty", _CONDENSER_PRESSURE.sub("condenser.condenser_pressure", name))
    time = column.flowsheet().time
    if len(time) == 1:
        name = name.replace(f"[{time.first()}]", "").replace(f"[{time.first()},", "[")
    return name


def _ancestors(item: Any) -> Iterator[Any]:
    while (item := item.parent_block()) is not None:
        yield item


def in_state_block(item: Any) -> bool:
    return isinstance(item.parent_block(), StateBlockData)


def is_stream_property(var: Any) -> bool:
    """Whether a state block's variable can be a target, rather than a constant of its package."""
    return var.parent_component().local_name.startswith(_STREAM_PROPERTIES)


def state_variables(state: Any) -> list[Any]:
    return [data for var in state.define_state_vars().values() for data in var.values()]


def own_equations(column: Any) -> list[Any]:
    """A shortcut column's equations, without those that its user has added."""
    return [c for c in column.component_data_objects(Constraint, active=True) if column._is_built_in(c)]


def is_solved(column: Any) -> bool:
    """Whether the column's own equations, and its feed's, hold roughly at its present values."""
    constraints = [
        c
        for block in (column, *column.feed_state.values())
        for c in block.component_data_objects(Constraint, descend_into=False)
        if c.equality and c.active
    ]
    system = System(
        [residual(c) for c in constraints], (v for v in column.component_data_objects(Var) if v.fixed)
    )
    return bool(system.errors(system.tape.read()).max() < 1e-3)


def outside_constraints(column: Any, variables: Iterable[Any], held: Iterable[Any]) -> list[Any]:
    """Equations elsewhere in the model that concern only this column, such as a purity."""
    own, held = ComponentSet(variables), ComponentSet(held)
    streams = ComponentSet(arc.expanded_block for arc in column.model().component_data_objects(Arc))
    found = []
    for constraint in column.model().component_data_objects(Constraint, active=True):
        if constraint.equality and not any(b is column or b in streams for b in _ancestors(constraint)):
            free = [v for v in identify_variables(constraint.expr, include_fixed=False) if v not in held]
            if free and all(v in own for v in free):
                found.append(constraint)
    return found


def require_square(column: Any, excess: int, specified: Iterable[Any], choices: Iterable[str]) -> None:
    """Refuse a column that has ``excess`` specifications too many, or too few if negative."""
    if excess:
        names = [label(item, column) for item in specified]
        others = [c for c in choices if not any(name.split("[")[0] == c for name in names)]
        clash = " With q fixed, the feed's temperature or enthalpy must be free." * (
            excess > 0 and "q" in names
        )
        count = f"{abs(excess)} specification{'s' * (abs(excess) > 1)}"
        raise NotSquareError(
            f"{column.name} has {count} too {'many' if excess > 0 else 'few'} (degrees of freedom: "
            f"{-excess}). Fixed, besides the feed: {', '.join(names) or 'nothing'}. "
            + (
                f"Unfix {excess} of them. Others that could be fixed in their place"
                if excess > 0
                else f"Fix {-excess} of"
            )
            + f": {', '.join(others)}.{clash}",
            -excess,
        )


def below_minimum(name: str, given: float, limit: float) -> str:
    digits = next((d for d in range(2, 8) if round(given, d) != round(limit, d)), 2)
    return f"{name} {given:.{digits}f} is below the minimum, {limit:.{digits}f}"


def unmet(column: Any, targets: list[Target], mismatches: Iterable[float]) -> str:
    """Says which targets are out of reach, from the nearest point, which the model must hold."""
    ranked = sorted(zip(mismatches, range(len(targets)), strict=True), reverse=True)
    missed = [targets[i] for mismatch, i in ranked if not mismatch < ranked[0][0] / 100]
    parts = (
        f"{label(t.source, column)} {value(t.goal):.6g} (the nearest found is {value(t.quantity):.6g})"
        for t in missed
    )
    return f"cannot meet {' together with '.join(parts)}: ease it, or change the other specifications"


def redundancy(
    column: Any, targets: list[Target], free: list[Handle], evaluate: Any, settings: list[float]
) -> list[str]:
    """A warning if these targets, met at these settings, do not determine the column."""
    rows = dependent_targets(evaluate, [h.scale for h in free], settings)
    names = " and ".join(label(targets[row].source, column) for row in rows)
    return [
        f"The specifications {names} are not independent, so this is one of many designs that meet them: "
        "fix something else in place of one."
    ] * bool(rows)


@contextmanager
def guarded(block: Any, variables: list[Any]) -> Iterator[None]:
    """Afterwards, restore what was fixed and to what. After a failure, restore every value."""
    saved = [(var.value, var.fixed, var.stale) for var in variables]
    switches = [(p, p.value) for p in block.component_data_objects(Param) if hasattr(p, "set_value")]
    succeeded = False
    try:
        yield
        succeeded = True
    finally:
        for var, (number, fixed, stale) in zip(variables, saved, strict=True):
            var.fixed = fixed
            if fixed or not succeeded or var.value is None:
                var.set_value(number, skip_validation=True)
                var.stale = stale
        if not succeeded:
            for switch, number in switches:
                switch.set_value(number)
