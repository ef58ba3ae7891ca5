"""A column as a citizen of an IDAES flowsheet."""

from io import StringIO

import pytest
from idaes.core.util import DiagnosticsToolbox, from_json, to_json
from idaes.core.util.initialization import propagate_state
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.unit_models import Flash, Heater
from pyomo.environ import TransformationFactory, value
from pyomo.network import Arc
from pyomo.util.check_units import assert_units_consistent

from idaes_shortcut import FUGColumn, use_bundled_solver
from tests.support import (
    ATM,
    fix_feed,
    flows,
    flowsheet,
    fug_column,
    solve,
    solved,
    specify,
    structure,
    worst_residual,
)


def test_between_a_stock_heater_and_a_stock_flash():
    use_bundled_solver()
    m = flowsheet()
    m.fs.heater = Heater(property_package=m.fs.props, has_phase_equilibrium=True)
    m.fs.column = column = FUGColumn(property_package=m.fs.props, light_key="toluene", heavy_key="cumene")
    m.fs.flash = Flash(property_package=m.fs.props)
    m.fs.hot = Arc(source=m.fs.heater.outlet, destination=column.feed)
    m.fs.top = Arc(source=column.distillate, destination=m.fs.flash.inlet)
    TransformationFactory("network.expand_arcs").apply_to(m)
    fix_feed(m.fs.heater.inlet, [40, 30, 30], 300)
    m.fs.heater.heat_duty.fix(2e6)
    specify(column, light_key_recovery=0.95, heavy_key_recovery=0.95, reflux_factor=1.25)
    specify(column, condenser_pressure=ATM, reboiler_pressure=1.2 * ATM)
    m.fs.flash.heat_duty.fix(1e6)
    m.fs.flash.deltaP.fix(0)
    assert degrees_of_freedom(m) == 0

    m.fs.heater.initialize()
    propagate_state(m.fs.hot)
    before = structure(m)
    column.initialize()
    assert structure(m) == before
    propagate_state(m.fs.top)
    m.fs.flash.initialize()
    solve(m)
    products = flows(m.fs.flash.vap_outlet) + flows(m.fs.flash.liq_outlet) + flows(column.bottoms)
    assert products == pytest.approx([40, 30, 30], abs=1e-6)
    assert 0.3 < value(m.fs.flash.vap_outlet.flow_mol[0] / column.distillate.flow_mol[0]) < 0.6

    cold = column.reboiler_duty[0].value
    m.fs.heater.heat_duty.fix(2.5e6)
    solve(m)
    assert column.reboiler_duty[0].value < cold


def test_units_diagnostics_and_report():
    column = solved(fug_column(flowsheet(), temperature=380))
    assert_units_consistent(column)
    DiagnosticsToolbox(column.model()).assert_no_structural_warnings(ignore_evaluation_errors=True)
    column.report(ostream=(text := StringIO()))
    assert all(word in text.getvalue() for word in ("number_of_stages", "Distillate", "Fraction cumene"))


def test_stored_state_opens_in_a_new_model():
    keys = ("benzene", "cumene")  # a split key, so that the stored switches matter
    old = solved(fug_column(flowsheet(), keys=keys, specs={"reflux_factor": 2})).model()
    new = fug_column(flowsheet(), keys=keys).model()
    from_json(new, sd=to_json(old, return_dict=True))
    assert worst_residual(new) < 1e-5
    assert new.fs.column.reflux_factor[0].value == 2


def test_a_clone_is_independent():
    original = solved(fug_column(flowsheet()))
    stages = original.number_of_stages[0].value
    m = original.model().clone()
    clone = m.fs.column
    clone.reflux_factor.fix(2)
    assert solved(clone).number_of_stages[0].value < stages == original.number_of_stages[0].value


def test_scaled_model_has_the_same_solution():
    column = solved(fug_column(flowsheet()))
    column.default_scaler().scale_model(column)
    column.light_key_recovery.fix(0.98)
    scaled = TransformationFactory("core.scale_model").create_using(column.model(), rename=False)
    solve(scaled)
    TransformationFactory("core.scale_model").propagate_solution(scaled, column.model())
    fresh = solved(fug_column(flowsheet(), specs={"light_key_recovery": 0.98}))
    assert column.reboiler_duty[0].value == pytest.approx(fresh.reboiler_duty[0].value, rel=1e-5)


def test_each_time_point_is_steady():
    column = fug_column(flowsheet(time_set=[0, 1, 2]))
    column.reflux_factor[2].fix(2)
    stages = [v.value for v in solved(column).number_of_stages.values()]
    assert stages[0] == pytest.approx(stages[1])
    assert stages[2] == pytest.approx(
        solved(fug_column(flowsheet(), specs={"reflux_factor": 2})).number_of_stages[0].value
    )
