"""What a user does next with a built column, and specifications that cannot serve."""

import pytest
from idaes.core.util import from_json, to_json
from idaes.core.util.exceptions import InitializationError
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import Constraint, value

from idaes_shortcut import TrayColumnInitializer, build_rigorous, compare, ideal_package, refine, sharpen_vle
from tests.support import (
    BTC,
    fix_feed,
    flows,
    flowsheet,
    fug_column,
    solve,
    solved,
    tray_column,
    worst_residual,
)


@pytest.mark.parametrize("condenser", list(CondenserType))
@pytest.mark.one_case_in(2)
def test_a_built_column_initializes_reports_and_is_restored(condenser, capsys):
    def built():
        return build_rigorous(solved(fug_column(flowsheet(), condenser_type=condenser)), "trays")

    trays = built().model().clone()
    column, before = trays.fs.trays, flows(trays.fs.trays.reboiler.bottoms)
    column.reboiler.boilup_ratio.fix(1.1 * column.reboiler.boilup_ratio.value)
    column.initialize()
    assert worst_residual(column) < 1e-3
    assert flows(column.reboiler.bottoms).sum() < 0.99 * before.sum()
    column.report()
    assert f"{value(column.reboiler.heat_duty[0]):.4e}" in capsys.readouterr().out

    restored = built()
    from_json(restored.model(), sd=to_json(trays, return_dict=True))
    solve(restored.model())
    assert flows(restored.reboiler.bottoms) == pytest.approx(flows(column.reboiler.bottoms), abs=1e-6)


@pytest.mark.parametrize("state", ["FTPx", "FcTP"])
@pytest.mark.parametrize("feed", [(20, 50, 30), (80, 60, 60)])
def test_a_changed_feed_needs_a_new_solution(state, feed):
    column = solved(fug_column(flowsheet(ideal_package(BTC, state_definition=state)), temperature=350))
    fix_feed(column.feed, feed)
    with pytest.raises(ValueError, match="is not solved"):
        compare(column)


def test_both_product_flows_are_one_specification(caplog):
    shortcut = fug_column(flowsheet(), specs={"light_key_recovery": None, "heavy_key_recovery": None})
    shortcut.distillate.flow_mol.fix(70)
    shortcut.bottoms.flow_mol.fix(30)
    shortcut.initialize()
    assert "bottoms_state.flow_mol are not independent" in caplog.text

    trays = tray_column(flowsheet(), (40, 30, 30), 370, reflux=None, boilup=None)
    sharpen_vle(trays)
    trays.top = Constraint(expr=trays.condenser.distillate.flow_mol[0] == 70)
    trays.bottom = Constraint(expr=trays.reboiler.bottoms.flow_mol[0] == 30)
    TrayColumnInitializer().initialize(trays)
    assert "top and bottom are not independent" in caplog.text

    caplog.clear()
    trays.bottom.set_value(trays.reboiler.bottoms.mole_frac_comp[0, "cumene"] == 0.95)
    TrayColumnInitializer().initialize(trays)
    assert "independent" not in caplog.text


def test_slips_in_a_tray_columns_specification_are_named():
    trays = tray_column(flowsheet(), (40, 30, 30), 370, reflux=None, boilup=None)
    trays.condenser.heat_duty.fix(3e6)
    with pytest.raises(
        InitializationError, match=r"feed: condenser.condenser_pressure, condenser.heat_duty\."
    ):
        TrayColumnInitializer().initialize(trays)
    trays.purity = Constraint(expr=trays.reboiler.bottoms.mole_frac_comp[0, "cumene"] == 95)
    with pytest.raises(InitializationError, match="change its sign"):
        TrayColumnInitializer().initialize(trays)
    trays.condenser.heat_duty.fix(-3e6)
    with pytest.raises(InitializationError, match=r"purity 95 is outside .* not a percentage"):
        TrayColumnInitializer().initialize(trays)


def test_refine_gives_up_early_just_below_the_rigorous_minimum():
    names = ["pentane", "hexane", "heptane"]
    specs = {"light_key_recovery": 0.99, "heavy_key_recovery": 0.99, "reflux_factor": 1.2}
    column = fug_column(flowsheet(names), (18, 21, 21), names[:2], specs, temperature=365, pressure=2.8e5)
    needed = compare(solved(column)).table.rigorous_at_spec["reflux_ratio"]
    with pytest.raises(InitializationError, match=rf"With 1?\d\d stages.*raise the reflux, to {needed:.4g}"):
        refine(column)
