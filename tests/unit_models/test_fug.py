"""FUGColumn against published cases, a calculation outside IDAES, and the methods."""

import numpy as np
import pytest
from pyomo.environ import value

from idaes_shortcut import compare, methods
from tests.antoine import Antoine
from tests.support import ATM, BTC, CASES, flows, flowsheet, fug_column, solved

ALKANES = ["butane", "pentane", "hexane", "heptane", "octane", "nonane"]


def constant_alpha(feed, alpha, keys, specs, **options):
    names = ALKANES[: len(feed)]
    volatility = dict(zip(names, alpha, strict=True))
    keys = [names[k] for k in keys]
    return solved(fug_column(flowsheet(names), feed, keys, specs, relative_volatility=volatility, **options))


def test_wankat():
    column = constant_alpha([40, 30, 30], [2.25, 1, 0.21], (1, 2), {"heavy_key_recovery": 0.98, "q": 0})
    assert column.minimum_stages[0].value == pytest.approx(4.3804, abs=1e-4)
    assert column.minimum_reflux_ratio[0].value == pytest.approx(0.6662, abs=1e-4)


@pytest.mark.parametrize(
    ("feed", "alpha", "keys", "q", "expected"),
    [
        ([26, 9, 25, 17, 11, 12], [18.65, 4.75, 1.92, 1, 0.46, 0.23], (2, 3), 0.33, 1.071),
        ([10, 30, 20, 15, 20, 5], [9, 5.2, 1.7, 1, 0.4, 0.3], (2, 3), 1, 0.865),
        ([5, 10, 30, 50, 5], [3, 2.1, 2, 1, 0.8], (2, 3), 1, 2.031),
        ([5, 15, 20, 25, 35], [5, 2.65, 2, 1, 0.8], (2, 3), 0, 3.236),
        ([20, 15, 15, 15, 15, 20], [3, 2.5, 2, 1.5, 1, 0.5], (1, 4), 0, 1.546),
    ],
)
def test_underwood_column_of_cerda_and_westerberg(feed, alpha, keys, q, expected):
    sharp = {"light_key_recovery": 1 - 1e-6, "heavy_key_recovery": 1 - 1e-6, "q": q}
    column = constant_alpha(feed, alpha, keys, sharp)
    assert column.minimum_reflux_ratio[0].value == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"nonkey_distribution": "sharp", "gilliland": "liddle"},
        {"nonkey_distribution": "underwood", "gilliland": "eduljee"},
        {"feed_location": "kirkbride"},
    ],
)
@pytest.mark.parametrize("keys", [(2, 3), (1, 4)])
def test_agrees_with_the_methods(options, keys):
    feed, alpha = [20, 15, 15, 15, 15, 20], [2.6, 2.5, 2, 1.5, 1, 0.9]
    specs = {"light_key_recovery": 0.9, "heavy_key_recovery": 0.85, "q": 0.6}
    column = constant_alpha(feed, alpha, keys, specs, **options)
    expected = methods.fug(feed, alpha, *keys, 0.9, 0.85, q=0.6, reflux_factor=1.3, **options)
    for name in ("minimum_stages", "minimum_reflux_ratio", "number_of_stages", "feed_stage", "boilup_ratio"):
        assert column.component(name)[0].value == pytest.approx(getattr(expected, name), rel=1e-6), name
    assert flows(column.distillate) == pytest.approx(expected.distillate, rel=1e-6)


@pytest.mark.parametrize(
    ("recovery", "temperature", "feed_pressure", "drop"),
    [(0.95, 380, ATM, 0), (0.9999, 300, ATM, 2e4), (0.9999, 450, ATM, 0), (0.99, 420, 8e5, 1e4)],
)
def test_balances_and_duties_match_a_calculation_outside_idaes(recovery, temperature, feed_pressure, drop):
    mixture, feed = Antoine(BTC), np.array([40.0, 30, 30])
    specs = {"light_key_recovery": recovery, "heavy_key_recovery": recovery}
    specs |= {"condenser_pressure": ATM, "reboiler_pressure": ATM + drop}
    column = fug_column(
        flowsheet(mixture.package()), feed, BTC[:2], specs, temperature=temperature, pressure=feed_pressure
    )
    solved(column)
    top, bottom = flows(column.distillate), flows(column.bottoms)
    assert top + bottom == pytest.approx(feed, abs=1e-8 * feed.sum())

    t_top, t_bottom = mixture.temperature(top, ATM), mixture.temperature(bottom, ATM + drop)
    distillate = mixture.liquid_enthalpy(top, t_top, ATM)
    overhead = mixture.vapor_enthalpy(top, mixture.temperature(top, ATM, 1))
    condenser = (column.reflux_ratio[0].value + 1) * (distillate - overhead)
    brought = mixture.enthalpy(feed, temperature, feed_pressure)
    reboiler = distillate + mixture.liquid_enthalpy(bottom, t_bottom, ATM + drop) - brought - condenser
    assert column.condenser_duty[0].value == pytest.approx(condenser, rel=1e-6)
    assert column.reboiler_duty[0].value == pytest.approx(reboiler, rel=1e-6)
    assert column.condenser_temperature[0].value == pytest.approx(t_top, abs=1e-5)
    assert column.reboiler_temperature[0].value == pytest.approx(t_bottom, abs=1e-5)

    middle = ATM + drop / 2
    bubble, dew = (mixture.enthalpy(feed, mixture.temperature(feed, middle, end), middle) for end in (0, 1))
    assert column.q[0].value == pytest.approx((dew - brought) / (dew - bubble), abs=1e-6)
    k = mixture.k(t_top, ATM) * mixture.k(t_bottom, ATM + drop)
    assert column.relative_volatility[0, "benzene"].value == pytest.approx(np.sqrt(k[0] / k[1]))


def test_k_value_hook_replaces_the_package():
    def k_value(state, component):
        return {"benzene": 9, "toluene": 3, "cumene": 1}[component] * (state.temperature / state.temperature)

    column = solved(fug_column(flowsheet(), k_value=k_value))
    assert column.minimum_stages[0].value == pytest.approx(np.log(19**2) / np.log(3))


def test_component_order_does_not_matter():
    first = solved(fug_column(flowsheet(), (40, 35, 25)))
    second = solved(fug_column(flowsheet(BTC[::-1]), (25, 35, 40)))
    for name in ("number_of_stages", "reflux_ratio", "reboiler_duty"):
        assert value(first.component(name)[0]) == pytest.approx(value(second.component(name)[0]))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.one_case_in(2)
def test_ordinary_designs_solve_and_compare(case):
    specs = dict(zip(("light_key_recovery", "heavy_key_recovery"), case["design_recoveries"], strict=True))
    column = fug_column(
        flowsheet(Antoine(case["components"]).package()),
        case["flow_mol"] * np.array(case["mole_frac"]),
        (case["light_key"], case["heavy_key"]),
        specs | {"reflux_factor": case["design_reflux_factor"]},
        temperature=case["temperature"],
        pressure=case["pressure"],
    )
    table = compare(solved(column)).table
    same = ["reflux_ratio", "distillate_to_feed"]
    assert table.rigorous[same].tolist() == pytest.approx(table.shortcut[same].tolist())
    for name, recovery in specs.items():
        assert table.loc[name, "rigorous_at_spec"] == pytest.approx(recovery, abs=1e-6)


@pytest.mark.parametrize("distribution", ["total_reflux", "sharp"])
def test_cerda_westerberg_counts_a_twin_as_its_key(distribution):
    specs = {"light_key_recovery": 1 - 1e-7, "heavy_key_recovery": 1 - 1e-7, "q": 1}
    options = {"minimum_reflux_method": "cerda_westerberg", "nonkey_distribution": distribution}
    column = constant_alpha([1, 3, 3, 1], [2, 2, 1, 1], (1, 2), specs, **options)
    # For a sharp binary split of a boiling liquid, it is 1 / ((α - 1) z).
    assert column.minimum_reflux_ratio[0].value == pytest.approx(2, rel=1e-5)
