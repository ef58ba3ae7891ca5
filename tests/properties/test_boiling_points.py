"""Both packages boil where the handbooks do, or say by how much they miss."""

import logging
import re

import chemicals
import pytest
import thermo
from scipy.constants import atm
from scipy.optimize import brentq

from idaes_shortcut import cubic_package, ideal_package
from tests.support import flowsheet, fug_column, solved

AIR = "132259-10-0"
PERRY = [cas for cas in chemicals.vapor_pressure.Psat_data_Perrys2_8.index if cas != AIR]
CARBON_DIOXIDE = "124-38-9"  # it sublimes, and has no normal boiling point


def data(config, name):
    return config["components"][name]["parameter_data"]


def boiling_point(name, kind):
    """By thermo's own equations of state, given the package's constants."""
    if kind == "ideal":
        curve = data(ideal_package([name]), name)["compound"].vapor_pressure
        return brentq(lambda t: curve.at(t) - atm, 2, 1500)
    d = data(cubic_package([name], kind), name)
    equation = getattr(thermo, kind)(
        d["temperature_crit"][0], d["pressure_crit"][0], d["omega"], T=300, P=atm
    )
    return equation.Tsat(atm)


@pytest.mark.parametrize("kind", ["ideal", "PR", "SRK"])
def test_perrys_compounds_boil_within_2_kelvin_or_give_the_miss(kind, caplog):
    assert len(PERRY) >= 339
    warned = 0
    for cas in PERRY:
        caplog.clear()
        found = boiling_point(cas, kind)
        stated = re.search(r"normal boiling point of .* by ([\d.]+) K", caplog.text)
        miss = abs(found - chemicals.Tb(cas))
        if chemicals.Tb_methods(cas) == ["JOBACK"]:
            assert "no measured boiling point" in caplog.text, cas
        elif miss > 2 and cas != CARBON_DIOXIDE:
            assert stated, cas
            assert float(stated[1]) == pytest.approx(miss, abs=0.06), cas
            warned += 1
        else:
            assert not stated, cas
    assert warned <= 0.05 * len(PERRY)


def test_a_misprinted_critical_point_is_outvoted():
    config = cubic_package(["methylcyclopentane", "phenanthrene"])
    assert data(config, "methylcyclopentane")["temperature_crit"][0] == pytest.approx(532.7, abs=0.2)
    assert data(config, "methylcyclopentane")["pressure_crit"][0] == pytest.approx(37.9e5, rel=0.005)
    assert data(config, "phenanthrene")["temperature_crit"][0] == pytest.approx(869, abs=5)
    assert boiling_point("methylcyclopentane", "PR") == pytest.approx(344.9, abs=0.5)


@pytest.mark.parametrize(("name", "omega"), [("water", 0.344), ("propane", 0.152), ("CO2", 0.224)])
def test_a_reference_fluid_keeps_its_published_acentric_factor(name, omega):
    assert data(cubic_package([name]), name)["omega"] == pytest.approx(omega, abs=0.001)


def test_hexane_and_methylcyclopentane_are_hard_to_split():
    names = ["hexane", "methylcyclopentane"]
    column = solved(fug_column(flowsheet(cubic_package(names)), feed=(50, 50), keys=names))
    assert column.number_of_stages[0].value == pytest.approx(125, rel=0.15)


@pytest.mark.parametrize("package", [ideal_package, cubic_package])
def test_ordinary_compounds_are_quiet(package, caplog):
    names = (
        "hydrogen nitrogen methane CO2 H2S acetylene propane water methanol ethanol acetone benzene cumene"
    )
    with caplog.at_level(logging.WARNING):
        package([*names.split(), "acetic acid", "styrene", "phenol", "ethylene glycol"])
    assert not [record for record in caplog.records if "kij" not in record.getMessage()]


def test_a_nonvolatile_is_not_held_to_its_boiling_point(caplog):
    ideal_package(["water", "benzamide"], nonvolatiles=["benzamide"])
    assert "boiling point" not in caplog.text
