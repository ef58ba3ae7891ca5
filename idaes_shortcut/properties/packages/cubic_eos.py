"""A cubic equation of state, its equilibrium and its bubble and dew points, as IDAES modules.

They add no variable or constraint of their own naming, so IDAES's initializers know every one.
"""

from math import isfinite
from typing import Any

from idaes.core.scaling import CustomScalerBase
from idaes.core.util.exceptions import ConfigurationError
from idaes.models.properties.modular_properties.base.utility import get_method
from idaes.models.properties.modular_properties.eos.eos_base import EoSBase
from pyomo.environ import Any as AnyIndex
from pyomo.environ import Constraint, Expr_if, Expression, exp, log, units, value
from scipy.constants import R

from idaes_shortcut.properties.packages.config import PHASE_PAIR
from idaes_shortcut.properties.packages.cubic_fluid import Fluid, Parameters
from idaes_shortcut.properties.packages.cubic_roots import FORMS
from idaes_shortcut.properties.packages.pure import add_param
from idaes_shortcut.properties.states import light_gases

_VAPOR, _LIQUID = PHASE_PAIR
# Equilibria are in mole fractions, at IDAES's default scale for those. In Pa, they would often meet
# the solver's tolerance but not an initializer's.
_SCALE = 10
# IDAES's abbreviation for each saturation point: the variable that locates it, and the phase that appears.
_POINTS = {
    "tbub": ("temperature_bubble", _VAPOR),
    "tdew": ("temperature_dew", _LIQUID),
    "pbub": ("pressure_bubble", _VAPOR),
    "pdew": ("pressure_dew", _LIQUID),
}


def _fluid(b: Any, phase: str, place: str = "state") -> Fluid:
    """A phase of a state block: as it is, at its ``"equilibrium"`` temperature, or at one of `_POINTS`."""
    if (phase, place) in b._cubic_fluids:
        return b._cubic_fluids[phase, place]
    pobj = b.params.get_phase(phase)
    conditions = {"temperature": b.temperature, "pressure": b.pressure}
    members = [j for j in b.component_list if (phase, j) in b.phase_component_set]
    if place in _POINTS:
        name, incipient = _POINTS[place]
        conditions[name.split("_")[0]] = b.component(name)[PHASE_PAIR]
        appearing = b.component(f"_mole_frac_{place}")
        x = {j: appearing[PHASE_PAIR, j] if phase == incipient else b.mole_frac_comp[j] for j in members}
    else:
        x = {j: b.mole_frac_phase_comp[phase, j] for j in members}
        if place == "equilibrium":
            conditions["temperature"] = b._teq[PHASE_PAIR]
    b.add_component(f"_cubic_{place}_{phase}", terms := Expression(AnyIndex))
    b._cubic_fluids[phase, place] = fluid = Fluid(
        pobj.cubic_parameters,
        pobj.is_liquid_phase(),
        conditions["temperature"] / pobj.kelvin,
        conditions["pressure"] / pobj.pascal,
        x,
        _Terms(terms),
    )
    return fluid


class _Terms:
    """Names a fluid's repeated terms. Unlike a closure, it follows its block into a clone."""

    def __init__(self, expressions: Any) -> None:
        self.expressions = expressions

    def __call__(self, name: str, expression: Any) -> Any:
        if name not in self.expressions:
            self.expressions[name] = expression
        return self.expressions[name]


def _k_value(b: Any, j: str, place: str) -> Any:
    liquid, vapor = (_fluid(b, p, place).log_fugacity_coefficient(j) for p in (_LIQUID, _VAPOR))
    return exp(liquid - vapor)


def _constants(cobj: Any) -> tuple[float, float, float]:
    tc = value(units.convert(cobj.temperature_crit, units.K))
    pc = value(units.convert(cobj.pressure_crit, units.Pa))
    omega = value(cobj.omega)
    if not (tc > 0 and pc > 0 and isfinite(tc + pc + omega)):
        raise ConfigurationError(
            f"{cobj.local_name!r} has temperature_crit {tc} K, pressure_crit {pc} Pa and omega {omega}: "
            "make all three finite, and the first two positive."
        )
    return tc, pc, omega


def _gas_enthalpy(b: Any, j: str) -> Any:
    return get_method(b, "enth_mol_ig_comp", j)(b, b.params.get_component(j), b.temperature)


def _rt(b: Any, phase: str) -> Any:
    return b.params.get_phase(phase).gas_constant * b.temperature


class _NothingToScale(CustomScalerBase):
    def variable_scaling_routine(self, model: Any, index: Any = None, overwrite: bool = False) -> None:
        pass

    constraint_scaling_routine = variable_scaling_routine


class CubicState(EoSBase):
    """``equation_of_state``, with the options ``eos`` and ``kij``."""

    default_scaler = _NothingToScale

    @staticmethod
    def build_parameters(pobj: Any) -> None:
        params, options = pobj.parent_block(), pobj.config.equation_of_state_options
        constants = {j: _constants(params.get_component(j)) for j in params.component_list}
        pobj.cubic_parameters = Parameters.of(FORMS[options["eos"]], constants, options["kij"])
        base = params.get_metadata().derived_units
        add_param(pobj, "kelvin", 1.0, units.K, base.TEMPERATURE)
        add_param(pobj, "pascal", 1.0, units.Pa, base.PRESSURE)
        add_param(pobj, "gas_constant", R, units.J / units.mol / units.K, base.GAS_CONSTANT)

    @staticmethod
    def common(b: Any, pobj: Any) -> None:
        b._cubic_fluids = {}

    @staticmethod
    def calculate_scaling_factors(b: Any, pobj: Any) -> None:
        pass

    @staticmethod
    def root_error(b: Any, p: str) -> Any:
        """Return an expression that is zero unless this phase's equilibrium rests on a pseudo-root."""
        return _fluid(b, p, "equilibrium").root_error()

    @staticmethod
    def compress_fact_phase(b: Any, p: str) -> Any:
        return _fluid(b, p).compressibility

    @staticmethod
    def vol_mol_phase(b: Any, p: str) -> Any:
        return _fluid(b, p).compressibility * _rt(b, p) / b.pressure

    @staticmethod
    def dens_mol_phase(b: Any, p: str) -> Any:
        return 1 / CubicState.vol_mol_phase(b, p)

    @staticmethod
    def dens_mass_phase(b: Any, p: str) -> Any:
        return b.dens_mol_phase[p] * b.mw_phase[p]

    @staticmethod
    def enth_mol_phase(b: Any, p: str) -> Any:
        fluid = _fluid(b, p)
        ideal = sum(x * _gas_enthalpy(b, j) for j, x in fluid.x.items())
        return ideal + _rt(b, p) * fluid.enthalpy_departure()

    @staticmethod
    def enth_mol_phase_comp(b: Any, p: str, j: str) -> Any:
        return _gas_enthalpy(b, j) + _rt(b, p) * _fluid(b, p).partial_enthalpy_departure(j)

    @staticmethod
    def energy_internal_mol_phase(b: Any, p: str) -> Any:
        return b.enth_mol_phase[p] - _rt(b, p) * _fluid(b, p).compressibility

    @staticmethod
    def fug_coeff_phase_comp(b: Any, p: str, j: str) -> Any:
        return exp(_fluid(b, p).log_fugacity_coefficient(j))

    @staticmethod
    def fug_phase_comp(b: Any, p: str, j: str) -> Any:
        return b.mole_frac_phase_comp[p, j] * CubicState.fug_coeff_phase_comp(b, p, j) * b.pressure


class CubicEquilibrium:
    """``phase_equilibrium_form``: equal fugacities, divided by the vapour's coefficient."""

    default_scaler = _NothingToScale

    @staticmethod
    def calculate_scaling_factors(b: Any, phase1: str, phase2: str, j: str) -> float:
        return 1.0

    @staticmethod
    def return_expression(b: Any, phase1: str, phase2: str, j: str) -> Any:
        x, y = (b.mole_frac_phase_comp[p, j] for p in (_LIQUID, _VAPOR))
        return _SCALE * (y - x * _k_value(b, j, "equilibrium")) == 0


def _add_saturation_point(b: Any, place: str) -> None:
    name, incipient = _POINTS[place]
    is_bubble = incipient == _VAPOR
    fractions, z = b.component(f"_mole_frac_{place}"), b.mole_frac_comp
    closure = Constraint(b.params._pe_pairs, doc="The phase that appears has mole fractions that sum to 1")
    each = Constraint(b.params._pe_pairs, b.component_list, doc="Equilibrium with the phase that appears")
    b.add_component(f"eq_{name}", closure)
    b.add_component(f"eq_mole_frac_{place}", each)
    if any((_LIQUID if is_bubble else _VAPOR, j) not in b.phase_component_set for j in z):
        return  # the whole stream can never be in that one phase
    if place == "tbub" and light_gases(b.params, [j for j in z if (_VAPOR, j) in b.phase_component_set]):
        _add_bubble_point_or_floor(b, closure, each)
        return
    closure[PHASE_PAIR] = _SCALE * sum(fractions[PHASE_PAIR, j] - z[j] for j in z) == 0
    for j in z:
        found = fractions[PHASE_PAIR, j]
        if (incipient, j) not in b.phase_component_set:
            each[PHASE_PAIR, j] = found == 0
        else:
            k = _k_value(b, j, place)
            each[PHASE_PAIR, j] = _SCALE * (found - (z[j] * k if is_bubble else z[j] / k)) == 0


def _add_bubble_point_or_floor(b: Any, closure: Any, each: Any) -> None:
    """A liquid with more gas than it can dissolve has no bubble point, yet the smoothing needs one."""
    z, temperature = b.mole_frac_comp, b.temperature_bubble[PHASE_PAIR] / b.params.get_phase(_VAPOR).kelvin
    boiled = {j: z[j] * _k_value(b, j, "tbub") if (_VAPOR, j) in b.phase_component_set else 0 for j in z}
    total = _fluid(b, _VAPOR, "tbub").named("boiled", sum(boiled.values()) / sum(z.values()))
    # Either the liquid just boils, or it boils even at the floor.
    above_floor, excess = temperature / CubicBubbleDew.coldest_bubble_point - 1, log(total)
    closure[PHASE_PAIR] = _SCALE * Expr_if(excess <= above_floor, excess, above_floor) == 0
    for j in z:
        each[PHASE_PAIR, j] = _SCALE * (b._mole_frac_tbub[PHASE_PAIR, j] - boiled[j] / total) == 0


class CubicBubbleDew:
    """``bubble_dew_method``. IDAES's ``LogBubbleDew`` would add a logarithm of every mole fraction."""

    default_scaler = _NothingToScale
    #: In K. It stands in where a light gas leaves no bubble point.
    coldest_bubble_point = 50.0

    @staticmethod
    def scale_temperature_bubble(b: Any, overwrite: bool = True) -> None:
        pass

    scale_temperature_dew = scale_pressure_bubble = scale_pressure_dew = scale_temperature_bubble

    @staticmethod
    def temperature_bubble(b: Any) -> None:
        _add_saturation_point(b, "tbub")

    @staticmethod
    def temperature_dew(b: Any) -> None:
        _add_saturation_point(b, "tdew")

    @staticmethod
    def pressure_bubble(b: Any) -> None:
        _add_saturation_point(b, "pbub")

    @staticmethod
    def pressure_dew(b: Any) -> None:
        _add_saturation_point(b, "pdew")
