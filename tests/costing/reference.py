"""The design report's equations in its own units (lbmol/h, ft, Btu, °F), and columns to try them on."""

from math import log

import numpy as np
from idaes.core import UnitModelCostingBlock
from pyomo.environ import value

from idaes_shortcut import (
    DouglasCosting,
    PetlyukColumn,
    ShortcutBinaryColumn,
    SideRectifierColumn,
    SideStripperColumn,
)
from tests.antoine import Antoine
from tests.support import BTC, add_column, coupled_column, edmister_column, flowsheet, fug_column

FOOT = 0.3048  # m
LBMOL_PER_HOUR = 0.45359237e3 / 3600  # mol/s
BTU_PER_HOUR = 1055.056 / 3600  # W
PSI = 6894.757  # Pa
INDEX = 1638.2 / 280
COUPLED = {"stripper": SideStripperColumn, "rectifier": SideRectifierColumn, "petlyuk": PetlyukColumn}
KINDS = ["fug", "edmister", "binary", *COUPLED]


def fahrenheit(kelvin):
    return 1.8 * kelvin - 459.67


def diameter(mixture, flow, fractions, pressure, phase):
    """Eq. 14, in ft, for ``flow`` mol/s of the vapour that is, or is over, a saturated ``phase``."""
    kelvin = mixture.temperature(fractions, pressure, phase == "vapor")
    y = fractions if phase == "vapor" else fractions * mixture.k(kelvin, pressure)
    density = pressure / PSI / (10.7316 * 1.8 * kelvin)  # lbmol/ft³
    return 0.0164 * (flow / LBMOL_PER_HOUR) ** 0.5 * (y @ mixture.mw / y.sum() / density) ** 0.25


def boilup(column):
    """The vapour that sizing takes from the reboiler, which has its own test against the rigorous one."""
    return value(column.describe_shells(0)["main"].places["bottom"].vapor)


def shell_cost(diameter, height, factor=1):
    return INDEX * 120 * diameter * height**0.8 * (2.18 + factor)  # eq. 25


def reboiler_cost(heat):
    return INDEX * 328 * (heat / 11250) ** 0.65  # eq. 26


def steam_cost(heat, dollars_per_1000_lb=5):
    return 8.74e-3 * dollars_per_1000_lb * heat  # eq. 28


def condenser_area(heat, bubble_point):
    return heat / 3000 * log((bubble_point - 90) / (bubble_point - 120))  # eq. 29


def condenser_cost(area, factor=1):
    return INDEX * 101.3 * (2.29 + factor) * area**0.65  # eq. 30


def water_cost(heat, cents_per_1000_gal=6):
    return 3.26e-4 * cents_per_1000_gal * heat  # eq. 32


def fractions(column, name):
    return np.array([v.value for v in column.component(f"{name}_mole_frac")[0, :]])


def sized(kind="fug", specs=(), m=None, **options):
    """A column of this kind with sizing, by default on the package of ``tests.antoine``."""
    m = flowsheet(Antoine(BTC[:2] if kind == "binary" else BTC).package()) if m is None else m
    options |= {"has_sizing": True, "specs": {"tray_efficiency": 0.6} | dict(specs)}
    if kind == "binary":
        usual = {"light_key_recovery": 0.95, "heavy_key_recovery": 0.95, "reflux_factor": 1.3}
        return add_column(m, ShortcutBinaryColumn, (50, 50), usual | options.pop("specs"), **options)
    if kind in COUPLED:
        return coupled_column(m, COUPLED[kind], **options)
    return {"fug": fug_column, "edmister": edmister_column}[kind](m, **options)


def costed(column, **arguments):
    fs = column.flowsheet()
    if fs.component("costing") is None:
        fs.costing = DouglasCosting()
    column.costing = UnitModelCostingBlock(
        flowsheet_costing_block=fs.costing, costing_method_arguments=arguments
    )
    return column
