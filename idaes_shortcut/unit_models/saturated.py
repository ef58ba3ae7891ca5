"""Saturated states, through which a column asks its package for K-values and enthalpies."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from idaes.core import UnitModelBlockData, useDefault
from idaes.core.util.config import is_physical_parameter_block
from pyomo.common.config import ConfigBlock, ConfigValue, In
from pyomo.environ import Constraint, Expression, Set, Var, exp, units, value

from ..properties.flash import Flash
from ..properties.states import TRACE, Mixture, build_states
from ..properties.streams import Streams
from . import options

MOLE_FRACTION = (1e-30, 1.001)
OPEN_FRACTION = (1e-12, 1 - 1e-12)


class SaturatedStatesData(UnitModelBlockData):
    """A steady unit that holds states on their phase boundary."""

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

    def build(self) -> None:
        """Read the property package."""
        super().build()
        self._get_property_package()
        self._mixture = Mixture.of(self.config.property_package)
        options.check_choices(self)
        self._constant_volatility = options.constant_volatilities(self)
        #: The phase of each saturated state block, by name.
        self._saturated: dict[str, str] = {}
        #: The variable that says how far a state is below saturation, by the names of both.
        self._subcooling: dict[str, str] = {}
        self._unit_flow_states: list[str] = []
        self.components = Set(initialize=self._mixture.components)
        self.volatiles = Set(initialize=self._mixture.volatiles, doc="Components found in both phases")

    @property
    def _time(self) -> Any:
        if (flowsheet := self.flowsheet()) is None:  # a block refers to its parent only weakly
            raise ValueError(
                f"{self.name} has lost its flowsheet: keep a reference to the model, not to the column alone."
            )
        return flowsheet.time

    @property
    def _units(self) -> Any:
        return self.config.property_package.get_metadata().derived_units

    def _balanced(self, supplied: Any, taken: Any) -> Any:
        """An equation between two heat flows, in W so that a solver can judge it in any package."""
        factor = units.convert_value(1, self._units.POWER, units.W)
        return factor * supplied == factor * taken

    def _flash(self) -> Flash:
        return Flash(self.config.property_package, self.config.property_package_args)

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
        if subcooling:
            self._subcooling[name] = subcooling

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
            mist = mixture.phase_flow(state, phase) * mixture.mist(state, j) if phase == mixture.vapor else 0
            return mixture.flow(state, j) + mist == b.component(f"{name}_flow")[t, j]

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

    def _k_ratio(self, state: Any, j: str) -> tuple[Any, Any]:
        """Numerator and denominator of a K-value, from the user's hook or the package."""
        if alpha := self._constant_volatility:
            return alpha[j], sum(
                a * state.mole_frac_phase_comp[self._mixture.liquid, k] for k, a in alpha.items()
            )
        if self.config.k_value is not None:
            return self.config.k_value(state, j), 1
        return self._mixture.k_value(state, j)

    def _add_k_value_variables(self, places: Iterable[str]) -> None:
        """Add ``log_k_value``, for the saturated states of these names."""
        self.k_value_places = Set(initialize=list(dict.fromkeys(places)))
        self.log_k_value = self._variable("ln(y/x)", None, 0, by=[self.k_value_places, self.volatiles])

    def _add_k_value_equations(self) -> None:
        @self.Constraint(self._time, self.k_value_places, self.volatiles)
        def k_value_equation(b: Any, t: float, place: str, j: str) -> Any:
            top, bottom = b._k_ratio(b.component(f"{place}_state")[t], j)
            return exp(b.log_k_value[t, place, j]) * bottom == top

    def _at(self, name: str, t: float) -> list[Any]:
        """A variable's entries at one time."""
        if (var := self.component(name)) is None:
            return []
        return [var[t]] if var.dim() == 1 else [entry for index, entry in var.items() if index[0] == t]

    def _values(self, name: str, t: float) -> np.ndarray:
        return np.array([value(v) for v in self._at(name, t)])

    def _guess(self, name: str, t: float, values: Any) -> None:
        for var, number in zip(self._at(name, t), np.atleast_1d(values).tolist(), strict=True):
            var.set_value(number, skip_validation=True)

    def _settle(self, t: float, flash: Flash, pressures: dict[str, Any]) -> Streams:
        """Flash these saturated states, each at its pressure, and set their variables and K-values."""
        mixture, names = self._mixture, list(pressures)
        subcooling = [
            value(self.component(self._subcooling[name])[t]) if name in self._subcooling else 0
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
