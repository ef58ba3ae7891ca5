"""Mean relative volatilities, for the columns that are designed around key components."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from idaes.core.util.exceptions import ConfigurationError
from pyomo.common.config import ConfigValue
from pyomo.environ import exp, value

from ..methods._sequences import MINIMUM_REFLUX_METHODS, theta_of
from ..properties.flash import Flash
from . import options
from .base import ShortcutColumnData
from .cerda_westerberg import CerdaWesterbergPinch
from .underwood import UnderwoodPinch, logistic

#: The least share of a component in a product, as state blocks cannot hold a flow of zero.
_LEAST_SHARE = 1e-14
_TOLERATED_SPREAD = 0.1

VOLATILITY_MEAN = options.choice(
    "two_point",
    "three_point",
    description="Volatility is the geometric mean of the top's and the bottom's, or of those and the feed's.",
)


def declare_pinch_options(config: Any) -> None:
    config.declare(
        "minimum_reflux_method", options.choice(*MINIMUM_REFLUX_METHODS, description="How to find the pinch.")
    )
    config.declare(
        "cerda_westerberg_theta",
        ConfigValue(
            description="0, 1 or 2 to overrule that method's θ. On a coupled column, also {pair: θ}."
        ),
    )


def share_up(log_split: Any) -> Any:
    """d / (d + b) from ln(d / b)."""
    return _LEAST_SHARE + (1 - 2 * _LEAST_SHARE) * logistic(log_split)


class MeanVolatilityData(ShortcutColumnData):
    """A column that treats volatilities as constant. ``_keys`` are its keys, lightest first."""

    _keys: Sequence[str]

    def _new_pinch(self, pair: str, light: str, heavy: str) -> Any:
        """A block for the minimum reflux of a pair of sections, by the column's method."""
        distribution = getattr(self.config, "nonkey_distribution", "total_reflux")
        settings = {
            "light_key": light,
            "heavy_key": heavy,
            "places": self._places(pair),
            "nonkey_distribution": distribution,
        }
        if getattr(self.config, "minimum_reflux_method", "underwood") == "underwood":
            return UnderwoodPinch(**settings)
        if distribution == "underwood":
            raise ConfigurationError(
                f"{self.name}: nonkey_distribution 'underwood' needs Underwood's minimum_reflux_method."
            )
        try:
            return CerdaWesterbergPinch(theta=theta_of(self.config.cerda_westerberg_theta, pair), **settings)
        except ValueError as error:
            raise ConfigurationError(f"{self.name}: cerda_westerberg_{error}.") from None

    def _places(self, pair: str = "") -> list[str]:
        """The states over which the volatilities of a pair of sections, or of the column, are averaged."""
        return [self._top, "bottoms", *["feed_bubble"] * (self.config.volatility_mean == "three_point")]

    def _log_volatility(self, t: float, j: str, places: list[str]) -> Any:
        return sum(self.log_k_value[t, p, j] - self.log_k_value[t, p, self._keys[-1]] for p in places) / len(
            places
        )

    def _add_volatilities(self, *other_places: str) -> None:
        self._add_k_value_variables([*self._places(), *other_places])
        self.relative_volatility = self._variable(
            "Mean volatility relative to the heavy key", bounds=(1e-30, None), by=[self.volatiles]
        )

        @self.Expression(self._time, self.volatiles)
        def log_volatility(b: Any, t: float, j: str) -> Any:
            return b._log_volatility(t, j, b._places())

        @self.Constraint(self._time, self.volatiles)
        def volatility_equation(b: Any, t: float, j: str) -> Any:
            return b.relative_volatility[t, j] == exp(b.log_volatility[t, j])

    @property
    def _key_indices(self) -> list[int]:
        return [self._mixture.components.index(key) for key in self._keys]

    def _volatilities(self, t: float, places: list[str] | None = None) -> np.ndarray:
        """The mean volatility of every component, from the present K-values."""
        log_k = np.mean([self._log_k(t, place) for place in places or self._places()], axis=0)
        return np.exp(log_k - log_k[self._key_indices[-1]])

    def _update_volatilities(self, t: float) -> np.ndarray:
        """Set the mean volatilities from the K-values, and check that the keys are in order."""
        alpha = dict(zip(self.components, self._volatilities(t).tolist(), strict=True))
        for j in self.volatiles:
            self.relative_volatility[t, j].set_value(alpha[j], skip_validation=True)
        for (light_role, light), (heavy_role, heavy) in pairwise(self._key_roles().items()):
            ratio = alpha[light] / alpha[heavy]
            if ratio < 1 + 1e-6:
                way_out = (
                    "swap the keys"
                    if ratio < 1 - 1e-6
                    else "no column can separate them, so choose other keys"
                )
                raise ValueError(
                    f"{light_role} {light} is not more volatile than {heavy_role} {heavy} at this pressure "
                    f"(their relative volatility is {ratio:.4g}): {way_out}"
                )
        return self._volatilities(t)

    def _first_split(self, t: float, flash: Flash, key: int = 0) -> np.ndarray:
        """1 for each component that goes up in a sharp split below this key, by the feed's dew point.

        That keeps gas out of the bottoms, lest it have no bubble point.
        """
        k = flash(self._values("feed_mole_frac", t), 1, value(self.mean_pressure[t])).k[0]
        up = k > k[self._key_indices[key : key + 2]].mean()
        up[self._key_indices] = np.arange(len(self._keys)) <= key
        return up.astype(float)

    def _key_roles(self) -> dict[str, str]:
        roles = ("light_key", *["middle_key"] * (len(self._keys) - 2), "heavy_key")
        return dict(zip(roles, self._keys, strict=True))

    def _require_keys(self, z: np.ndarray) -> None:
        for (role, key), index in zip(self._key_roles().items(), self._key_indices, strict=True):
            if z[index] < 1e-12:
                raise ValueError(f"{role} {key} has no flow in the feed: choose a key that the feed holds")

    def _check_key_order(self, t: float) -> None:
        for light, heavy in pairwise(self._keys):
            top, bottom = np.exp(self._end_volatilities(t, light, heavy))
            if min(top, bottom) <= 1:
                raise ValueError(
                    f"the volatility of {light} relative to {heavy} is {top:.3g} at the top and "
                    f"{bottom:.3g} at the bottom, so an azeotrope lies between the products: ask for less, "
                    "or change the pressure"
                )

    def _cautions(self, t: float, flash: Flash) -> list[str]:
        cautions = super()._cautions(t, flash)
        for light, heavy in pairwise(self._keys):
            ends = self._end_volatilities(t, light, heavy)
            # Minimum stages go as 1 / ln α.
            if abs(ends[0] - ends[1]) > _TOLERATED_SPREAD * abs(ends.sum()):
                cautions.append(
                    f"The relative volatility of {light} to {heavy} varies from {np.exp(ends[0]):.3g} at "
                    f"the top to {np.exp(ends[1]):.3g} at the bottom, too much for a mean to be trusted: "
                    "check with compare()."
                )
        return cautions
