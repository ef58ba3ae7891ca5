"""Runs each example, and checks what it finds."""

import pytest

from flowsheet_examples import shortcut_vs_rigorous
from idaes_shortcut import compare


def test_shortcut_vs_rigorous(capsys):
    m = shortcut_vs_rigorous.main()
    assert "rigorous_at_spec" in capsys.readouterr().out
    duty = compare(m.fs.column).table.loc["reboiler_duty"]
    assert duty["rigorous"] == pytest.approx(m.fs.trays.reboiler.heat_duty[0].value, rel=1e-6)
    assert duty["rigorous"] == pytest.approx(duty["shortcut"], rel=0.02)
