"""Runs each example, and checks what it finds."""

import pytest

from flowsheet_examples import (
    aspen_study,
    debutanizer,
    ethanol_water,
    shortcut_vs_rigorous,
    soliman_table,
    three_products,
)
from idaes_shortcut import compare
from tests.support import flows


def test_shortcut_vs_rigorous(capsys):
    m = shortcut_vs_rigorous.main()
    assert "rigorous_at_spec" in capsys.readouterr().out
    duty = compare(m.fs.column).table.loc["reboiler_duty"]
    assert duty["rigorous"] == pytest.approx(m.fs.trays.reboiler.heat_duty[0].value, rel=1e-6)
    assert duty["rigorous"] == pytest.approx(duty["shortcut"], rel=0.02)


def test_aspen_study():
    tables = aspen_study.main()
    design, rating = tables["DSTWU (K, W)"], tables["DISTL (kmol/h of distillate)"]
    for name in ("minimum_stages", "minimum_reflux_ratio"):
        assert design.FUGColumn[name] == pytest.approx(design.Aspen[name], rel=0.005)
    for name in ("condenser_temperature", "reboiler_temperature"):
        assert design.FUGColumn[name] == pytest.approx(design.Aspen[name], abs=0.1)
    assert rating.EdmisterColumn.tolist() == pytest.approx([39.874, 27.050, 3.076], abs=0.3)


def test_debutanizer():
    column = debutanizer.main().fs.column
    assert flows(column.distillate) + flows(column.bottoms) == pytest.approx(flows(column.feed), abs=1e-6)
    table = compare(column).table
    assert table.rigorous["light_key_recovery"] == pytest.approx(0.98, abs=0.02)


def test_soliman_table():
    table = soliman_table.main()
    assert table.stepping.tolist() == pytest.approx(table.smoker.tolist(), abs=0.15)


def test_ethanol_water(capsys):
    assert ethanol_water.main().tangent_pinch
    assert "azeotrope at x = 0.8943" in capsys.readouterr().out


def test_three_products():
    table = three_products.main()
    assert table.index[0] == table["reboiler duty (MW)"].idxmin() == "petlyuk"
