"""A column's equations as systems for Newton's method, which are kept from one initialization to the next."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.environ import Var, log

from .._numerics.kept import kept_on, kept_tape
from .._numerics.replicas import Replicas
from .._numerics.system import System, residual
from .._numerics.tape import Tape
from . import specifications as specs
from .interface import Column, Specification

_NEARBY = 0.1


def feed_system(column: Column, equations: Sequence[Any], state_variables: Sequence[Any]) -> System:
    """The equations of a rigorous column's feeds, with their state variables known."""
    sources = [c.expr for c in equations]
    tape = kept_tape(
        column, "feeds", sources, state_variables, lambda: Tape(map(residual, equations), state_variables)
    )
    return System.on(tape, len(equations), len(state_variables))


def column_system(
    column: Column,
    equations: Sequence[Any],
    known: Sequence[Any],
    given: Sequence[Specification],
    traces: Sequence[Any],
) -> System:
    """Its outputs are each specification's residual, then each one's quantity, then each value wanted.

    ``traces`` has each specification's ``trace_formula``.
    """
    targets = {i: _target(column, i, s.wanted) for i, s in enumerate(given) if s.source.ctype is Var}
    wanted = [targets.get(i, s.wanted) for i, s in enumerate(given)]

    inputs = [*targets.values(), *known]

    def read() -> Tape:
        quantities = [s.quantity if trace is None else trace for s, trace in zip(given, traces, strict=True)]
        gaps = [
            x - goal if trace is None else log(x / goal)
            for x, goal, trace in zip(quantities, wanted, traces, strict=True)
        ]
        stages = Replicas(_states(column)) if column.structure.is_rigorous else None
        return Tape([*map(residual, equations), *gaps, *quantities, *wanted], inputs, stages)

    sources = [*(c.expr for c in equations), *traces]
    sources += [s.source if s.source.ctype is Var else s.source.expr for s in given]
    return System.on(kept_tape(column, "column", sources, inputs, read), len(equations), len(inputs))


def _states(column: Column) -> list[Any]:
    """Of a rigorous column's stages, and then of its ports."""
    names = "stage", *column.structure.feeds, *column.structure.products
    return [state for name in names for state in column.component(f"{name}_state").values()]


def _target(column: Column, place: int, number: float) -> Any:
    """A variable that stands for a specified value, so that the same tape serves for another."""
    targets = kept_on(column).setdefault("targets", {})
    if place not in targets:
        targets[place] = Var()
        targets[place].construct()
    targets[place].fix(number)
    return targets[place]


def unbounded(system: System) -> System:
    """A search may pass through a negative duty, say. Only the final design has to make sense."""
    for row in np.flatnonzero(
        (np.isfinite(system.lower) | np.isfinite(system.upper)) & ~(system.upper < 1.1)
    ).tolist():
        if not specs.in_state_block(system.unknowns[row]):
            system.lower[row], system.upper[row] = -np.inf, np.inf
    return system


def solve_nearby(system: System) -> bool:
    """Solve from the model's values, if the answer is close to them. A far one might be another root."""
    last = system.tape.read()
    found = system.correct(last, np.zeros((1, 1)), 1e-13) if np.isfinite(last).all() else None
    if found is None or not np.allclose(found, last, rtol=_NEARBY, atol=_NEARBY / 5):
        return False
    system.write(found)
    return True
