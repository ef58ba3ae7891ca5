"""A column's trays, height and diameter, in SI: Douglas's (1988), after Redel and others, and Fair's."""

from collections.abc import Callable
from operator import mul, truediv
from typing import Any

import numpy as np
from scipy.constants import foot, pound

from ._batch import run_elementwise
from ._checks import Array, BatchChecks, Value, check_fractions, check_positive

TRAY_SPACING = HETP = 2 * foot
#: 1.5 ft/s √(lb/ft³), in √Pa: about 60% of flooding.
F_FACTOR = 1.5 * foot * (pound / foot**3) ** 0.5
FLOODING_FRACTION = 0.8
#: Of the liquid on Fair's chart, in N/m.
SURFACE_TENSION = 0.02
_ENDS = 1.15  # room above the top tray and below the bottom one
_OPEN_AREA = 0.88  # the rest is downcomers


def _size(formula: Callable[..., Value], xp: Any, on_infeasible: str, **inputs: Value) -> Value:
    """The formula on checked arrays, or on expressions as they are."""
    if xp is not np:
        return formula(*inputs.values())

    def kernel(checks: BatchChecks, **arrays: Array) -> Array:
        check_positive(checks, **arrays)
        for name in arrays.keys() & {"tray_efficiency", "flooding_fraction"}:
            check_fractions(checks, **{name: np.where(arrays[name] == 1, 0.5, arrays[name])})  # 1 is allowed
        if "liquid_density" in arrays:
            difference = arrays["liquid_density"] - arrays["vapor_density"]
            check_positive(checks, **{"liquid_density - vapor_density": difference})
        return formula(*arrays.values())

    return run_elementwise(kernel, on_infeasible, **inputs)


def actual_trays(
    stages: Value, tray_efficiency: Value, *, on_infeasible: str = "raise", xp: Any = np
) -> Value:
    """Trays that do the work of these equilibrium stages.

    Args:
        stages: Equilibrium stages, without the reboiler and the condenser.
        tray_efficiency: Overall efficiency, as a fraction up to 1.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.
        xp: ``pyomo.environ`` builds an expression, without checks.

    Returns:
        The number of trays, not rounded.

    References:
        Douglas (1988), "Conceptual Design of Chemical Processes", McGraw-Hill, section A.3, after Redel and
        others.

    >>> actual_trays(12, 0.6)
    20.0
    """
    return _size(truediv, xp, on_infeasible, stages=stages, tray_efficiency=tray_efficiency)


def tower_height(
    trays: Value, tray_spacing: Value = TRAY_SPACING, *, on_infeasible: str = "raise", xp: Any = np
) -> Value:
    """The trays' height with 15% for the ends: 2.3 ft a tray at the default spacing of 2 ft.

    Args:
        trays: The number of actual trays.
        tray_spacing: In m.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.
        xp: ``pyomo.environ`` builds an expression, without checks.

    Returns:
        The height, in m.

    References:
        Douglas (1988), "Conceptual Design of Chemical Processes", McGraw-Hill, section A.3, after Redel and
        others.

    >>> round(tower_height(20), 2)
    14.02
    """
    return _size(
        lambda n, spacing: _ENDS * n * spacing, xp, on_infeasible, trays=trays, tray_spacing=tray_spacing
    )


def packed_height(stages: Value, hetp: Value = HETP, *, on_infeasible: str = "raise", xp: Any = np) -> Value:
    """The packing that does the work of these equilibrium stages.

    Args:
        stages: Equilibrium stages, without the reboiler and the condenser.
        hetp: Height equivalent to a theoretical plate, in m.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.
        xp: ``pyomo.environ`` builds an expression, without checks.

    Returns:
        The height of packing, in m.

    References:
        Peters (1922), "The efficiency and capacity of fractionating columns", J. Ind. Eng. Chem. 14, 476-479,
        not consulted.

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

    Args:
        vapor: The vapour's flow, in mol/s.
        molar_mass: The vapour's, in kg/mol.
        molar_density: The vapour's, in mol/m³.
        f_factor: Its velocity times the root of its mass density, in √Pa.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.
        xp: ``pyomo.environ`` builds an expression, without checks.

    Returns:
        The diameter, in m.

    References:
        Douglas (1988), "Conceptual Design of Chemical Processes", McGraw-Hill, section A.3, after Redel and
        others.

    >>> round(tower_diameter(100, 0.078, 34.5), 2)
    1.94
    """
    given = {"vapor": vapor, "molar_mass": molar_mass, "molar_density": molar_density, "f_factor": f_factor}
    return _size(
        lambda v, mass, density, f: diameter_at(v**2 * mass / density, f), xp, on_infeasible, **given
    )


def fair_flooding_velocity(
    liquid_mass_flow: Value,
    vapor_mass_flow: Value,
    liquid_density: Value,
    vapor_density: Value,
    surface_tension: Value = SURFACE_TENSION,
    tray_spacing: Value = TRAY_SPACING,
    *,
    on_infeasible: str = "raise",
    xp: Any = np,
) -> Value:
    """The vapour's velocity, through the net area, at which entrainment floods a tray.

    u = C (σ / 0.02)^0.2 √((ρ_L - ρ_V) / ρ_V), where C = 0.0105 + 8.127e-4 s^0.755 exp(-1.463 F^0.842) m/s
    for a spacing s in mm, and the flow parameter F = (L / V) √(ρ_V / ρ_L).

    That is Lygeros and Magoulas's (1986) fit to the chart of Fair (1961).
    The chart covers F from 0.01 to 1 and spacings from 0.15 to 0.91 m, for a liquid that
    does not foam, on trays with holes in at least 10% of their active area.

    Args:
        liquid_mass_flow: L, in kg/s.
        vapor_mass_flow: V, in kg/s.
        liquid_density: ρ_L, in kg/m³.
        vapor_density: ρ_V, in kg/m³.
        surface_tension: σ, in N/m.
        tray_spacing: In m.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.
        xp: ``pyomo.environ`` builds an expression, without checks.

    Returns:
        The velocity, in m/s.

    References:
        Fair (1961), "How to predict sieve tray entrainment and flooding", Petro/Chem Engineer 33(10), 45,
        after BioSTEAM.

        Lygeros and Magoulas (1986), "Column flooding and entrainment", Hydrocarbon Processing 65(12), 43,
        after BioSTEAM.

    >>> round(fair_flooding_velocity(6, 8, 810, 2.7), 2)
    1.79
    """

    def velocity(liquid: Value, vapor: Value, rho_l: Value, rho_v: Value, sigma: Value, s: Value) -> Value:
        # By way of its square, which has a real power even where a solver tries a negative flow.
        squared = flow_parameter(liquid, vapor, rho_l, rho_v) ** 2
        capacity = 0.0105 + 8.127e-4 * (1000 * s) ** 0.755 * xp.exp(-1.463 * (squared + 1e-20) ** 0.421)
        return capacity * (sigma / SURFACE_TENSION) ** 0.2 * (rho_l / rho_v - 1) ** 0.5

    return _size(
        velocity,
        xp,
        on_infeasible,
        liquid_mass_flow=liquid_mass_flow,
        vapor_mass_flow=vapor_mass_flow,
        liquid_density=liquid_density,
        vapor_density=vapor_density,
        surface_tension=surface_tension,
        tray_spacing=tray_spacing,
    )


def fair_diameter(
    vapor_mass_flow: Value,
    vapor_density: Value,
    flooding_velocity: Value,
    flooding_fraction: Value = FLOODING_FRACTION,
    *,
    on_infeasible: str = "raise",
    xp: Any = np,
) -> Value:
    """The diameter at which the vapour rises through 88% of the section at a fraction of flooding.

    Args:
        vapor_mass_flow: In kg/s.
        vapor_density: In kg/m³.
        flooding_velocity: From ``fair_flooding_velocity``, in m/s.
        flooding_fraction: The vapour's velocity over that, up to 1.
        on_infeasible: ``"raise"``, or ``"mask"`` to keep the good designs of a batch.
        xp: ``pyomo.environ`` builds an expression, without checks.

    Returns:
        The diameter, in m.

    References:
        Those of `fair_flooding_velocity`.

    >>> round(fair_diameter(8, 2.7, fair_flooding_velocity(6, 8, 810, 2.7)), 2)
    1.73
    """
    return _size(
        lambda v, rho, u, fraction: diameter_at((v / (rho * u)) ** 2, fraction),
        xp,
        on_infeasible,
        vapor_mass_flow=vapor_mass_flow,
        vapor_density=vapor_density,
        flooding_velocity=flooding_velocity,
        flooding_fraction=flooding_fraction,
    )


def flow_parameter(liquid: Value, vapor: Value, liquid_density: Value, vapor_density: Value) -> Value:
    """The abscissa of Fair's chart, from flows and densities by mass."""
    return liquid / vapor * (vapor_density / liquid_density) ** 0.5


def diameter_at(load: Value, f_factor: Value) -> Value:
    """From the vapour's load, V² M / ρ_m."""
    return (4 / (np.pi * _OPEN_AREA * f_factor)) ** 0.5 * load**0.25
