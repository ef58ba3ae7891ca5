"""A column's trays, height and diameter, in SI. Douglas (1988), after Redel and others."""

from collections.abc import Callable
from operator import mul, truediv
from typing import Any

import numpy as np
from scipy.constants import foot, pound

from ._batch import run_elementwise
from ._checks import Array, Screen, Value, check_fractions, check_positive

TRAY_SPACING = HETP = 2 * foot
#: 1.5 ft/s √(lb/ft³), in √Pa: about 60% of flooding.
F_FACTOR = 1.5 * foot * (pound / foot**3) ** 0.5
_ENDS = 1.15  # room above the top tray and below the bottom one
_OPEN_AREA = 0.88  # the rest is downcomers


def _size(formula: Callable[..., Value], xp: Any, on_infeasible: str, **inputs: Value) -> Value:
    """The formula on checked arrays, or on expressions as they are."""
    if xp is not np:
        return formula(*inputs.values())

    def kernel(screen: Screen, **arrays: Array) -> Array:
        check_positive(screen, **arrays)
        if (efficiency := arrays.get("tray_efficiency")) is not None:
            check_fractions(screen, tray_efficiency=np.where(efficiency == 1, 0.5, efficiency))
        return formula(*arrays.values())

    return run_elementwise(kernel, on_infeasible, **inputs)


def actual_trays(
    stages: Value, tray_efficiency: Value, *, on_infeasible: str = "raise", xp: Any = np
) -> Value:
    """Trays that do the work of these equilibrium stages, among which count no reboiler or condenser.

    >>> actual_trays(12, 0.6)
    20.0
    """
    return _size(truediv, xp, on_infeasible, stages=stages, tray_efficiency=tray_efficiency)


def tower_height(
    trays: Value, tray_spacing: Value = TRAY_SPACING, *, on_infeasible: str = "raise", xp: Any = np
) -> Value:
    """The trays' height with 15% for the ends: 2.3 ft a tray at the default spacing of 2 ft.

    >>> round(tower_height(20), 2)
    14.02
    """
    return _size(
        lambda n, spacing: _ENDS * n * spacing, xp, on_infeasible, trays=trays, tray_spacing=tray_spacing
    )


def packed_height(stages: Value, hetp: Value = HETP, *, on_infeasible: str = "raise", xp: Any = np) -> Value:
    """The packing that does the work of these equilibrium stages.

    >>> packed_height(12, 0.5)
    6.0
    """
    return _size(mul, xp, on_infeasible, stages=stages, hetp=hetp)


def tower_diameter(
    vapor: Value,
    molar_mass: Value,
    molar_density: Value,
    f_factor: Value = F_FACTOR,
    *,
    on_infeasible: str = "raise",
    xp: Any = np,
) -> Value:
    """The diameter at which the vapour rises through 88% of the section at ``f_factor`` / √ρ.

    With V in lbmol/h and ρ_m in lbmol/ft³, that is D = 0.0164 √V (M / ρ_m)^¼ ft by default.

    >>> round(tower_diameter(100, 0.078, 34.5), 2)
    1.94
    """
    given = {"vapor": vapor, "molar_mass": molar_mass, "molar_density": molar_density, "f_factor": f_factor}
    return _size(
        lambda v, mass, density, f: diameter_at(v**2 * mass / density, f), xp, on_infeasible, **given
    )


def diameter_at(load: Value, f_factor: Value) -> Value:
    """From the vapour's load, V² M / ρ_m."""
    return (4 / (np.pi * _OPEN_AREA * f_factor)) ** 0.5 * load**0.25
