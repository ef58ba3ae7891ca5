"""The binary column."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import declare_process_block_class
from idaes.core.util.exceptions import ConfigurationError
from pyomo.environ import value

from .. import methods
from ..methods._binary import METHODS, Binary, solve_reflux
from ..methods._checks import Screen
from ..methods._equilibrium import check_no_azeotrope
from ..properties.flash import Flash
from . import options
from .curve import equilibrium_curve
from .design import DesignColumnData
from .gilliland import gilliland_cautions, gilliland_equation
from .specifications import Goals

__all__ = ["ShortcutBinaryColumn"]

ShortcutBinaryColumn: Any  # made by the decorator

_FAR = 0.15  # from the stepped count


@declare_process_block_class("ShortcutBinaryColumn", doc="Shortcut design of a column for two components.")
class ShortcutBinaryColumnData(DesignColumnData):
    """Designs a column for two components, and checks the design against their real equilibrium curve."""

    CONFIG = DesignColumnData.CONFIG()
    CONFIG.declare(
        "method",
        options.choice(
            *METHODS,
            description="Smoker's equation is exact for constant volatility. The others approximate it.",
        ),
    )

    def _build_column(self) -> None:
        if len(self._mixture.components) != 2 or len(self._mixture.volatiles) != 2:
            raise ConfigurationError(
                f"{self.name} needs two components that both boil, but its package has "
                f"{', '.join(self._mixture.components)}: use FUGColumn."
            )
        super()._build_column()

    def _design(self, t: float, xp: Any = np) -> Binary:
        """In expressions, or with NumPy in their present values."""
        given = (
            self.relative_volatility,
            self.feed_mole_frac,
            self.distillate_mole_frac,
            self.bottoms_mole_frac,
        )
        terms = [*(var[t, self._keys[0]] for var in given), self.internal_reflux_ratio[t], self.q[t]]
        alpha, feed, top, bottom, reflux, q = (
            np.float64(value(term)) if xp is np else term for term in terms
        )
        return Binary(alpha, feed, top, bottom, reflux, q, xp)

    def _add_stages(self) -> None:
        @self.Constraint(self._time)
        def stages_equation(b: Any, t: float) -> Any:
            stages = b.number_of_stages[t]
            if b.config.method == "gilliland":
                return gilliland_equation(stages, b.minimum_stages[t], b.excess_reflux[t], b.config.gilliland)
            return stages == b._design(t, pyo).stages(b.config.method)

        @self.Constraint(self._time)
        def feed_stage_equation(b: Any, t: float) -> Any:
            above, below = b._design(t, pyo).smoker()
            return b.feed_stage[t] == 1 + (b.number_of_stages[t] - 1) * above / (above + below)

    def _reflux_for(self, t: float, stages: float) -> float:
        if self.config.method == "gilliland":
            return super()._reflux_for(t, stages)
        with Screen(()) as screen:
            return float(
                solve_reflux(screen, self._design(t), np.float64(stages), self.config.method).reflux_ratio
            )

    def _estimate(self, t: float, flash: Flash, goal: Goals) -> None:
        top, bottom = (
            self._light_goal(var, t, goal) for var in (self.distillate_mole_frac, self.bottoms_mole_frac)
        )
        flows = flash.flows_of(self.feed_state[t])
        feed = flows[self._key_indices[0]] / flows.sum()
        fixed = goal(self.light_key_recovery[t]) or goal(self.heavy_key_recovery[t])
        if top and bottom and bottom < feed < top and not fixed:
            share = (feed - bottom) / (top - bottom)
            self._guess("light_key_recovery", t, share * top / feed)
            self._guess("heavy_key_recovery", t, (1 - share) * (1 - bottom) / (1 - feed))
        try:
            super()._estimate(t, flash, goal)
            self._check_boilup(t)
            with Screen(()) as screen:
                self._design(t).checked_stages(screen, self.config.method)
        except ValueError:
            self._check_azeotrope(t, flash, goal)  # the deeper cause, if there is one
            raise

    def _light_goal(self, fractions: Any, t: float, goal: Goals) -> float | None:
        light, heavy = (goal(fractions[t, key]) for key in self._keys)
        return 1 - heavy if heavy else light

    def _check_azeotrope(self, t: float, flash: Flash, goal: Goals) -> None:
        light = self._keys[0]
        feed, top, bottom = (
            self._light_goal(var, t, goal) or var[t, light].value
            for var in (self.feed_mole_frac, self.distillate_mole_frac, self.bottoms_mole_frac)
        )
        if feed and top and bottom and bottom < feed < top < 1:
            curve = equilibrium_curve(self, t, flash)
            if any(curve(x) > x * (1 + 1e-9) for x in (top, feed, bottom)):
                check_no_azeotrope(curve, feed, top, bottom, f"mole fraction of {light}")

    def _check_limits(self, t: float, flash: Flash, goal: Goals) -> None:
        self._check_azeotrope(t, flash, goal)
        super()._check_limits(t, flash, goal)

    def _cautions(self, t: float, flash: Flash) -> list[str]:
        cautions, design, stages = (
            super()._cautions(t, flash),
            self._design(t),
            self.number_of_stages[t].value,
        )
        if self.config.method == "gilliland":
            cautions += gilliland_cautions(self, t)
        with np.errstate(all="ignore"):
            if doubt := design.doubt(self.config.method, stages):
                cautions.append(doubt)
        curve = equilibrium_curve(self, t, flash)
        try:
            stepped = methods.mccabe_thiele(
                curve, design.x_feed, design.x_distillate, design.x_bottoms, design.reflux_ratio, q=design.q
            )
        except ValueError as refusal:
            return [*cautions, f"On the real equilibrium curve this design cannot work: {refusal}."]
        if stepped.tangent_pinch:
            cautions.append(
                f"The real equilibrium curve has a tangent pinch at x = {stepped.pinch[0]:.3g}, which puts "
                f"the minimum reflux ratio at {stepped.minimum_reflux_ratio:.3g}, not "
                f"{self.pinch_reflux_ratio[t].value:.3g}."
            )
        if abs(stepped.number_of_stages - stages) > max(_FAR * stages, 1):
            cautions.append(
                f"Stepping on the real equilibrium curve takes {stepped.number_of_stages:.1f} stages, not "
                f"{stages:.1f}: use refine()."
            )
        return cautions
