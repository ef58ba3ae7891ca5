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


def theirs(algorithm, **options):
    m = build_model()
    initialize(m)
    SolverFactory(f"gdpopt.{algorithm}").solve(m, mip_solver="glpk", time_limit=300, **options)
    return value(m.obj)


def timed(function, *args, **options):
    start = time.perf_counter()
    return function(*args, **options), time.perf_counter() - start


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    use_bundled_solver()
    cost, baseline = timed(ours)
    print(f"collocation, from nothing to whole stages: {cost:.0f} in {baseline:.1f} s", flush=True)
    for name, algorithm, options in (
        ("GDPopt's outer approximation, as GDPlib starts it", "loa", {"init_algorithm": "fix_disjuncts"}),
        ("GDPopt's outer approximation, by default", "loa", {}),
    ):
        cost, seconds = timed(theirs, algorithm, **options)
        print(f"{name}: {cost:.0f} in {seconds:.1f} s, {seconds / baseline:.1f} times as long", flush=True)
