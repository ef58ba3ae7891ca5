"""Runs each example, and checks what it finds."""

import numpy as np
import pytest
from pyomo.environ import value

from flowsheet_examples import (
    aspen_study,
    debutanizer,
    ethanol_water,
    hda,
    shortcut_vs_rigorous,
    soliman_table,
    three_products,
)
from idaes_shortcut import build_rigorous, compare
from tests.support import flows, solve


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
    m = debutanizer.main()
    column = m.fs.column
    assert flows(column.distillate) + flows(column.bottoms) == pytest.approx(flows(column.feed), abs=1e-6)
    predicted, trays = compare(column).table.rigorous["light_key_recovery"], build_rigorous(column)
    solve(m)
    butane = list(column.components).index("butane")
    assert flows(trays.condenser.vapor_outlet)[butane] == pytest.approx(14.77 * predicted)


def test_soliman_table():
    table = soliman_table.main()
    assert table.stepping.tolist() == pytest.approx(table.smoker.tolist(), abs=0.15)


def test_ethanol_water(capsys):
    assert ethanol_water.main().tangent_pinch
    assert "azeotrope at x = 0.8943" in capsys.readouterr().out


def test_three_products():
    table = three_products.main()
    assert table.index[0] == table["reboiler duty (MW)"].idxmin() == "petlyuk"


def test_hda():
    m, table = hda.main()
    fs, trays = m.fs, m.fs.column_rigorous
    assert not fs.column.active
    assert table.optimised["profit (M$/year)"] > table["first design"]["profit (M$/year)"]
    assert table.optimised["its purity (%)"] >= 99.97
    assert table["on trays"]["benzene made (mol/s)"] == pytest.approx(
        table.optimised["benzene made (mol/s)"], rel=1e-3
    )

    carbon_and_hydrogen = {"hydrogen": (0, 2), "methane": (1, 4), "benzene": (6, 6), "toluene": (7, 8)}

    def atoms(*ports):
        return sum(
            value(flow) * np.array(carbon_and_hydrogen[j])
            for port in ports
            for (_, j), flow in port.flow_mol_comp.items()
        )

    entering = atoms(fs.mixer.hydrogen, fs.mixer.toluene)
    leaving = atoms(fs.purge.purge, fs.stabilizer.distillate, trays.condenser.distillate)
    assert leaving == pytest.approx(entering, rel=1e-7)

    def enthalpy(state):
        return sum(value(state[0].get_enthalpy_flow_terms(p)) for p in ("Liq", "Vap"))

    supplied = [
        fs.heater.heat_duty, fs.flash.heat_duty, fs.stabilizer.condenser_duty, fs.stabilizer.reboiler_duty,
        trays.condenser.heat_duty, trays.reboiler.heat_duty, fs.pump.work_mechanical,
    ]  # fmt: skip
    entering = enthalpy(fs.mixer.hydrogen_state) + enthalpy(fs.mixer.toluene_state)
    purged = value(fs.purge.split_fraction[0, "purge"]) * enthalpy(fs.purge.mixed_state)
    benzene = enthalpy(trays.condenser.control_volume.properties_out) / value(
        1 + trays.condenser.reflux_ratio
    )
    leaving = purged + enthalpy(fs.stabilizer.distillate_state) + benzene
    assert entering + sum(value(q[0]) for q in supplied) == pytest.approx(leaving, abs=10)  # W, of 23 MW
