"""IDAES's own units on each of our packages: ``python -m tests.benchmarks.stock_units``.

Each time is to make the package, and to build, initialize and solve the unit. It is the best of a few.
"""

import gc
import logging
import time

from idaes.models.unit_models import Flash, Heater, Mixer, Separator
from pyomo.environ import TransformationFactory
from pyomo.network import Arc, SequentialDecomposition

from idaes_shortcut import activity_package, cubic_package, ideal_package, use_bundled_solver
from tests.support import fix_feed, flowsheet, solve

NAMES, FEED, PRESSURE = ["propane", "isobutane", "butane", "pentane"], [10, 30, 40, 20], 7e5
PACKAGES = {"ideal": ideal_package, "cubic": cubic_package, "activity": activity_package}
REPEATS = 3


def flash(fs):
    fs.unit = Flash(property_package=fs.props)
    fix_feed(fs.unit.inlet, FEED, 333, PRESSURE)
    fs.unit.heat_duty.fix(2e5)
    fs.unit.deltaP.fix(0)


def heater(fs):
    fs.unit = Heater(property_package=fs.props)
    fix_feed(fs.unit.inlet, FEED, 300, PRESSURE)
    fs.unit.heat_duty.fix(1.2e6)


def mixer(fs):
    fs.unit = Mixer(property_package=fs.props)
    fix_feed(fs.unit.inlet_1, FEED, 300, PRESSURE)
    fix_feed(fs.unit.inlet_2, FEED[::-1], 370, PRESSURE)


def recycle(fs):
    """Part of a flash's liquid goes back to its feed."""
    fs.mixer, fs.heater, fs.flash, fs.splitter = (
        kind(property_package=fs.props) for kind in (Mixer, Heater, Flash, Separator)
    )
    path = [
        (fs.splitter.outlet_1, fs.mixer.inlet_2),
        (fs.mixer.outlet, fs.heater.inlet),
        (fs.heater.outlet, fs.flash.inlet),
        (fs.flash.liq_outlet, fs.splitter.inlet),
    ]
    fs.streams = Arc(
        range(len(path)), rule=lambda _, i: dict(zip(("source", "destination"), path[i], strict=True))
    )
    TransformationFactory("network.expand_arcs").apply_to(fs)
    fix_feed(fs.mixer.inlet_1, FEED, 300, PRESSURE)
    fs.heater.heat_duty.fix(1.2e6)
    fs.flash.heat_duty.fix(0)
    fs.flash.deltaP.fix(0)
    fs.splitter.split_fraction[0, "outlet_1"].fix(0.5)


def by_method(unit):
    unit.initialize(outlvl=logging.ERROR)


def by_initializer(unit):
    unit.default_initializer(output_level=logging.ERROR).initialize(unit)


def run(package, build, initialize):
    gc.collect()
    start = time.perf_counter()
    build(fs := (m := flowsheet(package(NAMES))).fs)
    if build is recycle:
        sequence = SequentialDecomposition(tear_set=[fs.streams[0]], iterLim=3)
        guess = {"flow_mol": {0: 50}, "temperature": {0: 335}, "pressure": {0: PRESSURE}}
        guess["mole_frac_comp"] = {(0, j): flow / 100 for j, flow in zip(NAMES, FEED, strict=True)}
        sequence.set_guesses_for(fs.mixer.inlet_2, guess)
        sequence.run(m, initialize)
    else:
        initialize(fs.unit)
    solve(m)
    return time.perf_counter() - start


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    use_bundled_solver()
    for build in (flash, heater, mixer, recycle):
        for initialize in (by_method, by_initializer):
            repeats = range(1 if build is recycle else REPEATS)
            times = {name: min(run(p, build, initialize) for _ in repeats) for name, p in PACKAGES.items()}
            parts = (f"{name} {taken:.2f} s ({taken / times['ideal']:.1f})" for name, taken in times.items())
            print(f"{build.__name__}, {initialize.__name__}: {', '.join(parts)}", flush=True)
