"""What the columns with one distillate and one bottoms share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.common.config import ConfigValue
from pyomo.environ import value

from .. import methods
from ..properties.flash import Flash
from .base import ShortcutColumnData
from .reboiler import reboiler_traffic
from .saturated import OPEN_FRACTION
from .sizing import Shell, Traffic


class TwoProductColumnData(ShortcutColumnData):
    """A rectifying and a stripping section, with constant molar overflow in each."""

    _SPECIFIABLE = (
        "light_key_recovery", "heavy_key_recovery", "distillate_mole_frac", "bottoms_mole_frac",
        "distillate_to_feed", "reflux_ratio", "boilup_ratio", "number_of_stages", "feed_stage",
        *ShortcutColumnData._SPECIFIABLE,
    )  # fmt: skip

    CONFIG = ShortcutColumnData.CONFIG()
    CONFIG.declare("light_key", ConfigValue(description="The component to keep out of the bottoms."))
    CONFIG.declare("heavy_key", ConfigValue(description="The component to keep out of the distillate."))

    def _add_sections(self) -> None:
        self._add_stage_counts()
        self.distillate_recovery = self._variable(
            "Share of the feed's component in the distillate", start=0.5, bounds=(0, 1), by=[self.volatiles]
        )
        self._add_condenser_and_reboiler(
            lambda b, t, j: b._recovery(t, j), lambda b, t, j: 1 - b._recovery(t, j)
        )

        @self.Expression(self._time, doc="Liquid in the rectifying section over distillate")
        def internal_reflux_ratio(b: Any, t: float) -> Any:
            return b.reflux_ratio[t] * b._reflux_gain(t)

        @self.Constraint(self._time)
        def boilup_equation(b: Any, t: float) -> Any:
            top_vapor = (b.internal_reflux_ratio[t] + 1) * b.distillate_to_feed[t]
            return b.boilup_ratio[t] * b.bottoms_to_feed[t] == top_vapor - (1 - b.q[t])

    def _add_key_recoveries(self, light: str, heavy: str) -> None:
        self._keys: Sequence[str] = (light, heavy)
        self.light_key_recovery = self._variable(
            "Share of the light key in the distillate", None, 0.95, OPEN_FRACTION
        )
        self.heavy_key_recovery = self._variable(
            "Share of the heavy key in the bottoms", None, 0.95, OPEN_FRACTION
        )

        @self.Constraint(self._time)
        def light_key_recovery_equation(b: Any, t: float) -> Any:
            return b.light_key_recovery[t] == b.distillate_recovery[t, light]

        @self.Constraint(self._time)
        def heavy_key_recovery_equation(b: Any, t: float) -> Any:
            return b.heavy_key_recovery[t] == 1 - b.distillate_recovery[t, heavy]

    def _recovery(self, t: float, j: str) -> Any:
        if j in self.volatiles:
            return self.distillate_recovery[t, j]
        return int(j in self._mixture.noncondensables)

    def _shells(self, t: float) -> dict[str, Shell]:
        distillate = self.distillate_to_feed[t] * self.feed_flow[t]
        reflux = self.internal_reflux_ratio[t] * distillate
        top = Traffic(reflux, reflux + distillate, self.top_vapor_state[t])
        bottom = reboiler_traffic(self, self._mixture, t)
        stages = self.number_of_stages[t] - 1 - int(self._has_partial_condenser)
        return {"main": Shell(stages, {"top": top, "bottom": bottom})}

    def _settle_split(self, t: float, flash: Flash, up: np.ndarray) -> None:
        """Solve the products when these shares of the components go to the distillate."""
        for j, share in zip(self.components, np.clip(up, 1e-15, 1 - 1e-15).tolist(), strict=True):
            if j in self.volatiles and not self.distillate_recovery[t, j].fixed:
                self.distillate_recovery[t, j].set_value(share)
        up = np.array([value(self._recovery(t, j)) for j in self.components])
        self._settle_products(t, flash, {"distillate": up, "bottoms": 1 - up})

    def _check_specifications(self, t: float) -> None:
        super()._check_specifications(t)
        recoveries = self._at("light_key_recovery", t) + self._at("heavy_key_recovery", t)
        if recoveries and all(recovery.fixed for recovery in recoveries):
            methods.fenske_minimum_stages(2, *(r.value for r in recoveries))  # refuses what is no separation

    def _check_boilup(self, t: float) -> None:
        least = value(((1 - self.q[t]) / self.distillate_to_feed[t] - 1) / self._reflux_gain(t))
        if self.reflux_ratio[t].value <= least:
            raise ValueError(
                f"reflux_ratio {self.reflux_ratio[t].value:.4g} leaves no boilup, as the feed alone brings "
                f"more vapour than the top takes: fix reflux_ratio above {least:.4g}, or cool the feed"
            )

    def _check_design(self, t: float, flash: Flash) -> None:
        self._check_boilup(t)
        super()._check_design(t, flash)
