"""TrayColumnInitializer beside TrayColumn.initialize(): ``python -m tests.benchmarks.tray_speed``."""

import logging
import time

import numpy as np
from idaes.core.solvers import get_solver as get_stock_solver
from idaes.core.util.exceptions import InitializationError
from pyomo.common.errors import ApplicationError
from pyomo.environ import check_optimal_termination

from idaes_shortcut import TrayColumnInitializer, get_solver, sharpen_vle, use_bundled_solver
from tests.support import CASES, case_column, worst_residual


def run(case, stock):
    """Whether the column converges, and the seconds to initialize and solve it."""
    column = case_column(case)
    if not stock:
        sharpen_vle(column)
    start = time.perf_counter()
    try:
        column.initialize() if stock else TrayColumnInitializer().initialize(column)
        result = (get_stock_solver if stock else get_solver)().solve(column.model())
    except (InitializationError, ApplicationError, ValueError):
        return False, time.perf_counter() - start
    seconds = time.perf_counter() - start
    return check_optimal_termination(result) and worst_residual(column) < 1e-3, seconds


if __name__ == "__main__":
    logging.disable(logging.ERROR)
    use_bundled_solver()
    # In turn on each case, so that both meet the same load on the machine.
    converged, seconds = np.array([[run(case, stock) for stock in (False, True)] for case in CASES]).T
    for row, name in enumerate(("TrayColumnInitializer", "TrayColumn.initialize()")):
        print(
            f"{name}: {converged[row].sum():.0f} of {len(CASES)}, median {np.median(seconds[row]):.1f} s, "
            f"total {seconds[row].sum():.0f} s"
        )
    print(f"ratio of the totals: {seconds[1].sum() / seconds[0].sum():.0f}")
