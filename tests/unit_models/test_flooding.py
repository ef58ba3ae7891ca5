"""Fair's diameter, the warning of flooding, and the vapour on which a column is sized."""

import pytest
from idaes.core.util.exceptions import ConfigurationError
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import Objective, units, value
from pyomo.util.check_units import assert_units_consistent
from thermo import Chemical

from idaes_shortcut import compare, cubic_package, methods
from idaes_shortcut.unit_models._parts.builders.sizing import sizing_warnings
from tests.antoine import Antoine
from tests.costing.reference import KINDS, boilup, costed, sized
from tests.support import ATM, BTC, btx_flowsheet, flowsheet, solve, solved, specify

SHARP = {"light_key_recovery": 0.99, "heavy_key_recovery": 0.99}


def initialized(*arguments, **options):
    (column := sized(*arguments, **options)).initialize()
    return column


def cautions(column):
    return " ".join(sizing_warnings(column, 0))


def test_a_propylene_splitter_floods_at_douglass_diameter_and_not_at_fairs():
    names = ["propylene", "propane"]
    douglas, fair = (
        initialized(
            "fug", SHARP, flowsheet(cubic_package(names)), feed=(60, 40), keys=names, pressure=18e5, **option
        )
        for option in ({}, {"diameter_method": "fair"})
    )
    assert "The column would flood" in cautions(douglas)
    assert f"80% needs {fair.diameter[0].value:.2f} m" in cautions(douglas)
    assert cautions(fair) == ""

    # The bottoms are nearly pure propane, whose saturated vapour has 40.5 kg/m³ at 18 bar.
    propane = Chemical("propane", T=fair.reboiler_temperature[0].value, P=19e5)
    vapor = fair.reboiler_duty[0].value / propane.Hvap
    liquid = vapor + value(fair.bottoms.flow_mol[0]) * propane.MW / 1000
    velocity = methods.fair_flooding_velocity(liquid, vapor, propane.rhol, 40.5, propane.sigma)
    assert fair.diameter[0].value == pytest.approx(methods.fair_diameter(vapor, 40.5, velocity), rel=0.04)


@pytest.mark.parametrize("kind", KINDS)
def test_an_ordinary_column_is_quiet_and_either_method_gives_much_the_same(kind):
    douglas, fair = (initialized(kind, diameter_method=method) for method in ("douglas", "fair"))
    assert cautions(douglas) == cautions(fair) == ""
    for index, diameter in douglas.diameter.items():
        assert 0.8 < fair.diameter[index].value / diameter.value < 1


def test_the_warning_starts_at_flooding():
    flooded = initialized("fug", {"flooding_fraction": 1}, diameter_method="fair").diameter[0].value
    column = initialized()
    limit = column.f_factor[0].value * (column.diameter[0].value / flooded) ** 2
    for fraction in (0.98, 1.02):
        specify(column, f_factor=fraction * limit)
        column.initialize()
        assert ("102% of Fair's" in cautions(column)) == bool(cautions(column)) == (fraction > 1)


@pytest.mark.parametrize(
    ("method", "specs", "message"),
    [
        ("douglas", {"flooding_fraction": 0.7}, "flooding_fraction has no effect"),
        ("fair", {"f_factor": 1}, "f_factor has no effect"),
        ("fair", {"tray_spacing": 24}, "Fair's chart covers"),
    ],
)
def test_a_doubtful_input_is_named(method, specs, message):
    assert message in cautions(initialized("binary", specs, diameter_method=method))


def test_a_solver_trades_tray_spacing_against_diameter():
    column = solved(costed(sized("binary", diameter_method="fair")))
    assert_units_consistent(column.diameter_equation)
    before = column.diameter[0].value, value(column.costing.capital_cost)
    column.tray_spacing.unfix()
    column.tray_spacing.setlb(0.3)
    column.model().cost = Objective(expr=column.costing.capital_cost)
    solve(column.model())
    assert column.tray_spacing[0].value < 0.5
    assert column.diameter[0].value > 1.1 * before[0]
    assert value(column.costing.capital_cost) < before[1]


def test_other_units_and_estimated_densities_give_the_same_diameter():
    expected = initialized("binary", diameter_method="fair").diameter[0].value
    imperial, bare = (Antoine(BTC[:2]).package() for _ in range(2))
    imperial["base_units"] |= {"length": units.ft, "mass": units.lb}
    pressure = units.convert_value(ATM, units.Pa, units.lb / units.ft / units.s**2)
    column = initialized("binary", m=flowsheet(imperial), pressure=pressure, diameter_method="fair")
    assert column.diameter[0].value * 0.3048 == pytest.approx(expected)
    column = initialized("binary", m=btx_flowsheet(), diameter_method="fair")
    assert column.diameter[0].value == pytest.approx(expected, rel=0.04)

    class SurfaceTension:
        @staticmethod
        def return_expression(state, phase):
            return 0.002 * units.N / units.m

    bare["phases"]["Liq"]["surf_tens_phase"] = SurfaceTension
    column = initialized("binary", m=flowsheet(bare), diameter_method="fair")
    assert column.diameter[0].value == pytest.approx(expected * (0.02 / 0.002) ** 0.1, rel=0.03)


def test_an_unknown_method_is_refused():
    with pytest.raises(ConfigurationError, match="choose from 'douglas', 'fair'"):
        sized(diameter_method="Fair's")


@pytest.mark.parametrize(
    ("names", "feed", "keys", "options"),
    [
        (
            ["hydrogen", "methane", "benzene", "toluene"],
            (1, 4, 60, 35),
            ("methane", "benzene"),
            {"temperature": 320, "pressure": 1e6, "condenser_type": CondenserType.partialCondenser},
        ),
        (["methanol", "water"], (40, 60), ("methanol", "water"), {}),
        (
            ["propane", "butane", "hexane", "decane"],
            (30, 30, 20, 20),
            ("propane", "butane"),
            {"pressure": 15e5},
        ),
    ],
)
def test_the_ends_have_the_rigorous_vapour(names, feed, keys, options):
    column = initialized("fug", SHARP, flowsheet(names), feed=feed, keys=keys, **options)
    rigorous = compare(column).profiles.vapor_flow.to_numpy()
    top = value(column.describe_shells(0)["main"].places["top"].vapor)
    assert top == pytest.approx(rigorous[1], rel=0.01)
    # Near a critical point the estimate errs high, which is the safe side.
    assert 0.98 < boilup(column) / rigorous[-1] < (1.15 if "decane" in names else 1.08)
