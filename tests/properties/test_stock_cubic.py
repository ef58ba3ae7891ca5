"""IDAES's example packages on its own Cubic, against ``thermo`` with the same constants.

IDAES finds the cubic's roots in a compiled library that pip does not install. Callbacks find them here.
No solver can call those, so these tests stop at initialization, which solves every equation.
"""

import logging
import re
from copy import deepcopy

import numpy as np
import pytest
from fluids.numerics import roots_cubic
from idaes.core import PhaseType
from idaes.models.properties.modular_properties.eos import ceos
from idaes.models.properties.modular_properties.examples import ASU_PR, BT_PR, HC_PR
from idaes.models.unit_models import Heater
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import ExternalFunction, units, value
from pyomo.network import Arc
from scipy.optimize import brentq
from thermo import PRMIX

from idaes_shortcut import TrayColumnInitializer, build_rigorous, compare, sharpen_vle
from idaes_shortcut.properties.states import Mixture, build_states
from tests.support import ATM, flows, flowsheet, fug_column, tray_column, worst_residual

BT = "benzene", "toluene"
PARTIAL = {"condenser_type": CondenserType.partialCondenser}


def root_function(choose):
    def root(b, c, d):
        return choose(z.real for z in roots_cubic(1.0, b, c, d) if abs(z.imag) < 1e-12)

    def gradient(arguments, _):
        b, c, _ = arguments
        z = root(*arguments)
        return [-term / (3 * z**2 + 2 * b * z + c) for term in (z**2, z, 1)]

    return ExternalFunction(function=root, gradient=gradient, units=units.dimensionless)


class PythonRoots(ceos.CubicThermoExpressions):
    def __init__(self, blk):
        self.blk = blk
        for name, choose in (("compress_fact_liq_func", min), ("compress_fact_vap_func", max)):
            if blk.component(name) is None:
                blk.add_component(name, root_function(choose))


@pytest.fixture(autouse=True)
def python_roots(monkeypatch):
    monkeypatch.setattr(ceos, "CubicThermoExpressions", PythonRoots)


def hydrocarbons(*names):
    """HC_PR with fewer components, as all thirteen take Pyomo a minute to evaluate."""
    config = deepcopy(HC_PR.configuration)
    config["components"] = {j: config["components"][j] for j in names}
    kappa = config["parameter_data"]["PR_kappa"]
    config["parameter_data"]["PR_kappa"] = {(i, j): kappa[i, j] for i in names for j in names}
    return config


def peng_robinson(package, composition, temperature, pressure):
    names = list(package.component_list)
    tc, pc, omega = (
        [value(package.get_component(j).component(constant)) for j in names]
        for constant in ("temperature_crit", "pressure_crit", "omega")
    )
    kijs = [[value(package.PR_kappa[i, j]) for j in names] for i in names]
    return PRMIX(Tcs=tc, Pcs=pc, omegas=omega, kijs=kijs, zs=list(composition), T=temperature, P=pressure)


def saturation_temperature(package, port, is_vapor):
    """By ``thermo``'s fugacity coefficients, with no gas dissolved."""
    mixture, z = Mixture.of(package), flows(port) / flows(port).sum()
    condenses, pressure = mixture.mask(mixture.volatiles), value(port.pressure[0])

    def excess(temperature):
        other = z * condenses * np.linspace(0.1, 1, len(z)) if is_vapor else z
        for _ in range(60):
            other = other / other.sum()
            x, y = (other, z) if is_vapor else (z, other)
            liquid, vapor = (peng_robinson(package, w, temperature, pressure) for w in (x, y))
            k = np.array(liquid.phis_l) / np.array(vapor.phis_g)
            other = condenses * (z / k if is_vapor else z * k)
        return other.sum() - 1

    near = value(port.temperature[0])
    return brentq(excess, near - 0.5, near + 0.5)


def initialized(column):
    column.default_initializer().initialize(column)
    assert worst_residual(column) < 1e-5
    return column


COLUMNS = {
    "BT_PR, boiling": (BT_PR.configuration, (50, 50), BT, {"temperature": 368}),
    "BT_PR, saturated": (BT_PR.configuration, (50, 50), BT, {}),
    "BT_PR, subcooled": (BT_PR.configuration, (50, 50), BT, {"temperature": 320}),
    "BT_PR, superheated": (
        BT_PR.configuration,
        (50, 50),
        BT,
        {"temperature": 470, "pressure": 5e5} | PARTIAL,
    ),
    "ASU_PR": (ASU_PR.configuration, (78, 1, 21), ("nitrogen", "oxygen"), {"pressure": 5e5}),
    "HC_PR": (
        hydrocarbons("hydrogen", "methane", "propane", "nbutane"),
        (2, 3, 45, 50),
        ("propane", "nbutane"),
        {"temperature": 330, "pressure": 15e5} | PARTIAL,
    ),
}


@pytest.mark.parametrize("case", COLUMNS)
@pytest.mark.one_case_in(3)
def test_a_shortcut_column_and_its_comparison(case):
    config, feed, keys, options = COLUMNS[case]
    m = flowsheet(config)
    column = initialized(fug_column(m, feed, keys, **options))
    for port, is_vapor in ((column.distillate, "condenser_type" in options), (column.bottoms, False)):
        # IDAES rounds Peng and Robinson's two constants to five places.
        expected = saturation_temperature(m.fs.props, port, is_vapor)
        assert port.temperature[0].value == pytest.approx(expected, abs=0.02)
    duty = compare(column).table.loc["condenser_duty"]
    assert duty.rigorous == pytest.approx(duty.shortcut, rel=0.03)


def test_partial_enthalpies_add_up_with_a_component_missing_from_each_phase():
    config = hydrocarbons("methane", "propane", "octene")
    config["components"]["octene"]["valid_phase_types"] = PhaseType.liquidPhase
    del config["components"]["octene"]["phase_equilibrium_form"]
    m = flowsheet(config)
    m.fs.states = build_states(m.fs.props, (), [0])
    state, mixture = m.fs.states[0], Mixture.of(m.fs.props)
    state.pressure.set_value(5e5)
    state.mole_frac_phase_comp.set_values(dict.fromkeys(state.mole_frac_phase_comp, 0.5))
    for phase, members in (("Vap", ["methane", "propane"]), ("Liq", ["propane", "octene"])):
        total = sum(0.5 * value(mixture.partial_enthalpy(state, phase, j)) for j in members)
        assert total == pytest.approx(value(state.enth_mol_phase[phase]), rel=1e-8)


def test_a_built_column_matches_the_comparison():
    column = initialized(fug_column(flowsheet(BT_PR.configuration), (50, 50), BT, temperature=368))
    rigorous = build_rigorous(column)
    assert worst_residual(rigorous) < 1e-4
    duty = compare(column).table.rigorous["reboiler_duty"]
    assert rigorous.reboiler.heat_duty[0].value == pytest.approx(duty, rel=1e-6)


@pytest.mark.parametrize("is_sharp", [False, True])
def test_a_tray_column_with_complementarities(is_sharp, caplog):
    m = flowsheet(BT_PR.configuration)
    column = tray_column(m, (50, 50), 368, trays=4, feed_tray=2, reflux=1.4, boilup=1.3)
    if is_sharp:
        sharpen_vle(column)
    with caplog.at_level(logging.WARNING):
        TrayColumnInitializer().initialize(column)
    assert worst_residual(column) < 1e-4
    assert ("sharpen_vle" in caplog.text) != is_sharp
    bottoms = column.reboiler.bottoms
    assert bottoms.temperature[0].value == pytest.approx(
        saturation_temperature(m.fs.props, bottoms, False), abs=0.02
    )


def test_the_warning_of_what_the_next_unit_misreads(caplog):
    m = flowsheet(BT_PR.configuration)
    column = fug_column(m, (50, 50), BT)
    m.fs.cooler = Heater(property_package=m.fs.props)
    m.fs.arc = Arc(source=column.distillate, destination=m.fs.cooler.inlet)
    with caplog.at_level(logging.WARNING):
        initialized(column)
    warned = float(re.search(r"fs.cooler take ([\d.]+)%", caplog.text)[1]) / 100

    # The same stream, as the feed of a stock column whose own equations are solved.
    top = column.distillate
    other = tray_column(flowsheet(BT_PR.configuration), flows(top), top.temperature[0].value, 3, 2, 3, 3, ATM)
    TrayColumnInitializer().initialize(other)
    assert warned == pytest.approx(other.feed_tray.properties_in_feed[0].phase_frac["Vap"].value, rel=0.1)

    caplog.clear()
    sharpen_vle(m.fs.cooler)
    initialized(column)
    assert "fs.cooler" not in caplog.text
