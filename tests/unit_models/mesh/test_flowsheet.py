"""A MESHColumn as a citizen of an IDAES flowsheet, on any package."""

import logging
from functools import cache
from io import StringIO

import numpy as np
import pytest
from idaes.core.util import DiagnosticsToolbox, from_json, to_json
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.core.util.scaling import calculate_scaling_factors
from idaes.models.unit_models import Mixer, MomentumMixingType, Separator
from pyomo.environ import Constraint, TransformationFactory, units, value
from pyomo.network import Arc, SequentialDecomposition
from pyomo.util.check_units import assert_units_consistent

from idaes_shortcut import ShortcutColumnInitializer, cubic_package, ideal_package, use_bundled_solver
from tests.support import ATM, BTC, fix_feed, flows, flowsheet, solve, solved, worst_residual
from tests.unit_models.mesh.support import BARE, PARTIAL, absorber, btc_column, fix, imbalance, mesh_column
from tests.unit_models.test_packages import PACKAGES


def with_everything(points=None):
    specs = {("draw_flow", "wet"): 8, ("draw_flow", "dry"): 6, ("exchanger_duty", "heater"): 4e5}
    return btc_column(
        specs | {"murphree_efficiency": 0.8, "tray_efficiency": 1},
        flowsheet(["hydrogen", *BTC]),
        8,
        {"feed": (4, [2, 40, 30, 30], 360)},
        condenser_type=PARTIAL,
        liquid_draws={"wet": 2},
        vapor_draws={"dry": 7},
        side_exchangers={"heater": 7},
        has_sizing=True,
        collocation_points=points,
    )


@pytest.mark.parametrize("points", [None, 2])
def test_units_diagnostics_report_and_stored_state(points, caplog):
    column = with_everything(points)
    m = column.model()
    assert degrees_of_freedom(m) == 0
    with caplog.at_level(logging.WARNING):
        solved(column)
    assert not caplog.records
    assert_units_consistent(column)
    DiagnosticsToolbox(m).assert_no_structural_warnings(
        ignore_evaluation_errors=True, ignore_unit_consistency=True
    )
    for var in (*column.number_of_stages.values(), *column.location.values()):
        assert var.lb < var.value < var.ub
    assert all(c.doc for c in column.component_objects(Constraint, descend_into=False))
    column.report(ostream=(text := StringIO()))
    words = "reflux_ratio", "draw_flow[wet]", "exchanger_duty[heater]", "diameter", "Dry", "Fraction cumene"
    assert all(word in text.getvalue() for word in words)
    assert "Warning" not in text.getvalue()
    assert points or "999999999" not in text.getvalue()
    assert column.profiles().attrs["draws"] == {"wet": 2, "dry": 7}

    new = with_everything(points).model()
    from_json(new, sd=to_json(m, return_dict=True))
    assert worst_residual(new) < 1e-5


def test_scaled_clone_has_the_same_solution():
    original = solved(btc_column())
    column = (m := original.model().clone()).fs.column
    column.default_scaler().scale_model(column)
    column.reflux_ratio.fix(3)
    scaled = TransformationFactory("core.scale_model").create_using(m, rename=False)
    solve(scaled)
    TransformationFactory("core.scale_model").propagate_solution(scaled, m)
    duty = column.reboiler_duty[0].value
    column.initialize()
    assert duty == pytest.approx(column.reboiler_duty[0].value, rel=1e-5)
    assert original.reflux_ratio[0].value == 2


def test_each_time_point_is_steady():
    m = flowsheet(dynamic=True, time_set=[0, 2], time_units=units.s)
    column = btc_column(m=m, stages=6)
    TransformationFactory("dae.finite_difference").apply_to(m, nfe=2)
    fix_feed(column.feed, [40, 30, 30], 375)
    fix(column, {"top_pressure": ATM, "bottom_pressure": ATM, "reflux_ratio": 2, "distillate_to_feed": 0.4})
    fix(column, {"number_of_stages": 6, ("location", "feed"): 5, "murphree_efficiency": 1})
    column.reflux_ratio[2].fix(3)
    first, added, last = (duty.value for duty in solved(column).reboiler_duty.values())
    assert added == pytest.approx(first)
    assert last > 1.2 * first
    assert column.profiles(2).liquid_flow[0] == pytest.approx(160)


def test_sequential_decomposition_converges_a_recycle():
    use_bundled_solver()
    m = flowsheet(ideal_package(BTC[:2], state_definition="FcTP"))
    fs, column = m.fs, btc_column(m=m, stages=6, feeds={"feed": (3, [50, 55], 340)})
    column.feed.unfix()
    fs.mixer = Mixer(
        property_package=fs.props, inlet_list=["fresh", "back"], momentum_mixing_type=MomentumMixingType.none
    )
    fs.mixer.outlet.pressure.fix(ATM)
    fs.splitter = Separator(property_package=fs.props, outlet_list=["back", "out"])
    fs.splitter.split_fraction[0, "back"].fix(0.1)
    fix_feed(fs.mixer.fresh, (50, 50), 335)
    fs.mixed = Arc(source=fs.mixer.outlet, destination=column.feed)
    fs.down = Arc(source=column.bottoms, destination=fs.splitter.inlet)
    fs.back = Arc(source=fs.splitter.back, destination=fs.mixer.back)
    TransformationFactory("network.expand_arcs").apply_to(m)
    SequentialDecomposition(tear_set=[fs.mixed], tol=1e-2).run(m, lambda unit: unit.initialize())
    assert flows(column.distillate) + flows(fs.splitter.out) == pytest.approx([50, 50], abs=2e-2)
    solve(m)
    assert flows(column.distillate) + flows(fs.splitter.out) == pytest.approx([50, 50], abs=1e-6)


@cache
def answer(package):
    m = PACKAGES[package][0]()
    own = m.fs.props.get_metadata().derived_units
    feed = np.array([45, 55]) * units.convert_value(1, units.mol / units.s, own.FLOW_MOLE)
    pressure = units.convert_value(ATM, units.Pa, own.PRESSURE)
    specs = {"reflux_ratio": 2, ("distillate_mole_frac", "benzene"): 0.85, "murphree_efficiency": 0.8}
    column = mesh_column(m, 8, {"feed": (4, feed, None)}, specs, pressure)
    if "temperature" in column.feed.vars:
        column.feed.temperature.fix(350)
    else:
        stream = column.flasher().at(feed, pressure, temperature=350)
        column.feed.enth_mol.fix(stream.enthalpy_flow[0] / feed.sum())
    assert max(imbalance(solved(column))) < 1e-8
    duty = units.convert(column.reboiler_duty[0], units.W)
    return [value(x) for x in (column.distillate_to_feed[0], column.reboiler_temperature[0], duty)]


@pytest.mark.parametrize("package", ["FTPx", "FcTP", "FPhx", "not SI", "PR", "BTX FcTP", "NRTL"])
def test_same_problem_same_answer(package):
    _, other, tolerance = PACKAGES[package]
    assert answer(package) == pytest.approx(answer(other), rel=tolerance)


@pytest.mark.parametrize(
    ("make", "gases", "residues"),
    [
        (ideal_package, ["nitrogen"], []),
        (ideal_package, [], ["decane"]),
        (ideal_package, [], []),
        (cubic_package, ["nitrogen"], ["decane"]),
    ],
)
@pytest.mark.parametrize(("oil", "gas"), [((0, 0, 80), (100, 1, 0)), ((0, 1, 80), (100, 0, 0))])
def test_a_bare_solvent_and_a_dry_gas(make, gases, residues, oil, gas):
    """Neither has a bubble point and a dew point."""
    package = make(["nitrogen", "pentane", "decane"], noncondensables=gases, nonvolatiles=residues)
    column = absorber(oil=oil, gas=gas, package=package)
    column.initialize()
    column.gas.temperature.fix(310)
    solve(column.model())
    assert max(imbalance(column)) < 1e-8
    assert value(column.gas_state[0].flow_mol_phase["Liq"]) == pytest.approx(0, abs=1e-6)
    assert value(column.oil_state[0].flow_mol_phase["Vap"]) == pytest.approx(0, abs=1e-6)
    assert 0.5 < column.recovery[0, "distillate" if oil[1] else "bottoms", "pentane"].value < 1


def test_diameter_follows_the_real_flows():
    """Douglas's diameter goes with the root of the vapour flow, which a side heater takes from the bottom."""
    options = {
        "has_sizing": True,
        "side_exchangers": {"heater": 6},
        "feeds": {"feed": (5, [40, 30, 30], 330)},
    }
    column = solved(btc_column({("exchanger_duty", "heater"): 0, "tray_efficiency": 0.5}, **options))
    assert column.actual_trays[0].value == pytest.approx(18)
    plain = column.diameter[0].value
    column.exchanger_duty[0, "heater"].fix(2e6)
    column.initialize()
    assert 0.8 * plain < column.diameter[0].value < plain
    column.murphree_efficiency.fix(0.5)
    column.initialize()
    column.report(ostream=(text := StringIO()))
    assert "Both murphree_efficiency and tray_efficiency" in text.getvalue()


def test_an_absorber_whose_oil_could_not_hold_half_the_gas():
    m = flowsheet(cubic_package(["nitrogen", "propane", "decane"]))
    feeds = {"oil": (1, [0, 0, 24], 310), "gas": (3, [75, 1, 0], 310)}
    (column := mesh_column(m, 3, feeds, pressure=29e5, **BARE)).initialize()
    assert 0.95 < column.recovery[0, "distillate", "nitrogen"].value < 1


def test_stages_have_no_smoothing_and_leave_the_package_as_it_was():
    m = flowsheet()
    forms = dict(m.fs.props.config.phase_equilibrium_state)
    column = btc_column(m=m, stages=6)
    stage = column.stage_state[0, 3]
    assert m.fs.props.config.phase_equilibrium_state == forms
    assert not stage.is_property_constructed("temperature_bubble")
    bubble = stage.temperature_bubble["Vap", "Liq"]
    column.initialize()
    assert column.stage_state[0, 0].temperature.value < bubble.value < stage.temperature.value
    calculate_scaling_factors(m)
    assert degrees_of_freedom(m) == 0


@pytest.mark.parametrize("name", ["reboiler_duty", "murphree_efficiency"])
def test_the_final_check_sees_what_a_subclass_has_changed(name):
    class Meddler(ShortcutColumnInitializer):
        """Changes the answer."""

        def postcheck(self, model, **options):
            model.component(name)[0].value *= 0.9
            return super().postcheck(model, **options)

    with pytest.raises(InitializationError, match="above constraint_tolerance"):
        Meddler().initialize(btc_column(stages=6))
