"""A shortcut column's feed and its thermal condition, at the mean of the column's two pressures."""

from contextlib import suppress
from typing import Any

import numpy as np
from pyomo.environ import Param, units, value

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.initialization.specifications import entries
from idaes_shortcut.properties.equilibrium import FlashError
from idaes_shortcut.properties.flash import Flasher
from idaes_shortcut.properties.states import build_states, critical_temperature, light_gases, make_exact

from ..variables import (
    MOLE_FRACTION,
    POSITIVE_VALUE,
    heat_balance,
    package_units,
    set_values,
    time_set,
    variable,
)
from .saturated import add_reference_state, flash_states

_FAR_DOWN = 30  # K
_DISSOLVED = 1e-10  # of a gas that is left out, as a state block cannot hold a flow of zero


def add_feed(column: Column) -> None:
    """Add the pressures, the feed's port and composition, and ``q``."""
    mixture, config, time = column.structure.mixture, column.config, time_set(column)
    column.condenser_pressure = variable(column, "Condenser pressure", "PRESSURE", 101325, POSITIVE_VALUE)
    column.reboiler_pressure = variable(column, "Reboiler pressure", "PRESSURE", 101325, POSITIVE_VALUE)
    column.feed_state = build_states(
        config.property_package, config.property_package_args, time, defined=True
    )
    column.add_inlet_port("feed", column.feed_state, "Feed")
    column.structure.smoothing = mixture.smoothing(column.feed_state[time.first()])
    column.feed_mole_frac = variable(
        column, "Feed mole fractions", None, 0.5, MOLE_FRACTION, [column.components]
    )

    @column.Expression(time, doc="Molar flow of the feed")
    def feed_flow(b: Any, t: float) -> Any:
        make_exact(b.feed_state[t])  # in a rule, to reach times that a discretization adds
        return mixture.flow(b.feed_state[t])

    @column.Expression(time, doc="Column pressure at the feed")
    def mean_pressure(b: Any, t: float) -> Any:
        return (b.condenser_pressure[t] + b.reboiler_pressure[t]) / 2

    @column.Constraint(time, column.components, doc="Composition of the feed")
    def feed_mole_frac_equation(b: Any, t: float, j: str) -> Any:
        return b.feed_mole_frac[t, j] * b.feed_flow[t] == mixture.flow(b.feed_state[t], j)

    _add_thermal_condition(column)


def _add_thermal_condition(column: Column) -> None:
    mixture, time = column.structure.mixture, time_set(column)
    column.q = variable(column, "Thermal condition of the feed: 1 at its bubble point, 0 at its dew point")
    if gases := light_gases(column.config.property_package, mixture.volatiles):
        doc = "1 for a gas left out of the feed's bubble point"
        column.is_undissolved = Param(time, gases, mutable=True, default=0, doc=doc)

    def undissolved(b: Any, t: float) -> dict[str, Any]:
        return {j: (1 - _DISSOLVED) * b.is_undissolved[t, j] * b.feed_mole_frac[t, j] for j in gases}

    def dissolved(b: Any, t: float, j: str) -> Any:
        return b.feed_mole_frac[t, j] - undissolved(b, t).get(j, 0)

    add_reference_state(column, "feed_bubble", mixture.liquid, dissolved, "mean_pressure")
    add_reference_state(
        column, "feed_dew", mixture.vapor, lambda b, t, j: b.feed_mole_frac[t, j], "mean_pressure"
    )

    def saturated_enthalpy(b: Any, t: float, state: Any, phase: str) -> Any:
        """Per mole of feed, with what cannot enter this phase at the same temperature beside it."""
        apart = {j: b.feed_mole_frac[t, j] for j in mixture.absent_from(phase)}
        if phase == mixture.liquid:
            apart |= undissolved(b, t)
        return (1 - sum(apart.values())) * state.enth_mol_phase[phase] + sum(
            z * mixture.partial_enthalpy(state, mixture.other(phase), j) for j, z in apart.items()
        )

    @column.Expression(time, doc="Fraction of the feed that boils between its bubble and dew points")
    def feed_boiling_fraction(b: Any, t: float) -> Any:
        return feed_fraction(b, t, mixture.volatiles) - sum(undissolved(b, t).values())

    @column.Expression(time, doc="Molar enthalpy of the feed at its dew point")
    def feed_dew_enthalpy(b: Any, t: float) -> Any:
        return saturated_enthalpy(b, t, b.feed_dew_state[t], mixture.vapor)

    @column.Expression(time, doc="Heat that takes a mole of feed from its bubble point to its dew point")
    def feed_latent_heat(b: Any, t: float) -> Any:
        return b.feed_dew_enthalpy[t] - saturated_enthalpy(b, t, b.feed_bubble_state[t], mixture.liquid)

    @column.Constraint(time, doc="q from the heat that takes the feed to its dew point")
    def q_equation(b: Any, t: float) -> Any:
        liquid = (b.q[t] - feed_fraction(b, t, mixture.nonvolatiles)) * b.feed_flow[t]
        to_dew_point = b.feed_flow[t] * b.feed_dew_enthalpy[t] - mixture.enthalpy_flow(b.feed_state[t])
        return heat_balance(b, liquid * b.feed_latent_heat[t], b.feed_boiling_fraction[t] * to_dew_point)


def feed_fraction(column: Column, t: float, components: tuple[str, ...]) -> Any:
    """The mole fraction of these components together."""
    if components == column.structure.mixture.components:
        return 1
    return sum(column.feed_mole_frac[t, j] for j in components)


def estimate_feed(column: Column, t: float, flash: Flasher) -> np.ndarray:
    """Solve the feed and its thermal condition. Returns its mole fractions."""
    mixture, state, q = column.structure.mixture, column.feed_state[t], column.q[t]
    flows = flash.flows_of(state)
    z = flows / flows.sum()
    set_values(column, "feed_mole_frac", t, np.maximum(z, MOLE_FRACTION[0]))
    _choose_undissolved(column, t, flash, z)
    flash_states(column, t, flash, dict.fromkeys(["feed_bubble", "feed_dew"], column.mean_pressure))
    dew, latent = value(column.feed_dew_enthalpy[t]), value(column.feed_latent_heat[t])
    boiling, residue = value(column.feed_boiling_fraction[t]), z[mixture.mask(mixture.nonvolatiles)].sum()
    if q.fixed:
        feed = flash.at(flows, state.pressure.value, enthalpy=dew - (q.value - residue) / boiling * latent)
    else:
        feed = flash.read(state)
        set_values(column, "q", t, residue + boiling * (dew - feed.enthalpy_flow[0] / flows.sum()) / latent)
    flash.write_smoothed(feed, state)
    return z


def _choose_undissolved(column: Column, t: float, flash: Flasher, z: np.ndarray) -> None:
    """Leave out of the feed's bubble point any gas that will not dissolve.

    A bubble point that a gas has taken far down would falsify q, unless the user has fixed q by it.
    """
    if not (switches := entries(column, "is_undissolved", t)):
        return
    kelvin = units.convert_value(1, package_units(column).TEMPERATURE, units.K)
    pressure, chosen, coldest = value(column.mean_pressure[t]), None, 0.0
    for count in range(len(switches) + 1):
        gases = tuple(switch.index()[1] for switch in switches[:count])
        with suppress(FlashError):
            found = kelvin * flash(z * ~flash.mixture.mask(gases), 0, pressure).temperature[0]
            is_gas = all(critical_temperature(column.config.property_package, j) < found for j in gases)
            if chosen is None or (is_gas and found > coldest + _FAR_DOWN and not column.q[t].fixed):
                chosen, coldest = count, found
    for position, switch in enumerate(switches):
        switch.set_value(int(position < (chosen or 0)))
