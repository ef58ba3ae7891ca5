"""Time for a train of 20 columns against a train of 2: ``python -m tests.benchmarks.column_train``."""

import gc
import logging
import time

import numpy as np
from idaes.core.util.initialization import propagate_state
from pyomo.environ import TransformationFactory
from pyomo.network import Arc

from idaes_shortcut import FUGColumn
from tests.support import ATM, BTC, fix_feed, flows, flowsheet, solve, specify

FEED = (40, 30, 30)
STEPS = "build", "initialize", "solve"


def build(count):
    """Each column takes a tenth of the benzene from the bottoms of the one before, so all are alike."""
    m = flowsheet()
    columns = []
    for number in range(count):
        column = FUGColumn(property_package=m.fs.props, light_key=BTC[0], heavy_key=BTC[1])
        m.fs.add_component(f"column_{number}", column)
        specify(column, light_key_recovery=0.1, heavy_key_recovery=0.999, reflux_factor=1.3)
        specify(column, condenser_pressure=ATM, reboiler_pressure=ATM)
        if columns:
            m.fs.add_component(f"stream_{number}", Arc(source=columns[-1].bottoms, destination=column.feed))
        columns.append(column)
    fix_feed(columns[0].feed, FEED, 365)
    TransformationFactory("network.expand_arcs").apply_to(m)
    return m, columns


def measure(count):
    """Seconds for each step."""
    gc.collect()
    marks = [time.perf_counter()]
    m, columns = build(count)
    marks.append(time.perf_counter())
    for column in columns:
        for arc in column.feed.sources():
            propagate_state(arc)
        column.initialize()
    marks.append(time.perf_counter())
    solve(m)
    marks.append(time.perf_counter())
    products = flows(columns[-1].bottoms) + sum(flows(column.distillate) for column in columns)
    assert np.allclose(products, FEED)
    return np.diff(marks)


if __name__ == "__main__":
    logging.getLogger("idaes.shortcut").setLevel(logging.ERROR)
    measure(2)  # imports and caches
    small, large = np.min([(measure(2), measure(20)) for _ in range(3)], axis=0)
    for name, few, many in zip((*STEPS, "all"), (*small, small.sum()), (*large, large.sum()), strict=True):
        print(f"{name}: {few:.2f} s for 2 columns, {many:.2f} s for 20, ratio {many / few:.1f}")
