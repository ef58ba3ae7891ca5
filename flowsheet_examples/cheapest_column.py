"""Finds, rigorously, the cheapest stages, feed stage and pressure for the column of ``least_cost``."""

from typing import Any

import pandas as pd
from matplotlib import pyplot
from pyomo.environ import assert_optimal_termination, value

from flowsheet_examples.least_cost import build, optimise
from idaes_shortcut import get_solver, plots, replace_with_rigorous


def results(column: Any, feed_stage: Any) -> dict[str, float]:
    return {
        "stages": value(column.number_of_stages[0]),
        "feed stage": value(feed_stage),
        "condenser pressure (bar)": value(column.condenser_pressure[0]) / 1e5,
        "condenser temperature (K)": value(column.condenser_temperature[0]),
        "reflux ratio": value(column.reflux_ratio[0]),
        "reboiler duty (MW)": value(column.reboiler_duty[0]) / 1e6,
        "cost (k$/year)": value(column.model().objective) / 1e3,
    }


def main() -> tuple[Any, pd.DataFrame]:
    m, table = build(diameter_method="fair"), {}  # at this pressure, Douglas's diameter would flood
    shortcut = m.fs.column
    optimise(m)
    table["shortcut"] = results(shortcut, shortcut.feed_stage[0])

    # The objective and the pressure drop follow to each new column, and the pressure stays free.
    smooth = replace_with_rigorous(shortcut, "smooth", model="collocation")
    smooth.number_of_stages.unfix()
    smooth.location.unfix()
    assert_optimal_termination(get_solver().solve(m))
    table["collocation"] = results(smooth, smooth.location[0, "feed"])
    plots.cost_vs_stages(shortcut, smooth)

    final = replace_with_rigorous(smooth, "final", model="mesh")
    assert_optimal_termination(get_solver().solve(m))
    table["whole stages"] = results(final, final.location[0, "feed"])

    frame = pd.DataFrame(table)
    print(frame.to_string(float_format="{:.5g}".format))
    return m, frame


if __name__ == "__main__":
    main()
    pyplot.show()
