"""What the two-product columns that are designed from their limiting conditions share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from idaes.core.util.math import smooth_max
from pyomo.environ import log, value

from .. import methods
from .._numerics.search import FRACTION
from ..properties.flash import Flash
from . import options
from .gilliland import GILLILAND, check_excess_reflux
from .specifications import Goals, Handle, below_minimum
from .splits import likely_reflux
from .two_product import TwoProductColumnData
from .volatility import VOLATILITY_MEAN, MeanVolatilityData

#: Stands for a minimum reflux of zero, of which ``reflux_factor`` could not be a multiple.
_NO_REFLUX = 1e-4
#: Stands for a minimum reflux ratio of -1 or less, where any reflux is as good as total reflux.
_NO_VAPOR = -0.9999


class DesignColumnData(MeanVolatilityData, TwoProductColumnData):
    """Minimum stages and minimum reflux. A subclass gives the stages at a reflux between them."""

    _SPECIFIABLE = tuple(n.replace("feed_stage", "reflux_factor") for n in TwoProductColumnData._SPECIFIABLE)
    _REPORTED = ("minimum_reflux_ratio", "minimum_stages", "feed_stage", *TwoProductColumnData._REPORTED)

    CONFIG = TwoProductColumnData.CONFIG()
    CONFIG.declare("volatility_mean", VOLATILITY_MEAN())
    CONFIG.declare("gilliland", GILLILAND())

    def _build_column(self) -> None:
        light, heavy = options.keys(self, "light_key", "heavy_key")
        self._add_sections()
        self._add_key_recoveries(light, heavy)
        self._add_volatilities()
        self._add_k_value_equations()
        self.minimum_stages = self._variable("Stages at total reflux", start=5, bounds=(0, None))
        self._add_total_reflux()
        self._add_minimum_reflux()
        self._add_stages()

    def _log_split(self, t: float) -> tuple[Any, Any]:
        """ln(d / b) of the light key and of the heavy key."""
        light, heavy = self.light_key_recovery[t], self.heavy_key_recovery[t]
        return log(light) - log(1 - light), log(1 - heavy) - log(heavy)

    def _add_total_reflux(self) -> None:
        @self.Constraint(self._time)
        def fenske_equation(b: Any, t: float) -> Any:
            light, heavy = b._log_split(t)
            return b.minimum_stages[t] * b.log_volatility[t, b._keys[0]] == light - heavy

    def _add_minimum_reflux(self) -> None:
        self.pinch = self._new_pinch("", *self._keys)
        self.pinch.define(
            lambda b, t, j: b.feed_mole_frac[t, j], lambda b, t: 1 - b.q[t], lambda b, t, j: b._recovery(t, j)
        )
        self.pinch_reflux_ratio = self._variable(
            "Internal minimum reflux ratio, negative for a very easy split"
        )
        self.minimum_reflux_ratio = self._variable("Reflux ratio with infinite stages", bounds=(0, None))
        self.reflux_factor = self._variable("Reflux ratio over its minimum", start=1.3, bounds=(0, None))
        self.excess_reflux = self._variable("Gilliland's (R - Rmin) / (R + 1)", start=0.15, bounds=(1e-10, 1))

        @self.Constraint(self._time)
        def pinch_reflux_equation(b: Any, t: float) -> Any:
            return (b.pinch_reflux_ratio[t] + 1) * b.pinch.product[t] == b.pinch.minimum_vapor[t]

        @self.Constraint(self._time)
        def minimum_reflux_equation(b: Any, t: float) -> Any:
            positive = smooth_max(b.pinch_reflux_ratio[t], _NO_REFLUX, _NO_REFLUX / 10)
            return b.minimum_reflux_ratio[t] * b._reflux_gain(t) == positive

        @self.Constraint(self._time)
        def reflux_factor_equation(b: Any, t: float) -> Any:
            return b.reflux_ratio[t] == b.reflux_factor[t] * b.minimum_reflux_ratio[t]

        @self.Constraint(self._time)
        def excess_reflux_equation(b: Any, t: float) -> Any:
            reflux = b.internal_reflux_ratio[t]
            return b.excess_reflux[t] * (reflux + 1) == reflux - smooth_max(
                b.pinch_reflux_ratio[t], _NO_VAPOR, 1e-6
            )

    def _add_stages(self) -> None:
        """Add the equations for ``number_of_stages`` and ``feed_stage``."""
        raise NotImplementedError

    def _reflux_for(self, t: float, stages: float) -> float:
        """The internal reflux ratio that the present split needs with these stages."""
        limits = self.minimum_stages[t].value, max(self.pinch_reflux_ratio[t].value, _NO_VAPOR)
        return methods.gilliland_reflux(*limits, stages, self.config.gilliland)

    def reflux_vs_stages(
        self, stages: Iterable[float] | None = None, time: float | None = None
    ) -> pd.DataFrame:
        """The reflux that this solved column's recoveries need, against the number of stages.

        Args:
            stages: By default the whole numbers from the minimum to about three times it, as far
                as the method has a reflux for them.
            time: By default the first.
        """
        t = self._solved_time(time)
        fewest, rows = self.minimum_stages[t].value, {}
        most = max(3 * fewest, 1.2 * self.number_of_stages[t].value)
        for count in range(int(fewest) + 1, int(most) + 2) if stages is None else stages:
            try:
                rows[count] = self._reflux_for(t, count) / value(self._reflux_gain(t))
            except ValueError:
                if stages is not None:
                    raise
        table = pd.DataFrame({"reflux_ratio": rows}).rename_axis("number_of_stages")
        return table.assign(reflux_factor=table["reflux_ratio"] / self.minimum_reflux_ratio[t].value)

    def _handles(self, t: float) -> list[Handle]:
        recoveries = self.light_key_recovery[t], self.heavy_key_recovery[t]
        # The two must sum to more than 1.
        room = min((r.value for r in recoveries if r.fixed and 0 < r.value < 1), default=1)
        starts = tuple(1 - loss * room for loss in (0.03, 0.25, 0.001))
        handles = [Handle(recovery, FRACTION, starts) for recovery in recoveries]
        return [*handles, Handle(self.excess_reflux[t], FRACTION, (0.15, 0.5, 0.15)), *super()._handles(t)]

    def _switches(self) -> list[Any]:
        return self.pinch.switches()

    def _is_stale(self, t: float) -> bool:
        return self.pinch.is_stale(t)

    def _estimate(self, t: float, flash: Flash, goal: Goals) -> None:
        z = self._estimate_feed(t, flash)
        self._require_keys(z)
        recoveries = self.light_key_recovery[t].value, self.heavy_key_recovery[t].value
        light, heavy = self._key_indices
        up, alpha = self._first_split(t, flash), np.zeros_like(z)
        for _ in range(20):
            up[[light, heavy]] = recoveries[0], 1 - recoveries[1]
            self._settle_split(t, flash, up)
            last, alpha = alpha, self._update_volatilities(t)
            up = self._estimate_total_reflux(t, alpha, recoveries)
            if np.allclose(alpha, last, rtol=1e-3):
                break
        self.pinch.estimate(t)
        least = value(self.pinch.minimum_vapor[t] / self.pinch.product[t]) - 1
        self._guess("pinch_reflux_ratio", t, least)
        least = max(least, _NO_VAPOR)
        self._suggest_reflux(t, least, goal)
        excess = self.excess_reflux[t].value
        if getattr(self.config, "method", "gilliland") == "gilliland":
            check_excess_reflux(excess, self.config.gilliland)
        self._guess("reflux_ratio", t, (least + excess) / (1 - excess) / value(self._reflux_gain(t)))
        self._settle(t, flash, {"top_vapor": self.condenser_pressure})

    def _estimate_total_reflux(
        self, t: float, alpha: np.ndarray, recoveries: tuple[float, float]
    ) -> np.ndarray:
        """Set the minimum stages. Returns each component's share in the distillate."""
        light, heavy = self._key_indices
        self._guess("minimum_stages", t, methods.fenske_minimum_stages(alpha[light], *recoveries))
        return methods.hengstebeck_distribution(alpha, light, heavy, *recoveries)

    def _suggest_reflux(self, t: float, least: float, goal: Goals) -> None:
        """Start the search for the reflux at what the user asked for, where that is feasible."""
        if goal(self.reflux_factor[t]) is not None:
            reflux = max(least, 0) * (goal(self.reflux_factor[t]) or 0)
        else:
            reflux = (goal(self.reflux_ratio[t]) or 0) * value(self._reflux_gain(t))
        others = self.number_of_stages, self.boilup_ratio, self.condenser_duty, self.reboiler_duty
        if reflux > max(least, 0):
            self._guess("excess_reflux", t, (reflux - least) / (reflux + 1))
        elif any(goal(var[t]) for var in (*others, self.reflux_ratio, self.reflux_factor)):
            reflux = likely_reflux(self.distillate_to_feed[t].value, least, self.q[t].value)
            self._guess("excess_reflux", t, max((reflux - least) / (reflux + 1), self.excess_reflux[t].value))

    def _check_limits(self, t: float, flash: Flash, goal: Goals) -> None:
        super()._check_limits(t, flash, goal)
        least = self.minimum_reflux_ratio[t].value
        if goal(self.reflux_factor[t]) is not None and self.pinch_reflux_ratio[t].value < 10 * _NO_REFLUX:
            # Aspen gives the heavy key's recovery in the distillate.
            hint = ". Note that heavy_key_recovery is the share that leaves in the bottoms"
            raise ValueError(
                "the split is so easy that the minimum reflux ratio comes out as "
                f"{self.pinch_reflux_ratio[t].value:.3g}, and reflux_factor has no meaning: fix "
                f"reflux_ratio instead{hint * (self.heavy_key_recovery[t].value < 0.5)}"
            )
        if (reflux := goal(self.reflux_ratio[t])) is not None and reflux <= least:
            raise ValueError(
                below_minimum("reflux_ratio", reflux, least) + ": raise it, or fix reflux_factor instead"
            )
        if (stages := goal(self.number_of_stages[t])) is not None and stages <= self.minimum_stages[t].value:
            below = below_minimum("number_of_stages", stages, self.minimum_stages[t].value)
            raise ValueError(f"{below}: raise it, or lower the recoveries")

    def _check_design(self, t: float, flash: Flash) -> None:
        self._check_key_order(t)
        if self.reflux_ratio[t].value <= 0:
            raise ValueError(
                f"reflux_ratio would be {self.reflux_ratio[t].value:.3g}, as the split needs no reflux with "
                f"{self.number_of_stages[t].value:.3g} stages: fix reflux_ratio instead, or raise the "
                "recoveries"
            )
        super()._check_design(t, flash)

    def _cautions(self, t: float, flash: Flash) -> list[str]:
        cautions = super()._cautions(t, flash)
        if (least := self.pinch_reflux_ratio[t].value) < _NO_REFLUX:
            cautions.append(
                f"The split is so easy that the minimum reflux ratio comes out as {least:.3g}. "
                f"minimum_reflux_ratio shows {_NO_REFLUX} in its place, and reflux_factor has no meaning."
            )
        return cautions
