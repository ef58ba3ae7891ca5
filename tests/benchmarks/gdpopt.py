"""GDPlib's ``gdp_col`` by collocation, beside their own model: ``python -m tests.benchmarks.gdpopt``.

It needs ``gdplib``, ``openpyxl`` and GLPK. Both sides run on the NLP solver that ``get_solver`` finds.
"""

import logging
import time

from gdplib.gdp_col import build_model
from gdplib.gdp_col.initialize import initialize
from pyomo.environ import SolverFactory, value

from idaes_shortcut import use_bundled_solver
from tests.gdp_col import cheapest


def ours():
    return value(cheapest().model().cost)


def theirs():
    m = build_model()
    initialize(m)
    SolverFactory("gdpopt.loa").solve(m, mip_solver="glpk", init_algorithm="fix_disjuncts")
    return value(m.obj)


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    use_bundled_solver()
    cost, baseline = timed(ours)
    print(f"collocation, from nothing to whole stages: {cost:.0f} in {baseline:.1f} s", flush=True)
    cost, seconds = timed(theirs)
    print(f"GDPopt, as GDPlib runs it: {cost:.0f} in {seconds:.1f} s, {seconds / baseline:.1f} times as long")
