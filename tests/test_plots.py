"""The plots show the numbers that they are given."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pyomo.environ import Objective, value

from flowsheet_examples.ethanol_water import DATA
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
    assert ax.get_title().startswith("benzene / toluene")
    assert "measured" not in lines(ax)


def marked(ax, start):
    """The points of each line whose label starts so."""
    return [line.get_xydata() for line in ax.lines if line.get_label().startswith(start)]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("data", [DATA, tuple(zip(*DATA, strict=True)), pd.DataFrame(DATA)])
def test_mccabe_thiele_shows_its_components_its_data_and_a_tangent_pinch(ax, data, log):
    design = methods.mccabe_thiele(data, 0.2, 0.83, 0.002, reflux_factor=1.5)
    plots.mccabe_thiele(design, ax, log=log, names=("ethanol", "water"))
    assert ax.get_title().startswith("ethanol / water")
    assert "ethanol in the liquid" in ax.get_xlabel()
    assert marked(ax, "measured")[0] == pytest.approx(np.array(DATA))
    ((x, y),) = marked(ax, "tangent pinch")[0]
    (limit,) = marked(ax, "lines at minimum reflux")
    assert np.interp(x, *limit.T) == pytest.approx(y) == design.equilibrium(x)
    assert (limit[:, 1] <= design.equilibrium(limit[:, 0]) + 1e-9).all()


@pytest.mark.parametrize(("q", "pinch"), [(1, [0.5, 0.75]), (0, [0.25, 0.5])])
def test_mccabe_thiele_shows_a_feed_pinch(ax, q, pinch):
    plots.mccabe_thiele(methods.mccabe_thiele(3, 0.5, 0.95, 0.05, q=q, reflux_factor=1.3), ax)
    assert marked(ax, "feed pinch")[0][0] == pytest.approx(pinch)
    assert not marked(ax, "measured")


@pytest.mark.parametrize("q", [1, 0])
def test_mccabe_thiele_shows_no_pinch_where_the_reflux_or_the_boilup_runs_out_first(ax, q):
    plots.mccabe_thiele(methods.mccabe_thiele(10, 0.5, 0.8, 0.2, 2, q=q), ax)
    assert [label for label in lines(ax) if "pinch" in label or "minimum" in label] == []


@pytest.mark.parametrize("names", ["AB", ["ethanol"]])
def test_mccabe_thiele_needs_two_names(ax, names):
    with pytest.raises(ValueError, match="give two, the light component and then the heavy"):
        plots.mccabe_thiele(methods.mccabe_thiele(3, 0.5, 0.95, 0.05, 2), ax, names=names)


def test_minimum_vapor_diagram_labels_its_peaks(ax):
    diagram = methods.minimum_vapor_diagram([0.334, 0.333, 0.333], [3, 9, 1])
    plots.minimum_vapor_diagram(diagram, ax, names=["middle", "light", "heavy"])
    (first, low), (second, high) = diagram.peaks
    assert [text.get_text() for text in ax.texts] == [f"light / middle\n{low:.3g}", "middle / heavy\n0.993"]
    assert np.ravel([text.xy for text in ax.texts]) == pytest.approx([first, low, second, high])


def test_cost_vs_reflux_marks_the_optimum_that_the_solver_finds(ax):
    column = costed(fug_column(m := flowsheet(), has_sizing=True))
    column.initialize()
    ((factor, cost),) = marked(plots.cost_vs_reflux(column, ax), "minimum")[0]
    column.reflux_factor.unfix()
    m.cost = Objective(expr=m.fs.costing.total_annualized_cost)
    solve(m)
    assert factor == pytest.approx(column.reflux_factor[0].value, abs=0.01)
    assert cost == pytest.approx(value(m.cost) / 1e3, rel=1e-4)


def test_a_cost_that_falls_to_the_end_of_its_curve_is_not_called_a_minimum(ax):
    column = costed(fug_column(m := flowsheet(), has_sizing=True))
    m.fs.costing.steam_price.fix(50)
    column.initialize()
    plots.cost_vs_reflux(column, ax)
    assert not marked(ax, "minimum")
    assert marked(ax, "lowest in this range")[0][0] == pytest.approx(marked(ax, "total")[0][0])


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
