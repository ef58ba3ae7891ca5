"""The examples that optimise a cost, and the plot of cost against reflux."""

import numpy as np
import pytest
from matplotlib import pyplot
from pyomo.environ import Constraint, value

from flowsheet_examples import least_cost, three_products_by_cost
from idaes_shortcut import plots
from tests.costing.reference import costed, sized
from tests.support import everything, flowsheet, specify


def design(m):
    column = m.fs.column
    return column.reflux_factor[0].value, column.condenser_pressure[0].value, value(m.objective)


def curves(ax):
    return {line.get_label().split(",")[0]: line.get_xydata() for line in ax.lines}


def test_least_cost_is_found_from_any_start_and_a_scan_confirms_it(capsys):
    m = least_cost.main()
    factor, pressure, least = best = design(m)
    assert f"{least:,.0f} at the optimum" in capsys.readouterr().out
    assert curves(pyplot.gca())["total"][:, 1].min() == pytest.approx(least / 1e3)

    for start in ((1.05, 8e5), (3, 14e5)):
        least_cost.optimise(other := least_cost.build(*start))
        assert design(other) == pytest.approx(best, rel=1e-4)

    costs = {}
    for point in [
        (factor, 0.98),
        (factor, 1.02),
        *((f, 1) for f in (1.02, factor - 0.01, factor, factor + 0.01, 1.2, 2)),
    ]:
        specify(m.fs.column, reflux_factor=point[0], condenser_pressure=point[1] * pressure)
        m.fs.column.initialize()
        costs[point] = value(m.objective)
    assert min(costs, key=costs.get) == (factor, 1)
    assert costs[factor, 1] == pytest.approx(least)


def test_three_products_by_cost():
    table = three_products_by_cost.main()
    capital, operating, total = (table[name] for name in table.columns[1:])
    assert len(table) == 5
    assert total.is_monotonic_increasing
    assert table.index[0] == operating.idxmin() == "petlyuk"
    assert total.tolist() == pytest.approx((capital / 3 + operating).tolist(), abs=1.2)
    factors = table["reflux factor"].str.split(" and ").explode().astype(float)
    assert factors.between(1.02, 1.25).all()  # all start at 1.3


@pytest.mark.parametrize("kind", ["binary", "rectifier"])
def test_the_plot_shows_what_the_column_would_cost(kind):
    column = costed(sized(kind))
    column.initialize()
    before, ax = everything(column.model()), pyplot.subplots()[1]
    assert plots.cost_vs_reflux(column, ax) is ax
    assert everything(column.model()) == before
    drawn = curves(ax)
    assert drawn["this design"][0] == pytest.approx(
        [1.3, value(column.flowsheet().costing.total_annualized_cost) / 1e3]
    )
    assert drawn["total"][[0, -1], 0] == pytest.approx([1.01, 2])
    for row in (0, -1):
        column.reflux_factor.fix(drawn["total"][row, 0])
        column.initialize()
        assert drawn["capital"][row, 1] == pytest.approx(column.costing.capital_cost.value / 3e3)
        assert drawn["operating"][row, 1] == pytest.approx(column.costing.variable_operating_cost.value / 1e3)


def test_the_plot_is_the_same_however_the_design_was_specified():
    column = costed(sized())
    column.initialize()
    usual = curves(plots.cost_vs_reflux(column))["total"]
    specify(column, reflux_factor=None, light_key_recovery=None, tray_spacing=None)
    for var in (column.height, column.distillate.flow_mol, column.costing.capital_cost):
        var.fix()
    column.flowsheet().costing.cooling_water_outlet_temperature.unfix()
    column.number_of_stages.setub(column.number_of_stages[0].value)
    column.reflux_ratio.setlb(column.reflux_ratio[0].value)
    column.costing.budget = Constraint(expr=column.costing.variable_operating_cost <= 1e7)
    before = everything(column.model())
    assert curves(plots.cost_vs_reflux(column))["total"] == pytest.approx(usual)
    assert everything(column.model()) == before


def test_the_plot_ends_where_the_boilup_runs_out():
    column = costed(
        sized("binary", {"q": 0, "light_key_recovery": 0.4, "heavy_key_recovery": 0.9, "reflux_factor": 2.5})
    )
    column.initialize()
    operating = curves(plots.cost_vs_reflux(column))["operating"]
    assert np.all(np.diff(operating[:, 1]) > 0)
    assert operating[0, 1] > 0
    assert 1.1 < operating[0, 0] < 2.5


def test_what_cannot_be_plotted_is_refused():
    easy = {"heavy_key_recovery": 0.5, "light_key_recovery": 0.8, "reflux_factor": None, "reflux_ratio": 0.2}
    cold = sized(m=flowsheet(["butane", "pentane"]), feed=(50, 50), keys=("butane", "pentane"))
    cold.initialize()
    with pytest.raises(ValueError, match="too cold"):
        plots.cost_vs_reflux(costed(cold))
    for column, message in [
        (sized(), "DouglasCosting"),
        (costed(sized("edmister")), "needs a reflux_factor"),
        (costed(sized(specs=easy)), "too easy"),
    ]:
        with pytest.raises(ValueError, match="not solved"):
            plots.cost_vs_reflux(column)
        column.initialize()
        with pytest.raises(ValueError, match=message):
            plots.cost_vs_reflux(column)
