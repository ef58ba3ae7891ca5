"""The fitted correlations as IDAES pure-component methods.

Units enter through a few parameters, converted once to the package's base units, so that building a
state block converts nothing.
"""

from typing import Any

from pyomo.environ import Param, exp, log, units, value

from idaes_shortcut.properties.packages.compounds import Compound


def add_param(block: Any, name: str, number: float, given: Any, wanted: Any) -> None:
    """Add a parameter to a block, converted from the ``given`` units to the ``wanted`` ones."""
    converted = units.convert_value(number, given, wanted)
    block.add_component(name, Param(initialize=converted, units=wanted, mutable=True))


def _compound(cobj: Any) -> Compound:
    return cobj.config.parameter_data["compound"]


class _Method:
    @staticmethod
    def build_parameters(cobj: Any) -> None:
        if cobj.component("fit_temperature") is not None:
            return
        base = cobj.parent_block().get_metadata().derived_units
        compound = _compound(cobj)
        add_param(cobj, "fit_temperature", compound.vapor_pressure.temperature, units.K, base.TEMPERATURE)
        add_param(cobj, "fit_temperature_gas", compound.gas_enthalpy.temperature, units.K, base.TEMPERATURE)
        add_param(cobj, "fit_pressure", 1.0, units.Pa, base.PRESSURE)
        add_param(cobj, "fit_enthalpy", 1.0, units.J / units.mol, base.ENERGY_MOLE)
        add_param(cobj, "fit_volume", 1.0, units.m**3 / units.mol, base.VOLUME_MOLE)


class VaporPressure(_Method):
    """``pressure_sat_comp``"""

    @staticmethod
    def return_expression(b: Any, cobj: Any, T: Any, dT: bool = False) -> Any:
        curve, tr = _compound(cobj).vapor_pressure, T / cobj.fit_temperature
        pressure = cobj.fit_pressure * exp(curve.log(tr))
        return pressure * curve.log_slope(tr) / cobj.fit_temperature if dT else pressure

    @staticmethod
    def return_log_expression(b: Any, cobj: Any, T: Any, dT: bool = False) -> Any:
        curve, tr = _compound(cobj).vapor_pressure, T / cobj.fit_temperature
        if dT:
            return curve.log_slope(tr) / cobj.fit_temperature
        return curve.log(tr) + log(value(cobj.fit_pressure))


class GasEnthalpy(_Method):
    """``enth_mol_ig_comp``"""

    @staticmethod
    def return_expression(b: Any, cobj: Any, T: Any) -> Any:
        return cobj.fit_enthalpy * _gas_enthalpy(cobj, T)


class GasHeatCapacity(_Method):
    """``cp_mol_ig_comp``"""

    @staticmethod
    def return_expression(b: Any, cobj: Any, T: Any) -> Any:
        slope = _compound(cobj).gas_enthalpy.slope(T / cobj.fit_temperature_gas)
        return cobj.fit_enthalpy / cobj.fit_temperature_gas * slope


class LiquidEnthalpy(_Method):
    """``enth_mol_liq_comp``"""

    @staticmethod
    def return_expression(b: Any, cobj: Any, T: Any) -> Any:
        latent = exp(_compound(cobj).latent_heat.log(T / cobj.fit_temperature))
        return cobj.fit_enthalpy * (_gas_enthalpy(cobj, T) - latent)


class LiquidHeatCapacity(_Method):
    """``cp_mol_liq_comp``"""

    @staticmethod
    def return_expression(b: Any, cobj: Any, T: Any) -> Any:
        curve, tr = _compound(cobj).latent_heat, T / cobj.fit_temperature
        latent_slope = cobj.fit_enthalpy / cobj.fit_temperature * exp(curve.log(tr)) * curve.log_slope(tr)
        return GasHeatCapacity.return_expression(b, cobj, T) - latent_slope


class LiquidVolume(_Method):
    """``vol_mol_liq_comp``"""

    @staticmethod
    def return_expression(b: Any, cobj: Any, T: Any) -> Any:
        return cobj.fit_volume * exp(_compound(cobj).liquid_volume.log(T / cobj.fit_temperature))


class LiquidDensity(_Method):
    """``dens_mol_liq_comp``"""

    @staticmethod
    def return_expression(b: Any, cobj: Any, T: Any) -> Any:
        return 1 / LiquidVolume.return_expression(b, cobj, T)


def _gas_enthalpy(cobj: Any, T: Any) -> Any:
    compound = _compound(cobj)
    sensible = compound.gas_enthalpy.value(T / cobj.fit_temperature_gas)
    if cobj.parent_block().config.include_enthalpy_of_formation:
        return sensible + (compound.constants.enthalpy_of_formation or 0.0)
    return sensible


VapourPressure = VaporPressure  # its released name
