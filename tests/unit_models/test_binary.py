"""ShortcutBinaryColumn against published values, stepping and the rigorous column."""

import logging

import pytest
from idaes.core.util.exceptions import ConfigurationError
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.environ import exp
from pyomo.util.check_units import assert_units_consistent

from flowsheet_examples.soliman_table import CASES
from idaes_shortcut import ShortcutBinaryColumn, build_rigorous, compare, refine
from tests.methods.test_binary import METHODS, PUBLISHED
from tests.support import add_column, assert_refused, btx_flowsheet, flows, flowsheet, solve, solved

NAMES = ["benzene", "toluene"]


def binary(m=None, feed=0.45, top=0.98, bottom=0.02, specs=(), **options):
    m = m or flowsheet(NAMES)
    purities = {"distillate_mole_frac": {"benzene": top}, "bottoms_mole_frac": {"benzene": bottom}}
    amounts = [100 * (feed if j == "benzene" else 1 - feed) for j in m.fs.props.component_list]
    return add_column(
        m, ShortcutBinaryColumn, amounts, purities | (dict(specs) or {"reflux_factor": 1.3}), **options
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", "ACDEG")
def test_solimans_table(case, method):
    alpha, *compositions, reflux = CASES[case]
    volatility = {"benzene": alpha, "toluene": 1}
    column = binary(
        None, *compositions, {"reflux_ratio": reflux}, method=method, relative_volatility=volatility
    )
    assert solved(column).number_of_stages[0].value == pytest.approx(
        PUBLISHED[case][METHODS.index(method)], abs=0.05
    )


@pytest.mark.parametrize("method", METHODS)
def test_stages_give_back_the_reflux(method):
    first = solved(binary(specs={"reflux_factor": 1.3, "q": 0.4}, method=method))
    stages = first.number_of_stages[0].value
    second = solved(binary(specs={"number_of_stages": stages, "q": 0.4}, method=method))
    assert second.reflux_factor[0].value == pytest.approx(1.3)
    assert first.reflux_vs_stages([stages]).reflux_factor.iloc[0] == pytest.approx(1.3)


@pytest.mark.parametrize(
    ("options", "specs"),
    [
        ({}, {}),
        ({"condenser_type": CondenserType.partialCondenser}, {}),
        ({"condenser_temperature_spec": TemperatureSpec.customTemperature}, {"condenser_temperature": 330}),
    ],
)
@pytest.mark.one_case_in(2)
def test_finds_the_light_component_and_has_a_rigorous_counterpart(options, specs, caplog):
    with caplog.at_level(logging.WARNING):
        column = solved(binary(flowsheet(NAMES[::-1]), specs={"reflux_factor": 1.4} | specs, **options))
    assert not caplog.text
    assert_units_consistent(column)
    assert compare(column).table.rigorous["distillate_mole_frac[benzene]"] == pytest.approx(0.98, abs=0.006)
    assert refine(column).number_of_stages == pytest.approx(column.number_of_stages[0].value, rel=0.15)
    trays = build_rigorous(column)
    solve(column.model())
    assert flows(trays.reboiler.bottoms) == pytest.approx(flows(column.bottoms), abs=0.3)


def azeotropic():
    return btx_flowsheet("NRTL", tau=(0.75, 0.75))


def test_an_azeotrope_is_refused_with_its_composition():
    assert_refused(
        binary(azeotropic(), 0.3), r"azeotrope at mole fraction of benzene = 0\.8\d+ lies between the feed"
    )


def test_warns_of_a_tangent_pinch(caplog):
    def k_value(state, j):  # van Laar's equation, shaped like ethanol and water
        a, b = (
            1.68 * state.mole_frac_phase_comp["Liq", "benzene"],
            0.92 * state.mole_frac_phase_comp["Liq", "toluene"],
        )
        return 2.27 * exp(1.68 * (b / (a + b)) ** 2) if j == "benzene" else exp(0.92 * (a / (a + b)) ** 2)

    with caplog.at_level(logging.WARNING):
        solved(binary(feed=0.2, top=0.83, specs={"reflux_ratio": 3}, k_value=k_value))
    assert "tangent pinch" in caplog.text
    assert "Stepping on the real equilibrium curve takes" in caplog.text


def test_the_curve_of_a_hook_is_checked():
    def k_value(state, j):  # an azeotrope at 0.75
        return exp(3 - 4 * state.mole_frac_phase_comp["Liq", j]) if j == "benzene" else 1

    assert_refused(
        binary(feed=0.3, top=0.9, k_value=k_value), "azeotrope at mole fraction of benzene = 0.7500"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"specs": {"reflux_ratio": 0.5}}, "reflux_ratio 0.50 is below the minimum"),
        ({"specs": {"number_of_stages": 4}}, "number_of_stages 4.00 is below the minimum"),
        ({"top": 0.4}, "the feed is already that pure"),
        ({"bottom": 0.5}, "the feed is already that pure"),
        ({"top": 0.8, "bottom": 0.2, "method": "soliman"}, "Soliman's equation has no real value.*smoker"),
    ],
)
def test_impossible_specifications(options, message):
    assert_refused(binary(**options), message)


def test_needs_two_components():
    with pytest.raises(ConfigurationError, match="use FUGColumn"):
        binary(flowsheet())
