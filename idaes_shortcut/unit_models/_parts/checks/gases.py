"""Finds the light gases that a package lets condense, and what they do to a total condenser."""

import numpy as np
from pyomo.environ import units, value

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.properties.equilibrium import FlashError
from idaes_shortcut.properties.flash import Flasher
from idaes_shortcut.properties.states import critical_temperature

_PRESENT = 1e-9  # mole fraction
_GAS_VOLATILITY = 10  # relative to the heaviest component that mostly goes overhead
_NOTICEABLE_DROP = 30  # K, in the distillate's bubble point
_FREEZING = 273.15  # K
_WAY_OUT = "use a partial condenser (condenser_type=CondenserType.partialCondenser)"


def dissolved_gases(column: Column, t: float) -> list[str]:
    """The feed's components that are above their critical temperature, though its package condenses them.

    Args:
        column: A solved column.
        t: The time.

    Returns:
        Their names.
    """
    state = column.feed_state[t]
    temperature = value(units.convert(state.temperature, units.K))
    return [
        j
        for j in column.volatiles
        if column.feed_mole_frac[t, j].value > _PRESENT
        and critical_temperature(state.params, j) < temperature
    ]


def total_condenser_fault(column: Column, t: float, flash: Flasher) -> str:
    """Says so if light gases take the distillate's bubble point far down, or out of reach.

    Args:
        column: A column with a total condenser, whose distillate has a composition and a rate.
        t: The time.
        flash: On the column's package.

    Returns:
        The cause and the way out, or nothing.
    """
    names, pressure = list(column.components), column.condenser_pressure[t].value
    x = np.array([column.distillate_mole_frac[t, j].value for j in names])
    z = np.array([column.feed_mole_frac[t, j].value for j in names])
    overhead = (x * column.distillate_to_feed[t].value > z / 2) & (x > _PRESENT)
    kelvin = units.convert_value(1, units.get_units(column.condenser_temperature[t]), units.K)
    if overhead.sum() < 2:
        return ""
    try:
        k = flash(x, 1, pressure).k[0]
        light = overhead & (k > _GAS_VOLATILITY * k[overhead].min())
        if not light.any():
            return ""
        without = kelvin * flash(np.where(light, 0, x), 0, pressure).temperature[0]
    except FlashError:  # so the gas is not the only cause
        return ""
    gases = [j for j, is_light in zip(names, light, strict=True) if is_light]
    cause = f"total condenser must dissolve the light gas ({', '.join(gases)}), {x[light].sum():.2%} of the "
    try:
        bubble_point = kelvin * flash(x, 0, pressure).temperature[0]
    except FlashError:
        return f"{cause}distillate, which then has no bubble point: {_WAY_OUT}"
    is_permanent = any(critical_temperature(column.config.property_package, j) < without for j in gases)
    if without - bubble_point < _NOTICEABLE_DROP or not (is_permanent or bubble_point < _FREEZING):
        return ""
    return (
        f"{cause}distillate. That cools it from {without:.0f} K to {bubble_point:.0f} K, and falsifies the "
        f"volatilities, the stages and the duties: {_WAY_OUT}"
    )
