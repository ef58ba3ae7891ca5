"""ideal_package inside IDAES."""

import pytest
from idaes.core.util import DiagnosticsToolbox
from idaes.core.util.exceptions import ConfigurationError
from idaes.models.properties.modular_properties.state_definitions import FcTP
from idaes.models.unit_models import Flash, Heater
from pyomo.environ import assert_optimal_termination, units, value
from pyomo.util.check_units import assert_units_consistent
from thermo import EnthalpyVaporization, VaporPressure

from idaes_shortcut.properties.packages import ideal_package
from idaes_shortcut.solver import get_solver, use_bundled_solver
from tests.support import flowsheet

BTC = {"benzene": 0.4, "toluene": 0.35, "cumene": 0.25}
IMPERIAL = {
    "time": units.hr,
    "length": units.ft,
    "mass": units.lb,
    "amount": units.kmol,
    "temperature": units.degR,
}


@pytest.fixture(autouse=True)
def _solver():
    use_bundled_solver()


def fix_state(state, fractions, kelvin, pascal=101325, flow=100):
    state.pressure.fix(pascal * units.Pa)
    state.temperature.fix(kelvin * units.K)
    if "flow_mol_comp" in state.define_state_vars():
        for name, x in fractions.items():
            state.flow_mol_comp[name].fix(flow * x * units.mol / units.s)
    else:
        state.flow_mol.fix(flow * units.mol / units.s)
        for name, x in fractions.items():
            state.mole_frac_comp[name].fix(x)


def state_at(config, fractions, kelvin, pascal=101325):
    m = flowsheet(config)
    m.fs.state = m.fs.props.build_state_block([0], defined_state=True)
    fix_state(m.fs.state[0], fractions, kelvin, pascal)
    return m, m.fs.state[0]


def solved_state(config, fractions, kelvin, pascal=101325):
    m, state = state_at(config, fractions, kelvin, pascal)
    m.fs.state.initialize()
    assert_optimal_termination(get_solver().solve(m))
    return m, state


def in_units(expression, wanted):
    return value(units.convert(expression, wanted))


def test_names_are_kept_and_configs_are_fresh():
    names = ["Benzene", "p_xylene", "108-88-3"]
    first = ideal_package(names)
    assert list(flowsheet(first).fs.props.component_list) == names
    first["components"]["Benzene"]["parameter_data"].clear()
    first["components"]["Benzene"]["elemental_composition"].clear()
    second = ideal_package(iter(names), state_definition=FcTP)["components"]["Benzene"]
    assert second["parameter_data"]["mw"][0] == pytest.approx(0.07811, rel=1e-4)
    assert second["elemental_composition"] == {"C": 6, "H": 6}


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        ("benzene", {}, "pass a list"),
        (None, {}, "pass a list"),
        ([], {}, "empty"),
        (["benzene", 3], {}, "holds 3"),
        (["cumene", "isopropylbenzene"], {}, "same compound twice"),
        (["benzene"], {"state_definition": "FTP"}, "use FTPx, FcTP, FPhx"),
        (["benzene"], {"noncondensables": ["methane"]}, "not among"),
        (["benzene"], {"nonvolatiles": ["benzene"]}, "both phases"),
        (["benzene", "water"], {"nonvolatiles": ["water"], "noncondensables": ["H2O"]}, "in both"),
    ],
)
def test_bad_arguments(names, options, message):
    with pytest.raises(ConfigurationError, match=message):
        ideal_package(names, **options)


@pytest.mark.parametrize(
    ("names", "options", "liquid"),
    [
        (["hydrogen", "helium", "neon", "methane", "benzene"], {}, ["methane", "benzene"]),
        (["hydrogen", "methane"], {}, ["hydrogen", "methane"]),
        (["hydrogen", "benzene"], {"noncondensables": []}, ["hydrogen", "benzene"]),
        (["methane", "benzene"], {"noncondensables": ["CH4"]}, ["benzene"]),
    ],
)
def test_noncondensables(names, options, liquid):
    m = flowsheet(ideal_package(names, **options))
    assert [j for p, j in m.fs.props.get_phase_component_set() if p == "Liq"] == liquid


@pytest.mark.parametrize("legacy", [True, False])
@pytest.mark.parametrize("unit_class", [Heater, Flash])
@pytest.mark.parametrize("definition", ["FTPx", "FcTP", "FPhx"])
@pytest.mark.one_case_in(3)
def test_stock_units(definition, unit_class, legacy):
    _, cold = solved_state(ideal_package(BTC), BTC, 320)
    _, hot = solved_state(ideal_package(BTC), BTC, 385)
    m = flowsheet(ideal_package(BTC, state_definition=definition))
    m.fs.unit = unit = unit_class(property_package=m.fs.props, has_pressure_change=False)
    inlet, outlet = unit.control_volume.properties_in[0], unit.control_volume.properties_out[0]
    fix_state(inlet, BTC, 320)
    if definition == "FPhx":
        inlet.temperature.unfix()
        inlet.enth_mol.fix(value(cold.enth_mol))
    unit.heat_duty.fix(100 * value(hot.enth_mol - cold.enth_mol))
    if legacy:
        unit.initialize()
    else:
        unit.default_initializer().initialize(unit)
    assert_optimal_termination(get_solver().solve(m))
    assert outlet.temperature.value == pytest.approx(385, abs=1e-3)
    for name in BTC:
        k = value(outlet.mole_frac_phase_comp["Vap", name] / outlet.mole_frac_phase_comp["Liq", name])
        cas = m.fs.props.get_component(name).config.parameter_data["compound"].constants.identity.cas
        assert k == pytest.approx(VaporPressure(CASRN=cas)(385) / 101325, rel=0.01)


@pytest.mark.parametrize(
    ("fractions", "options", "kelvin", "pascal", "vapor"),
    [
        ({"methane": 0.05, "benzene": 0.95}, {}, 400, 5e5, (0.02, 0.3)),
        ({"methane": 0.5, "decane": 0.5}, {}, 100, 1e5, (0, 1e-4)),
        ({"hydrogen": 0.4, "methane": 0.3, "benzene": 0.3}, {}, 320, 30e5, (0.6, 0.72)),
        ({"hydrogen": 0.4, "methane": 0.3, "toluene": 0.3}, {}, 900, 30e5, (0.9999, 1.0001)),
        ({"water": 0.8, "glycerol": 0.2}, {"nonvolatiles": ["glycerol"]}, 390, 1e5, (0.5, 0.6)),
        ({"ethylbenzene": 0.5, "styrene": 0.5}, {}, 300, 100, (0.9999, 1.0001)),
    ],
)
def test_hard_states(fractions, options, kelvin, pascal, vapor):
    m, state = solved_state(ideal_package(fractions, **options), fractions, kelvin, pascal)
    assert vapor[0] <= value(state.phase_frac["Vap"]) <= vapor[1]
    DiagnosticsToolbox(m).assert_no_structural_warnings()


@pytest.mark.parametrize("kelvin", [300, 353, 480])
def test_latent_heat_at_saturation_allows_for_the_pressure_term(kelvin):
    _, state = state_at(
        ideal_package(["benzene"]), {"benzene": 1}, kelvin, VaporPressure(CASRN="71-43-2")(kelvin)
    )
    latent = value(state.enth_mol_phase["Vap"] - state.enth_mol_phase["Liq"])
    tabulated = EnthalpyVaporization(CASRN="71-43-2").calculate(kelvin, "DIPPR_PERRY_8E")
    assert latent == pytest.approx(tabulated, rel=0.001)


@pytest.mark.parametrize(("included", "expected"), [(True, -42_000), (False, 0)])
def test_heat_of_hydrodealkylation(included, expected):
    change = {"toluene": -1, "hydrogen": -1, "benzene": 1, "methane": 1}
    config = ideal_package(change) | {"include_enthalpy_of_formation": included}
    _, state = state_at(config, dict.fromkeys(change, 0.25), 298.15)
    heat = sum(n * value(state.enth_mol_phase_comp["Vap", name]) for name, n in change.items())
    assert heat == pytest.approx(expected, abs=500)


def test_derivatives():
    m, state = state_at(ideal_package(BTC), BTC, 370)
    toluene = m.fs.props.toluene
    psat = toluene.config.pressure_sat_comp.return_expression
    pairs = [(state.pressure_sat_comp["toluene"], psat(state, toluene, state.temperature, dT=True))]
    for phase, method in (
        ("Vap", toluene.config.enth_mol_ig_comp),
        ("Liq", toluene.config.enth_mol_liq_comp),
    ):
        enthalpy = method.return_expression(state, toluene, state.temperature)
        pairs.append((enthalpy, state.cp_mol_phase_comp[phase, "toluene"]))
    for function, derivative in pairs:
        before = value(function)
        state.temperature.value += 1e-4
        assert (value(function) - before) / 1e-4 == pytest.approx(value(derivative), rel=1e-4)


def test_other_base_units():
    results = []
    for config in (ideal_package(BTC), ideal_package(BTC) | {"base_units": IMPERIAL}):
        m, state = state_at(config, BTC, 385)
        wanted = [
            (state.pressure_sat_comp["toluene"], units.Pa),
            (state.enth_mol_phase["Liq"], units.J / units.mol),
            (state.enth_mol_phase["Vap"], units.J / units.mol),
            (state.cp_mol_phase["Liq"], units.J / units.mol / units.K),
            (state.dens_mass_phase["Liq"], units.kg / units.m**3),
        ]
        assert_units_consistent(m)
        results.append([in_units(*pair) for pair in wanted])
    assert results[1] == pytest.approx(results[0], rel=1e-9)
