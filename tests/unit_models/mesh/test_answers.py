"""MESHColumn against answers that come from elsewhere."""

import json
from pathlib import Path

import numpy as np
import pytest
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec

from idaes_shortcut import cubic_package, ideal_package
from tests.antoine import Antoine
from tests.support import ATM, BTC, CASES, flows, flowsheet, solve, solved
from tests.unit_models.mesh.support import BARE, PARTIAL, absorber, btc_column, entry, imbalance, mesh_column

COMPLEX = json.loads((Path(__file__).parents[2] / "data" / "complex_columns.json").read_text())["cases"]
CONDENSERS = {"total": CondenserType.totalCondenser, "partial": PARTIAL, None: None}


def by_name(case):
    return case["name"]


@pytest.mark.parametrize("case", CASES, ids=by_name)
@pytest.mark.one_case_in(2)
def test_simple_columns(case):
    m, expected = flowsheet(Antoine(case["components"]).package()), case["expected"]
    feed = case["feed_tray"], case["flow_mol"] * np.array(case["mole_frac"]), case["temperature"]
    specs = {name: case[name] for name in ("reflux_ratio", "boilup_ratio")}
    column = mesh_column(m, case["trays"] + 1, {"feed": feed}, specs, case["pressure"])
    column.initialize()
    if case in CASES[::8]:
        solve(m)
    distillate = expected["distillate_flow_mol"] * np.array(expected["distillate_mole_frac"])
    assert flows(column.distillate) == pytest.approx(distillate, abs=1e-6 * case["flow_mol"])
    for name in ("condenser_temperature", "reboiler_temperature", "condenser_duty", "reboiler_duty"):
        assert entry(column, name).value == pytest.approx(expected[name], rel=1e-4)
    assert max(imbalance(column)) < 1e-8


def complex_column(case, m=None):
    feeds = {name: (f["stage"], f["flows"], f["temperature"]) for name, f in case["feeds"].items()}
    total = sum(sum(feed[1]) for feed in feeds.values())
    options = {"condenser_type": CONDENSERS[case["condenser"]], "has_reboiler": case["has_reboiler"]}
    specs = {"reflux_ratio": case["reflux_ratio"]} if case["condenser"] else {}
    specs |= {"distillate_to_feed": case["distillate"] / total} if case["has_reboiler"] else {}
    for kind in ("liquid_draws", "vapor_draws", "side_exchangers"):
        options[kind] = {name: stage for name, (stage, _) in case[kind].items()}
        variable = "exchanger_duty" if kind == "side_exchangers" else "draw_flow"
        specs |= {(variable, name): given for name, (_, given) in case[kind].items()}
    m = m or flowsheet(cubic_package(case["components"], case["eos"]))
    return mesh_column(m, case["number_of_stages"], feeds, specs, case["pressure"], **options)


@pytest.mark.parametrize("case", COMPLEX, ids=by_name)
def test_complex_columns(case):
    (column := complex_column(case)).initialize()
    total, expected = sum(sum(feed["flows"]) for feed in case["feeds"].values()), case["expected"]
    if case in COMPLEX[-2:]:
        solve(column.model())
    # The two libraries' heat capacities differ a little.
    for name, wanted in expected["flows"].items():
        assert flows(column.component(name)) == pytest.approx(wanted, abs=1e-3 * total)
    if case["has_reboiler"]:
        assert column.reboiler_duty[0].value == pytest.approx(expected["reboiler_duty"], rel=5e-3)
    assert max(imbalance(column)) < 1e-8


@pytest.mark.parametrize(
    ("factor", "efficiency", "points"), [(0.7, 1, None), (1.5, 1, None), (1.5, 0.6, None), (1.5, 1, 3)]
)
@pytest.mark.parametrize("is_stripper", [False, True])
def test_kremser_in_the_dilute_limit(factor, efficiency, points, is_stripper):
    package = ideal_package(
        ["nitrogen", "pentane", "decane"], noncondensables=["nitrogen"], nonvolatiles=["decane"]
    )
    # Pentane boils at 309.21 K, so at one atmosphere its K is 1.
    liquid, solute = 100 / factor if is_stripper else 100 * factor, 1e-5
    oil, gas = (0, solute * is_stripper, liquid), (100, solute * (not is_stripper), 0)
    specs = {"murphree_efficiency": efficiency}
    column = solved(absorber(specs, oil, gas, package, 309.21, collocation_points=points))
    stripping = 100 / liquid
    stages = 6 * np.log(1 + efficiency * (stripping - 1)) / np.log(stripping)  # Lewis's overall efficiency
    left = flows(column.bottoms if is_stripper else column.distillate)[1] / solute
    assert left == pytest.approx((factor - 1) / (factor ** (stages + 1) - 1), rel=5e-3)


def test_every_stage_obeys_its_definitions():
    """With all that a column can have, each stage is checked in plain NumPy from its profile."""
    mixture, efficiency, subcooling = Antoine(BTC), 0.65, 12
    feeds = {"light": (4, np.array([30.0, 15, 5]), 340), "heavy": (8, np.array([10.0, 15, 25]), 400)}
    specs = {"murphree_efficiency": efficiency, "condenser_subcooling": subcooling, "bottom_pressure": 1.3e5}
    specs |= {("draw_flow", "wet"): 8, ("draw_flow", "dry"): 6, ("exchanger_duty", "heater"): 4e5}
    column = btc_column(
        specs,
        flowsheet(mixture.package()),
        12,
        feeds,
        liquid_draws={"wet": 2},
        vapor_draws={"dry": 10},
        side_exchangers={"heater": 9},
        condenser_temperature_spec=TemperatureSpec.customTemperature,
    )
    table = solved(column).profiles()
    assert list(table.index) == list(range(13))
    x, y = (table[[f"{phase}[{j}]" for j in BTC]].to_numpy() for phase in "xy")
    temperature, pressure, liquid, vapor = table.iloc[:, :4].to_numpy().T
    assert pressure == pytest.approx(np.linspace(ATM, 1.3e5, 13))
    assert temperature[0] == pytest.approx(mixture.temperature(x[0], ATM) - subcooling)

    ideal = np.array([mixture.k(*state) for state in zip(temperature, pressure, strict=True)]) * x
    assert (y[1:12] - y[2:]) / (ideal[1:12] - y[2:]) == pytest.approx(np.full((11, 3), efficiency), rel=1e-6)
    assert y[12] == pytest.approx(ideal[12])

    # Each row is a mole's components and its enthalpy. A tray's vapour is a blend, in enthalpy too.
    down = np.c_[x, [mixture.liquid_enthalpy(*row) for row in zip(x, temperature, pressure, strict=True)]]
    up = np.c_[y, [mixture.vapor_enthalpy(*row) for row in zip(ideal, temperature, strict=True)]]
    for stage in range(11, 0, -1):
        up[stage, -1] = efficiency * up[stage, -1] + (1 - efficiency) * up[stage + 1, -1]
    net = -liquid[:, None] * down - vapor[:, None] * up
    net[1:] += (liquid - np.r_[40, 0, 8, np.zeros(10)])[:-1, None] * down[:-1]
    net[:-1] += (vapor - 6 * (np.arange(13) == 10))[1:, None] * up[1:]
    for stage, fed, warmth in feeds.values():
        net[stage] += np.r_[fed, mixture.enthalpy(fed, warmth, ATM)]
    net[[0, 9, 12], -1] += column.condenser_duty[0].value, 4e5, column.reboiler_duty[0].value
    assert np.abs(net / [100, 100, 100, column.reboiler_duty[0].value]).max() < 1e-8
    assert liquid[0] == pytest.approx(3 * 40)
    assert flows(column.wet) == pytest.approx(8 * x[2])
    assert flows(column.dry) == pytest.approx(6 * y[10])
    assert max(imbalance(column)) < 1e-8


def test_one_stage_is_a_flash():
    mixture, feed = Antoine(BTC), np.array([40.0, 30, 30])
    feeds = {"feed": (1, feed, 385)}
    column = solved(mesh_column(flowsheet(mixture.package()), 1, feeds, **BARE))
    assert mixture.temperature(feed, ATM, column.distillate_to_feed[0].value) == pytest.approx(385)


def test_pure_feeds_keep_their_phases():
    """A pure stream's equilibrium says nothing of how much of it is vapour."""
    mixture = Antoine(BTC)
    feeds = {"cold": (3, np.array([40.0, 0, 0]), 330), "hot": (7, np.array([0, 60.0, 0]), 400)}
    column = btc_column(m=flowsheet(mixture.package()), feeds=feeds)
    column.initialize()
    column.reflux_ratio.fix(2.5)
    solve(column.model())
    top, bottom = (flows(port) for port in (column.distillate, column.bottoms))
    gained = mixture.liquid_enthalpy(top, column.condenser_temperature[0].value, ATM)
    gained += mixture.liquid_enthalpy(bottom, column.reboiler_temperature[0].value, ATM)
    gained -= mixture.liquid_enthalpy(feeds["cold"][1], 330, ATM) + mixture.vapor_enthalpy(
        feeds["hot"][1], 400
    )
    assert column.reboiler_duty[0].value + column.condenser_duty[0].value == pytest.approx(gained, rel=1e-6)
