"""A column's trays, height and diameter, in SI. Douglas (1988), after Redel and others."""

from typing import Any

import numpy as np
from scipy.constants import foot, pound

from ._checks import Screen, Value, broadcast, check_fractions, check_positive, plain

TRAY_SPACING = HETP = 2 * foot
#: 1.5 ft/s √(lb/ft³), in √Pa: about 60% of flooding.
F_FACTOR = 1.5 * foot * (pound / foot**3) ** 0.5
_ENDS = 1.15  # room above the top tray and below the bottom one
_OPEN_AREA = 0.88  # the rest is downcomers


def _positive(xp: Any, **values: Value) -> list[Value]:
    """Checked arrays, or expressions as they are."""
    if xp is not np:
        return list(values.values())
    arrays = broadcast(**values)
    with Screen(arrays[0].shape) as screen:
        check_positive(screen, **dict(zip(values, arrays, strict=True)))
    return arrays


def actual_trays(stages: Value, tray_efficiency: Value, *, xp: Any = np) -> Value:
    """Trays that do the work of these equilibrium stages, among which count no reboiler or condenser.

    >>> actual_trays(12, 0.6)
    20.0
    """
    stages, efficiency = _positive(xp, stages=stages, tray_efficiency=tray_efficiency)
    if xp is np:
        with Screen(efficiency.shape) as screen:
            check_fractions(screen, tray_efficiency=np.where(efficiency == 1, 0.5, efficiency))
    return plain(stages / efficiency)


def tower_height(trays: Value, tray_spacing: Value = TRAY_SPACING, *, xp: Any = np) -> Value:
    """The trays' height with 15% for the ends: 2.3 ft a tray at the default spacing of 2 ft.

    >>> round(tower_height(20), 2)
    14.02
    """
    trays, spacing = _positive(xp, trays=trays, tray_spacing=tray_spacing)
    return plain(_ENDS * trays * spacing)


def packed_height(stages: Value, hetp: Value = HETP, *, xp: Any = np) -> Value:
    """The packing that does the work of these equilibrium stages.

    >>> packed_height(12, 0.5)
    6.0
    """
    stages, hetp = _positive(xp, stages=stages, hetp=hetp)
    return plain(stages * hetp)


def tower_diameter(
    vapor: Value, molar_mass: Value, molar_density: Value, f_factor: Value = F_FACTOR, *, xp: Any = np
) -> Value:
    """The diameter at which the vapour rises through 88% of the section at ``f_factor`` / √ρ.

    With V in lbmol/h and ρ_m in lbmol/ft³, that is D = 0.0164 √V (M / ρ_m)^¼ ft by default.

    >>> round(tower_diameter(100, 0.078, 34.5), 2)
    1.94
    """
    vapor, mass, density, f_factor = _positive(
        xp, vapor=vapor, molar_mass=molar_mass, molar_density=molar_density, f_factor=f_factor
    )
    return plain(diameter_at(vapor**2 * mass / density, f_factor))


def diameter_at(load: Value, f_factor: Value) -> Value:
    """From the vapour's load, V² M / ρ_m."""
    return (4 / (np.pi * _OPEN_AREA * f_factor)) ** 0.5 * load**0.25
