"""A MESHColumn beside IDAES's trays, and against its stages: ``python -m tests.benchmarks.mesh_speed``.

Each time is to build, initialize and solve, and is the best of a few.
"""

import gc
import logging
import time
import tracemalloc

import numpy as np
from idaes.core.util.model_statistics import number_variables, number_variables_in_activated_constraints

from idaes_shortcut import build_rigorous, cubic_package, ideal_package
from tests.support import flowsheet, fug_column, solve
from tests.unit_models.mesh.support import mesh_column

ALKANES = ["pentane", "hexane", "heptane", "octane"]
#: The package, its components, the keys and their recoveries.
DESIGNS = [
    (ideal_package, ["benzene", "toluene"], ("benzene", "toluene"), 0.99),
    (ideal_package, ALKANES, ("hexane", "heptane"), 0.99),
    (ideal_package, ["isopentane", *ALKANES], ("isopentane", "pentane"), 0.95),
    (cubic_package, ALKANES, ("hexane", "heptane"), 0.99),
]
REPEATS = 3


def timed(build):
    """The seconds to build, initialize and solve a column, and the column."""
    gc.collect()
    start = time.perf_counter()
    solve(column := build())
    return time.perf_counter() - start, column


def initialized(*arguments):
    (column := mesh_column(*arguments)).initialize()
    return column


def compare(package, names, keys, recovery):
    """The stages; and for the MESHColumn, then the trays: seconds, variables in equations, all variables."""
    feed, rows = np.full(len(names), 100 / len(names)), []
    specs = dict.fromkeys(["light_key_recovery", "heavy_key_recovery"], recovery)
    for _ in range(REPEATS):  # in turn, so that both meet the same load on the machine
        (design := fug_column(flowsheet(package(names)), feed, keys, specs)).initialize()
        tray_seconds, trays = timed(lambda design=design: build_rigorous(design, model="tray_column"))
        stages, reflux = trays.config.number_of_trays + 1, trays.condenser.reflux_ratio.value
        feeds = {"feed": (trays.config.feed_tray_location, feed, design.feed.temperature[0].value)}
        rates = {"reflux_ratio": reflux, "distillate_to_feed": design.distillate_to_feed[0].value}
        given = flowsheet(package(names)), stages, feeds, rates
        seconds, mesh = timed(lambda given=given: initialized(*given))
        assert np.isclose(mesh.reboiler_duty[0].value, trays.reboiler.heat_duty[0].value, rtol=1e-3)
        rows.append(
            [
                (taken, number_variables_in_activated_constraints(column), number_variables(column))
                for taken, column in ((seconds, mesh), (tray_seconds, trays))
            ]
        )
    return stages, np.min(rows, axis=0)


def growth(stages):
    """The seconds, and the most MB that Python holds for the column meanwhile."""

    def build():
        feeds = {"feed": (stages // 2, [40, 40, 20], 305)}
        return initialized(next(models), stages, feeds, {"reflux_ratio": 9, "distillate_to_feed": 0.39})

    models = iter([flowsheet(["isopentane", "pentane", "hexane"]) for _ in range(REPEATS + 1)])
    seconds = min(timed(build)[0] for _ in range(REPEATS))
    tracemalloc.start()
    timed(build)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for package, names, *split in DESIGNS:
        stages, figures = compare(package, names, *split)
        print(f"{package.__name__}, {len(names)} components, {stages} stages")
        for name, mesh, trays in zip(("seconds", "variables", "with unused"), *figures, strict=True):
            print(f"  {name}: {mesh:.4g} against {trays:.4g}, ratio {mesh / trays:.2f}", flush=True)
    for name, few, many in zip(("seconds", "MB"), growth(20), growth(200), strict=True):
        print(f"{name}: {few:.2f} for 20 stages, {many:.2f} for 200, ratio {many / few:.1f}")
