"""Mean relative volatilities, for the columns that are designed around key components."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.environ import exp

from ..properties.flash import Flash
from . import options
from .base import ShortcutColumnData
from .underwood import logistic

#: The least share of a component in a product, as state blocks cannot hold a flow of zero.
_LEAST_SHARE = 1e-14
_TOLERATED_SPREAD = 0.1

VOLATILITY_MEAN = options.choice(
    "two_point",
    "three_point",
    description="Volatility is the geometric mean of the top's and the bottom's, or of those and the feed's.",
)


def share_up(log_split: Any) -> Any:
    """d / (d + b) from ln(d / b)."""
    return _LEAST_SHARE + (1 - 2 * _LEAST_SHARE) * logistic(log_split)


class MeanVolatilityData(ShortcutColumnData):
    """A column that treats volatilities as constant. ``_keys`` are its keys, lightest first."""

    _keys: Sequence[str]

    def _add_volatilities(self) -> None:
        three_point = self.config.volatility_mean == "three_point"
        self._add_k_value_variables([self._top, "bottoms", *["feed_bubble"] * three_point])
        self._add_k_value_equations()
        self.relative_volatility = self._variable(
            "Mean volatility relative to the heavy key", bounds=(1e-30, None), by=[self.volatiles]
        )

        @self.Expression(self._time, self.volatiles)
        def log_volatility(b: Any, t: float, j: str) -> Any:
            places = b.k_value_places
            return sum(b.log_k_value[t, p, j] - b.log_k_value[t, p, b._keys[-1]] for p in places) / len(
                places
            )

        @self.Constraint(self._time, self.volatiles)
        def volatility_equation(b: Any, t: float, j: str) -> Any:
            return b.relative_volatility[t, j] == exp(b.log_volatility[t, j])

    @property
    def _key_indices(self) -> list[int]:
        return [self._mixture.components.index(key) for key in self._keys]

    def _volatilities(self, t: float) -> np.ndarray:
        """The mean volatility of every component, from the present K-values."""
        log_k = np.mean([self._log_k(t, place) for place in self.k_value_places], axis=0)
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

    def _key_roles(self) -> dict[str, str]:
        roles = ("light_key", *["middle_key"] * (len(self._keys) - 2), "heavy_key")
        return dict(zip(roles, self._keys, strict=True))

    def _require_keys(self, z: np.ndarray) -> None:
        for (role, key), index in zip(self._key_roles().items(), self._key_indices, strict=True):
            if z[index] < 1e-12:
                raise ValueError(f"{role} {key} has no flow in the feed: choose a key that the feed holds")

    def _end_volatilities(self, t: float, light: str, heavy: str) -> np.ndarray:
        """ln α of two components, at the top and at the bottom."""
        k = self.log_k_value
        return np.array([k[t, p, light].value - k[t, p, heavy].value for p in (self._top, "bottoms")])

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
