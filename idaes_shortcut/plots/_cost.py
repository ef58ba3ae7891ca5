"""Cost against reflux."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pyomo.environ import Constraint, Var, units

from .._numerics.system import System, residual
from ..initialization.specifications import (
    attachments,
    guarded,
    in_state_block,
    input_variables,
    is_stream_property,
    own_equations,
)
from ..rigorous.layout import time_of
from ._axes import prepared


def _costing_of(column: Any, t: float) -> Any:
    """The column's costing block, if its costs can be drawn."""
    costing = next((b for b in attachments(column) if hasattr(b, "condenser_approach")), None)
    if costing is None or not hasattr(column, "reflux_factor"):
        raise ValueError(
            f"{column.name} needs a reflux_factor, and a UnitModelCostingBlock of DouglasCosting."
        )
    if column.minimum_reflux_ratio[t].value < 1e-3:
        raise ValueError(f"{column.name} has no minimum reflux to multiply: its split is too easy.")
    costing.costing_package.check_unit(costing)
    return costing


def _annual_costs(column: Any, t: float) -> System:
    """The column and its costs as functions of the reflux factor, which is the first known variable."""
    costing = _costing_of(column, t)
    package, time = costing.costing_package, column.flowsheet().time
    manipulated = [
        m.var for each in time for m in column.manipulated_variables(each) if m.name != "excess_reflux"
    ]
    held = [column.reflux_factor[t], *column.reflux_factor.values(), *manipulated, *column.feed.iter_vars()]
    held += [*input_variables(column), *package.component_data_objects(Var)]
    capital = units.convert(costing.capital_cost / package.payback_period, package.base_currency / units.year)
    variables = list(column.component_data_objects(Var))
    with guarded(column, variables):
        # Whatever else the user fixed or bounded, such as the height, has to follow the reflux.
        for var in variables:
            if not in_state_block(var) or is_stream_property(var):
                var.unfix()
        costs = [c for c in costing.component_data_objects(Constraint, active=True) if c.equality]
        equations = [residual(c) for c in (*own_equations(column), *costs)]
        system = System(equations, held, [capital, costing.variable_operating_cost])
    system.lower = np.minimum(system.lower, [[np.inf if in_state_block(v) else 0] for v in system.unknowns])
    system.upper[system.upper > 1.1] = np.inf
    return system


def cost_vs_reflux(column: Any, ax: Axes | None = None) -> Axes:
    """Annual capital, operating and total cost of a solved and costed column, at other reflux factors.

    The recoveries, pressures and feed stay at their present values, and the model is not changed.

    Args:
        column: A solved column that has a ``reflux_factor``, and is costed by ``DouglasCosting``.
        ax: The Axes to draw on; by default those of a new figure.

    Returns:
        The Axes.
    """
    system = _annual_costs(column, time_of(column, None))
    start = system.solve(system.tape.read())[0]
    here, costs = start[0, 0], {}
    factors = 1 + np.geomspace(min(0.01, (here - 1) / 2), max(1, 2 * (here - 1)), 40)
    for side in ([here, *factors[factors > here]], factors[factors < here][::-1]):
        point = start
        for factor in side:
            point, solved = system.solve(system.predict(point, np.array([0]), np.array([[factor]])))
            if not solved.all():  # such as where the boilup runs out
                break
            costs[factor] = system.tape(point)[system.size :, 0] / 1e3
    capital, operating = np.array([costs[factor] for factor in sorted(costs)]).T
    ax = prepared(ax, "Reflux ratio over its minimum", "Thousand dollars a year")
    for label, cost in (("capital", capital), ("operating", operating), ("total", capital + operating)):
        ax.plot(sorted(costs), cost, label=label)
    ax.plot(here, costs[here].sum(), "D", color="C3", label=f"this design, at {here:.3g}")
    ax.set_ylim(bottom=0)
    ax.legend()
    return ax
