"""A column's size, and the design guidelines that it should meet."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from idaes.core.util.constants import Constants
from idaes.core.util.exceptions import ConfigurationError
from pyomo.environ import Constraint, sqrt, units, value

from ..methods import _sizing
from . import options

#: Cooling water leaves at 120 °F.
WARM_WATER = (120 + 459.67) / 1.8 * units.K
SIZES = ("actual_trays", "height", "packed_height", "diameter")
SIZING_INPUTS = ("tray_efficiency", "tray_spacing", "hetp", "f_factor")
_TRACE = 1e-6


@dataclass(frozen=True)
class Shell:
    """What decides the size of one shell."""

    #: Equilibrium stages, without its reboiler or condenser.
    stages: Any
    #: At its top and at its bottom: the vapour's flow, and a state that holds that vapour.
    vapors: tuple[tuple[Any, Any], tuple[Any, Any]]


def declare_sizing_options(config: Any) -> None:
    """Declare the options that ``add_sizing`` reads."""
    config.declare(
        "has_sizing",
        options.choice(
            False, True, description="Adds trays, height and diameter, and tray_efficiency to fix."
        ),
    )


def sizing_cautions(column: Any, t: float) -> list[str]:
    """What a user should know before trusting a solved column's size."""
    return []


def add_sizing(column: Any) -> None:
    """Add the variables and equations of ``has_sizing``. Where there are two shells, they index the sizes."""
    time, own = column._time, column._units
    names = list(column._shells(time.first()))
    by = [names] if len(names) > 1 else []
    column.tray_efficiency = column._variable("Equilibrium stages per tray", start=0.6, bounds=(1e-3, 1))
    spacing, hetp = (
        units.convert_value(x, units.m, own.LENGTH) for x in (_sizing.TRAY_SPACING, _sizing.HETP)
    )
    column.tray_spacing = column._variable("Distance between trays", "LENGTH", spacing, (0, None))
    column.hetp = column._variable("Height of packing for one stage", "LENGTH", hetp, (0, None))
    column.f_factor = pyo.Var(
        time,
        initialize=_sizing.F_FACTOR * units.convert_value(1, units.Pa, own.PRESSURE) ** 0.5,
        bounds=(0, None),
        units=own.PRESSURE**0.5,
        doc="Vapour velocity times the root of its density",
    )
    for name in SIZING_INPUTS[1:]:
        column.component(name).fix()

    def size(b: Any, name: str, t: float, *shell: str) -> Any:
        found = b._shells(t)[shell[0] if shell else "main"]
        if name == "actual_trays":
            return _sizing.actual_trays(found.stages, b.tray_efficiency[t], xp=pyo)
        if name == "height":
            return _sizing.tower_height(b.actual_trays[(t, *shell)], b.tray_spacing[t], xp=pyo)
        if name == "packed_height":
            return _sizing.packed_height(found.stages, b.hetp[t], xp=pyo)
        top, bottom = (flow**2 * _mass_over_density(b, state) for flow, state in found.vapors)
        # The larger of the two, rounded off in proportion to their size.
        load = (top + bottom) * (1 + sqrt(((top - bottom) / (top + bottom)) ** 2 + 1e-8)) / 2
        return units.convert(_sizing.diameter_at(load, b.f_factor[t]), own.LENGTH)

    docs = "Real trays", "Height with trays", "Height of packing, in place of trays", "Inside diameter"
    for name, doc in zip(SIZES, docs, strict=True):
        column.add_component(
            name, column._variable(doc, None if name == "actual_trays" else "LENGTH", 1, (0, None), by)
        )
        column.add_component(f"{name}_equation", Constraint(time, *by, rule=_rule(name, size)))


def _rule(name: str, size: Any) -> Any:
    return lambda b, *index: b.component(name)[index] == size(b, name, *index)


def _mass_over_density(column: Any, state: Any) -> Any:
    """Molar mass over molar density, of a saturated state's vapour."""
    package, mixture = column.config.property_package, column._mixture
    mass = 0
    for j in mixture.components:
        own = getattr(package.get_component(j), "mw", None)
        if own is None and not hasattr(package, "mw_comp"):
            raise ConfigurationError(
                f"{column.name}: has_sizing needs the molar mass of {j}: give the package its mw."
            )
        mass += mixture.fraction(state, mixture.vapor, j) * (package.mw_comp[j] if own is None else own)
    is_real = package.get_metadata().properties["compress_fact_phase"].supported
    factor = state.compress_fact_phase[mixture.vapor] if is_real else 1
    return (
        mass
        * factor
        * units.convert(Constants.gas_constant, column._units.GAS_CONSTANT)
        * state.temperature
        / state.pressure
    )


def _separated(column: Any, t: float) -> list[tuple[str, str]]:
    """Each pair of keys. Without keys, the two neighbours whose recoveries differ most."""
    if hasattr(column, "_keys"):
        return list(pairwise(column._keys))
    up = {
        j: column.distillate_recovery[t, j].value
        for j in column.volatiles
        if column.feed_mole_frac[t, j].value > _TRACE
    }
    pairs = pairwise(sorted(up, key=lambda j: -up[j]))
    return sorted(pairs, key=lambda pair: up[pair[0]] - up[pair[1]])[-1:]


def advice(column: Any, t: float) -> list[str]:
    """Where a solved design departs from the guidelines of Redel and others."""

    def number(quantity: Any, unit: Any) -> float:
        return value(units.convert(quantity, unit))

    found = []
    shells = list(column._shells(t)) if column.config.has_sizing else []
    for shell in shells:
        index, name = ((t, shell), f"The {shell} shell") if len(shells) > 1 else (t, "The column")
        height, diameter = (number(var[index], units.m) for var in (column.height, column.diameter))
        if height > 175 * 0.3048:
            found.append(
                f"{name} is too tall, at {height:.0f} m against 53 m (175 ft): space the trays closer, or "
                "split it."
            )
        if height > 20 * diameter:
            found.append(
                f"{name} is too slender: its height is {height / diameter:.0f} diameters, and the limit is "
                "20 to 30."
            )
        if diameter <= 1.5 * 0.3048:
            found.append(
                f"{name} is small enough for packing, at {diameter:.2f} m across against 0.46 m (1.5 ft)."
            )
    for light, heavy in _separated(column, t):
        if (alpha := pyo.exp(column._end_volatilities(t, light, heavy).mean())) < 1.1:
            found.append(
                f"The volatility of {light} relative to {heavy} is {alpha:.3g}, under 1.1: consider "
                "extraction."
            )
    temperature = number(column.condenser_temperature[t], units.K)
    pressure = number(column.condenser_pressure[t], units.psi)
    if temperature <= value(WARM_WATER):
        found.append(
            f"The condenser, at {temperature:.1f} K, is too cold for cooling water that leaves at 322 K "
            f"(120 °F): {'raise the pressure, or ' * (pressure <= 250)}use a refrigerant."
            + " A partial condenser would let light gases out."
            * (not column._has_partial_condenser)
        )
    if pressure > 250:
        found.append(
            f"The condenser is at {pressure:.0f} psi, over 250 psi (17.2 bar): consider a lower pressure "
            "and a refrigerant."
        )
    return found
