"""``MESHColumn.initialize()`` beside ``stages-thermo``: ``python -m tests.benchmarks.mesh_peer``.

Install that package first. Its time is to solve by the inside-out method, from a seed that is not timed.
Ours is to initialize a built column from nothing: the first on a new package, and then a new column on the
same one. Each is the best of a few.
"""

import gc
import logging
import time

import numpy as np
import stages

from idaes_shortcut import compare, cubic_package
from tests.support import flows, flowsheet, fug_column
from tests.unit_models.mesh.test_answers import COMPLEX, complex_column

REPEATS = 7
KMOL_PER_HOUR = 3.6  # in a mol/s


def seconds(call):
    gc.collect()
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def peer(case):
    """Returns what solves the case, and gives the distillate's flows. It counts stages from 0."""
    make = (
        stages.ThermoSystem.peng_robinson if case["eos"] == "PR" else stages.ThermoSystem.soave_redlich_kwong
    )
    system, first, pressure = (
        make(case["components"]),
        int(case["condenser"] != "total"),
        case["pressure"] / 1e3,
    )
    column = stages.Column.simple(
        case["number_of_stages"] + 1 - first,
        len(case["components"]),
        case["condenser"],
        "partial" if case["has_reboiler"] else None,
        pressure,
    )
    for feed in case["feeds"].values():
        given = [KMOL_PER_HOUR * flow for flow in feed["flows"]]
        column = column.with_feed(feed["stage"] - first, given, "temperature", feed["temperature"])
    for phase in ("liquid", "vapor"):
        for name, (stage, flow) in case[f"{phase}_draws"].items():
            column = column.with_side_draw(stage - first, phase, KMOL_PER_HOUR * flow, name)
    for stage, duty in case["side_exchangers"].values():
        column = column.with_duty(stage - first, KMOL_PER_HOUR * duty)
    fed = np.sum([feed["flows"] for feed in case["feeds"].values()], axis=0)
    rate, reflux = case.get("distillate", 0), case.get("reflux_ratio", 0)
    specs = [stages.Spec.reflux_ratio(reflux)] if reflux else []
    specs += [stages.Spec.product_rate("distillate", KMOL_PER_HOUR * rate)] if rate else []
    up = np.clip(rate - fed.cumsum() + fed, 0.01 * fed, 0.99 * fed)
    top, bottom = (list(part / part.sum()) for part in (up, fed - up))

    if rate:
        ends = system.dew_temperature(pressure, top)[0], system.bubble_temperature(pressure, bottom)[0]
        seed = stages.seed_profiles(column, system, *ends, reflux or 1, KMOL_PER_HOUR * rate, top, bottom)
    else:
        seed = stages.seed_absorber(column, system, *(f["temperature"] for f in case["feeds"].values()))
    if case["condenser"] == "partial":  # where that seed is too rough for it
        seed = stages.wang_henke(
            column, system, reflux, KMOL_PER_HOUR * rate, seed, max_iterations=1
        ).profiles

    def solve():
        solution = stages.inside_out(column, system, specs, seed)
        return (
            np.array(stages.product_stream(column, solution.profiles, "distillate")["flows"]) / KMOL_PER_HOUR
        )

    return solve


def measure(case):
    """Seconds: the peer, a first ``initialize()``, another with 2% more feed, and a new column's first."""
    solve, rows = peer(case), []
    for _ in range(REPEATS):
        column = complex_column(case)
        row = [min(seconds(solve) for _ in range(3)), seconds(column.initialize)]
        assert np.abs(flows(column.distillate) - solve()).max() < 1e-3 * column.feed_flow[0]()
        flow = column.component(next(iter(case["feeds"]))).flow_mol[0]
        flow.fix(1.02 * flow.value)
        row.append(seconds(column.initialize))
        (m := column.model()).fs.del_component(column)
        rows.append([*row, seconds(complex_column(case, m).initialize)])
    return np.min(rows, axis=0)


def comparison():
    """The seconds of ``compare``, on a design for the first case."""
    case = COMPLEX[0]
    feed, specs = case["feeds"]["feed"], dict.fromkeys(["light_key_recovery", "heavy_key_recovery"], 0.99)
    m, keys = flowsheet(cubic_package(case["components"])), case["components"][1:3]
    column = fug_column(
        m, feed["flows"], keys, specs, temperature=feed["temperature"], pressure=case["pressure"]
    )
    column.initialize()
    return min(seconds(lambda: compare(column)) for _ in range(REPEATS))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print(f"{'':18} peer, ms  first, ms  over peer  new column over peer  second over first")
    found = {case["name"]: 1e3 * measure(case) for case in COMPLEX}
    for name, (theirs, first, second, new) in [*found.items(), ("in all", sum(found.values()))]:
        print(
            f"{name:18} {theirs:8.1f} {first:10.0f} {first / theirs:10.0f} {new / theirs:21.0f} "
            f"{second / first:18.2f}"
        )
    taken = 1e3 * comparison()
    print(f"compare: {taken:.0f} ms, which is {taken / found[COMPLEX[0]['name']][0]:.0f} times the peer's")
