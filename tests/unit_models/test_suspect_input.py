"""Input that solves or fails for a reason that the user may not see gets that reason named."""

import pytest
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import Constraint

from idaes_shortcut import PetlyukColumn, SideStripperColumn, cubic_package, ideal_package
from tests.support import ATM, assert_refused, coupled_column, edmister_column, flowsheet, fug_column

BT = ("benzene", "toluene")
SHARP = {"light_key_recovery": 0.99, "heavy_key_recovery": 0.99}
PARTIAL = {"condenser_type": CondenserType.partialCondenser}


def warnings_of(column, caplog):
    caplog.clear()
    column.initialize()
    return " ".join(record.getMessage() for record in caplog.records if record.name == "idaes.shortcut")


def design(names, feed, **options):
    """A column that splits the last two components."""
    return fug_column(flowsheet(names), feed, names[-2:], SHARP, **options)


@pytest.mark.parametrize("gas", ["nitrogen", "methane", "carbon dioxide"])
def test_a_gas_under_a_total_condenser_is_named(gas, caplog, capsys):
    column = design([gas, *BT], (2, 48, 50), temperature=350)
    said = warnings_of(column, caplog)
    assert f"light gas ({gas})" in said
    assert "partial condenser" in said
    column.report()
    assert "light gas" in capsys.readouterr().out


def test_a_gas_is_named_on_a_column_without_keys(caplog):
    m = flowsheet(["nitrogen", *BT])
    column = edmister_column(m, (1, 49, 50), {"distillate_to_feed": 0.5, "reflux_ratio": 2}, temperature=350)
    assert "light gas (nitrogen)" in warnings_of(column, caplog)


def test_a_gas_is_named_where_the_distillate_has_no_bubble_point():
    m = flowsheet(cubic_package(["hydrogen", *BT], noncondensables=[]))
    column = fug_column(m, (0.2, 4.8, 95), BT, temperature=400, pressure=10e5)
    assert_refused(column, r"light gas \(hydrogen\).*partial condenser")


def test_a_partial_condenser_is_the_way_out(caplog):
    column = design(["nitrogen", *BT], (1, 49, 50), temperature=350, **PARTIAL)
    assert "light gas" not in warnings_of(column, caplog)
    assert column.number_of_stages[0].value == pytest.approx(22, abs=1.5)


@pytest.mark.parametrize(
    ("names", "feed", "options"),
    [
        (["nitrogen", "argon", "oxygen"], (78, 1, 21), {"temperature": 80}),
        (["nitrogen", "methane", "ethane"], (3, 40, 57), {"pressure": 15e5}),
        (["ethane", "propane", "butane"], (5, 45, 50), {"pressure": 17e5}),
        (["pentane", "decane", "dodecane"], (10, 40, 50), {}),
        (["hexadecane", "octadecane"], (50, 50), {"pressure": 100}),
        (["ethylbenzene", "styrene"], (50, 50), {"pressure": 4000, "temperature": 290}),
    ],
)
def test_cryogenic_vacuum_and_wide_boiling_columns_are_not_questioned(names, feed, options, caplog):
    said = warnings_of(design(names, feed, **options), caplog)
    assert "meant" not in said
    assert "light gas" not in said


@pytest.mark.parametrize(
    ("options", "question"),
    [
        ({"pressure": 1.01325}, "was bar or MPa meant? For 1.01325 bar, give 101325"),
        ({"pressure": 14.7}, "was psi or bar meant?"),
        ({"pressure": 101.325}, "was kPa or psi meant?"),
        ({"pressure": 760}, "was mmHg or kPa meant?"),
        ({"temperature": 92}, "was Celsius or Fahrenheit meant? Give 365.15"),
        ({"temperature": 198}, "365.37 for the second"),
    ],
)
def test_a_slip_of_units_is_questioned(options, question, caplog):
    assert question in warnings_of(design(list(BT), (50, 50), **options), caplog)


def test_a_slip_in_the_feed_pressure_alone_is_questioned(caplog):
    column = design(list(BT), (50, 50), temperature=300)
    column.feed.pressure.fix(ATM / 1000)
    assert "feed's pressure is 101.325 Pa" in warnings_of(column, caplog)


def test_a_refusal_questions_the_units_too():
    assert_refused(design(list(BT), (50, 50), temperature=25), "Celsius")


def test_a_gas_that_condenses_is_to_be_named_noncondensable(caplog):
    column = design(["methane", "pentane", "hexane"], (1, 49, 50), temperature=300, **PARTIAL)
    assert "name methane in the package's noncondensables" in warnings_of(column, caplog)


def test_a_noncondensable_is_not_to_be_named_again(caplog):
    m = flowsheet(ideal_package(["methane", "pentane", "hexane", "hexadecane"], noncondensables=["methane"]))
    column = fug_column(m, (5, 30, 30, 35), ("pentane", "hexane"), temperature=360, **PARTIAL)
    said = warnings_of(column, caplog)
    assert "boils over so wide a range" in said
    assert "noncondensables" not in said


@pytest.mark.parametrize("product", ["distillate", "bottoms"])
def test_a_product_beyond_the_feed(product):
    column = fug_column(flowsheet(list(BT)), (50, 50), BT, {"heavy_key_recovery": None})
    column.component(product).flow_mol.fix(120)
    assert_refused(column, "flow_mol 120 is not below 100, all that the feed brings")


def test_a_component_flow_beyond_the_feed():
    m = flowsheet(ideal_package(["benzene", "toluene", "cumene"], state_definition="FcTP"))
    column = edmister_column(m, specs={"distillate_to_feed": None})
    column.distillate.flow_mol_comp[0, "benzene"].fix(45)
    assert_refused(column, r"flow_mol_comp\[benzene\] 45 is not below 40")


def test_a_constraint_beyond_the_feed():
    m = flowsheet()
    column = coupled_column(
        m, PetlyukColumn, keys=("benzene", "toluene", "cumene"), specs={"middle_key_to_bottoms": None}
    )
    side = column.side_product
    m.fs.sales = Constraint(expr=side.flow_mol[0] * side.mole_frac_comp[0, "toluene"] == 35)
    assert_refused(column, "fs.sales asks for 35, which is not below 30")


def test_two_products_that_together_exceed_the_feed():
    free = {"middle_key_to_bottoms": None, "middle_key_to_distillate": None}
    column = coupled_column(
        flowsheet(), SideStripperColumn, keys=("benzene", "toluene", "cumene"), specs=free
    )
    column.distillate.flow_mol.fix(60)
    column.side_product.flow_mol.fix(60)
    assert_refused(column, "60 together with .* 60 breaks the material balance")


def test_a_rate_and_a_purity_that_together_exceed_the_feed():
    specs = dict.fromkeys(SHARP) | {"distillate_mole_frac": {"benzene": 0.95}}
    column = fug_column(flowsheet(list(BT)), (50, 50), BT, specs)
    column.distillate.flow_mol.fix(80)
    assert_refused(column, "breaks the material balance, as the feed brings 100 .benzene 50")
    column.distillate.flow_mol.fix(50)
    column.initialize()
    assert column.light_key_recovery[0].value == pytest.approx(0.95)
