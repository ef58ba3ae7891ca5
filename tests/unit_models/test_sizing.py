"""has_sizing against the design report's equations, and the advice in report()."""

from io import StringIO

import numpy as np
import pytest
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import units, value

from idaes_shortcut import cubic_package
from tests.antoine import Antoine
from tests.costing.reference import FOOT, PSI, boilup, costed, diameter, fractions, sized
from tests.support import (
    ATM,
    BTC,
    btx_flowsheet,
    edmister_column,
    everything,
    flows,
    flowsheet,
    fug_column,
    solved,
    specify,
)

ROUNDING = 0.002  # of the report's 0.0164


@pytest.mark.parametrize(
    ("kind", "specs", "widest"),
    [
        ("fug", {"q": 1, "reboiler_pressure": 1.2 * ATM}, "bottom"),
        ("fug", {"q": 0, "reboiler_pressure": 1.2 * ATM}, "top"),
        ("edmister", {}, "bottom"),
        ("binary", {"q": 0.5}, "top"),
    ],
)
def test_two_product_columns(kind, specs, widest):
    column = solved(sized(kind, specs))
    mixture, up, down = Antoine(list(column.components)), flows(column.distillate), flows(column.bottoms)
    top = (column.reflux_ratio[0].value + 1) * up.sum()
    bottom = boilup(column)
    ends = {
        "top": diameter(mixture, top, up / up.sum(), ATM, "vapor"),
        "bottom": diameter(mixture, bottom, down / down.sum(), column.reboiler_pressure[0].value, "liquid"),
    }
    assert max(ends, key=ends.get) == widest
    assert column.diameter[0].value / FOOT == pytest.approx(ends[widest], rel=ROUNDING)
    stages = column.number_of_stages[0].value - 1
    assert column.actual_trays[0].value == pytest.approx(stages / 0.6)
    assert column.height[0].value / FOOT == pytest.approx(2.3 * stages / 0.6)
    assert column.packed_height[0].value / FOOT == pytest.approx(2 * stages)


MAIN_ENDS = ("top", "distillate", "vapor"), ("bottom", "bottoms", "liquid")


@pytest.mark.parametrize(
    ("kind", "second", "ends", "reboilers"),
    [
        ("stripper", "side", [("stripper", "side_product", "liquid")], 1),
        ("rectifier", "side", [("rectifier", "side_product", "liquid")], 0),
        (
            "petlyuk",
            "prefractionator",
            [(f"prefractionator_{e}", "feed", "vapor") for e in ("top", "bottom")],
            0,
        ),
    ],
)
def test_each_shell_of_a_coupled_column(kind, second, ends, reboilers):
    column = sized(kind, {"q": 0.7})
    column.initialize()
    apart = sum(column.section_stages[0, section].value for section, *_ in ends)
    stages = {"main": column.number_of_stages[0].value - apart - 1, second: apart - reboilers}
    vapor = {s: column.section_vapor[0, s].value for s in column.sections} | {"bottom": boilup(column)}
    for shell, places in (("main", MAIN_ENDS), (second, ends)):
        widths = [
            diameter(Antoine(BTC), vapor[s], fractions(column, stream), ATM, phase)
            for s, stream, phase in places
        ]
        assert column.diameter[0, shell].value / FOOT == pytest.approx(max(widths), rel=ROUNDING)
        assert column.height[0, shell].value / FOOT == pytest.approx(2.3 * stages[shell] / 0.6)


def test_a_partial_condenser_is_no_tray():
    column = solved(sized(condenser_type=CondenserType.partialCondenser))
    assert column.actual_trays[0].value == pytest.approx((column.number_of_stages[0].value - 2) / 0.6)


def test_inputs_act_as_stated_and_a_size_can_be_the_specification():
    column = solved(sized())
    sizes = column.height[0], column.packed_height[0], column.diameter[0]
    before = np.array([v.value for v in sizes])
    specify(
        column, tray_efficiency=1, tray_spacing=FOOT, hetp=3 * FOOT, f_factor=4 * column.f_factor[0].value
    )
    column.initialize()
    assert [v.value for v in sizes] == pytest.approx(before * [0.3, 1.5, 0.5])
    specify(column, reflux_factor=None, height=0.9 * column.height[0].value)
    assert solved(column).reflux_factor[0].value > 1.4


def test_the_packages_units_change_no_size_or_cost():
    package = Antoine(BTC).package()
    package["base_units"] |= {"length": units.ft, "amount": units.kmol, "time": units.hr, "mass": units.lb}
    pressure = units.convert_value(ATM, units.Pa, units.lb / units.ft / units.hr**2)
    columns = sized(), sized(m=flowsheet(package), feed=(144, 108, 108), pressure=pressure)
    found = []
    for column in columns:
        costed(column).initialize()
        sizes = column.height, column.packed_height, column.diameter
        total = column.flowsheet().costing.total_annualized_cost
        found.append([value(total), *(value(units.convert(size[0], units.m)) for size in sizes)])
    assert found[1] == pytest.approx(found[0])


def test_a_real_vapour_is_denser():
    m = flowsheet(cubic_package(["propane", "butane"], "SRK"))
    column = sized(m=m, feed=(50, 50), keys=("propane", "butane"), pressure=15e5)
    column.initialize()
    state = column.bottoms_state[0]
    assert value(state.compress_fact_phase["Vap"]) < 0.8
    volume = value(boilup(column) / state.dens_mol_phase["Vap"]) / FOOT**3
    velocity = 1.5 / (value(state.dens_mass_phase["Vap"]) / 16.01846) ** 0.5
    area = np.pi / 4 * (column.diameter[0].value / FOOT) ** 2
    assert area == pytest.approx(volume / velocity / 0.88, rel=1e-4)


def test_a_package_that_is_not_modular():
    column = solved(sized("binary", m=btx_flowsheet()))
    assert column.diameter[0].value == pytest.approx(solved(sized("binary")).diameter[0].value, rel=0.01)


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ({"tray_efficiency": None}, "tray_efficiency is not fixed"),
        ({"tray_efficiency": 60}, "such as 0.6, not a percentage"),
        ({"tray_spacing": 0}, "tray_spacing 0 is not above 0"),
        ({"heavy_key_recovery": 0.1, "reflux_factor": None, "reflux_ratio": 20}, "needs no trays"),
    ],
)
def test_bad_specifications(specs, message):
    column = sized(specs=specs)
    before = everything(column.model())
    with pytest.raises(InitializationError, match=message):
        column.initialize()
    assert everything(column.model()) == before


def test_a_missing_molar_mass_is_named():
    package = Antoine(BTC).package()
    del package["components"]["cumene"]["parameter_data"]["mw"]
    with pytest.raises(ConfigurationError, match="molar mass of cumene"):
        sized(m=flowsheet(package))


def report(column):
    column.initialize()
    column.report(ostream=(text := StringIO()))
    return " ".join(text.getvalue().split())


def advice(text):
    phrases = "too tall", "too slender", "for packing", "under 1.1", "too cold", "over 250 psi"
    found = {phrase for phrase in phrases if phrase in text}
    assert text.count("Advice:") == len(found)
    return found


def test_advice_on_size_starts_at_each_limit():
    column = sized()
    assert advice(report(column)) == set()
    spacing = column.tray_spacing[0].value / (column.height[0].value / FOOT)
    f_factor = column.f_factor[0].value * (column.diameter[0].value / FOOT) ** 2
    for height, width, expected in [
        (174, 10, set()),
        (176, 10, {"too tall"}),
        (99, 5, set()),
        (101, 5, {"too slender"}),
        (20, 1.51, set()),
        (20, 1.49, {"for packing"}),
    ]:
        specify(column, tray_spacing=spacing * height, f_factor=f_factor / width**2)
        assert advice(report(column)) == expected


def test_advice_names_the_shell():
    text = report(sized("petlyuk", {"tray_efficiency": 0.4}))
    assert "The main shell is too tall" in text
    assert "prefractionator shell" not in text


@pytest.mark.parametrize("make", [fug_column, edmister_column])
@pytest.mark.parametrize(
    ("alphas", "expected"),
    [((3, 1.09, 1), {"under 1.1"}), ((3, 1.11, 1), set()), ((3.1, 3, 1), set())],
)
def test_advice_on_volatility_concerns_only_the_split(make, alphas, expected):
    specs = {"number_of_stages": 80, "feed_stage": 40, "reflux_ratio": 20} if make is edmister_column else {}
    column = make(flowsheet(), specs=specs, relative_volatility=dict(zip(BTC, alphas, strict=True)))
    assert advice(report(column)) == expected


def test_advice_on_the_condenser():
    names = ["propylene", "butane"]
    column = fug_column(
        flowsheet(names), (50, 50), names, {"reflux_factor": None, "reflux_ratio": 2}, pressure=20e5
    )
    for psi, recovery, expected in [
        (220, 0.99, {"too cold"}),
        (249, 0.75, set()),
        (251, 0.75, {"over 250 psi"}),
        (251, 0.999, {"too cold", "over 250 psi"}),
    ]:
        specify(column, condenser_pressure=psi * PSI, heavy_key_recovery=recovery)
        assert advice(text := report(column)) == expected
        assert (column.condenser_temperature[0].value < 322.04) == ("too cold" in expected)
        assert ("raise the pressure" in text) == (expected == {"too cold"})
