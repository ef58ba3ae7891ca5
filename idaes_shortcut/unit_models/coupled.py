"""What the three thermally coupled columns share: their products, their totals and their initialization."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from pyomo.common.config import ConfigValue
from pyomo.environ import Constraint, value

from .. import methods
from .._numerics.search import ABOVE_ONE, FRACTION
from ..methods._arrangements import Recoveries, check_reach, check_separation
from ..properties.flash import Flash
from . import options
from .base import ShortcutColumnData
from .gilliland import GILLILAND, check_excess_reflux
from .pairs import LEAST_REFLUX, PairsData
from .reboiler import reboiler_traffic
from .saturated import OPEN_FRACTION
from .sizing import Shell, Traffic
from .specifications import Goals, Handle, below_minimum
from .volatility import VOLATILITY_MEAN, declare_pinch_options

_DOCS = (
    "Share of the light key in the distillate",
    "Share of the middle key in the distillate",
    "Share of the middle key in the bottoms",
    "Share of the heavy key in the bottoms",
)
_REFLUX_SPECIFICATIONS = ("boilup", "boilup_ratio", "number_of_stages", "condenser_duty", "reboiler_duty")


class CoupledColumnData(PairsData):
    """A three-product column. A subclass names its arrangement, and adds what only it has."""

    _PRODUCTS = ("distillate", "side_product", "bottoms")
    _SPECIFIABLE = (
        *Recoveries._fields, *(f"{product}_mole_frac" for product in _PRODUCTS),
        *(f"{product}_to_feed" for product in _PRODUCTS[:2]),
        "reflux_factor", "reflux_ratio", "boilup_ratio", "boilup", "number_of_stages",
        *ShortcutColumnData._SPECIFIABLE,
    )  # fmt: skip
    _REPORTED: ClassVar[tuple[str, ...]] = (
        "minimum_reflux_ratio", "minimum_boilup", "feed_stage", "side_draw_stage", "liquid_split",
        "vapor_split", "side_product_temperature", *ShortcutColumnData._REPORTED,
        "section_stages", "section_liquid", "section_vapor",
    )  # fmt: skip
    #: The sections of each shell, from the top.
    _SHELLS: ClassVar[Mapping[str, tuple[str, ...]]]
    #: Each variable that locates a stage: the sections above it, and whether it is just below them.
    _LANDMARKS: ClassVar[Mapping[str, tuple[tuple[str, ...], bool]]]

    CONFIG = ShortcutColumnData.CONFIG()
    CONFIG.declare("light_key", ConfigValue(description="The component for the distillate."))
    CONFIG.declare("middle_key", ConfigValue(description="The component for the side product."))
    CONFIG.declare("heavy_key", ConfigValue(description="The component for the bottoms."))
    CONFIG.declare("volatility_mean", VOLATILITY_MEAN())
    CONFIG.declare("gilliland", GILLILAND())
    declare_pinch_options(CONFIG)

    def _build_column(self) -> None:
        self._keys = tuple(options.keys(self, "light_key", "middle_key", "heavy_key"))
        for name, doc, start in zip(Recoveries._fields, _DOCS, (0.98, 0.02, 0.02, 0.98), strict=True):
            self.add_component(name, self._variable(doc, None, start, OPEN_FRACTION))
        self.reflux_factor = self._variable("Reflux ratio over its minimum", start=1.3, bounds=(1, None))
        self._add_stage_counts()
        self._add_volatilities("side_product")
        self._add_splits()
        self._add_condenser_and_reboiler(
            lambda b, t, j: b._product_share(t, "distillate", j),
            lambda b, t, j: b._product_share(t, "bottoms", j),
        )
        self._add_product(
            "side_product",
            self._mixture.liquid,
            lambda b, t, j: b._product_share(t, "side_product", j),
            "mean_pressure",
        )
        self._add_k_value_equations()
        self._add_flows()
        self._add_stages()
        self._add_totals()

    def _define(self, name: str, doc: str, rule: Callable[..., Any], quantity: str | None = None) -> None:
        """Add a variable, unless there is one, and the equation that gives it."""
        if self.component(name) is None:
            self.add_component(name, self._variable(doc, quantity))
        self.add_component(
            f"{name}_equation", Constraint(self._time, rule=lambda b, t: b.component(name)[t] == rule(b, t))
        )

    def _add_totals(self) -> None:
        def ratio(b: Any, t: float, liquid: Any) -> Any:
            return liquid / (b._reflux_gain(t) * b.distillate_to_feed[t])

        def boilup(b: Any, t: float, top: Any, vapor: Callable[[str], Any]) -> Any:
            return b.feed_flow[t] * b._SCHEME.boilup(top, vapor, b.q[t])

        self._define("reflux_ratio", "", lambda b, t: ratio(b, t, b._flows(t, "top")[0]))
        self._define("boilup_ratio", "", lambda b, t: b._flows(t, "bottom")[1] / b.bottoms_to_feed[t])
        self._define("number_of_stages", "", lambda b, t: sum(b.pair_stages[t, :]))
        self._define(
            "minimum_reflux_ratio",
            "Reflux ratio with infinite stages",
            lambda b, t: ratio(b, t, b.pair_minimum_liquid[t, "upper"]),
        )
        self._define(
            "minimum_boilup",
            "Vapour from all reboilers, with infinite stages",
            lambda b, t: boilup(b, t, b._least_vapor(t, "upper"), lambda pair: b._least_vapor(t, pair)),
            "FLOW_MOLE",
        )
        self._define(
            "boilup",
            "Vapour from all reboilers",
            lambda b, t: boilup(b, t, b.pair_vapor[t, "upper"], lambda pair: b.pair_vapor[t, pair]),
            "FLOW_MOLE",
        )
        self._define(
            "side_product_temperature",
            "Its bubble point",
            lambda b, t: b.side_product_state[t].temperature,
            "TEMPERATURE",
        )
        second = list(self._SHELLS.values())[1]
        for ends_at_top in {pair.source.is_top for pair in self._SCHEME.pairs.values() if pair.source}:
            name, main, own, phase = (
                ("liquid", "top", second[0], 0) if ends_at_top else ("vapor", "bottom", second[-1], 1)
            )
            self._define(
                f"{name}_split",
                f"Share of the {main} section's {name} that goes to the second shell",
                lambda b, t, main=main, own=own, phase=phase: (
                    b._flows(t, own)[phase] / b._flows(t, main)[phase]
                ),
            )
        for name, (above, is_below) in self._LANDMARKS.items():
            self._define(
                name,
                "Counted from the top equilibrium stage of its shell",
                lambda b, t, above=above, is_below=is_below: (
                    sum(b.section_stages[t, s] for s in above) + int(is_below)
                ),
            )

    def _add_side_duty(self, name: str, doc: str, section: str, sign: int) -> None:
        """The heat that makes a section's vapour from the side product, or condenses it."""
        liquid, vapor = self._mixture.phases
        self._add_reference_state(
            "side_vapor", vapor, lambda b, t, j: b.side_product_mole_frac[t, j], "mean_pressure"
        )
        self.add_component(name, self._variable(doc, "POWER", sign))

        def rule(b: Any, t: float) -> Any:
            latent_heat = (
                b.side_vapor_state[t].enth_mol_phase[vapor] - b.side_product_state[t].enth_mol_phase[liquid]
            )
            return b._balanced(b.component(name)[t], sign * b.section_vapor[t, section] * latent_heat)

        self.add_component(f"{name}_equation", Constraint(self._time, rule=rule))

    def _shells(self, t: float) -> dict[str, Shell]:
        shells = {}
        for name, sections in self._SHELLS.items():
            exchangers = (name == "main") * (1 + self._has_partial_condenser) + ("stripper" in sections)
            ends = {"top": self._traffic(t, sections[0]), "bottom": self._traffic(t, sections[-1])}
            shells[name] = Shell(sum(self.section_stages[t, s] for s in sections) - exchangers, ends)
        return shells

    def _traffic(self, t: float, section: str) -> Traffic:
        """At the end of a shell. Every duty but the main reboiler's is found from its section's vapour."""
        if section == "bottom":
            return reboiler_traffic(self, self._mixture, t)
        states = {"top": "top_vapor", "stripper": "side_product", "rectifier": "side_product"}
        state = self.component(f"{states.get(section, 'feed_dew')}_state")[t]
        return Traffic(self.section_liquid[t, section], self.section_vapor[t, section], state)

    def _handles(self, t: float) -> list[Handle]:
        losses = (0.02, 0.002, 0.1)
        handles = [
            Handle(var, FRACTION, losses if "middle" in name else tuple(1 - loss for loss in losses))
            for name, var in self._wanted(t)._asdict().items()
        ]
        return [*handles, Handle(self.reflux_factor[t], ABOVE_ONE, (1.3, 3, 10)), *super()._handles(t)]

    def _pinches(self) -> list[Any]:
        return list(
            {id(p): p for name in self.pairs for p in (self._pinch(name), self._pinch(name, True))}.values()
        )

    def _switches(self) -> list[Any]:
        return [switch for pinch in self._pinches() for switch in pinch.switches()]

    def _is_stale(self, t: float) -> bool:
        return any(pinch.is_stale(t) for pinch in self._pinches())

    def _estimate(self, t: float, flash: Flash, goal: Goals) -> None:
        z = self._estimate_feed(t, flash)
        self._require_keys(z)
        check_separation(wanted := Recoveries(*map(value, self._wanted(t))))
        light, heavy = self._first_split(t, flash, 0), 1 - self._first_split(t, flash, 1)
        shares = {"distillate": light, "side_product": 1 - light - heavy, "bottoms": heavy}
        self._set_rough_split(t, shares)
        alpha = np.zeros_like(z)
        for _ in range(20):
            self._settle_products(t, flash, self._present_shares(t))
            last, alpha = alpha, self._update_volatilities(t)
            for pair in self.pairs:
                self._estimate_pair(t, pair, wanted)
            if np.allclose(alpha, last, rtol=1e-3):
                break
        self._settle_products(t, flash, self._present_shares(t))
        self._suggest_reflux(t, goal)
        pressures = {"top_vapor": self.condenser_pressure, "side_vapor": self.mean_pressure}
        self._settle(t, flash, {name: p for name, p in pressures.items() if name in self._saturated})

    def _present_shares(self, t: float) -> dict[str, np.ndarray]:
        return {
            p: np.array([value(self._product_share(t, p, j)) for j in self.components])
            for p in self._PRODUCTS
        }

    def _set_rough_split(self, t: float, shares: dict[str, np.ndarray]) -> None:
        """Send each component wholly to one product."""
        for name, pair in self._SCHEME.pairs.items():
            up = shares["distillate"] if pair.keys == (0, 1) else 1 - shares["bottoms"]
            for j, share in zip(self.components, up.tolist(), strict=True):
                if j in self.volatiles:
                    self._pinch(name).recovery[t, j] = share

    def _estimate_pair(self, t: float, name: str, wanted: Recoveries) -> None:
        alpha = self._volatilities(t, self._places(name))
        pair, reach = self._SCHEME.pairs[name], tuple(map(value, self._key_reach(t, name)))
        check_reach(pair, wanted, (reach[0], reach[1]))
        light, heavy = (self._key_indices[k] for k in pair.keys)
        up = pair.shares_up(wanted, (reach[0], reach[1]))
        shares = methods.hengstebeck_distribution(alpha, light, heavy, up[0], 1 - up[1])
        for j, share in zip(self.components, np.clip(shares, 1e-14, 1 - 1e-14).tolist(), strict=True):
            if j in self.volatiles:
                self.total_reflux_recovery[t, name, j].set_value(share)
        self.pair_minimum_stages[t, name] = methods.fenske_minimum_stages(
            alpha[light] / alpha[heavy], up[0], 1 - up[1]
        )
        self._pinch(name).estimate(t)

    def _suggest_reflux(self, t: float, goal: Goals) -> None:
        """Estimate the flows at the reflux asked for, or failing that at one that wets every section."""
        is_free = goal(self.reflux_factor[t]) is None
        if is_free and (reflux := goal(self.reflux_ratio[t])):
            least = value(self.minimum_reflux_ratio_equation[t].expr.args[1])
            if reflux > least:
                self._guess("reflux_factor", t, reflux / least)
        elif is_free and any(goal(v) for name in _REFLUX_SPECIFICATIONS for v in self._at(name, t)):
            for _ in range(10):
                with suppress(ValueError):
                    return self._estimate_flows(t)
                self._guess("reflux_factor", t, 2 * self.reflux_factor[t].value)
        self._estimate_flows(t)

    def _estimate_flows(self, t: float) -> None:
        self._guess(
            "reflux_ratio",
            t,
            self.reflux_factor[t].value * value(self.minimum_reflux_ratio_equation[t].expr.args[1]),
        )
        for pair in self.pairs:
            self.pair_vapor[t, pair] = value(self.pair_vapor_equation[t, pair].expr.args[1])
            self._pinch(pair, operating=True).estimate(t)
        for section in self.sections:
            for phase, flow in zip(("liquid", "vapour"), self._flows(t, section), strict=True):
                if value(flow) <= 0:
                    raise ValueError(
                        f"at reflux_factor {self.reflux_factor[t].value:.4g}, or reflux_ratio "
                        f"{self.reflux_ratio[t].value:.4g}, the {section} section would have no {phase}: "
                        "raise the reflux, or change the feed's q"
                    )
        for pair in self.pairs:
            least = value(self._operating_minimum(t, pair))
            check_excess_reflux(1 - least / self.pair_vapor[t, pair].value, self.config.gilliland)

    def _check_limits(self, t: float, flash: Flash, goal: Goals) -> None:
        super()._check_limits(t, flash, goal)
        limits = {
            "reflux_ratio": self.minimum_reflux_ratio[t].value,
            "boilup": self.minimum_boilup[t].value,
            "number_of_stages": value(sum(self.pair_minimum_stages[t, :])),
        }
        for name, limit in limits.items():
            if (given := goal(self.component(name)[t])) is not None and given <= limit:
                raise ValueError(
                    below_minimum(name, given, limit) + ": raise it, or fix reflux_factor instead"
                )

    def _check_design(self, t: float, flash: Flash) -> None:
        self._check_key_order(t)
        super()._check_design(t, flash)

    def _cautions(self, t: float, flash: Flash) -> list[str]:
        cautions = super()._cautions(t, flash)
        for pair in self.pairs:
            if (least := value(self._least_vapor(t, pair) / self._pinch(pair).product[t]) - 1) < LEAST_REFLUX:
                cautions.append(
                    f"The split of {' from '.join(self._pair_keys(pair))} is so easy that its minimum "
                    f"reflux ratio comes out as {least:.3g}. reflux_factor multiplies {LEAST_REFLUX} in its "
                    "place."
                )
        return cautions
