"""Mean relative volatilities, for the columns that are designed around key components."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import exp, value

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.methods._logistic import logistic
from idaes_shortcut.properties.flash import Flasher

from .. import options
from ..variables import time_set, values_of, variable
from .saturated import add_k_values, log_k_values

#: The smallest fraction of a component in a product, as state blocks cannot hold a flow of zero.
_MINIMUM_RECOVERY = 1e-14

VOLATILITY_MEAN = options.choice(
    "two_point",
    "three_point",
    description="Volatility is the geometric mean of the top's and the bottom's, or of those and the feed's.",
)


def recovery_of(log_split: Any) -> Any:
    """d / (d + b) from ln(d / b)."""
    return _MINIMUM_RECOVERY + (1 - 2 * _MINIMUM_RECOVERY) * logistic(log_split, pyo)


def averaged_places(column: Column, pair: str = "") -> list[str]:
    """The states over which the volatilities of a pair of sections, or of the column, are averaged."""
    # A coupled column's lower pair works far from the top, so it takes the side product in its place.
    places = ["side_product" if pair == "lower" else column.structure.condenser_state, "bottoms"]
    return [*places, "feed_bubble"] if column.config.volatility_mean == "three_point" else places


def mean_log_volatility(column: Column, t: float, j: str, places: list[str]) -> Any:
    k, heavy = column.log_k_value, column.structure.keys[-1]
    return sum(k[t, place, j] - k[t, place, heavy] for place in places) / len(places)


def add_volatilities(column: Column, *other_places: str) -> None:
    """Add the K-values at the column's ends and at these places, and the mean volatilities."""
    add_k_values(column, [*averaged_places(column), *other_places])

    @column.Expression(time_set(column), column.volatiles, doc="ln of the mean volatility")
    def log_volatility(b: Any, t: float, j: str) -> Any:
        return mean_log_volatility(b, t, j, averaged_places(b))

    doc = "Mean volatility relative to the heavy key"
    column.relative_volatility = variable(column, doc, bounds=(1e-30, None), by=[column.volatiles])

    @column.Constraint(time_set(column), column.volatiles, doc=doc)
    def volatility_equation(b: Any, t: float, j: str) -> Any:
        return b.relative_volatility[t, j] == exp(b.log_volatility[t, j])


def present_volatilities(column: Column, t: float, places: list[str]) -> np.ndarray:
    """The mean volatility of every component, from the present K-values."""
    log_k = np.mean([log_k_values(column, t, place) for place in places], axis=0)
    return np.exp(log_k - log_k[column.structure.key_indices[-1]])


def update_volatilities(column: Column, t: float) -> np.ndarray:
    """Set the mean volatilities from the K-values."""
    volatilities = present_volatilities(column, t, averaged_places(column))
    alpha = dict(zip(column.components, volatilities.tolist(), strict=True))
    for j in column.volatiles:
        column.relative_volatility[t, j].set_value(alpha[j], skip_validation=True)
    return volatilities


def feed_k_values(column: Column, t: float, flash: Flasher) -> np.ndarray:
    """At the feed's dew point."""
    return flash(values_of(column, "feed_mole_frac", t), 1, value(column.mean_pressure[t])).k[0]


def sharp_split(column: Column, t: float, flash: Flasher, key: int = 0) -> np.ndarray:
    """1 for each component that goes up in a sharp split below this key, by the feed's dew point.

    That keeps gas out of the bottoms, lest it have no bubble point.
    """
    keys = column.structure.key_indices
    k = feed_k_values(column, t, flash)
    up = k > k[keys[key : key + 2]].mean()
    up[keys] = np.arange(len(keys)) <= key
    return up.astype(float)
