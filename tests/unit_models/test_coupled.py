"""The coupled columns against published values, the methods and conservation laws."""

from io import StringIO

import numpy as np
import pytest
from idaes.core.util import DiagnosticsToolbox, from_json, to_json
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.util.check_units import assert_units_consistent

from idaes_shortcut import PetlyukColumn, SideRectifierColumn, SideStripperColumn, ideal_package, methods
from tests.antoine import Antoine
from tests.methods.test_sequences import BOILUPS, EXAMPLES, TABLE_1, TABLE_2
from tests.support import ATM, BTC, assert_refused, coupled_column, flows, flowsheet, solved, worst_residual
from tests.unit_models.test_fug import ALKANES, constant_alpha

KINDS = {"side_stripper": SideStripperColumn, "side_rectifier": SideRectifierColumn, "petlyuk": PetlyukColumn}
PRODUCTS = ("distillate", "side_product", "bottoms")
SHARP = {"light_key_recovery": 1 - 1e-7, "heavy_key_recovery": 1 - 1e-7}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))


def with_alpha(kind, feed, alpha, keys, q, loss=1e-7, **options):
    names = ALKANES[: len(feed)]
    options["relative_volatility"] = dict(zip(names, alpha, strict=True))
    return solved(
        coupled_column(flowsheet(names), kind, feed, [names[k] for k in keys], {"q": q}, loss, **options)
    )


@pytest.mark.parametrize(("feed", "alpha", "keys", "q", "_", "expected", "__"), EXAMPLES)
def test_cerda_and_westerbergs_ordinary_columns(feed, alpha, keys, q, _, expected, __):
    column = constant_alpha(feed, alpha, keys, SHARP | {"q": q}, minimum_reflux_method="cerda_westerberg")
    assert column.minimum_reflux_ratio[0].value == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize("method", BOILUPS)
@pytest.mark.parametrize(("table", "tolerance"), [(0, 6e-4), (1, 0.06)])
@pytest.mark.parametrize("name", KINDS)
def test_tables(name, table, tolerance, method):
    column = with_alpha(KINDS[name], *(TABLE_1, TABLE_2)[table], minimum_reflux_method=method)
    assert column.minimum_boilup[0].value == pytest.approx(BOILUPS[method][name][table], abs=tolerance)


@pytest.mark.parametrize("method", BOILUPS)
@pytest.mark.parametrize(("table", "tolerance"), [(0, 6e-4), (1, 0.06)])
@pytest.mark.parametrize("name", ["direct", "indirect"])
@pytest.mark.one_case_in(2)
def test_tables_of_the_plain_sequences(name, table, tolerance, method):
    feed, alpha, keys, q = (TABLE_1, TABLE_2)[table]
    splits, boilup = [keys[:2], keys[1:]][:: 1 if name == "direct" else -1], 0
    for pair in splits:
        # The paper's figures for its second table take θ as 2 in the direct sequence's second column, else 0.
        theta = 2 * (table == 1 and name == "direct" and pair == splits[1])
        column = constant_alpha(
            feed, alpha, pair, SHARP | {"q": q}, minimum_reflux_method=method, cerda_westerberg_theta=theta
        )
        boilup += (column.minimum_reflux_ratio[0].value + 1) * flows(column.distillate).sum() - (1 - q) * sum(
            feed
        )
        feed, q = flows(column.bottoms if name == "direct" else column.distillate), 1
    expected = BOILUPS[method][name][table]
    assert boilup == pytest.approx(expected, abs=0.5 if expected == 101 else tolerance)


@pytest.mark.parametrize("method", BOILUPS)
@pytest.mark.parametrize("name", KINDS)
def test_agrees_with_the_methods_when_non_keys_lie_between_the_keys(name, method):
    case = [20, 5, 30, 5, 30, 10], [6, 4, 3, 2, 1, 0.7], (0, 2, 4)
    column = with_alpha(KINDS[name], *case, 0.7, 0.03, minimum_reflux_method=method)
    losses = dict.fromkeys(SHARP, 0.97) | dict.fromkeys(
        ["middle_key_to_distillate", "middle_key_to_bottoms"], 0.03
    )
    expected = methods.sequence_minimum_boilup(name, *case, q=0.7, method=method, **losses)
    assert column.minimum_boilup[0].value == pytest.approx(expected.minimum_boilup, rel=1e-6)
    assert flows(column.side_product) == pytest.approx(expected.side_product, rel=1e-6)
    if name == "petlyuk":
        assert column.governing_half() == expected.governing_half


@each_kind
def test_balances_close_and_the_model_is_sound(kind):
    mixture, feed = Antoine(BTC), np.array([40.0, 30, 30])
    column = solved(coupled_column(flowsheet(mixture.package()), kind, temperature=380))
    products = [flows(column.component(name)) for name in PRODUCTS]
    assert sum(products) == pytest.approx(feed, abs=1e-6)
    heat = sum(
        v[0].value for v in column.component_objects(descend_into=False) if v.local_name.endswith("_duty")
    )
    leaving = sum(mixture.liquid_enthalpy(p, mixture.temperature(p, ATM), ATM) for p in products)
    assert mixture.enthalpy(feed, 380, ATM) + heat == pytest.approx(leaving, abs=1)

    liquid, vapor = (
        {s: var[0, s].value for s in column.sections} for var in (column.section_liquid, column.section_vapor)
    )
    assert min(*liquid.values(), *vapor.values()) > 0
    assert [vapor["top"] - liquid["top"], liquid["bottom"] - vapor["bottom"]] == pytest.approx(
        [products[0].sum(), products[2].sum()]
    )
    assert column.boilup[0].value == pytest.approx(vapor["bottom"] + vapor.get("stripper", 0))
    assert column.boilup[0].value > column.minimum_boilup[0].value

    assert_units_consistent(column)
    DiagnosticsToolbox(column.model()).assert_no_structural_warnings(ignore_evaluation_errors=True)
    column.report(ostream=(text := StringIO()))
    assert "section_stages[top]" in text.getvalue()
    new = coupled_column(flowsheet(mixture.package()), kind, temperature=350).model()
    from_json(new, sd=to_json(column.model(), return_dict=True))
    assert worst_residual(new) < 1e-4


@each_kind
@pytest.mark.parametrize("third", ["reflux_ratio", "number_of_stages", "boilup"])
@pytest.mark.one_case_in(2)
def test_purities_give_back_the_design(kind, third):
    first = solved(
        coupled_column(flowsheet(), kind, specs={"light_key_recovery": 0.97, "middle_key_to_bottoms": 0.004})
    )
    specs = dict.fromkeys([*SHARP, "middle_key_to_distillate", "middle_key_to_bottoms", "reflux_factor"])
    for product, members in zip(PRODUCTS, (BTC[:1], BTC[:2], BTC[2:]), strict=True):
        specs[f"{product}_mole_frac"] = {
            j: first.component(f"{product}_mole_frac")[0, j].value for j in members
        }
    second = solved(coupled_column(flowsheet(), kind, specs=specs | {third: first.component(third)[0].value}))
    for name in ("light_key_recovery", "middle_key_to_bottoms", "reflux_factor"):
        assert second.component(name)[0].value == pytest.approx(first.component(name)[0].value, rel=1e-5)


@each_kind
def test_other_condensers_with_gas_and_residue(kind):
    m = flowsheet(ideal_package(["hydrogen", *BTC, "biphenyl"], nonvolatiles=["biphenyl"]))
    column = coupled_column(
        m, kind, (2, 40, 30, 30, 4), BTC, temperature=360, condenser_type=CondenserType.partialCondenser
    )
    assert [flows(solved(column).distillate)[0], flows(column.bottoms)[-1]] == pytest.approx([2, 4])

    options = {
        "condenser_temperature_spec": TemperatureSpec.customTemperature,
        "specs": {"condenser_temperature": 320},
    }
    cold, warm = (
        solved(coupled_column(flowsheet(), kind, **options)),
        solved(coupled_column(flowsheet(), kind)),
    )
    assert cold.boilup[0].value == pytest.approx(warm.boilup[0].value)
    assert cold.reflux_ratio[0].value < 0.95 * warm.reflux_ratio[0].value


@pytest.mark.parametrize(
    ("kind", "specs", "message"),
    [
        (
            PetlyukColumn,
            {"middle_key_to_distillate": 0.5, "middle_key_to_bottoms": 0.6},
            "none for the side product",
        ),
        (
            PetlyukColumn,
            {"middle_key_to_distillate": 0.8},
            "middle_key_to_distillate 0.8 is out of this arrangement's reach",
        ),
        (
            SideStripperColumn,
            {"light_key_recovery": 0.99999, "middle_key_to_bottoms": 0.2, "heavy_key_recovery": 0.8},
            "light_key_recovery 0.99999 is out of",
        ),
        (
            SideRectifierColumn,
            {"reflux_factor": None, "reflux_ratio": 0.5},
            "reflux_ratio 0.50 is below the minimum",
        ),
        (SideRectifierColumn, {"reflux_factor": 1}, "raise it above 1"),
        (
            PetlyukColumn,
            {"middle_key_to_bottoms": None, "side_product_mole_frac": {"toluene": 0.9999}},
            r"cannot meet side_product_mole_frac\[toluene\] 0.9999 .the nearest",
        ),
    ],
)
def test_impossible_specifications(kind, specs, message):
    assert_refused(coupled_column(flowsheet(), kind, specs=specs), message)


def test_keys_out_of_order():
    assert_refused(
        coupled_column(flowsheet(), PetlyukColumn, keys=("benzene", "cumene", "toluene")), "swap the keys"
    )
