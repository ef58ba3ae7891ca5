"""Ranks the five schemes of ``three_products`` by their total annualized cost, each at its best reflux."""

import pandas as pd
from idaes.core import UnitModelCostingBlock
from pyomo.environ import Objective, assert_optimal_termination, value

from flowsheet_examples.three_products import COUPLED, PLAIN, build, initialize
from idaes_shortcut import DouglasCosting, get_solver


def main() -> pd.DataFrame:
    rows = {}
    for scheme in (*COUPLED, *PLAIN):
        m, columns = build(scheme, has_sizing=True)
        m.fs.costing = DouglasCosting()
        for column in columns:
            column.tray_efficiency.fix(0.6)
            column.costing = UnitModelCostingBlock(flowsheet_costing_block=m.fs.costing)
        initialize(columns)

        for column in columns:
            column.reflux_factor.unfix()
        m.objective = Objective(expr=m.fs.costing.total_annualized_cost)
        assert_optimal_termination(get_solver().solve(m))
        rows[scheme] = {
            "reflux factor": " and ".join(f"{value(column.reflux_factor[0]):.2f}" for column in columns),
            "capital (k$)": round(value(m.fs.costing.total_capital_cost) / 1e3),
            "operating (k$/year)": round(value(m.fs.costing.total_operating_cost) / 1e3),
            "total (k$/year)": round(value(m.objective) / 1e3),
        }
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values("total (k$/year)")
    print(table.to_string())
    return table


if __name__ == "__main__":
    main()
