"""What a MESHColumn refuses, and how it says so."""

import re

import pytest
from idaes.core.util.exceptions import ConfigurationError, InitializationError
from idaes.models_extra.column_models.condenser import TemperatureSpec

from idaes_shortcut import MESHColumn, ideal_package
from tests.support import BTC, assert_refused, flowsheet
from tests.unit_models.mesh.support import FREE, PARTIAL, absorber, btc_column, entry

TOP, BOTTOM = ("distillate_mole_frac", "benzene"), ("bottoms_mole_frac", "benzene")
SIDE, HEAT = ("draw_flow", "side"), ("exchanger_duty", "heater")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"feeds": {"feed": 11}}, "the stage of 'feed' is 11: choose from 1 to 10"),
        ({"liquid_draws": {"side": 0}}, "the stage of 'side' is 0: choose from 1 to 10"),
        ({"vapor_draws": {"side": 2.5}}, "is 2.5: give a whole number"),
        ({"side_exchangers": {"heater": "top"}}, "is 'top': choose from"),
        ({"number_of_stages": None}, "number_of_stages is None"),
        ({"number_of_stages": 1, "condenser_type": PARTIAL}, "choose from 2 to"),
        ({"feeds": {}}, "pass {name: stage}"),
        ({"feeds": [5]}, "pass {name: stage}"),
        ({"liquid_draws": {"feed": 3}}, "'feed' is used twice, in feeds and liquid_draws"),
        ({"liquid_draws": {"side": 3}, "side_exchangers": {"side": 4}}, "used twice"),
        ({"liquid_draws": {"side draw": 3}}, "cannot be a name"),
        *(
            ({kind: {name: 3}}, f"{name!r} is taken by the unit")
            for kind, name in [
                ("feeds", "bottoms"),
                ("feeds", "stage"),
                ("feeds", "reflux_ratio"),
                ("feeds", "report"),
                ("liquid_draws", "confined"),
                ("vapor_draws", "log"),
                ("vapor_draws", "height"),
                ("side_exchangers", "reboiler"),
            ]
        ),
        ({"condenser_type": None}, "stage 1 would have no liquid"),
        ({"has_reboiler": False}, "stage 10 would have no vapour"),
        ({"side_exchangers": {"heater": 10}}, "has a duty of its own"),
        ({"collocation_points": 0}, "collocation_points is 0"),
    ],
    ids=str,
)
def test_bad_options(options, message):
    m = flowsheet(BTC[:2])
    usual = {"number_of_stages": 10, "feeds": {"feed": 5}, "has_sizing": True}
    with pytest.raises(ConfigurationError, match=message):
        m.fs.column = MESHColumn(property_package=m.fs.props, **usual | options)


HOT = {"feeds": {"feed": (5, [40, 30, 30], 430)}}
DRYING = {
    "liquid draw": (btc_column, SIDE, 50, {"reflux_ratio": 0.8}, {"liquid_draws": {"side": 3}}),
    "the same, by collocation": (
        btc_column, SIDE, 50, {"reflux_ratio": 0.8}, {"liquid_draws": {"side": 3}, "collocation_points": 4}
    ),
    "oil draw": (absorber, SIDE, 90, {}, {"liquid_draws": {"side": 3}}),
    "gas draw": (absorber, SIDE, 120, {}, {"vapor_draws": {"side": 3}}),
    "gas draw at the top": (absorber, SIDE, 120, {}, {"vapor_draws": {"side": 1}}),
    "side heater": (btc_column, HEAT, 5e6, {}, {"side_exchangers": {"heater": 8}}),
    "hot feed": (btc_column, "reflux_ratio", 0.5, {}, HOT),
}  # fmt: skip


@pytest.mark.parametrize("case", DRYING)
@pytest.mark.one_case_in(2)
def test_the_limit_of_a_dry_stage_is_true(case):
    make, key, given, specs, options = DRYING[case]
    column = make(specs | {key: given}, **options)
    name = key if isinstance(key, str) else rf"{key[0]}\[{key[1]}\]"
    assert_refused(column, rf"{name} .* dries up, with no (liquid|vapour) left: (lower|raise) it, or")
    with pytest.raises(InitializationError) as refusal:
        column.initialize()
    limit = float(re.search(r"about ([-+\de.]*\d)", str(refusal.value))[1])
    inside = 0.99 if given > limit else 1.01
    entry(column, key).fix(limit * inside)
    column.initialize()
    entry(column, key).fix(limit / inside)
    assert_refused(column, "dries up")


@pytest.mark.parametrize(
    ("specs", "options", "message"),
    [
        (FREE | {TOP: 0.9999, BOTTOM: 1e-4}, {}, "0.9999 .* beyond what 10 stages give at total reflux"),
        ({"reflux_ratio": None, TOP: 0.999}, {"collocation_points": 3}, "at total reflux, so add stages"),
        (
            FREE | {TOP: 0.9999},
            {"stages": 4, "feeds": {"feed": (4, [40, 30, 30], 410)}, "has_reboiler": False},
            "4 stages give at total reflux",
        ),
        (
            {"distillate_to_feed": None, TOP: 0.9999},
            {},
            r"cannot meet distillate_mole_frac\[benzene\] 0.9999",
        ),
        ({"reflux_ratio": None, "reboiler_duty": 5e5}, {}, "reboiler_duty 500000 .* would dry up"),
        ({"distillate_to_feed": None, "reboiler_temperature": 450}, {}, r"450 \(the nearest found is 425.5"),
        ({"reflux_ratio": None, "distillate_to_feed": 0.6, TOP: 0.9}, {}, "breaks the material balance"),
        (FREE | {TOP: 0.3, BOTTOM: 0.2}, {}, "breaks the material balance"),
        ({SIDE: 70}, {"vapor_draws": {"side": 8}}, "110, which is not less than the feeds bring, 100"),
        ({SIDE: -5}, {"vapor_draws": {"side": 8}}, r"draw_flow\[side\] -5 is not above 0"),
        ({"reflux_ratio": None, TOP: 0.9}, {"feeds": {"feed": (5, [0, 50, 50], 375)}}, "no feed brings any"),
        ({"murphree_efficiency": 70}, {}, "such as 0.7, not a percentage"),
        ({"top_pressure": 2e5}, {}, "top_pressure 200000 is above bottom_pressure 101325"),
        ({"reflux_ratio": None}, {}, "too few.* distillate_to_feed. Fix 1 of: reflux_ratio"),
        ({"boilup_ratio": 2}, {}, "1 specification too many"),
        ({"number_of_stages": 20}, {}, "fix it at 10, or build the column with collocation_points"),
        ({("location", "feed"): 12}, {"collocation_points": 3}, "feed on stage 12"),
        (
            {"condenser_temperature": 370},
            {"condenser_temperature_spec": TemperatureSpec.customTemperature},
            "370.00 is above the distillate's bubble point, 35",
        ),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_impossible_specifications(specs, options, message):
    assert_refused(btc_column(specs, **options), message)


def test_an_absorber_with_no_gas_or_too_little_oil():
    assert_refused(absorber(gas=(0, 10, 10)), "dries up, with no vapour left: feed more vapour")
    assert_refused(
        absorber(oil=(0, 0, 1), temperature=380), "dries up, with no liquid left: feed more liquid"
    )


def test_components_that_stay_in_one_phase_need_a_way_out():
    def column(specs=(), **options):
        package = ideal_package(["hydrogen", *BTC], nonvolatiles=["cumene"])
        return btc_column(specs, flowsheet(package), feeds={"feed": (5, [4, 36, 30, 30], 350)}, **options)

    assert_refused(column(), "cannot condense the feed's hydrogen: set condenser_type")
    for specs, message in [
        ({"distillate_to_feed": 0.02}, "leaves 2 of vapour product, but the feeds bring 4 of hydrogen"),
        ({"distillate_to_feed": 0.8}, "leaves 20 of liquid product, but the feeds bring 30 of cumene"),
        ({"reflux_ratio": None, ("distillate_mole_frac", "cumene"): 0.01}, "cumene is never in a vapour"),
    ]:
        assert_refused(column(specs, condenser_type=PARTIAL), message)
