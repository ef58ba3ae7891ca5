"""The rating column."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from idaes.core import declare_process_block_class
from pyomo.environ import exp, log, value
from scipy.special import expit

from .._numerics.search import FRACTION, POSITIVE
from ..methods._checks import Screen
from ..methods._edmister import PLACES, Cascade
from ..properties.flash import Flash
from . import options
from .specifications import Goals, Handle
from .splits import likely_reflux, sharp_splits
from .two_product import TwoProductColumnData
from .volatility import share_up

__all__ = ["EdmisterColumn"]

EdmisterColumn: Any  # made by the decorator

_TRAYS = ("above_feed", "feed_tray", "below_feed", "bottom_tray")
_ONE_PHASE = 1e5  # stands for the volatility of a gas, in an estimate
_RESIDUE_K = 1e-7


@declare_process_block_class("EdmisterColumn", doc="Shortcut rating of a two-product column.")
class EdmisterColumnData(TwoProductColumnData):
    """Rates a column of given stages by Edmister's group method, as Aspen's DISTL does.

    It needs no keys. Naming them adds the variables for their recoveries.
    """

    CONFIG = TwoProductColumnData.CONFIG()

    _REPORTED = ("feed_stage_temperature", *TwoProductColumnData._REPORTED)

    def _build_column(self) -> None:
        mixture = self._mixture
        self._add_sections()
        if len(mixture.volatiles) == 2 or (self.config.light_key, self.config.heavy_key) != (None, None):
            self._add_key_recoveries(*options.keys(self, "light_key", "heavy_key"))
        self._state_of = {"condenser": self._top, "top_tray": "top_vapor", "reboiler": "bottoms"}
        self._state_of |= {place: place for place in _TRAYS}
        by = [self.volatiles]
        self.log_vapor_ratio = self._variable("ln(vapour from the feed stage / distillate)", by=by)
        self.log_liquid_ratio = self._variable("ln(liquid from the feed stage / bottoms)", by=by)
        self.log_absorption_factor = self._variable("ln(liquid / vapour) on the feed stage", start=0, by=by)
        self.log_theta = self._variable("ln of the correction that meets the distillate rate", start=0)
        self.k_value_correction = self._variable(
            "Makes the K-values of a hook, or of a stream without its gas or residue, sum properly",
            bounds=(1e-30, None),
            by=[list(PLACES)],
        )
        self._add_k_value_variables(self._state_of.values())
        # A component that both sections turn back builds up without limit as they lengthen.
        self.log_tray_flow = self._variable(
            "ln of the known phase's flow, per mole of feed", start=0, by=[_TRAYS]
        )

        @self.Constraint(self._time, _TRAYS)
        def tray_flow_equation(b: Any, t: float, place: str) -> Any:
            return b.log_tray_flow[t, place] == b._log_tray_flow(t, place)

        for place in _TRAYS:
            self._add_reference_state(
                place,
                mixture.vapor if PLACES[place] else mixture.liquid,
                lambda b, t, j, place=place: b._tray_flow(t, place, j) * exp(-b.log_tray_flow[t, place]),
                "reboiler_pressure" if place == "bottom_tray" else "mean_pressure",
            )
        self._add_k_value_equations()
        self._add_group_equations()

    def _cascade(self, t: float, read: Any = lambda x: x) -> Cascade:
        given = (
            self.number_of_stages,
            self.feed_stage,
            self.internal_reflux_ratio,
            self.distillate_to_feed,
            self.q,
        )
        stages, feed_stage, reflux, distillate, q = (read(quantity[t]) for quantity in given)
        return Cascade(stages, feed_stage, reflux, distillate, q, self._has_partial_condenser)

    def _k_values(self, t: float, j: str) -> dict[str, Any]:
        return {
            place: exp(self.log_k_value[t, state, j]) * self.k_value_correction[t, place]
            for place, state in self._state_of.items()
        }

    def _tray_flow(self, t: float, place: str, j: str) -> Any:
        """A component's flow, in the phase that the method knows at this place, per mole of feed."""
        z = self.feed_mole_frac[t, j]
        if j not in self.volatiles:
            return z if place == ("feed_tray" if j in self._mixture.noncondensables else "bottom_tray") else 0
        if place == "bottom_tray":
            return (
                z * (1 - self._recovery(t, j)) * (1 + self._cascade(t).end_factors(self._k_values(t, j))[1])
            )
        up, down = exp(-self.log_vapor_ratio[t, j]), exp(-self.log_liquid_ratio[t, j])
        absorption = exp(self.log_absorption_factor[t, j] + self.log_theta[t])
        vapor = z / (up + absorption * down)
        if place == "condenser":
            return vapor * up
        if place == "top_tray":
            return vapor * up * (1 + self._cascade(t).end_factors(self._k_values(t, j))[0])
        return vapor * {"feed_tray": 1, "above_feed": 1 - up, "below_feed": absorption * (1 - down)}[place]

    def _log_tray_flow(self, t: float, place: str) -> Any:
        return log(sum(self._tray_flow(t, place, j) for j in self.components))

    def _add_group_equations(self) -> None:
        mixture = self._mixture
        ratios = ("log_vapor_ratio", "log_liquid_ratio", "log_absorption_factor")

        @self.Constraint(self._time, ratios, self.volatiles)
        def group_equation(b: Any, t: float, name: str, j: str) -> Any:
            return (
                b.component(name)[t, j]
                == b._cascade(t).log_ratios(b._k_values(t, j), pyo)[ratios.index(name)]
            )

        @self.Constraint(self._time, self.volatiles)
        def split_equation(b: Any, t: float, j: str) -> Any:
            up, down, across = (b.component(name)[t, j] for name in ratios)
            return b.distillate_recovery[t, j] == share_up(down - up - across - b.log_theta[t])

        @self.Constraint(self._time, list(PLACES))
        def summation_equation(b: Any, t: float, place: str) -> Any:
            state, (_, vapor, liquid, _) = b.component(f"{b._state_of[place]}_state")[t], b._cascade(t).flows
            known = mixture.vapor if PLACES[place] else mixture.liquid
            if place == "condenser" and not b._has_partial_condenser:
                return b.k_value_correction[t, place] == 1
            other = 0
            for j in b.volatiles:
                k, fraction = b._k_values(t, j), state.mole_frac_phase_comp[known, j]
                # A vapour's fractions are the method's own. Its state has a floor, which 1/K would magnify,
                # and the top tray's holds the package's reflux, from which a hook's may differ.
                if place == "top_tray":
                    fraction = b._tray_flow(t, place, j) / vapor
                elif place == "condenser":
                    fraction = b._tray_flow(t, place, j) / b.distillate_to_feed[t]
                elif PLACES[place]:
                    fraction = b._tray_flow(t, place, j) * exp(-b.log_tray_flow[t, place])
                if place == "below_feed":
                    # This vapour is a difference of flows, in which rounding error hides a very heavy
                    # component. Such a one counts as a residue.
                    spread = k[place] ** 2 + _RESIDUE_K**2
                    other += (fraction * k[place] + _RESIDUE_K**2 * b.feed_mole_frac[t, j] / liquid) / spread
                else:
                    other += fraction / k[place] if PLACES[place] else fraction * k[place]
            if place == "above_feed":
                other += b._feed_share(t, mixture.noncondensables) / vapor
            elif place in ("feed_tray", "below_feed"):
                other += b._feed_share(t, mixture.nonvolatiles) / liquid
            return other == 1

        self.feed_stage_temperature = self._variable(
            "Dew point of the feed stage's vapour", "TEMPERATURE", 350
        )

        @self.Constraint(self._time)
        def feed_stage_temperature_equation(b: Any, t: float) -> Any:
            return b.feed_stage_temperature[t] == b.feed_tray_state[t].temperature

    def _handles(self, t: float) -> list[Handle]:
        stages, feed_stage = self.number_of_stages[t], self.feed_stage[t]
        counts = (2 * feed_stage.value + 1,) if feed_stage.fixed else (14, 30, 8)
        trays = tuple(
            (n + self._has_partial_condenser) / 2 for n in ((stages.value,) if stages.fixed else counts)
        )
        return [
            Handle(stages, POSITIVE, counts),
            Handle(feed_stage, POSITIVE, trays),
            Handle(self.reflux_ratio[t], POSITIVE, (2,)),
            Handle(self.distillate_to_feed[t], FRACTION, (0.5,)),
            *super()._handles(t),
        ]

    def _candidates(self, t: float, flash: Flash) -> list[dict[str, float]]:
        state, rate = self.feed_state[t], self.distillate_to_feed[t]
        pressure, flows = state.pressure.value, flash.flows_of(state)
        thermal = state.define_state_vars()[
            "temperature" if "temperature" in state.define_state_vars() else "enth_mol"
        ]
        condition = flash.condition(
            flash.read(state) if thermal.fixed else flash(flows, 0.5, pressure), pressure
        )
        q = self.q[t].value if self.q[t].fixed else condition.q
        splits = sharp_splits(flows / flows.sum(), condition.volatility, q)
        if rate.fixed:
            splits = [(rate.value, min(splits, key=lambda split: abs(split[0] - rate.value))[1])]
        return [{"distillate_to_feed": d, "reflux_ratio": likely_reflux(d, least, q)} for d, least in splits]

    def _estimate(self, t: float, flash: Flash, goal: Goals) -> None:
        z = self._estimate_feed(t, flash)
        distillate, mixture = self.distillate_to_feed[t].value, self._mixture
        least, most = flash.vapor_fraction_limits(z)
        if not least < distillate < most:
            raise ValueError(
                f"distillate_to_feed {distillate:.4g} must take all of the gas and none of the residue: "
                f"fix it between {least:.4g} and {most:.4g}"
            )
        if self._is_subcooled:
            self._guess("reflux_gain", t, 1)
        with Screen(()) as screen:
            self._cascade(t, value).check(screen)
        k = flash(z, (least + most) / 2, value(self.mean_pressure[t])).k[0]
        alpha = dict.fromkeys(PLACES, np.clip(k, 1 / _ONE_PHASE, _ONE_PHASE))
        for place in PLACES:
            self.k_value_correction[t, place].set_value(1)
        volatile = mixture.mask(mixture.volatiles)
        for _ in range(6):
            up, down, theta, split, _ = self._cascade(t, value).solve(z, alpha)
            self.log_theta[t].set_value(theta)
            for var, numbers in (
                (self.log_vapor_ratio, up),
                (self.log_liquid_ratio, down),
                (self.log_absorption_factor, down - up - split - theta),
            ):
                for j, number in zip(self.volatiles, numbers[volatile].tolist(), strict=True):
                    var[t, j].set_value(number)
            self._settle_split(t, flash, expit(split))
            self._guess("distillate_to_feed", t, distillate)
            self._guess("log_tray_flow", t, [value(self._log_tray_flow(t, place)) for place in _TRAYS])
            pressures = dict.fromkeys(_TRAYS, self.mean_pressure) | {"bottom_tray": self.reboiler_pressure}
            self._settle(t, flash, pressures | {"top_vapor": self.condenser_pressure})
            last, alpha = alpha, {place: self._place_volatility(t, place) for place in PLACES}
            if max(np.ptp(np.log(alpha[p] / last[p])[volatile]) for p in PLACES) < 0.003:
                break

    def _place_volatility(self, t: float, place: str) -> np.ndarray:
        log_k = self._log_k(t, self._state_of[place])
        volatile = self._mixture.mask(self._mixture.volatiles)
        return np.exp(np.where(volatile, log_k, np.sign(log_k) * np.log(_ONE_PHASE)))

    def _check_design(self, t: float, flash: Flash) -> None:
        with Screen(()) as screen:
            self._cascade(t, value).check(screen)
        if hasattr(self, "_keys") and value(self.light_key_recovery[t] + self.heavy_key_recovery[t]) < 1:
            raise ValueError(
                f"light_key {self._keys[0]} is less volatile than heavy_key {self._keys[1]}: swap the keys"
            )
        super()._check_design(t, flash)
