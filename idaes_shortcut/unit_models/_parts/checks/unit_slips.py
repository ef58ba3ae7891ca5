"""Asks whether a pressure or a temperature was given in other units than the package's."""

from math import log
from typing import Any

from pyomo.environ import units, value

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.initialization.specifications import entries

_PASCALS = {"bar": 1e5, "MPa": 1e6, "psi": 6894.757, "kPa": 1e3, "mmHg": 133.322}
_ATMOSPHERE = 101325  # Pa
_USUAL_PRESSURES = (0.5e5, 50e5)  # Pa
#: A condenser below both this pressure (Pa) and this temperature (K) is suspect. A real column has a deep
#: vacuum or a cold condenser, but not both, and none with trays or packing runs under 10 Pa.
_UNLIKELY_CONDENSERS = ((10, float("inf")), (1000, 273), (5000, 250))
_UNLIKELY_PRESSURE_RATIO = 500  # of the column to its feed; a slip of kPa makes it 1,000
_UNLIKELY_PRESSURE = 200  # Pa, in a column that has no solution
_COLD = 250  # K
_UNLIKELY_SUBCOOLING = 110  # K below the top tray


def _feeds(column: Column, t: float, quantity: str) -> dict[str, Any]:
    """Each feed's temperature or pressure, by what a message calls it."""
    names = column.structure.feeds
    titles = ["The feed's" if len(names) == 1 else f"The feed {name}'s" for name in names]
    states = (column.component(f"{name}_state")[t] for name in names)
    return {
        f"{title} {quantity}": state.component(quantity) for title, state in zip(titles, states, strict=True)
    }


def unit_warnings(column: Column, t: float, top_temperature: Any) -> list[str]:
    """Questions about a solved column's pressures and temperatures.

    Args:
        column: A solved column.
        t: The time.
        top_temperature: That of its top stage.

    Returns:
        At most one question on each pressure and on each temperature.
    """
    warnings, name = [], column.structure.pressures[0]
    pressure, top = _pascals(column.component(name)[t]), _kelvins(top_temperature)
    if any(pressure < low and top < cold for low, cold in _UNLIKELY_CONDENSERS):
        question = _pressure_question(name, column.component(name)[t])
        warnings.append(f"The top of the column boils at {top:.0f} K. {question}")
    else:
        feeds = _feeds(column, t, "pressure").items()
        warnings += [
            _pressure_question(*feed)
            for feed in feeds
            if _UNLIKELY_PRESSURE_RATIO * _pascals(feed[1]) < pressure
        ]
    temperatures = _feeds(column, t, "temperature")
    if column.component("condenser_subcooling") is not None:
        temperatures["condenser_temperature"] = column.condenser_temperature[t]
    for name, var in temperatures.items():
        if _kelvins(var) < min(_COLD, top - _UNLIKELY_SUBCOOLING):
            warnings.append(f"The top of the column boils at {top:.0f} K. {_temperature_question(name, var)}")
    return warnings


def unit_hints(column: Column, t: float) -> list[str]:
    """Questions about the given pressures and temperatures, to add to a refusal.

    Args:
        column: A column that still has the values that its user gave it.
        t: The time.

    Returns:
        At most one question on pressure, and one on temperature.
    """
    pressures = {name: column.component(name)[t] for name in column.structure.pressures}
    pressures |= _feeds(column, t, "pressure")
    temperatures = _feeds(column, t, "temperature")
    coldest = next(iter(temperatures.values())).lb or 0
    for var in entries(column, "condenser_temperature", t):
        temperatures["condenser_temperature"] = var
    on_pressure = [
        _pressure_question(name, var)
        for name, var in pressures.items()
        if var.fixed and var.value and 0 < _pascals(var) < _UNLIKELY_PRESSURE
    ]
    on_temperature = [
        _temperature_question(name, var)
        for name, var in temperatures.items()
        if var.fixed and var.value is not None and var.value <= coldest
    ]
    return on_pressure[:1] + on_temperature[:1]


def _pascals(var: Any) -> float:
    return value(units.convert(var, units.Pa))


def _kelvins(var: Any) -> float:
    return value(units.convert(var, units.K))


def _pressure_question(name: str, var: Any) -> str:
    low, high = _USUAL_PRESSURES
    likely = [unit for unit, size in _PASCALS.items() if low <= var.value * size <= high] or ["bar"]
    likely.sort(key=lambda unit: abs(log(var.value * _PASCALS[unit] / _ATMOSPHERE)))
    right = units.convert_value(var.value * _PASCALS[likely[0]], units.Pa, units.get_units(var))
    return (
        f"{name} is {_pascals(var):.6g} Pa: was {' or '.join(likely)} meant? "
        f"For {var.value:.6g} {likely[0]}, give {right:.7g}."
    )


def _temperature_question(name: str, var: Any) -> str:
    celsius, fahrenheit = (
        units.convert_value(kelvins, units.K, units.get_units(var))
        for kelvins in (var.value + 273.15, (var.value + 459.67) / 1.8)
    )
    return (
        f"{name} is {_kelvins(var):.6g} K: was Celsius or Fahrenheit meant? "
        f"Give {celsius:.5g} for the first, or {fahrenheit:.5g} for the second."
    )
