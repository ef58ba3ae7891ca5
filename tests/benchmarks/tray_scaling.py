"""Time and memory against the number of trays: ``python -m tests.benchmarks.tray_scaling``."""

import gc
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


def seconds_for(trays):
    column = column_of(trays)
    gc.collect()
    start = time.perf_counter()
    TrayColumnInitializer().initialize(column)
    get_solver().solve(column.model())
    return time.perf_counter() - start


def measure(trays):
    seconds, column = min(seconds_for(trays) for _ in range(3)), column_of(trays)
    tracemalloc.start()
    TrayColumnInitializer().initialize(column)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


if __name__ == "__main__":
    measure(5)  # imports and caches
    small, large = measure(20), measure(200)
    for name, few, many in zip(("seconds", "MB to initialize"), small, large, strict=True):
        print(f"{name}: {few:.2f} for 20 trays, {many:.2f} for 200, ratio {many / few:.1f}")
