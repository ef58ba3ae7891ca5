"""EdmisterColumn against the rigorous column and the method."""

import numpy as np
import pytest
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.util.check_units import assert_units_consistent

from idaes_shortcut import build_rigorous, compare, ideal_package, methods
from tests.antoine import Antoine
from tests.support import BTC, CASES, assert_refused, edmister_column, flows, flowsheet, solve, solved


@pytest.mark.parametrize("kind", list(CondenserType))
def test_constant_volatility_agrees_with_the_method(kind):
    alpha = [5, 2, 1]
    column = edmister_column(
        flowsheet(), relative_volatility=dict(zip(BTC, alpha, strict=True)), condenser_type=kind
    )
    partial = kind == CondenserType.partialCondenser
    expected = methods.edmister([40, 30, 30], alpha, 10, 5, 1.2, 0.69, partial_condenser=partial)
    assert flows(solved(column).distillate) == pytest.approx(expected.distillate, abs=1e-6)
    assert_units_consistent(column)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.one_case_in(2)
def test_rates_ordinary_columns(case):
    expected, feed = case["expected"], case["flow_mol"] * np.array(case["mole_frac"])
    specs = {
        "number_of_stages": case["trays"] + 1,
        "feed_stage": case["feed_tray"],
        "reflux_ratio": case["reflux_ratio"],
    }
    specs["distillate_to_feed"] = expected["distillate_flow_mol"] / case["flow_mol"]
    m = flowsheet(Antoine(case["components"]).package())
    column = solved(
        edmister_column(m, feed, specs, temperature=case["temperature"], pressure=case["pressure"])
    )
    rigorous = expected["distillate_flow_mol"] * np.array(expected["distillate_mole_frac"])
    assert flows(column.distillate) == pytest.approx(rigorous, abs=0.02 * feed.sum())


@pytest.mark.parametrize(
    ("options", "specs"),
    [
        ({"light_key": "toluene", "heavy_key": "cumene"}, {}),
        ({"condenser_type": CondenserType.partialCondenser}, {}),
        ({"condenser_temperature_spec": TemperatureSpec.customTemperature}, {"condenser_temperature": 330}),
    ],
)
@pytest.mark.one_case_in(2)
def test_rigorous_counterpart(options, specs):
    column = solved(edmister_column(flowsheet(), specs=specs, **options))
    table = compare(column).table
    assert table.rigorous_at_spec.notna().all() == ("light_key" in options)
    trays = build_rigorous(column)
    solve(column.model())
    assert trays.config.number_of_trays == 9 - ("condenser_type" in options)
    assert flows(trays.reboiler.bottoms) == pytest.approx(flows(column.bottoms), abs=0.3)


def test_gas_and_residue():
    m = flowsheet(ideal_package(["hydrogen", *BTC, "biphenyl"], nonvolatiles=["biphenyl"]))
    specs = {"distillate_to_feed": 0.65, "q": None}
    column = edmister_column(
        m, [5, 40, 30, 30, 8], specs, temperature=360, condenser_type=CondenserType.partialCondenser
    )
    table = compare(solved(column)).table.filter(like="mole_frac", axis=0)
    assert table.shortcut.tolist() == pytest.approx(table.rigorous.tolist(), abs=0.01)


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ({"feed_stage": 10}, "feed_stage 10 is not a tray.*give 1 to 9"),
        ({"q": 0, "distillate_to_feed": 0.3}, "leaves no boilup"),
        ({"distillate_to_feed": 69}, "not a percentage"),
        (
            {"distillate_to_feed": None, "distillate_mole_frac": {"toluene": 0.9}},
            r"cannot meet distillate_mole_frac\[toluene\]",
        ),
    ],
)
def test_impossible_specifications(specs, message):
    assert_refused(edmister_column(flowsheet(), specs=specs), message)
