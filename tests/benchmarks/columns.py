"""Each column's time beside that of a stock Flash: ``python -m tests.benchmarks.columns``."""

import logging
import subprocess
import sys
import time
from functools import partial

import numpy as np
from idaes.models.unit_models import Flash

from idaes_shortcut import (
    PetlyukColumn,
    ShortcutBinaryColumn,
    SideRectifierColumn,
    SideStripperColumn,
    cubic_package,
    use_bundled_solver,
)
from tests.support import (
    BTC,
    add_column,
    coupled_column,
    edmister_column,
    fix_feed,
    flowsheet,
    fug_column,
    solve,
)

ALKANES = [
    "ethane",
    "propane",
    "isobutane",
    "butane",
    "isopentane",
    "pentane",
    "hexane",
    "heptane",
    "octane",
    "nonane",
]


def stock_flash(m):
    m.fs.flash = Flash(property_package=m.fs.props)
    fix_feed(m.fs.flash.inlet, (40, 30, 30), 380)
    m.fs.flash.heat_duty.fix(0)
    m.fs.flash.deltaP.fix(0)
    return m.fs.flash


def binary_column(m):
    specs = {"light_key_recovery": 0.95, "heavy_key_recovery": 0.95, "reflux_factor": 1.3}
    return add_column(m, ShortcutBinaryColumn, (50, 50), specs)


UNITS = {
    "stock Flash": (BTC, stock_flash),
    "FUGColumn": (BTC, fug_column),
    "EdmisterColumn": (BTC, edmister_column),
    "ShortcutBinaryColumn": (BTC[:2], binary_column),
    **{
        kind.__name__: (BTC, partial(coupled_column, kind=kind))
        for kind in (SideStripperColumn, SideRectifierColumn, PetlyukColumn)
    },
    "FUGColumn, ten components, PR": (
        cubic_package(ALKANES),
        partial(fug_column, feed=[10] * 10, keys=("butane", "isopentane"), pressure=9e5),
    ),
}


def seconds(package, add):
    """To build, to initialize and to solve."""
    m, marks = flowsheet(package), [time.perf_counter()]
    unit = add(m)
    marks.append(time.perf_counter())
    unit.default_initializer().initialize(unit)
    marks.append(time.perf_counter())
    solve(m)
    return np.diff([*marks, time.perf_counter()])


def import_seconds(statement):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", statement], check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    use_bundled_solver()
    rows = {name: np.median([seconds(*unit) for _ in range(5)], axis=0) for name, unit in UNITS.items()}
    for name, row in rows.items():
        flashes = row.sum() / rows["stock Flash"].sum()
        print(f"{name}: build, initialize, solve {row.round(2)} s; {flashes:.1f} Flashes")
    statements = [
        "from idaes.models.unit_models import Flash; import idaes.models.properties.modular_properties",
        "from idaes_shortcut import FUGColumn, compare, ideal_package",
        "import idaes_shortcut.methods",
    ]
    imports = [min(import_seconds(statement) for _ in range(3)) for statement in statements]
    for statement, taken in zip(statements, imports, strict=True):
        print(f"{statement}: {taken:.2f} s, {taken / imports[0]:.2f} of the first")
