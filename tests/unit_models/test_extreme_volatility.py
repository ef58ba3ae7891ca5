"""A component that hardly boils, or hardly dissolves, leaves the other end of the column alone."""

import pytest
from idaes.models_extra.column_models.condenser import CondenserType

from idaes_shortcut import (
    cubic_package,
    ideal_package,
)
from tests.support import flowsheet, fug_column, solved

SHARP = {"light_key_recovery": 0.99, "heavy_key_recovery": 0.99}


def overhead(column):
    return [
        column.condenser_duty[0].value,
        column.condenser_temperature[0].value,
        column.top_vapor_state[0].temperature.value,
    ]


def test_triacontane_does_not_heat_a_partial_condenser():
    m = flowsheet(cubic_package(["ethane", "propane", "triacontane"]))
    options = {"pressure": 25e5, "condenser_type": CondenserType.partialCondenser}
    duty, condenser, top = overhead(
        solved(fug_column(m, (30, 65, 5), ("ethane", "propane"), SHARP, **options))
    )
    assert duty == pytest.approx(-0.863e6, rel=0.02)
    assert condenser < top < 285


def test_a_gas_leaves_the_bubble_point_of_a_vacuum_column_alone():
    names, found = ["helium", "hexadecane", "octadecane"], []
    for gases in ([], ["helium"]):
        m = flowsheet(ideal_package(names, noncondensables=gases))
        options = {"temperature": 400, "pressure": 100, "condenser_type": CondenserType.partialCondenser}
        found.append(solved(fug_column(m, (1, 49, 50), names[1:], **options)).reboiler_temperature[0].value)
    assert found[0] == pytest.approx(found[1], abs=1e-3)
