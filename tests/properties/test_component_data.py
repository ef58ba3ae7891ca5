"""Names, tables and fits, against published values and the thermo package."""

import numpy as np
import pytest
import thermo
from chemicals import phase_change, vapor_pressure
from idaes.core.util.exceptions import ConfigurationError
from scipy.constants import atm

from idaes_shortcut.properties.packages.compounds import load_compound
from idaes_shortcut.properties.packages.correlations import saturation_temperature
from idaes_shortcut.properties.packages.names import identify

# Normal boiling point (K) and latent heat there (kJ/mol), from the CRC Handbook.
PUBLISHED = {
    "nitrogen": (77.36, 5.57),
    "methane": (111.67, 8.19),
    "propane": (231.05, 19.04),
    "ammonia": (239.82, 23.33),
    "butane": (272.65, 22.44),
    "acetone": (329.20, 29.10),
    "methanol": (337.75, 35.21),
    "hexane": (341.88, 28.85),
    "ethanol": (351.44, 38.56),
    "benzene": (353.24, 30.72),
    "water": (373.12, 40.65),
    "toluene": (383.78, 33.18),
    "p-xylene": (411.38, 35.67),
}
COMMON = [
    *PUBLISHED,
    "ethane",
    "propene",
    "isobutane",
    "cyclohexane",
    "cumene",
    "decane",
    "1-butanol",
    "acetic acid",
    "phenol",
]
# Each of these needs a table further down the list, or an estimate.
UNCOMMON = [
    "styrene",
    "butyl acetate",
    "furfural",
    "limonene",
    "glycerol",
    "phenanthrene",
    "sulfur hexafluoride",
]
AIR = "132259-10-0"


def compound(name):
    return load_compound(identify(name))


def saturated_latent_heat(c, t):
    return c.latent_heat.at(t) - (c.vapor_pressure.at(t) - atm) * c.liquid_volume.at(t)


def column_range(c):
    low, high = (saturation_temperature(c.vapor_pressure, p) for p in (0.15e5, 20e5))
    return np.linspace(low, min(high, 0.95 * c.constants.temperature_crit), 12)


@pytest.mark.parametrize(
    ("name", "cas"),
    [
        ("Benzene", "71-43-2"),
        ("71-43-2", "71-43-2"),
        ("P_XYLENE", "106-42-3"),
        ("1_propanol", "71-23-8"),
        ("isopropylbenzene", "98-82-8"),
        ("acetic_acid", "64-19-7"),
        ("2_2_4_trimethylpentane", "540-84-1"),
        ("hydrogen", "1333-74-0"),
        ("CO", "630-08-0"),
        ("H2O", "7732-18-5"),
        ("2,2,5-trimethylheptane", "20291-95-6"),
    ],
)
def test_names(name, cas):
    assert identify(name).cas == cas


@pytest.mark.parametrize(
    ("name", "message"),
    [("tolune", "Did you mean 'toluene'"), ("C2H6O", "several.*ethanol"), ("qqqq(", "CAS")],
)
def test_bad_names(name, message):
    with pytest.raises(ConfigurationError, match=message):
        identify(name)


def test_missing_data_is_named():
    with pytest.raises(ConfigurationError, match=r"no critical .* for calcium carbonate"):
        compound("calcium carbonate")


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_boiling_point_and_latent_heat(name):
    boiling_point, latent_heat = PUBLISHED[name]
    c = compound(name)
    assert c.boiling_point == pytest.approx(boiling_point, abs=0.25)
    # The handbooks themselves differ by over 1% on propane and ethanol.
    assert saturated_latent_heat(c, boiling_point) == pytest.approx(1000 * latent_heat, rel=0.015)


@pytest.mark.parametrize("name", COMMON)
def test_against_thermo(name):
    c, cas = compound(name), identify(name).cas
    t = column_range(c)
    psat = thermo.VaporPressure(CASRN=cas)
    tolerance = 0.05 if name == "phenol" else 0.02  # its tables part at high pressure
    assert c.vapor_pressure.at(t) == pytest.approx([psat(x) for x in t], rel=tolerance)

    table = {"Perry": "DIPPR_PERRY_8E", "VDI": "VDI_PPDS"}[dict(c.sources)["latent heat"]]
    latent = thermo.EnthalpyVaporization(CASRN=cas)
    assert saturated_latent_heat(c, t) == pytest.approx([latent.calculate(x, table) for x in t], rel=0.005)

    volume = thermo.VolumeLiquid(CASRN=cas)
    assert c.liquid_volume.at(t) == pytest.approx([volume.calculate(x, "VDI_PPDS") for x in t], rel=0.006)

    cp = thermo.HeatCapacityGas(CASRN=cas)
    for low, high in ((t[0], t[-1]), (298.15, 900.0)):
        rise = c.gas_enthalpy.at(high) - c.gas_enthalpy.at(low)
        assert rise == pytest.approx(cp.calculate_integral(low, high, "TRCIG"), rel=0.003)


@pytest.mark.parametrize("name", UNCOMMON[:-1])
def test_uncommon_boiling_points(name):
    assert compound(name).boiling_point == pytest.approx(phase_change.Tb(identify(name).cas), abs=3)


def test_styrene_has_a_tabulated_heat_capacity():
    enthalpy = compound("styrene").gas_enthalpy
    assert enthalpy.at(298.65) - enthalpy.at(297.65) == pytest.approx(121, rel=0.02)


def test_every_correlation_is_ordered_at_every_temperature():
    perry = [cas for cas in vapor_pressure.Psat_data_Perrys2_8.index if cas != AIR]
    for name in [*perry, *UNCOMMON]:
        c = compound(name)
        t = np.geomspace(min(20, c.boiling_point / 4), 1500, 700)
        log_psat = c.vapor_pressure.log(t / c.vapor_pressure.temperature)
        assert np.all(np.diff(log_psat) > 0), name
        assert log_psat[-1] < np.log(1e11), name
        assert np.all((c.latent_heat.at(t) > 0) & (c.latent_heat.at(t) < 1e6)), name
        assert np.all((c.liquid_volume.at(t) > 1e-6) & (c.liquid_volume.at(t) < 1e-2)), name
        assert np.all(np.diff(c.gas_enthalpy.at(t)) > 0), name
        assert np.all(np.diff(c.gas_enthalpy.at(t) - c.latent_heat.at(t)) > 0), name
