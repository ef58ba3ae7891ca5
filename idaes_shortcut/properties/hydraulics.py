"""What sizing needs to know of the two phases in a saturated state, as expressions.

Nothing here adds a variable to a state block. Results are plain numbers in SI, unless stated.

The estimates are after these, as the ``chemicals`` package gives them:

- Rackett (1970), "Equation of state for saturated liquids", J. Chem. Eng. Data 15(4), 514-517.
- Yamada and Gunn (1973), "Saturated liquid molar volumes. Rackett equation", J. Chem. Eng. Data 18(2),
  234-236.
- Curl and Pitzer (1958), "Volumetric and thermodynamic properties of fluids: enthalpy, free energy, and
  entropy", Ind. Eng. Chem. 50(2), 265-274.
"""

from collections.abc import Mapping
from contextlib import suppress
from math import inf
from typing import Any

from idaes.core.util.constants import Constants
from idaes.core.util.exceptions import ConfigurationError, PropertyPackageError
from idaes.core.util.math import smooth_max
from pyomo.environ import units
from scipy.constants import R, bar

from .states import Mixture, critical_constant, critical_temperature, equation_of_state

# The estimates give every component one acentric factor. Many packages have none, and the true ones of
# water and the alcohols make their surface tensions worse.
_OMEGA = 0.25
_RACKETT_Z = 0.29056 - 0.08775 * _OMEGA
_PITZER_Q = (1.86 + 1.18 * _OMEGA) / 19.05 * ((3.75 + 0.91 * _OMEGA) / (0.291 - 0.08 * _OMEGA)) ** (2 / 3)


def in_si(quantity: Any, unit: Any, given: Any = None) -> Any:
    """The quantity as a number of this unit, without dimensions.

    Say in which units a long expression is ``given``, as Pyomo takes seconds to work them out.
    """
    given = units.get_units(quantity) if given is None else given
    return quantity * units.convert_value(1, given, unit) / given


def molar_flow(state: Any, flow: Any) -> Any:
    """In mol/s, from the units of this state's package."""
    return in_si(flow, units.mol / units.s, _units(state).FLOW_MOLE)


def molar_mass(mixture: Mixture, state: Any, phase: str) -> Any:
    """Of one phase, in kg/mol."""
    package, mass = state.params, 0
    for j in mixture.components:
        own = getattr(package.get_component(j), "mw", None)
        if own is None and not hasattr(package, "mw_comp"):
            raise ConfigurationError(
                f"{state.name}: has_sizing needs the molar mass of {j}: give the package its mw."
            )
        own = package.mw_comp[j] if own is None else own
        mass += mixture.fraction(state, phase, j) * in_si(own, units.kg / units.mol)
    return mass


def vapor_volume(mixture: Mixture, state: Any) -> Any:
    """In m³/mol."""
    is_real = state.params.get_metadata().properties["compress_fact_phase"].supported
    factor = state.compress_fact_phase[mixture.vapor] if is_real else 1
    ideal = Constants.gas_constant * state.temperature / state.pressure
    return factor * in_si(ideal, units.m**3 / units.mol)


def liquid_volume(mixture: Mixture, state: Any) -> Any:
    """In m³/mol: a modular package's own, or else Rackett's (1970) estimate. None if there is neither."""
    if model := equation_of_state(state, mixture.liquid):
        # IDAES raises each of these for a correlation that the package was not given.
        with suppress(AttributeError, ConfigurationError, NotImplementedError, PropertyPackageError):
            volume = model.vol_mol_phase(state, mixture.liquid)
            return in_si(volume, units.m**3 / units.mol, _units(state).VOLUME_MOLE)
    if not (constants := _critical_constants(mixture, state)):
        return None
    return sum(
        mixture.fraction(state, mixture.liquid, j)
        * (R * tc / pc)
        * _RACKETT_Z ** (1 + _below_critical(state, tc) ** (2 / 7))
        for j, (tc, pc) in constants.items()
    )


def surface_tension(mixture: Mixture, state: Any) -> Any:
    """In N/m: a modular package's own, or else Curl and Pitzer's (1958) estimate. None without either."""
    if getattr(state.params.get_phase(mixture.liquid).config, "surf_tens_phase", None) is not None:
        return in_si(state.surf_tens_phase[mixture.liquid], units.N / units.m)
    if not (constants := _critical_constants(mixture, state)):
        return None
    return sum(
        mixture.fraction(state, mixture.liquid, j)
        * (1e-3 * _PITZER_Q * (pc / bar) ** (2 / 3) * tc ** (1 / 3))
        * _below_critical(state, tc) ** (11 / 9)
        for j, (tc, pc) in constants.items()
    )


def has_component_enthalpies(package: Any) -> bool:
    """Whether ``liquid_enthalpy`` works on this package."""
    return package.get_metadata().properties["enth_mol_phase_comp"].supported


def liquid_enthalpy(mixture: Mixture, state: Any, fractions: Mapping[str, Any]) -> Any:
    """Of a mole of these mole fractions, dissolved in the state's liquid. It is in the package's units."""
    # The indexed property fails on some packages that have a component in one phase only.
    if model := equation_of_state(state, mixture.liquid):
        return sum(x * model.enth_mol_phase_comp(state, mixture.liquid, j) for j, x in fractions.items())
    return sum(x * state.enth_mol_phase_comp[mixture.liquid, j] for j, x in fractions.items())


def _units(state: Any) -> Any:
    return state.params.get_metadata().derived_units


def _below_critical(state: Any, tc: float) -> Any:
    """1 - T / Tc, kept positive for a dissolved gas."""
    return smooth_max(1 - in_si(state.temperature, units.K) / tc, 0.01, 1e-3)


def _critical_constants(mixture: Mixture, state: Any) -> dict[str, tuple[float, float]]:
    """Tc in K and Pc in Pa of every component of the liquid, or nothing if any is missing."""
    found = {
        j: (critical_temperature(state.params, j), critical_constant(state.params, j, "pressure", units.Pa))
        for j in (*mixture.volatiles, *mixture.nonvolatiles)
    }
    return {} if any(inf in pair for pair in found.values()) else found
