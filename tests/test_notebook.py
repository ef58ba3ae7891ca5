"""Runs the manual's notebook, and checks what it finds."""

import json
from pathlib import Path

import pytest
from pyomo.environ import value

NOTEBOOK = Path(__file__).parents[1] / "docs" / "shortcut_to_rigorous.ipynb"
CODE = [c for c in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"] if c["cell_type"] == "code"]


def test_its_outputs_are_cleared():
    assert {(cell["execution_count"], len(cell["outputs"])) for cell in CODE} == {(None, 0)}


def test_it_finds_a_cheaper_rigorous_column_that_meets_the_recoveries(capsys):
    names = {}
    for cell in CODE:
        exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
    assert "Degrees of freedom: 0" in capsys.readouterr().out

    final, smooth = names["final"], names["smooth"]
    assert (names["shortcut"].active, smooth.active, final.active) == (False, False, True)
    assert smooth.number_of_stages[0].value == pytest.approx(24.6, abs=0.1)
    assert (final.number_of_stages[0].value, final.location[0, "feed"].value) == (25, 12)
    assert final.top_pressure[0].value == pytest.approx(2.25e5, rel=0.01)
    assert value(final.bottom_pressure[0] - final.top_pressure[0]) == pytest.approx(2e4)
    for port, key in ((final.distillate, "pentane"), (final.bottoms, "hexane")):
        flow = value(port.flow_mol[0] * port.mole_frac_comp[0, key])
        assert flow == pytest.approx(0.99 * 100 * names["feed"][key], rel=1e-6)
    assert names["final_cost"] == pytest.approx(777e3, rel=2e-3)
    assert names["final_cost"] < 0.98 * names["first_cost"]
