"""The plots show the numbers that they are given."""

import pytest
from matplotlib.figure import Figure
from pyomo.environ import Objective, value

from idaes_shortcut import activity_package, boundary_value, compare, feed_stage_sensitivity, methods, plots
from tests.costing.test_rigorous_optimum import costed, freed
from tests.support import ATM, everything, flowsheet, fug_column, solve, solved
from tests.unit_models.mesh.support import btc_column
from tests.unit_models.test_binary import binary


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def model():
    return solved(fug_column(flowsheet())).model()


def lines(ax):
    return {line.get_label(): list(line.get_ydata()) for line in ax.lines}


@pytest.mark.parametrize(
    ("plot", "options", "label", "name"),
    [
        (plots.temperature_profile, {}, "temperature", "temperature"),
        (plots.flow_profile, {}, "vapour", "vapor_flow"),
        (plots.composition_profile, {}, "toluene", "x[toluene]"),
        (plots.composition_profile, {"phase": "vapor", "log": True}, "cumene", "y[cumene]"),
    ],
)
def test_profiles(model, ax, plot, options, label, name):
    assert plot(model.fs.column, ax, **options) is ax
    assert lines(ax)[label] == pytest.approx(compare(model.fs.column).profiles[name].tolist())


def test_feed_stage_sensitivity(model, ax):
    frame = feed_stage_sensitivity(model.fs.column)
    drawn = lines(plots.feed_stage_sensitivity(frame, ax))
    assert drawn["bottoms: cumene"] == pytest.approx(frame["bottoms_mole_frac[cumene]"].tolist())
    assert drawn["distillate: benzene + toluene"] == pytest.approx(
        (1 - frame["distillate_mole_frac[cumene]"]).tolist()
    )


def test_reflux_vs_stages(model, ax):
    column = model.fs.column
    assert (
        lines(plots.reflux_vs_stages(column, ax))["same recoveries"]
        == column.reflux_vs_stages().reflux_ratio.tolist()
    )


def test_hengstebeck(model, ax):
    assert lines(plots.hengstebeck(model.fs.column, ax))["keys"] == pytest.approx([19, 1 / 19])


@pytest.mark.parametrize("log", [False, True])
def test_mccabe_thiele_of_a_column(ax, log):
    column = solved(binary())
    steps = lines(plots.mccabe_thiele(column, ax, log=log))["stages"]
    assert steps[0] == pytest.approx(0.98)
    assert len(steps) // 2 == pytest.approx(column.number_of_stages[0].value, abs=1)
    assert "1" in [text.get_text() for text in ax.texts]


def test_minimum_vapor_diagram(ax):
    diagram = methods.minimum_vapor_diagram([1, 1, 1, 1], [2, 8, 4, 1], q=0.5)
    outline = lines(plots.minimum_vapor_diagram(diagram, ax))["sharp splits"]
    assert outline[1::2] == pytest.approx([vapor / 4 for _, vapor in diagram.peaks])
    assert [outline[0], outline[-1]] == [0, 0.5]


def test_feeds_and_draws_are_marked_on_a_mesh_columns_profile(ax):
    feeds = {"feed": (7, [40, 30, 30], 375), "recycle": (3, [10, 5, 1], 360)}
    column = btc_column({("draw_flow", "side"): 15}, feeds=feeds, liquid_draws={"side": 5})
    column.initialize()
    plots.temperature_profile(column, ax)
    assert lines(ax)["temperature"] == column.profiles().temperature.tolist()
    (above,) = ax.child_axes
    marks = {label.get_text(): label.get_position()[0] for label in above.get_xticklabels()}
    assert marks == {"feed": 7, "recycle": 3, "side": 5}


def test_cost_vs_stages_marks_the_optimum_that_the_solver_finds(ax):
    column = costed(fug_column(m := flowsheet(), has_sizing=True))
    smooth = freed(column)
    before = everything(m)
    plots.cost_vs_stages(column, smooth, ax=ax)
    assert everything(m) == before
    m.cost = Objective(expr=m.fs.costing.total_annualized_cost)
    solve(m)
    shortcut, _, _, cheapest = ax.lines
    assert cheapest.get_ydata()[0] == pytest.approx(value(m.cost) / 1e3, rel=1e-3)
    assert cheapest.get_xdata()[0] == pytest.approx(smooth.number_of_stages[0].value, rel=0.06)
    assert min(abs(shortcut.get_xdata() - column.number_of_stages[0].value)) < 1e-6


def test_txy_shows_both_boiling_points_and_the_azeotrope(ax):
    plots.txy(flowsheet(activity_package(["ethanol", "water"])).fs.props, ATM, ax)
    bubble, _, azeotrope = lines(ax).values()
    assert (bubble[0], bubble[-1], azeotrope[0]) == pytest.approx((373.12, 351.45, 351.3), abs=0.25)


def test_a_residue_curve_map_has_its_boundary_and_every_temperature(ax):
    plots.residue_curve_map(flowsheet(activity_package(["methanol", "ethanol", "water"])).fs.props, ATM, ax)
    assert {"distillation boundary", "saddle", "stable node", "unstable node"} <= lines(ax).keys()
    assert sum(text.get_text().endswith(" K") for text in ax.texts) == 4


def test_boundary_value_draws_both_profiles(ax):
    feed, products = {"benzene": 0.4, "toluene": 0.3, "cumene": 0.3}, {"benzene": 0.95, "cumene": 1e-4}
    design = boundary_value(flowsheet().fs.props, ATM, feed, products, {"benzene": 0.02}, reflux_factor=1.5)
    assert f"{design.number_of_stages:.1f} stages" in plots.boundary_value(design, ax).get_title()
    assert lines(ax)["stripping profile"][0] == pytest.approx(0.02 * 3**0.5 / 2)
