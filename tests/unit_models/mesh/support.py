"""Builds MESHColumns for the tests, and checks them from their ports alone."""

import numpy as np
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import value

from idaes_shortcut import MESHColumn
from tests.support import ATM, fix_feed, flows

PARTIAL = CondenserType.partialCondenser


def mesh_column(m, stages, feeds, specs=(), pressure=ATM, **options):
    """``feeds`` is {name: (stage, flows, temperature)}. A key of ``specs`` is a name or (name, *index)."""
    m.fs.column = column = MESHColumn(
        property_package=m.fs.props,
        number_of_stages=stages,
        feeds={name: feed[0] for name, feed in feeds.items()},
        **options,
    )
    specs = {"top_pressure": pressure, "bottom_pressure": pressure} | dict(specs)
    for name, (_, given, temperature) in feeds.items():
        fix_feed(column.component(name), given, temperature, pressure)
    fix(column, specs)
    return column


def entry(column, key, t=0):
    name, *index = (key,) if isinstance(key, str) else key
    return column.component(name)[(t, *index)]


def fix(column, specs):
    """None unfixes."""
    for key, given in specs.items():
        for t in column.flowsheet().time:
            var = entry(column, key, t)
            var.unfix() if given is None else var.fix(given, skip_validation=True)


def imbalance(column, t=0):
    """The worst error in a component balance, over the feed; and in the enthalpy balance, over its terms."""
    sides = column.structure.feeds, column.structure.products
    fed, made = (sum(flows(column.component(name), t) for name in names) for names in sides)
    heats = [
        sign * value(column.component(f"{name}_state")[t].get_enthalpy_flow_terms(phase))
        for sign, names in zip((1, -1), sides, strict=True)
        for name in names
        for phase in ("Liq", "Vap")
    ]
    heats += [value(exchanger.duty) for exchanger in column.describe_exchangers(t).values()]
    return np.abs(fed - made).max() / fed.sum(), abs(sum(heats)) / np.abs(heats).max()
