"""How many random tray columns converge from cold: ``python -m tests.benchmarks.tray_random``."""

import argparse
import logging
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import check_optimal_termination

from idaes_shortcut import TrayColumnInitializer, get_solver, sharpen_vle
from tests.benchmarks.designs import draw
from tests.support import flows, flowsheet, tray_column, worst_residual


def random_column(seed, state="FTPx"):
    """2 to 10 components and 5 to 100 trays, often far more than needed, with the feed on any tray."""
    rng = np.random.default_rng(seed)
    design = draw(rng)
    estimate = design.estimate
    trays = int(np.clip(estimate.number_of_stages * rng.choice([0.7, 1, 1, 2]), 5, 100))
    m = flowsheet(design.mixture.package(state))
    ratios = estimate.reflux_ratio, estimate.boilup_ratio
    tray_column(
        m, design.feed, design.temperature, trays, int(rng.integers(2, trays)), *ratios, design.pressure
    )
    return m


def run(seed, state, smooth):
    logging.disable(logging.WARNING)
    m = random_column(seed, state)
    column = m.fs.trays
    if not smooth:
        sharpen_vle(column)
    start = time.perf_counter()
    try:
        TrayColumnInitializer().initialize(column)
    except InitializationError as error:
        return str(error), time.perf_counter() - start
    optimal = check_optimal_termination(get_solver().solve(m))
    seconds = time.perf_counter() - start
    feed, products = flows(column.feed), flows(column.condenser.distillate) + flows(column.reboiler.bottoms)
    # IDAES's smoothing itself leaks material at the condenser.
    balanced = smooth or np.allclose(products, feed, atol=1e-6 * feed.sum())
    return "" if optimal and balanced and worst_residual(m) < 1e-3 else "the final solve failed", seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--state", default="FTPx", choices=["FTPx", "FcTP"])
    parser.add_argument("--smooth", action="store_true", help="leave IDAES's smoothing as it is")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    with ProcessPoolExecutor(args.workers) as pool:
        results = list(pool.map(partial(run, state=args.state, smooth=args.smooth), range(args.count)))
    for seed, (failure, seconds) in enumerate(results):
        if failure:
            print(f"seed {seed}, {seconds:.1f} s: {failure}")
    times = [seconds for _, seconds in results]
    print(f"{sum(not failure for failure, _ in results)} of {args.count} converged")
    print(f"seconds: median {np.median(times):.1f}, longest {max(times):.1f}")
