"""The Fenske-Underwood-Gilliland column."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import declare_process_block_class
from pyomo.environ import Set, log, value
from scipy.special import expit

from .. import methods
from ..properties.flash import Flash
from . import options
from .design import DesignColumnData
from .gilliland import gilliland_cautions, gilliland_equation
from .volatility import declare_pinch_options, share_up

__all__ = ["FUGColumn"]

FUGColumn: Any  # made by the decorator


@declare_process_block_class("FUGColumn", doc="Shortcut design of a two-product column.")
class FUGColumnData(DesignColumnData):
    """Designs a two-product column by Fenske (or Winn), Underwood and Gilliland, as Aspen's DSTWU does."""

    CONFIG = DesignColumnData.CONFIG()
    CONFIG.declare(
        "minimum_stages_method",
        options.choice(
            "fenske", "winn", description="Winn's method lets volatility change along the column."
        ),
    )
    declare_pinch_options(CONFIG)
    CONFIG.declare(
        "nonkey_distribution",
        options.choice(
            "total_reflux",
            "sharp",
            "underwood",
            description="How components outside the keys split at minimum reflux: Underwood's cases B, A "
            "and C.",
        ),
    )
    CONFIG.declare(
        "feed_location",
        options.choice(
            "fenske", "kirkbride", description="Fenske's ratio of stages, or Kirkbride's correlation."
        ),
    )

    @property
    def _uses_winn(self) -> bool:
        return self.config.minimum_stages_method == "winn"

    def _power_law(self, t: float, j: str) -> tuple[Any, Any]:
        """ln β and θ in Winn's K_j = β K_heavy^θ. Fenske's method is the case θ = 1."""
        if not self._uses_winn:
            return self.log_volatility[t, j], 1
        exponent = self.winn_exponent[t, j]
        return self.log_k_value[t, self._top, j] - exponent * self.log_k_value[
            t, self._top, self._keys[1]
        ], exponent

    def _split_at_total_reflux(self, t: float, j: str) -> Any:
        """ln(d / b) of a component."""
        log_beta, exponent = self._power_law(t, j)
        split = self.minimum_stages[t] * log_beta + exponent * self._log_split(t)[1]
        if self._uses_winn:
            split += (exponent - 1) * (log(self.bottoms_to_feed[t]) - log(self.distillate_to_feed[t]))
        return split

    def _add_total_reflux(self) -> None:
        self.nonkeys = Set(initialize=[j for j in self.volatiles if j not in self._keys])
        if self._uses_winn:
            self.winn_exponent = self._variable("θ in K = β K_heavy^θ", by=[self.volatiles])

            @self.Constraint(self._time, self.volatiles)
            def winn_exponent_equation(b: Any, t: float, j: str) -> Any:
                own, heavy = (
                    b.log_k_value[t, "bottoms", k] - b.log_k_value[t, b._top, k] for k in (j, b._keys[1])
                )
                return b.winn_exponent[t, j] * heavy == own

        @self.Constraint(self._time)
        def minimum_stages_equation(b: Any, t: float) -> Any:
            return b._log_split(t)[0] == b._split_at_total_reflux(t, b._keys[0])

        @self.Constraint(self._time, self.nonkeys)
        def nonkey_distribution_equation(b: Any, t: float, j: str) -> Any:
            return b.distillate_recovery[t, j] == share_up(b._split_at_total_reflux(t, j))

    def _estimate_total_reflux(
        self, t: float, alpha: np.ndarray, recoveries: tuple[float, float]
    ) -> np.ndarray:
        up = super()._estimate_total_reflux(t, alpha, recoveries)
        rise = self._log_k(t, "bottoms") - self._log_k(t, self._top)
        if not (self._uses_winn and rise[self._key_indices[1]]):
            return up
        volatile = self._mixture.mask(self._mixture.volatiles)
        self._guess("winn_exponent", t, rise[volatile] / rise[self._key_indices[1]])
        light, stages = self._keys[0], self.minimum_stages[t]
        if (log_beta := value(self._power_law(t, light)[0])) > 0:
            stages.set_value(
                stages.value
                + value(self._log_split(t)[0] - self._split_at_total_reflux(t, light)) / log_beta,
                skip_validation=True,
            )
            up[volatile] = expit([value(self._split_at_total_reflux(t, j)) for j in self.volatiles])
        return up

    def _add_stages(self) -> None:
        light, heavy = self._keys

        @self.Constraint(self._time)
        def stages_equation(b: Any, t: float) -> Any:
            return gilliland_equation(
                b.number_of_stages[t], b.minimum_stages[t], b.excess_reflux[t], b.config.gilliland
            )

        @self.Constraint(self._time)
        def feed_stage_equation(b: Any, t: float) -> Any:
            stages, above = b.number_of_stages[t], b.feed_stage[t] - 1
            if b.config.feed_location == "kirkbride":
                feed = b.feed_mole_frac[t, light], b.feed_mole_frac[t, heavy]
                impurities = b.bottoms_mole_frac[t, light], b.distillate_mole_frac[t, heavy]
                return above == (stages - above) * methods.kirkbride_ratio(
                    *feed, *impurities, b.distillate_to_feed[t], xp=pyo
                )
            # The stages from the feed's composition to the distillate's, at total reflux.
            log_beta, exponent = b._power_law(t, light)
            rise = log(b.light_key_recovery[t]) - exponent * log(1 - b.heavy_key_recovery[t])
            rise += (exponent - 1) * log(b.distillate_to_feed[t])
            return above * b.minimum_stages[t] * log_beta == stages * rise

    def _cautions(self, t: float, flash: Flash) -> list[str]:
        return super()._cautions(t, flash) + gilliland_cautions(self, t)
