"""A component that hardly boils, or hardly dissolves, leaves the other end of the column alone."""

import numpy as np
import pytest
from idaes.models_extra.column_models.condenser import CondenserType

from idaes_shortcut import (
    PetlyukColumn,
    SideRectifierColumn,
    SideStripperColumn,
    compare,
    cubic_package,
    ideal_package,
)
from tests.support import coupled_column, edmister_column, flows, flowsheet, fug_column, solved

SHARP = {"light_key_recovery": 0.99, "heavy_key_recovery": 0.99}
CONDENSERS = pytest.mark.parametrize("condenser", CondenserType)
SALT = "sodium chloride"


def overhead(column):
    return [
        column.condenser_duty[0].value,
        column.condenser_temperature[0].value,
        column.top_vapor_state[0].temperature.value,
    ]


def assert_as_if_nonvolatile(names, build, rel):
    """At a given reflux, the top is that of a package in which the last component cannot boil."""
    given, limit = (solved(build(flowsheet(ideal_package(names, nonvolatiles=n)))) for n in ([], names[-1:]))
    assert overhead(given) == pytest.approx(overhead(limit), rel=rel)


def test_triacontane_does_not_heat_a_partial_condenser():
    m = flowsheet(cubic_package(["ethane", "propane", "triacontane"]))
    options = {"pressure": 25e5, "condenser_type": CondenserType.partialCondenser}
    duty, condenser, top = overhead(
        solved(fug_column(m, (30, 65, 5), ("ethane", "propane"), SHARP, **options))
    )
    assert duty == pytest.approx(-0.863e6, rel=0.02)
    assert condenser < top < 285


@CONDENSERS
def test_salt_in_a_design(condenser):
    def build(m):
        specs = SHARP | {"reflux_factor": None, "reflux_ratio": 2}
        return fug_column(m, (30, 65, 5), ("methanol", "water"), specs, condenser_type=condenser)

    assert_as_if_nonvolatile(["methanol", "water", SALT], build, 1e-5)


@CONDENSERS
def test_salt_in_a_rating(condenser):
    def build(m):
        specs = {"distillate_to_feed": 0.3, "reflux_ratio": 2}
        return edmister_column(m, (30, 65, 5), specs, condenser_type=condenser)

    assert_as_if_nonvolatile(["methanol", "water", SALT], build, 1e-3)


@CONDENSERS
@pytest.mark.parametrize("kind", [PetlyukColumn, SideRectifierColumn, SideStripperColumn])
@pytest.mark.one_case_in(2)
def test_salt_in_a_coupled_column(kind, condenser):
    names = ["methanol", "propanol", "pentanol", SALT]

    def build(m):
        specs = {"reflux_factor": None, "reflux_ratio": 5}
        return coupled_column(m, kind, (30, 30, 35, 5), names[:3], specs, condenser_type=condenser)

    assert_as_if_nonvolatile(names, build, 1e-5)


@CONDENSERS
def test_the_rigorous_column_agrees_on_salt(condenser):
    m = flowsheet(["methanol", "water", SALT])
    column = solved(fug_column(m, (30, 65, 5), ("methanol", "water"), SHARP, condenser_type=condenser))
    table = compare(column).table
    for name, rel in (("condenser_temperature", 0.005), ("condenser_duty", 0.02)):
        assert table.loc[name, "shortcut"] == pytest.approx(table.loc[name, "rigorous"], rel=rel)


def test_a_gas_leaves_the_bubble_point_of_a_vacuum_column_alone():
    names, found = ["helium", "hexadecane", "octadecane"], []
    for gases in ([], ["helium"]):
        m = flowsheet(ideal_package(names, noncondensables=gases))
        options = {"temperature": 400, "pressure": 100, "condenser_type": CondenserType.partialCondenser}
        found.append(solved(fug_column(m, (1, 49, 50), names[1:], **options)).reboiler_temperature[0].value)
    assert found[0] == pytest.approx(found[1], abs=1e-3)


def test_a_heavy_component_in_a_column_of_very_many_stages():
    """Its ln(d / b) is far below -1,420, where IPOPT cannot take the slope of a tanh."""
    alpha = {"benzene": 1.02, "toluene": 1, "cumene": 1e-3}
    specs = {"light_key_recovery": 0.99, "heavy_key_recovery": 0.99}
    column = solved(
        fug_column(flowsheet(), keys=("benzene", "toluene"), specs=specs, relative_volatility=alpha)
    )
    assert column.minimum_stages[0].value == pytest.approx(2 * np.log(99) / np.log(1.02))
    assert flows(column.distillate) == pytest.approx([39.6, 0.3, 0], abs=1e-6)


def test_liddles_fit_far_from_its_first_join():
    column = solved(fug_column(flowsheet(), specs={"reflux_factor": 10}, gilliland="liddle"))
    excess, stages, minimum = (
        v[0].value for v in (column.excess_reflux, column.number_of_stages, column.minimum_stages)
    )
    assert 0.3 < excess < 0.9
    assert (stages - minimum) / (stages + 1) == pytest.approx(
        0.545827 - 0.591422 * excess + 0.002743 / excess
    )
