"""Time and memory against the number of trays: ``python -m tests.benchmarks.tray_scaling``."""

import time
import tracemalloc

from idaes_shortcut import TrayColumnInitializer, get_solver, sharpen_vle
from tests.antoine import Antoine
from tests.support import flowsheet, tray_column


def column_of(trays):
    m = flowsheet(Antoine(["isopentane", "pentane", "hexane"]).package())
    column = tray_column(m, [40, 40, 20], 305, trays, trays // 2, 9, 6.5)
    sharpen_vle(column)
    return column


def measure(trays):
    column, start = column_of(trays), time.perf_counter()
    TrayColumnInitializer().initialize(column)
    get_solver().solve(column.model())
    seconds, column = time.perf_counter() - start, column_of(trays)
    tracemalloc.start()
    TrayColumnInitializer().initialize(column)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


if __name__ == "__main__":
    measure(5)  # imports and caches
    small, large = measure(20), measure(200)
    for name, few, many in zip(("seconds", "MB to initialize"), small, large, strict=True):
        print(f"{name}: {few:.1f} for 20 trays, {many:.1f} for 200, ratio {many / few:.1f}")
