"""The real equilibrium curve of a column's two components."""

import numpy as np
from pyomo.environ import ConcreteModel, value
from scipy.special import expit, logit

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.methods._equilibrium import Curve, curve_of
from idaes_shortcut.properties.flash import Flasher
from idaes_shortcut.properties.states import build_states

_LIQUIDS = np.r_[1e-6, 0.002, 0.005, 0.01, np.linspace(0.02, 0.98, 49), 0.99, 0.995, 0.998, 1 - 1e-6]


def equilibrium_curve(column: Column, t: float, flash: Flasher) -> tuple[Curve, list[str]]:
    """y(x) of the light key at the column's mean pressure, from its hook or its package; and any warning."""
    light, heavy = column.structure.keys
    if alpha := column.structure.constant_volatility:
        return (lambda x: expit(logit(x) + np.log(alpha[light] / alpha[heavy]))), []
    index = flash.mixture.components.index(light)
    liquids = np.column_stack([_LIQUIDS, 1 - _LIQUIDS][:: 1 - 2 * index])
    streams = flash(liquids, 0, value(column.mean_pressure[t]))
    ratios = streams.k[:, index] / streams.k[:, 1 - index]
    if (hook := column.config.k_value) is not None:
        m = ConcreteModel()
        m.states = build_states(column.config.property_package, column.config.property_package_args, [0])
        ratio = hook(m.states[0], light) / hook(m.states[0], heavy)
        for row in range(len(ratios)):
            flash.write(streams[row], [m.states[0]])
            ratios[row] = value(ratio)
    # A liquid that would split in two can make y fall as x rises. The real curve is level there,
    # near the foot of that fall, which also leaves an azeotrope beyond it where it is.
    vapors = expit(logit(_LIQUIDS) + np.log(ratios))
    level, warnings = np.minimum.accumulate(vapors[::-1])[::-1], []
    if (changed := _LIQUIDS[level < vapors - 1e-9]).size:
        warnings.append(
            f"The equilibrium curve of {light} rises and then falls, as that of two liquids would. It is "
            f"taken as level from x = {changed[0]:.3g} to {changed[-1]:.3g}."
        )
    return curve_of((_LIQUIDS, level), 0, 1), warnings
