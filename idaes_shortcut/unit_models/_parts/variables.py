"""Declares a column's variables in its package's units, and reads and sets their values."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from pyomo.environ import Constraint, Var, units, value

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.initialization.specifications import entries, time_set

MOLE_FRACTION = (1e-30, 1.001)
OPEN_FRACTION = (1e-12, 1 - 1e-12)
POSITIVE_VALUE = (0, None)


def package_units(column: Column) -> Any:
    return column.config.property_package.get_metadata().derived_units


def variable(
    column: Column,
    doc: str,
    quantity: str | None = None,
    start: float | None = 1,
    bounds: Any = None,
    by: Iterable[Any] = (),
) -> Any:
    """A variable indexed by time, and then ``by`` these sets, in the package's units of ``quantity``."""
    unit = getattr(package_units(column), quantity or "", None)
    return Var(time_set(column), *by, initialize=start, bounds=bounds, units=unit, doc=doc)


def define(column: Column, name: str, rule: Callable[..., Any], var: Any = None) -> None:
    """Add ``<name>_equation``, which sets a variable to ``rule(column, *index)``; and ``var``, if given."""
    if var is not None:
        column.add_component(name, var)
    var = column.component(name)
    column.add_component(
        f"{name}_equation",
        Constraint(
            *var.index_set().subsets(),
            rule=lambda b, *index: b.component(name)[index] == rule(b, *index),
            doc=f"Gives {name}",
        ),
    )


def heat_balance(column: Column, supplied: Any, taken: Any) -> Any:
    """An equation between two heat flows, in W so that a solver can judge it in any package."""
    factor = units.convert_value(1, package_units(column).POWER, units.W)
    return factor * supplied == factor * taken


def values_of(column: Column, name: str, t: float) -> np.ndarray:
    return np.array([value(v) for v in entries(column, name, t)])


def set_values(column: Column, name: str, t: float, values: Any) -> None:
    for var, number in zip(entries(column, name, t), np.atleast_1d(values).tolist(), strict=True):
        var.set_value(number, skip_validation=True)
