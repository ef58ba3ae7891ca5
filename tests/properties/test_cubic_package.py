"""cubic_package, against thermo's equations of state and in real flowsheets."""

import numpy as np
import pytest
from idaes.core.util.exceptions import ConfigurationError
from idaes.models.unit_models import Feed, Heater
from idaes.models.unit_models import Flash as FlashDrum
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.common import Executable
from pyomo.environ import Constraint, check_optimal_termination, units, value
from pyomo.util.check_units import assert_units_consistent, assert_units_equivalent
from scipy.constants import R
from thermo import PRMIX, SRKMIX

from idaes_shortcut import (
    TrayColumnInitializer,
    build_rigorous,
    compare,
    get_solver,
    ideal_package,
    sharpen_vle,
    use_bundled_solver,
)
from idaes_shortcut._numerics.tape import Tape
from idaes_shortcut.properties.equilibrium import FlashError
from idaes_shortcut.properties.flash import Flasher
from idaes_shortcut.properties.packages import cubic_package
from tests.support import fix_feed, flows, flowsheet, fug_column, solve, tray_column

BAR = 1e5
PAIR = ("Vap", "Liq")
LIGHT = ["methane", "ethane", "propane"]
LPG = ["propane", "isobutane", "butane"]
Z = [0.4, 0.3, 0.3]
KIJ = {("methane", "ethane"): -0.01, ("propane", "methane"): 0.03}


class Case:
    """A package, and thermo's model with the same constants."""

    def __init__(self, names=LIGHT, eos="PR", kij=KIJ, **options):
        config = cubic_package(names, eos, kij, **options)
        self.names, self.m = names, flowsheet(config)
        self.props = self.m.fs.props
        data = [config["components"][j]["parameter_data"] for j in names]
        self.model = {"PR": PRMIX, "SRK": SRKMIX}[eos]
        self.constants = {
            "Tcs": [d["temperature_crit"][0] for d in data],
            "Pcs": [d["pressure_crit"][0] for d in data],
            "omegas": [d["omega"] for d in data],
            "kijs": [[kij.get((i, j), kij.get((j, i), 0.0)) for j in names] for i in names],
        }

    def reference(self, phase, temperature, pressure, x):
        """thermo's Z, enthalpy departure, fugacity coefficients and partial enthalpy departures."""
        eos = self.model(T=float(temperature), P=float(pressure), zs=list(map(float, x)), **self.constants)
        side = next(s for s in ("lg" if phase == "Liq" else "gl") if hasattr(eos, f"Z_{s}"))
        partial = -R * temperature**2 * np.array(eos.dlnphis_dT(side))
        z, h, phi = (getattr(eos, f"{name}_{side}") for name in ("Z", "H_dep", "phis"))
        return z, h, np.array(phi), partial

    def assert_equilibrium(self, temperature, pressure, x, y, among=slice(None), rel=1e-6):
        liquid, vapor = (self.reference(p, temperature, pressure, z) for p, z in (("Liq", x), ("Vap", y)))
        assert vapor[0] > 1.1 * liquid[0]
        assert [sum(x), sum(y)] == pytest.approx([1, 1])
        assert (liquid[2] * x)[among] == pytest.approx((vapor[2] * y)[among], rel=rel)
        return liquid[2] / vapor[2]

    def assert_state(self, state):
        x, y = ([value(state.mole_frac_phase_comp[p, j]) for j in self.names] for p in ("Liq", "Vap"))
        self.assert_equilibrium(value(state._teq[PAIR]), value(state.pressure), x, y, rel=1e-5)

    def gas_enthalpies(self, temperature):
        components = map(self.props.get_component, self.names)
        kelvin = float(temperature) * units.K
        return np.array(
            [value(c.config.enth_mol_ig_comp.return_expression(None, c, kelvin)) for c in components]
        )

    def state(self, temperature, pressure, z=Z):
        """A fixed state block, with both phases at the overall composition."""
        state = lone_state(self.m)
        state.flow_mol.fix(1)
        state.temperature.fix(temperature)
        state.pressure.fix(pressure)
        for j, x in zip(self.names, z, strict=True):
            state.mole_frac_comp[j].fix(x)
            state.mole_frac_phase_comp[:, j].set_value(x)
        return state


def lone_state(m):
    m.fs.state = m.fs.props.build_state_block([0], defined_state=True)
    return m.fs.state[0]


@pytest.fixture
def stock_solver():
    before = Executable("ipopt").path()
    use_bundled_solver()
    yield
    Executable("ipopt").set_path(before)


@pytest.mark.parametrize("eos", ["PR", "SRK"])
@pytest.mark.parametrize(
    ("phase", "temperature", "bar"),
    [
        ("Vap", 300, 1e-5),
        ("Vap", 320, 30),
        ("Vap", 600, 300),  # supercritical
        ("Liq", 100, 0.5),
        ("Liq", 200, 30),
        ("Liq", 250, 500),
    ],
)
@pytest.mark.one_case_in(2)
def test_one_phase_matches_thermo(eos, phase, temperature, bar):
    case = Case(eos=eos)
    state = case.state(temperature, bar * BAR)
    z, departure, phi, partial = case.reference(phase, temperature, bar * BAR, Z)
    gas, volume = case.gas_enthalpies(temperature), z * R * temperature / (bar * BAR)
    assert value(state.compress_fact_phase[phase]) == pytest.approx(z, rel=1e-10)
    assert value(state.enth_mol_phase[phase]) - gas @ Z == pytest.approx(departure, abs=1e-6)
    assert [value(state.fug_coeff_phase_comp[phase, j]) for j in LIGHT] == pytest.approx(phi, rel=1e-9, abs=0)
    assert [value(state.enth_mol_phase_comp[phase, j]) for j in LIGHT] - gas == pytest.approx(
        partial, abs=1e-5
    )
    assert value(state.vol_mol_phase[phase]) == pytest.approx(volume)
    assert value(state.dens_mass_phase[phase]) == pytest.approx(0.028666 / volume, rel=1e-4)
    work = state.enth_mol_phase[phase] - state.energy_internal_mol_phase[phase]
    assert value(work) == pytest.approx(bar * BAR * volume)


@pytest.mark.parametrize("eos", ["PR", "SRK"])
def test_phases_never_share_a_root_and_the_stable_one_is_exact(eos):
    case = Case(eos=eos)
    state = case.state(300, BAR)
    outputs = [state.fug_coeff_phase_comp[p, j] for p in PAIR for j in LIGHT]
    tape = Tape(
        [*outputs, *(state.compress_fact_phase[p] for p in PAIR)], [state.temperature, state.pressure]
    )
    grid = np.array(np.meshgrid(np.geomspace(60, 1500, 40), np.geomspace(0.1, 1e8, 40))).reshape(2, -1)
    points = np.repeat(tape.read(), grid.shape[1], axis=1)
    points[:2] = grid
    values, slopes = tape.linearize(points)
    assert np.isfinite(values).all()
    assert np.isfinite(slopes).all()
    assert np.abs(np.log(values[:3] / values[3:6])).max(axis=0).min() > 1e-3
    for (temperature, pressure), found in zip(grid.T[::7], values[6:].T[::7], strict=True):
        eos = case.model(T=temperature, P=pressure, zs=Z, **case.constants)
        assert np.abs(found / getattr(eos, f"Z_{eos.more_stable_phase}") - 1).min() < 1e-8


@pytest.mark.parametrize(
    ("names", "eos", "kij", "z", "bars", "vapor_fractions"),
    [
        (LIGHT, "PR", KIJ, Z, [0.001, 1, 30, 70], [0, 0.5, 1]),
        (LIGHT, "SRK", KIJ, Z, [1, 30, 60], [0, 0.5, 1]),
        (["propylene", "propane"], "PR", {}, [0.999, 0.001], [20, 44], [0, 1]),
        (["methane", "decane"], "PR", {("methane", "decane"): 0.04}, [0.3, 0.7], [20, 60], [0, 0.1]),
        (["hydrogen", "heptane"], "PR", {}, [0.1, 0.9], [50], [0.04, 0.055]),
        (["hydrogen", "methane", "benzene"], "SRK", {}, [0.3, 0.1, 0.6], [20, 100], [0.45]),
    ],
)
def test_flash_matches_thermo(names, eos, kij, z, bars, vapor_fractions):
    case = Case(names, eos, kij)
    pressure, beta = np.array(np.meshgrid(bars, vapor_fractions)).reshape(2, -1) * [[BAR], [1]]
    found = Flasher(case.props)(np.tile(z, (len(beta), 1)), beta, pressure)
    for row, (t, p, x, y) in enumerate(zip(found.temperature, pressure, found.x, found.y, strict=True)):
        assert found.k[row] == pytest.approx(case.assert_equilibrium(t, p, x, y), rel=1e-7)
        assert x + beta[row] * (y - x) == pytest.approx(z)
        for phase, h, w in (("Liq", found.liquid_enthalpy, x), ("Vap", found.vapor_enthalpy, y)):
            assert h[row] - case.gas_enthalpies(t) @ w == pytest.approx(case.reference(phase, t, p, w)[1])


@pytest.mark.parametrize("definition", ["FTPx", "FcTP", "FPhx"])
def test_subcooled_and_superheated_streams_have_the_exact_enthalpy(definition):
    case = Case(state_definition=definition)
    flash = Flasher(case.props)
    for phase, temperature in (("Liq", 120), ("Vap", 700)):
        enthalpy = case.gas_enthalpies(temperature) @ Z + case.reference(phase, temperature, 30 * BAR, Z)[1]
        stream = flash.at(np.array(Z), 30 * BAR, temperature=temperature)
        assert stream.enthalpy_flow[0] == pytest.approx(enthalpy, rel=1e-10)
        assert flash.at(np.array(Z), 30 * BAR, enthalpy=enthalpy).temperature[0] == pytest.approx(temperature)


def test_enthalpy_has_the_reference_of_the_ideal_package():
    states = [lone_state(flowsheet(package(LIGHT))) for package in (ideal_package, cubic_package)]
    for state in states:
        state.temperature.set_value(400)
        state.pressure.set_value(1)
    ideal, cubic = (value(state.enth_mol_phase["Vap"]) for state in states)
    assert cubic == pytest.approx(ideal, abs=0.01)


@pytest.mark.parametrize("start", [120, 260, 600])
def test_the_solver_leaves_a_trivial_start(start):
    case = Case()
    state = case.state(260, 30 * BAR)
    for var in (
        state.temperature_bubble[PAIR],
        state.temperature_dew[PAIR],
        state._teq[PAIR],
        state._t1_Vap_Liq,
    ):
        var.set_value(start)
    for j, x in zip(LIGHT, Z, strict=True):
        state._mole_frac_tbub[PAIR, j].set_value(x)
        state._mole_frac_tdew[PAIR, j].set_value(x)
    state.flow_mol_phase.set_values(dict.fromkeys(PAIR, 0.5))
    solve(case.m)
    case.assert_state(state)
    bubble, dew = ([v.value for v in x.values()] for x in (state._mole_frac_tbub, state._mole_frac_tdew))
    case.assert_equilibrium(state.temperature_bubble[PAIR].value, 30 * BAR, Z, bubble, rel=1e-5)
    case.assert_equilibrium(state.temperature_dew[PAIR].value, 30 * BAR, dew, Z, rel=1e-5)


def test_flash_leaves_a_trivial_start():
    case = Case()
    flash = Flasher(case.props)
    for temperature in (70, 260, 900):
        near = flash(Z, 0.5, 30 * BAR)
        near.k[:], near.temperature[:] = 1, temperature
        found = flash(Z, 0.5, 30 * BAR, near=near)
        case.assert_equilibrium(found.temperature[0], 30 * BAR, found.x[0], found.y[0])


@pytest.mark.parametrize(("z", "bar"), [(Z, 100), ([0, 0, 1], 45)])
def test_flash_refuses_above_the_critical_region(z, bar):
    flash = Flasher(Case().props)
    for beta in (0, 0.5, 1):
        with pytest.raises(FlashError, match="above its critical region"):
            flash(z, beta, bar * BAR)


def test_bubble_and_dew_pressures():
    case = Case()
    state = case.state(260, 30 * BAR)
    flash = Flasher(case.props)
    flash.write(flash.read(state), [state])
    bubble, dew = state.pressure_bubble[PAIR], state.pressure_dew[PAIR]
    bubble.set_value(40 * BAR)
    dew.set_value(5 * BAR)
    solve(case.m)
    y, x = ([v.value for v in w.values()] for w in (state._mole_frac_pbub, state._mole_frac_pdew))
    case.assert_equilibrium(260, bubble.value, Z, y)
    case.assert_equilibrium(260, dew.value, x, Z)


@pytest.mark.parametrize(
    ("kind", "definition", "bar"), [(Heater, "FcTP", 65), (FlashDrum, "FTPx", 30), (Feed, "FTPx", 20)]
)
def test_stock_units_initialize(stock_solver, kind, definition, bar):
    case = Case(["methane", "propane"], kij={}, state_definition=definition)
    case.m.fs.unit = unit = kind(property_package=case.props)
    fix_feed(unit.outlet if kind is Feed else unit.inlet, [50, 50], 280, bar * BAR)
    if kind is not Feed:
        unit.heat_duty.fix(1e5)
    if kind is FlashDrum:
        unit.deltaP.fix(0)
    # By default IDAES starts an outlet at 1 atm, which is too far from the critical region.
    options = {"always_estimate_states": True} if bar > 60 else {}
    unit.default_initializer(**options).initialize(unit)
    case.assert_state(unit.properties[0] if kind is Feed else unit.control_volume.properties_out[0])


def test_a_supercritical_feed_warns_and_has_the_exact_enthalpy(stock_solver, caplog):
    case = Case(["ethane", "propane"], kij={})
    case.m.fs.unit = unit = Feed(property_package=case.props)
    fix_feed(unit.outlet, [50, 50], 420, 70 * BAR)
    unit.default_initializer().initialize(unit)
    assert "may mean nothing" in caplog.text
    enthalpy = case.gas_enthalpies(420).mean() + case.reference("Vap", 420, 70 * BAR, [0.5, 0.5])[1]
    assert value(unit.properties[0].enth_mol) == pytest.approx(enthalpy, abs=0.1)


def test_one_phase_components():
    names = ["hydrogen", "pentane", "hexane", "eicosane"]
    case = Case(names, kij={("hydrogen", "hexane"): 0.1}, noncondensables=["H2"], nonvolatiles=["eicosane"])
    found = Flasher(case.props).at(np.array([5.0, 40, 50, 5]), 5 * BAR, temperature=380)
    assert found.x[0, 0] == found.y[0, 3] == 0
    case.assert_equilibrium(380, 5 * BAR, found.x[0], found.y[0], among=slice(1, 3))
    options = {"pressure": 5 * BAR, "condenser_type": CondenserType.partialCondenser}
    column = fug_column(case.m, [1, 45, 50, 4], ("pentane", "hexane"), temperature=380, **options)
    column.default_initializer().initialize(column)
    solve(case.m)
    assert flows(column.distillate) == pytest.approx([1, 0.95 * 45, 0.05 * 50, 0], abs=1e-5)


@pytest.mark.parametrize("definition", ["FTPx", "FcTP"])
@pytest.mark.one_case_in(2)
def test_shortcut_and_rigorous_columns(definition):
    case = Case(["ethane", "propane"], kij={}, state_definition=definition)
    options = {"pressure": 25 * BAR, "condenser_type": CondenserType.partialCondenser}
    column = fug_column(case.m, (50, 50), case.names, {"reflux_factor": 2}, **options)
    column.default_initializer().initialize(column)
    solve(case.m)
    case.assert_state(column.bottoms_state[0])
    table = compare(column).table
    assert table.loc["light_key_recovery", "rigorous_at_spec"] == pytest.approx(0.95)
    assert table.loc["reboiler_duty", "rigorous"] == pytest.approx(
        table.loc["reboiler_duty", "shortcut"], rel=0.05
    )
    trays = build_rigorous(column, "rigorous")
    solve(case.m)
    case.assert_state(trays.feed_tray.properties_out[0])


@pytest.mark.parametrize("definition", ["FTPx", "FcTP"])
def test_stock_tray_column(definition):
    case = Case(LPG, "SRK", {("propane", "butane"): 0.01}, state_definition=definition)
    column = tray_column(case.m, [30, 30, 40], 330, trays=4, feed_tray=2, reflux=3, pressure=10 * BAR)
    sharpen_vle(column)
    TrayColumnInitializer().initialize(column)
    solve(case.m)
    case.assert_state(column.feed_tray.properties_out[0])
    assert flows(column.condenser.distillate) + flows(column.reboiler.bottoms) == pytest.approx([30, 30, 40])


def test_ten_components():
    feed = {
        "ethane": 0.8, "propane": 6.61, "isobutane": 8.67, "butane": 14.77, "isopentane": 11.61,
        "pentane": 10.06, "hexane": 20.84, "heptane": 14.4, "octane": 8.77, "nonane": 3.47,
    }  # fmt: skip
    case = Case(list(feed), kij={})
    options = {"pressure": 9 * BAR, "condenser_type": CondenserType.partialCondenser}
    column = fug_column(case.m, list(feed.values()), ("butane", "isopentane"), **options)
    column.default_initializer().initialize(column)
    solve(case.m)
    case.assert_state(column.feed_bubble_state[0])
    assert flows(column.distillate)[3:5] == pytest.approx([0.95 * 14.77, 0.05 * 11.61])


def test_a_scaled_clone_solves_apart_from_its_original():
    case = Case(LPG[:2], kij={})
    column = fug_column(case.m, (50, 50), case.names, pressure=12 * BAR)
    column.default_initializer().initialize(column)
    column.default_scaler().scale_model(column)
    twin = case.m.clone()
    twin.fs.column.reboiler_pressure.fix(14 * BAR)
    assert check_optimal_termination(get_solver().solve(twin))
    hot, cold = (value(c.bottoms_state[0].dens_mol_phase["Liq"]) for c in (twin.fs.column, column))
    assert 0.9 < hot / cold < 0.99


def test_units_are_consistent_in_other_base_units():
    config = cubic_package(LIGHT[:2])
    si = lone_state(flowsheet(cubic_package(LIGHT[:2])))
    config["base_units"].update(amount=units.kmol, mass=units.g, time=units.min)
    state = lone_state(flowsheet(config))
    for constraint in state.component_objects(Constraint):
        assert_units_consistent(next(iter(constraint.values())))
    for name in ("enth_mol_phase", "dens_mol_phase", "dens_mass_phase", "energy_internal_mol_phase"):
        wanted = getattr(si, name)["Liq"]
        converted = units.convert(getattr(state, name)["Liq"], units.get_units(wanted))
        assert value(converted) == pytest.approx(value(wanted))
    assert_units_equivalent(si.fug_phase_comp["Liq", "ethane"], units.Pa)
    assert_units_equivalent(si.enth_mol_phase_comp["Liq", "ethane"], units.J / units.mol)


def test_edited_constants_take_effect():
    config, case = cubic_package(LIGHT, kij=KIJ), Case()
    edits = {"temperature_crit": (380, units.K), "pressure_crit": (40, units.bar), "omega": 0.2}
    config["components"]["propane"]["parameter_data"].update(edits)
    for name, number in (("Tcs", 380), ("Pcs", 40 * BAR), ("omegas", 0.2)):
        case.constants[name][2] = number
    found = Flasher(flowsheet(config).fs.props)(Z, 0.5, 20 * BAR)
    case.assert_equilibrium(found.temperature[0], 20 * BAR, found.x[0], found.y[0])

    config["components"]["propane"]["parameter_data"]["pressure_crit"] = (-1, units.bar)
    with pytest.raises(ConfigurationError, match="pressure_crit -1"):
        flowsheet(config)


def test_kij_takes_synonyms_in_either_order():
    config = cubic_package(
        ["CO2", "n_butane"], "srk", {("Butane", "124-38-9"): 0.13, ("CO2", "butane"): 0.13}
    )
    options = config["phases"]["Vap"]["equation_of_state_options"]
    assert options == {"eos": "SRK", "kij": {("CO2", "n_butane"): 0.13}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eos": "RK"}, "use 'PR' or 'SRK'"),
        ({"kij": [[0, 0.1], [0.1, 0]]}, "pass a dict"),
        ({"kij": {"methane": 0.1}}, "pair of names"),
        ({"kij": {("methane", 2): 0.1}}, "must be a name"),
        ({"kij": {("methane", "water"): 0.1}}, "'water', which is not among"),
        ({"kij": {("methane", "ethaneee"): 0.1}}, "not in the tables"),
        ({"kij": {("methane", "CH4"): 0.1}}, "with itself"),
        ({"kij": {("methane", "ethane"): 0.1, ("Ethane", "methane"): 0.2}}, "symmetric"),
        *(({"kij": {("methane", "ethane"): k}}, "finite number") for k in (np.nan, np.inf, "0.1", None)),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ConfigurationError, match=message):
        cubic_package(LIGHT, **options)
