"""FUGColumn's options, against calculations outside IDAES."""

import logging
from io import StringIO

import numpy as np
import pytest
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec

from idaes_shortcut import compare, ideal_package
from tests.antoine import Antoine
from tests.support import ATM, BTC, assert_refused, flows, flowsheet, fug_column, solved

MIXTURE, FEED = Antoine(BTC), np.array([40.0, 30, 30])
PARTIAL = CondenserType.partialCondenser


def design(**options):
    return solved(fug_column(flowsheet(MIXTURE.package()), **options))


def k_at_bubble_point(stream):
    return MIXTURE.k(MIXTURE.temperature(stream, ATM), ATM)


def test_winn():
    column = design(minimum_stages_method="winn")
    d, b = flows(column.distillate), flows(column.bottoms)
    top, bottom = np.log(k_at_bubble_point(d)), np.log(k_at_bubble_point(b))
    exponent = (top - bottom) / (top[2] - bottom[2])
    enrichment = np.log(d / d.sum() / (b / b.sum()))
    stages = (enrichment - exponent * enrichment[2])[:2] / (top - exponent * top[2])[:2]
    assert stages == pytest.approx(column.minimum_stages[0].value, rel=1e-6)


def test_three_point_mean():
    column = design(volatility_mean="three_point")
    k = np.prod(
        [k_at_bubble_point(s) for s in (flows(column.distillate), FEED, flows(column.bottoms))], axis=0
    )
    assert column.minimum_stages[0].value == pytest.approx(3 * np.log(19**2) / np.log(k[1] / k[2]))


def test_partial_condenser():
    column = design(condenser_type=PARTIAL)
    vapor = flows(column.distillate)
    dew = MIXTURE.temperature(vapor, ATM, 1)
    reflux = column.reflux_ratio[0].value * vapor / MIXTURE.k(dew, ATM)
    overhead = MIXTURE.vapor_enthalpy(vapor + reflux, MIXTURE.temperature(vapor + reflux, ATM, 1))
    duty = MIXTURE.vapor_enthalpy(vapor, dew) + MIXTURE.liquid_enthalpy(reflux, dew, ATM) - overhead
    assert column.condenser_temperature[0].value == pytest.approx(dew)
    assert column.condenser_duty[0].value == pytest.approx(duty, rel=1e-6)


def test_a_subcooled_reflux_goes_further():
    warm = design()
    cold = design(
        condenser_temperature_spec=TemperatureSpec.customTemperature, specs={"condenser_temperature": 320}
    )
    liquid = flows(cold.distillate)
    vapor = MIXTURE.vapor_enthalpy(liquid, MIXTURE.temperature(liquid, ATM, 1))
    heats = [vapor - MIXTURE.liquid_enthalpy(liquid, t, ATM) for t in (320, MIXTURE.temperature(liquid, ATM))]
    assert warm.reflux_ratio[0].value / cold.reflux_ratio[0].value == pytest.approx(heats[0] / heats[1])
    assert cold.condenser_duty[0].value == pytest.approx(-(cold.reflux_ratio[0].value + 1) * heats[0])
    assert cold.reboiler_duty[0].value == pytest.approx(warm.reboiler_duty[0].value)


def test_a_condenser_cannot_be_subcooled_above_its_bubble_point():
    column = fug_column(
        flowsheet(),
        condenser_temperature_spec=TemperatureSpec.customTemperature,
        specs={"condenser_temperature": 380},
    )
    assert_refused(column, "condenser_temperature 380.00 is above the distillate's bubble point")


@pytest.mark.parametrize(
    "gases", [["hydrogen", "methane"], ["hydrogen"]], ids=["both gases", "methane dissolves"]
)
@pytest.mark.parametrize("state", ["FTPx", "FcTP"])
def test_gases_and_a_residue(gases, state):
    names = ["hydrogen", "methane", *BTC, "biphenyl"]
    m = flowsheet(
        ideal_package(names, noncondensables=gases, nonvolatiles=["biphenyl"], state_definition=state)
    )
    feed = np.array([1, 3, 40, 30, 30, 5])
    column = solved(fug_column(m, feed, BTC[:2], temperature=370, pressure=2e5, condenser_type=PARTIAL))
    top, bottom = flows(column.distillate), flows(column.bottoms)
    assert top + bottom == pytest.approx(feed, abs=1e-6)
    assert [*top[:2], bottom[-1]] == pytest.approx([1, 3, 5], abs=1e-5)
    table = compare(column).table
    assert table.rigorous["light_key_recovery"] == pytest.approx(0.95, abs=0.03)
    assert table.rigorous["reboiler_duty"] == pytest.approx(table.shortcut["reboiler_duty"], rel=0.03)


def test_a_total_condenser_refuses_a_gas():
    column = fug_column(flowsheet(["hydrogen", *BTC]), (1, 40, 30, 30), temperature=350)
    assert_refused(column, "cannot condense the feed's hydrogen: set condenser_type")


@pytest.mark.parametrize(
    ("names", "warned"), [(["benzene", "toluene"], False), (["propane", "decane"], True)]
)
def test_warnings_reach_the_log_and_the_report(names, warned, caplog):
    with caplog.at_level(logging.WARNING):
        column = solved(
            fug_column(flowsheet(names), (50, 50), names, {"reflux_factor": None, "reflux_ratio": 2})
        )
    column.report(ostream=(report := StringIO()))
    for text in (caplog.text, " ".join(report.getvalue().split())):
        assert ("range of Gilliland's" in text) == ("too much for a mean" in text) == warned


def test_reflux_against_stages():
    table = design().reflux_vs_stages()
    assert table.index[0] == 5
    assert table.reflux_ratio.is_monotonic_decreasing
    other = design(specs={"reflux_factor": None, "number_of_stages": 9})
    assert table.loc[9].tolist() == pytest.approx([other.reflux_ratio[0].value, other.reflux_factor[0].value])
