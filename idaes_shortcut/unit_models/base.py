"""What every shortcut column shares: its feed, its products, its balances and its report."""

import sys
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import idaes.logger as idaeslog
import numpy as np
from idaes.core import UnitModelBlockData, useDefault
from idaes.core.util.config import is_physical_parameter_block
from idaes.core.util.exceptions import ConfigurationError
from idaes.core.util.tables import create_stream_table_dataframe
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.common.config import ConfigBlock, ConfigValue, In
from pyomo.environ import Constraint, Expression, Set, Var, exp, value

from .._numerics.search import POSITIVE
from ..properties.flash import Flash, Streams
from ..properties.states import TRACE, Mixture, build_states, make_exact
from . import options
from .initializer import ShortcutColumnInitializer
from .scaler import ShortcutColumnScaler
from .specifications import Handle, label

#: Gives the value at which the user fixed a variable, or None.
Goals = Callable[[Any], float | None]

MOLE_FRACTION = (1e-30, 1.001)
OPEN_FRACTION = (1e-12, 1 - 1e-12)
_LOST = 1e-8  # the share of the feed that a balance may leave out


class ShortcutColumnData(UnitModelBlockData):
    """Base of the shortcut columns. A subclass says how the feed splits, and at what reflux."""

    default_initializer = ShortcutColumnInitializer
    default_scaler = ShortcutColumnScaler

    #: The variables that a user may fix, and the others that a report shows.
    _SPECIFIABLE: ClassVar[tuple[str, ...]] = (
        "q", "condenser_pressure", "reboiler_pressure", "condenser_duty", "reboiler_duty", "condenser_temperature",
    )  # fmt: skip
    _REPORTED: ClassVar[tuple[str, ...]] = ("reboiler_temperature",)
    _PRODUCTS: ClassVar[tuple[str, ...]] = ("distillate", "bottoms")

    CONFIG = ConfigBlock()
    CONFIG.declare(
        "dynamic",
        ConfigValue(
            default=False, domain=In([False]), description="Must be False: the column is steady at each time."
        ),
    )
    CONFIG.declare(
        "has_holdup",
        ConfigValue(default=False, domain=In([False]), description="Must be False: it has no holdup."),
    )
    CONFIG.declare(
        "property_package",
        ConfigValue(
            default=useDefault,
            domain=is_physical_parameter_block,
            description="Property package, with vapour-liquid equilibrium. By default, the flowsheet's.",
        ),
    )
    CONFIG.declare(
        "property_package_args", ConfigBlock(implicit=True, description="Arguments for the state blocks.")
    )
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
    CONFIG.declare(
        "relative_volatility",
        ConfigValue(description="{component: constant}, to use in place of the package's equilibrium."),
    )
    CONFIG.declare(
        "k_value",
        ConfigValue(
            description="f(state_block, component), giving a Pyomo expression for y/x in a saturated state, "
            "to use in place of the package's equilibrium."
        ),
    )

    # Building

    def build(self) -> None:
        """Build the column."""
        super().build()
        self._get_property_package()
        self._mixture = Mixture.of(self.config.property_package)
        options.check_choices(self)
        self._constant_volatility = options.constant_volatilities(self)
        #: The phase of each saturated state block, by name.
        self._saturated: dict[str, str] = {}
        self._unit_flow_states: list[str] = []
        self.components = Set(initialize=self._mixture.components)
        self.volatiles = Set(initialize=self._mixture.volatiles, doc="Components found in both phases")
        self.condenser_pressure = self._variable("Condenser pressure", "PRESSURE", 101325, (0, None))
        self.reboiler_pressure = self._variable("Reboiler pressure", "PRESSURE", 101325, (0, None))
        self._add_feed()
        self._build_column()
        self._add_energy_balance()
        self._built_in = frozenset(self.component_map())

    def _build_column(self) -> None:
        """Add the products, and the equations of the column's method."""
        raise NotImplementedError

    @property
    def _time(self) -> Any:
        return self.flowsheet().time

    @property
    def _units(self) -> Any:
        return self.config.property_package.get_metadata().derived_units

    def _variable(
        self,
        doc: str,
        quantity: str | None = None,
        start: float = 1,
        bounds: Any = None,
        by: Iterable[Any] = (),
    ) -> Any:
        """A variable indexed by time, and then ``by`` these sets, in the package's units of ``quantity``."""
        return Var(
            self._time,
            *by,
            initialize=start,
            bounds=bounds,
            units=getattr(self._units, quantity or "", None),
            doc=doc,
        )

    def _add_feed(self) -> None:
        mixture, config = self._mixture, self.config
        self.feed_state = build_states(
            config.property_package, config.property_package_args, self._time, defined=True
        )
        self.add_inlet_port("feed", self.feed_state, "Feed")
        self._smoothing = mixture.smoothing(self.feed_state[self._time.first()])
        self.feed_mole_frac = self._variable(
            "Feed mole fractions", None, 0.5, MOLE_FRACTION, [self.components]
        )
        self.q = self._variable("Thermal condition of the feed: 1 at its bubble point, 0 at its dew point")

        @self.Expression(self._time, doc="Molar flow of the feed")
        def feed_flow(b: Any, t: float) -> Any:
            make_exact(b.feed_state[t])  # in a rule, to reach times that a discretization adds
            return mixture.flow(b.feed_state[t])

        @self.Expression(self._time, doc="Column pressure at the feed")
        def mean_pressure(b: Any, t: float) -> Any:
            return (b.condenser_pressure[t] + b.reboiler_pressure[t]) / 2

        @self.Constraint(self._time, self.components)
        def feed_mole_frac_equation(b: Any, t: float, j: str) -> Any:
            return b.feed_mole_frac[t, j] * b.feed_flow[t] == mixture.flow(b.feed_state[t], j)

        for name, phase in (("feed_bubble", mixture.liquid), ("feed_dew", mixture.vapor)):
            self._add_reference_state(name, phase, lambda b, t, j: b.feed_mole_frac[t, j], "mean_pressure")

        def saturated_enthalpy(b: Any, t: float, state: Any, phase: str) -> Any:
            """Per mole of feed, with what cannot enter this phase at the same temperature beside it."""
            apart = {j: b.feed_mole_frac[t, j] for j in mixture.absent_from(phase)}
            return (1 - sum(apart.values())) * state.enth_mol_phase[phase] + sum(
                z * state.enth_mol_phase_comp[mixture.other(phase), j] for j, z in apart.items()
            )

        @self.Expression(self._time, doc="Molar enthalpy of the feed at its dew point")
        def feed_dew_enthalpy(b: Any, t: float) -> Any:
            return saturated_enthalpy(b, t, b.feed_dew_state[t], mixture.vapor)

        @self.Expression(
            self._time, doc="Heat that takes a mole of feed from its bubble point to its dew point"
        )
        def feed_latent_heat(b: Any, t: float) -> Any:
            return b.feed_dew_enthalpy[t] - saturated_enthalpy(b, t, b.feed_bubble_state[t], mixture.liquid)

        @self.Constraint(self._time)
        def q_equation(b: Any, t: float) -> Any:
            boiling, residue = b._feed_share(t, mixture.volatiles), b._feed_share(t, mixture.nonvolatiles)
            to_dew_point = b.feed_flow[t] * b.feed_dew_enthalpy[t] - mixture.enthalpy_flow(b.feed_state[t])
            return (b.q[t] - residue) * b.feed_flow[t] * b.feed_latent_heat[t] == boiling * to_dew_point

    def _feed_share(self, t: float, components: tuple[str, ...]) -> Any:
        return (
            1
            if components == self._mixture.components
            else sum(self.feed_mole_frac[t, j] for j in components)
        )

    def _add_saturated_state(
        self, name: str, phase: str, flow: Callable[..., Any], pressure: str, subcooling: str | None = None
    ) -> Any:
        """Add ``<name>_state``: one phase, on the point of forming the other.

        ``flow(column, t, j)`` gives its flows. ``pressure`` and ``subcooling`` name quantities of the column.
        """
        mixture, config = self._mixture, self.config
        states = build_states(config.property_package, config.property_package_args, self._time)
        self.add_component(f"{name}_state", states)
        self.add_component(f"{name}_flow", Expression(self._time, self.components, rule=flow))
        self._saturated[name] = phase

        def temperature_rule(b: Any, t: float) -> Any:
            state = b.component(f"{name}_state")[t]
            equilibrium = mixture.saturate(state, b._smoothing)
            if equilibrium is None:
                return Constraint.Skip
            return equilibrium == state.temperature + (b.component(subcooling)[t] if subcooling else 0)

        def material_rule(b: Any, t: float, j: str) -> Any:
            state = b.component(f"{name}_state")[t]
            if j in mixture.absent_from(phase):
                state.mole_frac_comp[j].setlb(None)
                return mixture.fraction(state, mixture.other(phase), j) == TRACE
            return mixture.flow(state, j) == b.component(f"{name}_flow")[t, j]

        def pressure_rule(b: Any, t: float) -> Any:
            return b.component(f"{name}_state")[t].pressure == b.component(pressure)[t]

        def phase_rule(b: Any, t: float) -> Any:
            return mixture.phase_flow(b.component(f"{name}_state")[t], mixture.other(phase)) == 0

        self.add_component(f"{name}_equilibrium_temperature", Constraint(self._time, rule=temperature_rule))
        self.add_component(
            f"{name}_material_balance", Constraint(self._time, self.components, rule=material_rule)
        )
        self.add_component(f"{name}_pressure_balance", Constraint(self._time, rule=pressure_rule))
        self.add_component(f"{name}_saturation", Constraint(self._time, rule=phase_rule))
        return states

    def _add_reference_state(
        self, name: str, phase: str, composition: Callable[..., Any], pressure: str
    ) -> Any:
        """A saturated state of unit flow, there only for its intensive properties."""
        self._unit_flow_states.append(f"{name}_state")
        return self._add_saturated_state(
            name, phase, lambda b, t, j: composition(b, t, j) * b._units.FLOW_MOLE, pressure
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

    def _k_ratio(self, state: Any, j: str) -> tuple[Any, Any]:
        """Numerator and denominator of a K-value, from the user's hook or the package."""
        if alpha := self._constant_volatility:
            return alpha[j], sum(
                a * state.mole_frac_phase_comp[self._mixture.liquid, k] for k, a in alpha.items()
            )
        if self.config.k_value is not None:
            return self.config.k_value(state, j), 1
        return self._mixture.k_value(state, j)

    def _add_k_values(self, places: Iterable[str]) -> None:
        """Add ``log_k_value``, for the saturated states of these names."""
        self.k_value_places = Set(initialize=list(dict.fromkeys(places)))
        self.log_k_value = self._variable("ln(y/x)", None, 0, by=[self.k_value_places, self.volatiles])

        @self.Constraint(self._time, self.k_value_places, self.volatiles)
        def k_value_equation(b: Any, t: float, place: str, j: str) -> Any:
            top, bottom = b._k_ratio(b.component(f"{place}_state")[t], j)
            return exp(b.log_k_value[t, place, j]) * bottom == top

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
            return b.condenser_duty[t] == -distillate * (b.reflux_ratio[t] * reflux + product)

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
            return b._mixture.enthalpy_flow(b.feed_state[t]) + heat == products

    # What ShortcutColumnInitializer asks of a column

    def _is_built_in(self, item: Any) -> bool:
        while item.parent_block() is not self:
            item = item.parent_block()
            if item is None:
                return False
        return item.parent_component().local_name in self._built_in

    def _handles(self, t: float) -> list[Handle]:
        """The variables from which ``_estimate`` solves the column."""
        pressures = self.condenser_pressure[t], self.reboiler_pressure[t]
        start = next((p.value for p in pressures if p.fixed), self.feed_state[t].pressure.value)
        handles = [Handle(p, POSITIVE, (start,)) for p in pressures]
        if self._is_subcooled:
            handles.append(Handle(self.condenser_subcooling[t], POSITIVE, (5,)))
        return handles

    def _inputs(self) -> list[Any]:
        """Variables that must be fixed, and are no part of the specification of the separation."""
        return []

    def _switches(self) -> list[Any]:
        """Parameters that ``_estimate`` sets, to choose between forms of an equation."""
        return []

    def _is_stale(self, t: float) -> bool:
        """Whether the switches no longer suit the design."""
        return False

    def _check_specifications(self, t: float) -> None:
        """Refuse fixed values that no column could have."""
        for name in self._SPECIFIABLE:
            for var in self._at(name, t):
                if var.fixed:
                    options.check_range(label(var, self), var.value)

    def _estimate(self, t: float, flash: Flash, goal: Goals) -> None:
        """Give values to the state blocks, and to what cannot be found one equation at a time."""
        raise NotImplementedError

    def _check_limits(self, t: float, goal: Goals) -> None:
        """Refuse a goal beyond a limit that the present design shows, such as the minimum reflux."""
        if self._is_subcooled and (wanted := goal(self.condenser_temperature[t])) is not None:
            bubble_point = self.distillate_bubble_state[t].temperature.value
            if wanted > bubble_point + 1e-6:
                raise ValueError(
                    f"condenser_temperature {wanted:.2f} is above the distillate's bubble point, "
                    f"{bubble_point:.2f}: lower it, raise the pressure, or use a partial condenser"
                )

    def _check_design(self, t: float, flash: Flash) -> None:
        """Refuse a solved design that could not be built."""
        top, bottom = self.condenser_pressure[t].value, self.reboiler_pressure[t].value
        if top > bottom * (1 + 1e-6):
            raise ValueError(
                f"condenser_pressure {top:.6g} is above reboiler_pressure {bottom:.6g}, "
                "so vapour could not rise: lower the first or raise the second"
            )
        if self.reboiler_duty[t].value <= 0:
            raise ValueError(
                f"reboiler_duty would be {self.reboiler_duty[t].value:.4g}, as the feed brings more heat than "
                f"reflux_ratio {self.reflux_ratio[t].value:.4g} removes: raise the reflux, or cool the feed"
            )

    def _cautions(self, t: float) -> list[str]:
        """What a user should know before trusting the present design."""
        cautions = []
        if self._is_stale(t):
            cautions.append("The set of components that distribute has changed: initialize and solve again.")
        if self.feed_state[t].pressure.value < value(self.condenser_pressure[t]) * (1 - 1e-6):
            cautions.append("The feed is below the column's pressure, and would need a pump or compressor.")
        return cautions

    # Steps of an estimate

    def _at(self, name: str, t: float) -> list[Any]:
        """A variable's entries at one time."""
        var = self.component(name)
        return [var[t]] if var.dim() == 1 else [var[t, j] for j in self.components]

    def _values(self, name: str, t: float) -> np.ndarray:
        return np.array([value(v) for v in self._at(name, t)])

    def _guess(self, name: str, t: float, values: Any) -> None:
        for var, number in zip(self._at(name, t), np.atleast_1d(values).tolist(), strict=True):
            var.set_value(number, skip_validation=True)

    def _settle(self, t: float, flash: Flash, pressures: dict[str, Any]) -> Streams:
        """Flash these saturated states, each at its pressure, and set their variables and K-values."""
        mixture, names = self._mixture, list(pressures)
        subcooling = [
            value(self.condenser_subcooling[t]) if name == "distillate" and self._is_subcooled else 0
            for name in names
        ]
        streams = flash(
            [self._values(f"{name}_flow", t) for name in names],
            [float(self._saturated[name] == mixture.vapor) for name in names],
            [value(p[t]) for p in pressures.values()],
            subcooling,
        )
        states = [self.component(f"{name}_state")[t] for name in names]
        flash.write(streams, states)
        hooked = self._constant_volatility or self.config.k_value is not None
        for name, state, k_values in zip(names, states, streams.k, strict=True):
            for j in self.volatiles if name in self.k_value_places else ():
                k = k_values[mixture.components.index(j)]
                if hooked and None not in (
                    sides := [value(s, exception=False) for s in self._k_ratio(state, j)]
                ):
                    k = sides[0] / sides[1]
                if not 0 < k < np.inf:
                    raise ValueError(
                        f"the K-value of {j} is {k} at the {name.replace('_', ' ')}: it must be positive"
                    )
                self.log_k_value[t, name, j].set_value(float(np.log(k)))
        return streams

    def _log_k(self, t: float, place: str) -> np.ndarray:
        """ln K of every component, with a finite stand-in for those that stay in one phase."""
        known = {j: self.log_k_value[t, place, j].value for j in self.volatiles}
        gases = self._mixture.noncondensables
        ends = max(known.values()) + 30, min(known.values()) - 30
        return np.array([known.get(j, ends[j not in gases]) for j in self.components])

    def _estimate_feed(self, t: float, flash: Flash) -> np.ndarray:
        """Solve the feed and its thermal condition. Returns its mole fractions."""
        mixture, state = self._mixture, self.feed_state[t]
        flows = flash.flows_of(state)
        z = flows / flows.sum()
        self._guess("feed_mole_frac", t, np.maximum(z, MOLE_FRACTION[0]))
        gas = value(self._feed_share(t, mixture.noncondensables))
        if gas > _LOST and not self._has_partial_condenser:
            raise ValueError(
                f"a total condenser cannot condense the feed's {' and '.join(mixture.noncondensables)}: "
                "set condenser_type=CondenserType.partialCondenser"
            )
        self._settle(t, flash, dict.fromkeys(["feed_bubble", "feed_dew"], self.mean_pressure))
        dew, latent = (value(e[t]) for e in (self.feed_dew_enthalpy, self.feed_latent_heat))
        boiling, residue = (
            value(self._feed_share(t, part)) for part in (mixture.volatiles, mixture.nonvolatiles)
        )
        if self.q[t].fixed:
            enthalpy = dew - (self.q[t].value - residue) / boiling * latent
            feed = flash.at(flows, state.pressure.value, enthalpy=enthalpy)
        else:
            feed = flash.read(state)
            self._guess("q", t, residue + boiling * (dew - feed.enthalpy_flow[0] / flows.sum()) / latent)
        flash.write(feed, [state])
        return z

    def _settle_products(self, t: float, flash: Flash, recoveries: dict[str, np.ndarray]) -> None:
        """Solve the products, once the variables behind these recoveries have been set."""
        for name, recovery in recoveries.items():
            flows = recovery * self._values("feed_mole_frac", t)
            self._guess(f"{name}_to_feed", t, flows.sum())
            self._guess(f"{name}_mole_frac", t, np.maximum(flows / flows.sum(), MOLE_FRACTION[0]))
        pressures = dict.fromkeys(recoveries, self.mean_pressure) | {"bottoms": self.reboiler_pressure}
        streams = self._settle(
            t, flash, pressures | dict.fromkeys(["distillate", self._top], self.condenser_pressure)
        )
        if self._is_subcooled:
            warm, cold = streams[-1], streams[list(recoveries).index("distillate")]
            dew = flash(warm.flows, 1, warm.pressure).vapor_enthalpy
            self._guess("reflux_gain", t, (dew - cold.liquid_enthalpy) / (dew - warm.liquid_enthalpy))

    # IDAES's conventions

    def fix_initialization_states(self) -> None:
        """Fix the feed, but for its temperature where ``q`` is fixed in its place."""
        for t in self._time:
            for name, var in self.feed_state[t].define_state_vars().items():
                if not (self.q[t].fixed and name in ("temperature", "enth_mol")):
                    var.fix()

    def initialize(
        self, state_args: Any = None, outlvl: int = idaeslog.NOTSET, solver: Any = None, optarg: Any = None
    ) -> None:
        """Initialize with the default Initializer. ``state_args`` gives values for an unfixed feed."""
        guesses = {}
        for t in self._time:
            for name, given in (state_args or {}).items():
                for index, var in self.feed_state[t].define_state_vars()[name].items():
                    if not var.fixed:
                        guesses[var.getname(True, relative_to=self)] = value(
                            given if index is None else given[index]
                        )
        self.default_initializer().initialize(
            self, initial_guesses=guesses or None, output_level=outlvl or None
        )

    def _get_performance_contents(self, time_point: float = 0) -> dict[str, Any]:
        shown = (
            self.component(name) for name in (*self._SPECIFIABLE, *self._REPORTED, "condenser_subcooling")
        )
        return {"vars": {v.local_name: v[time_point] for v in shown if v is not None and v.dim() == 1}}

    def _get_stream_table_contents(self, time_point: float = 0) -> Any:
        ports = {name.replace("_", " ").title(): self.component(name) for name in ("feed", *self._PRODUCTS)}
        return create_stream_table_dataframe(ports, time_point=time_point)

    def report(self, time_point: float = 0, dof: bool = False, ostream: Any = None, prefix: str = "") -> None:
        """Print the design and the streams, then any warnings about them."""
        super().report(time_point, dof, ostream, prefix)
        for caution in self._cautions(time_point):
            text = textwrap.fill(
                f"Warning: {caution}", 84, initial_indent=prefix, subsequent_indent=prefix + "    "
            )
            print(text, file=ostream or sys.stdout)
