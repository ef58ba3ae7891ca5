"""Cost against reflux."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pyomo.environ import Constraint, Var, units

from .._numerics.system import System, residual
from ..unit_models.specifications import guarded, own_equations
from ._axes import prepared, time_of


def _annual_costs(column: Any, t: float) -> System:
    """The column and its costs as functions of the reflux factor, which is the first known variable."""
    costing = next(
        (b for b in column.component_objects(descend_into=False) if hasattr(b, "costing_package")), None
    )
    if costing is None or not hasattr(column, "reflux_factor"):
        raise ValueError(
            f"{column.name} needs a reflux_factor, and a UnitModelCostingBlock of DouglasCosting."
        )
    package, time = costing.costing_package, column.flowsheet().time
    handles = [
        h.var
        for each in time
        for h in column._handles(each)
        if h.var.parent_component().local_name != "excess_reflux"
    ]
    held = [column.reflux_factor[t], *column.reflux_factor.values(), *handles, *column.feed.iter_vars()]
    capital = units.convert(costing.capital_cost / package.payback_period, package.base_currency / units.year)
    with guarded(column, list(column.component_data_objects(Var))):
        for name in column._SPECIFIABLE:
            column.component(name).unfix()
        equations = [*own_equations(column), *costing.component_data_objects(Constraint, active=True)]
        return System([residual(c) for c in equations], held, [capital, costing.variable_operating_cost])


def cost_vs_reflux(column: Any, ax: Axes | None = None) -> Axes:
    """Annual capital, operating and total cost of a solved and costed column, at other reflux factors.

    The recoveries, pressures and feed stay at their present values, and the model is not changed.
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
