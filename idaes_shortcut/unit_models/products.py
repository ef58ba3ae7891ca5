"""A column's products, its condenser and its reboiler."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.environ import Constraint, value

from ..properties.equilibrium import FlashError
from ..properties.flash import Flash
from . import options
from .feed import FeedData
from .gases import total_condenser_fault
from .saturated import MOLE_FRACTION, OPEN_FRACTION

_LOST = 1e-8  # the share of the feed that a balance may leave out
_NEGLIGIBLE_RECOVERY = 1e-9  # well above the floor that keeps every flow positive


class ProductsData(FeedData):
    """A unit that splits its feed into saturated products, and has the duties that this takes."""

    _PRODUCTS: ClassVar[tuple[str, ...]] = ("distillate", "bottoms")

    CONFIG = FeedData.CONFIG()
    CONFIG.declare(
        "condenser_type",
        options.choice(*CondenserType, description="A partial condenser gives a vapour distillate."),
    )
    CONFIG.declare(
        "condenser_temperature_spec",
        options.choice(
            *TemperatureSpec,
            description="customTemperature subcools a total condenser, "
            "and needs condenser_temperature or condenser_subcooling fixed as well.",
        ),
    )

    def _add_product(
        self,
        name: str,
        phase: str,
        recovery: Callable[..., Any],
        pressure: str,
        subcooling: str | None = None,
    ) -> None:
        """Add a product's port and composition. ``recovery(column, t, j)`` is its share of the feed's j."""
        states = self._add_saturated_state(
            name,
            phase,
            lambda b, t, j: recovery(b, t, j) * b._mixture.flow(b.feed_state[t], j),
            pressure,
            subcooling,
        )
        self.add_outlet_port(name, states, name.replace("_", " ").capitalize())
        self.add_component(
            f"{name}_to_feed", self._variable(f"Molar ratio of {name} to feed", None, 0.5, OPEN_FRACTION)
        )
        self.add_component(
            f"{name}_mole_frac",
            self._variable(f"Mole fractions of {name}", None, 0.5, MOLE_FRACTION, [self.components]),
        )

        def ratio_rule(b: Any, t: float) -> Any:
            return b.component(f"{name}_to_feed")[t] == sum(
                b.feed_mole_frac[t, j] * recovery(b, t, j) for j in b.components
            )

        def fraction_rule(b: Any, t: float, j: str) -> Any:
            share = b.component(f"{name}_mole_frac")[t, j] * b.component(f"{name}_to_feed")[t]
            return share == b.feed_mole_frac[t, j] * recovery(b, t, j)

        self.add_component(f"{name}_to_feed_equation", Constraint(self._time, rule=ratio_rule))
        self.add_component(
            f"{name}_mole_frac_equation", Constraint(self._time, self.components, rule=fraction_rule)
        )

    @property
    def _has_partial_condenser(self) -> bool:
        return self.config.condenser_type == CondenserType.partialCondenser

    @property
    def _is_subcooled(self) -> bool:
        custom = self.config.condenser_temperature_spec == TemperatureSpec.customTemperature
        return custom and not self._has_partial_condenser

    @property
    def _top(self) -> str:
        """The state that has the condenser's equilibrium."""
        return "distillate_bubble" if self._is_subcooled else "distillate"

    def _add_condenser_and_reboiler(self, up: Callable[..., Any], down: Callable[..., Any]) -> None:
        """Add the distillate and the bottoms, given each component's recovery in them."""
        mixture = self._mixture
        self.reflux_ratio = self._variable("Reflux over distillate", bounds=(0, None))
        self.condenser_duty = self._variable("Heat put into the condenser", "POWER", -1, (None, 0))
        self.reboiler_duty = self._variable("Heat put into the reboiler", "POWER", 1, (0, None))
        self.condenser_temperature = self._variable("Distillate temperature", "TEMPERATURE", 350, (0, None))
        self.reboiler_temperature = self._variable("Bottoms temperature", "TEMPERATURE", 350, (0, None))
        subcooling = "condenser_subcooling" if self._is_subcooled else None
        if subcooling:
            self.condenser_subcooling = self._variable(
                "Bubble point less temperature", "TEMPERATURE", 1, (0, None)
            )
        phase = mixture.vapor if self._has_partial_condenser else mixture.liquid
        self._add_product("distillate", phase, up, "condenser_pressure", subcooling)
        self._add_product("bottoms", mixture.liquid, down, "reboiler_pressure")
        if subcooling:
            self._add_reference_state(
                self._top, phase, lambda b, t, j: b.distillate_mole_frac[t, j], "condenser_pressure"
            )

        def overhead(b: Any, t: float, j: str) -> Any:
            if not b._has_partial_condenser:
                return b.distillate_mole_frac[t, j]
            reflux = b.reflux_ratio[t] * mixture.fraction(b.distillate_state[t], mixture.liquid, j)
            # The reflux holds 1/K times the floor of a very heavy component, enough to set a dew point.
            square = up(b, t, j) ** 2
            reflux *= square / (square + _NEGLIGIBLE_RECOVERY**2)
            return (reflux + b.distillate_mole_frac[t, j]) / (b.reflux_ratio[t] + 1)

        self._add_reference_state("top_vapor", mixture.vapor, overhead, "condenser_pressure")

        def heat_to_condense(b: Any, t: float, state: Any, phase: str) -> Any:
            return b.top_vapor_state[t].enth_mol_phase[mixture.vapor] - state.enth_mol_phase[phase]

        @self.Constraint(self._time)
        def condenser_duty_equation(b: Any, t: float) -> Any:
            reflux, product = (
                heat_to_condense(b, t, b.distillate_state[t], p) for p in (mixture.liquid, phase)
            )
            distillate = b.distillate_to_feed[t] * b.feed_flow[t]
            return b._balanced(b.condenser_duty[t], -distillate * (b.reflux_ratio[t] * reflux + product))

        @self.Constraint(self._time)
        def condenser_temperature_equation(b: Any, t: float) -> Any:
            return b.condenser_temperature[t] == b.distillate_state[t].temperature

        @self.Constraint(self._time)
        def reboiler_temperature_equation(b: Any, t: float) -> Any:
            return b.reboiler_temperature[t] == b.bottoms_state[t].temperature

        if subcooling:
            self.reflux_gain = self._variable(
                "Internal reflux over reflux: a cold reflux condenses vapour", bounds=(0.5, None)
            )

            @self.Constraint(self._time)
            def reflux_gain_equation(b: Any, t: float) -> Any:
                cold, warm = (
                    heat_to_condense(b, t, s[t], phase)
                    for s in (b.distillate_state, b.distillate_bubble_state)
                )
                return b.reflux_gain[t] * warm == cold

    def _add_stage_counts(self) -> None:
        self.number_of_stages = self._variable(
            "Equilibrium stages, with the reboiler and a partial condenser", start=10, bounds=(0, None)
        )
        self.feed_stage = self._variable(
            "Feed stage, from the top equilibrium stage", start=5, bounds=(0, None)
        )
        self.boilup_ratio = self._variable("Vapour from the reboiler over bottoms", bounds=(0, None))

    def _reflux_gain(self, t: float) -> Any:
        return self.reflux_gain[t] if self._is_subcooled else 1

    def _other_duties(self, t: float) -> Any:
        """Heat put in anywhere but the condenser and the reboiler."""
        return 0

    def _add_energy_balance(self) -> None:
        @self.Constraint(self._time)
        def enthalpy_balance(b: Any, t: float) -> Any:
            heat = b.condenser_duty[t] + b.reboiler_duty[t] + b._other_duties(t)
            products = sum(b._mixture.enthalpy_flow(b.component(f"{p}_state")[t]) for p in b._PRODUCTS)
            return b._balanced(b._mixture.enthalpy_flow(b.feed_state[t]) + heat, products)

    def _settle_products(self, t: float, flash: Flash, recoveries: dict[str, np.ndarray]) -> None:
        """Solve the products, once the variables behind these recoveries have been set."""
        mixture = self._mixture
        gas = value(self._feed_share(t, mixture.noncondensables))
        if gas > _LOST and not self._has_partial_condenser:
            raise ValueError(
                f"a total condenser cannot condense the feed's {' and '.join(mixture.noncondensables)}: "
                "set condenser_type=CondenserType.partialCondenser"
            )
        for name, recovery in recoveries.items():
            flows = recovery * self._values("feed_mole_frac", t)
            self._guess(f"{name}_to_feed", t, flows.sum())
            self._guess(f"{name}_mole_frac", t, np.maximum(flows / flows.sum(), MOLE_FRACTION[0]))
        pressures = dict.fromkeys(recoveries, self.mean_pressure) | {"bottoms": self.reboiler_pressure}
        pressures |= dict.fromkeys(["distillate", self._top], self.condenser_pressure)
        try:
            streams = self._settle(t, flash, pressures)
        except FlashError:
            if not self._has_partial_condenser and (fault := total_condenser_fault(self, t, flash)):
                raise ValueError(f"the {fault}") from None
            raise
        if self._is_subcooled:
            warm, cold = streams[-1], streams[list(recoveries).index("distillate")]
            dew = flash(warm.flows, 1, warm.pressure).vapor_enthalpy
            self._guess("reflux_gain", t, (dew - cold.liquid_enthalpy) / (dew - warm.liquid_enthalpy))
