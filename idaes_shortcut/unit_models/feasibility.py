"""Limits that hold whatever the column's method: on purities, and at the critical point."""

from typing import Any

import numpy as np
from pyomo.environ import units, value

from ..properties.states import critical_temperature
from .specifications import Goals

_MAIN = 0.1  # of the largest mole fraction: less cannot keep a liquid from turning critical


def check_purities(column: Any, t: float, goal: Goals, blame_keys: bool = False) -> None:
    """Refuse a product that is asked to be no purer than the feed.

    That is impossible for the lightest and the heaviest component. For a key between
    them it is only the likely cause, once the specifications have proved out of reach.
    """
    names, z = column._mixture.components, column._values("feed_mole_frac", t)
    order = [names[i] for i in np.argsort(-column._log_k(t, "bottoms")) if z[i] > 1e-9]
    if blame_keys:
        order = getattr(column, "_keys", order)
    for j, rich, poor in ((order[0], "distillate", "bottoms"), (order[-1], "bottoms", "distillate")):
        feed = z[names.index(j)]
        for product, sign, side, change in ((rich, 1, "above", "raise"), (poor, -1, "below", "lower")):
            wanted = goal(column.component(f"{product}_mole_frac")[t, j])
            if wanted is not None and sign * (wanted - feed) <= 0:
                raise ValueError(
                    f"{product}_mole_frac of {j}, {wanted:.6g}, is not {side} the feed's, {feed:.6g}: "
                    f"the feed is already that pure, so {change} it"
                )


def supercritical(column: Any, t: float, product: str) -> str:
    """Says so if a product's liquid is hotter than its main components' critical points.

    An ideal package extends its vapour pressures past the critical point, and so does not notice.
    """
    package, mixture = column.config.property_package, column._mixture
    state, limits = column.component(f"{product}_state")[t], []
    if mixture.root_errors(state):  # an equation of state, whose flash refuses such a liquid itself
        return ""
    fractions = {j: value(mixture.fraction(state, mixture.liquid, j)) for j in mixture.components}
    for j, fraction in fractions.items():
        if fraction > _MAIN * max(fractions.values()):
            limits.append(critical_temperature(package, j))
    temperature = value(units.convert(state.temperature, units.K))
    if temperature <= max(limits):
        return ""
    pressure = "condenser_pressure" if product == "distillate" else "reboiler_pressure"
    return (
        f"{pressure} {state.pressure.value:.6g} is above the critical region: the {product} would boil at "
        f"{temperature:.0f} K, and none of its main components is liquid above {max(limits):.0f} K, "
        "so lower it"
    )
