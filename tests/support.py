"""Flowsheets and checks that the tests and benchmarks share."""

import json
from collections import deque
from pathlib import Path

import numpy as np
import pytest
from idaes.core import FlowsheetBlock
from idaes.core.util.exceptions import InitializationError
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models.properties.modular_properties import GenericParameterBlock
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import TemperatureSpec
from pyomo.environ import ConcreteModel, Constraint, Param, Var, check_optimal_termination, value

from idaes_shortcut import EdmisterColumn, FUGColumn, get_solver, ideal_package
from tests.antoine import Antoine

ATM = 101325.0
BTC = ["benzene", "toluene", "cumene"]
CASES = json.loads((Path(__file__).parent / "data" / "tray_columns.json").read_text())

_RECENT = deque(maxlen=8)  # a block refers to its model only weakly


def flowsheet(package=BTC, **options):
    """``package`` is component names, a modular configuration, or a parameter block."""
    _RECENT.append(m := ConcreteModel())
    m.fs = FlowsheetBlock(**{"dynamic": False} | options)
    if isinstance(package, list):
        package = ideal_package(package)
    m.fs.props = GenericParameterBlock(**package) if isinstance(package, dict) else package
    return m


def btx_flowsheet(model="Ideal", state_vars="FTPz", tau=(0.1690, -0.1559)):
    m = flowsheet(
        BTXParameterBlock(valid_phase=("Liq", "Vap"), activity_coeff_model=model, state_vars=state_vars)
    )
    if model == "NRTL":
        m.fs.props.alpha.fix(0.3)
        m.fs.props.tau.fix(0)
        m.fs.props.tau["benzene", "toluene"].fix(tau[0])
        m.fs.props.tau["toluene", "benzene"].fix(tau[1])
    return m


def components(port):
    return [
        j
        for t, j in port.vars["flow_mol_comp" if "flow_mol_comp" in port.vars else "mole_frac_comp"]
        if t == 0
    ]


def fix_feed(port, flows, temperature=None, pressure=ATM):
    for j, flow in zip(components(port), flows, strict=True):
        if "flow_mol_comp" in port.vars:
            port.flow_mol_comp[:, j].fix(flow)
        else:
            port.flow_mol.fix(float(sum(flows)))
            port.mole_frac_comp[:, j].fix(max(flow / sum(flows), 1e-20))
    port.pressure.fix(pressure)
    if temperature is not None:
        port.temperature.fix(temperature)


def flows(port, t=0):
    if "flow_mol_comp" in port.vars:
        return np.array([value(port.flow_mol_comp[t, j]) for j in components(port)])
    return value(port.flow_mol[t]) * np.array([value(port.mole_frac_comp[t, j]) for j in components(port)])


def specify(column, **values):
    """Fix variables by name; None unfixes, and a dict is by component."""
    for name, given in values.items():
        var = column.component(name)
        if given is None:
            var.unfix()
        elif isinstance(given, dict):
            for j, x in given.items():
                var[:, j].fix(x)
        else:
            var.fix(given, skip_validation=True)


def add_column(m, kind, feed, specs, *, temperature=None, pressure=ATM, name="column", **options):
    """A specified column. Without a feed temperature, q is fixed: at 1 unless ``specs`` says otherwise."""
    m.fs.add_component(name, column := kind(property_package=m.fs.props, **options))
    fix_feed(column.feed, feed, temperature, pressure)
    defaults = {"condenser_pressure": pressure, "reboiler_pressure": pressure} | (
        {} if temperature else {"q": 1}
    )
    specify(column, **defaults | specs)
    return column


def fug_column(m, feed=(40, 30, 30), keys=("toluene", "cumene"), specs=(), **options):
    usual = {"light_key_recovery": 0.95, "heavy_key_recovery": 0.95, "reflux_factor": 1.3}
    return add_column(
        m, FUGColumn, feed, usual | dict(specs), light_key=keys[0], heavy_key=keys[1], **options
    )


def edmister_column(m, feed=(40, 30, 30), specs=(), **options):
    usual = {"number_of_stages": 10, "feed_stage": 5, "reflux_ratio": 1.2, "distillate_to_feed": 0.69}
    return add_column(m, EdmisterColumn, feed, usual | dict(specs), **options)


def coupled_column(m, kind, feed=(40, 30, 30), keys=(), specs=(), loss=0.01, **options):
    usual = dict.fromkeys(["light_key_recovery", "heavy_key_recovery"], 1 - loss) | {"reflux_factor": 1.3}
    usual |= dict.fromkeys(["middle_key_to_distillate", "middle_key_to_bottoms"], loss)
    options |= dict(zip(("light_key", "middle_key", "heavy_key"), keys, strict=False))
    return add_column(m, kind, feed, usual | dict(specs), **options)


def tray_column(m, feed, temperature, trays=12, feed_tray=6, reflux=1.5, boilup=2.0, pressure=ATM, **options):
    m.fs.trays = column = TrayColumn(
        number_of_trays=trays,
        feed_tray_location=feed_tray,
        property_package=m.fs.props,
        **{"condenser_temperature_spec": TemperatureSpec.atBubblePoint} | options,
    )
    fix_feed(column.feed, feed, temperature, pressure)
    column.condenser.condenser_pressure.fix(pressure)
    for var, given in ((column.condenser.reflux_ratio, reflux), (column.reboiler.boilup_ratio, boilup)):
        if given is not None:
            var.fix(given)
    return column


def case_column(case, state="FTPx"):
    m = flowsheet(Antoine(case["components"]).package(state))
    names = "temperature", "trays", "feed_tray", "reflux_ratio", "boilup_ratio", "pressure"
    return tray_column(m, case["flow_mol"] * np.array(case["mole_frac"]), *(case[name] for name in names))


def solve(m):
    assert check_optimal_termination(get_solver().solve(m))


def solved(column):
    """Initialize, check that this alone satisfies the equations, and solve."""
    column.default_initializer().initialize(column)
    assert worst_residual(column) < 1e-4
    solve(column.model())
    return column


def worst_residual(block):
    """By Pyomo's own arithmetic. Its ``value`` is slow, as it repeats a shared term at each use."""
    known = {}

    def evaluated(term):
        if not getattr(term, "is_expression_type", bool)():
            return value(term)
        if id(term) not in known:
            known[id(term)] = term, term._apply_operation([evaluated(part) for part in term.args])
        return known[id(term)][1]

    rows = block.component_data_objects(Constraint, active=True)
    return max(abs(evaluated(c.body) - value(c.upper)) for c in rows if c.equality)


def structure(m):
    """All that an initializer must leave alone."""
    return (
        [(id(v), v.fixed, v.value if v.fixed else None, v.bounds) for v in m.component_data_objects(Var)],
        [(id(c), c.active) for c in m.component_data_objects(Constraint)],
        [value(p) for p in m.component_objects(Param) if p.local_name.startswith("eps")],
    )


def everything(m):
    parameters = [value(p[i]) for p in m.component_objects(Param) if p.mutable for i in p.index_set()]
    return structure(m), [v.value for v in m.component_data_objects(Var)], parameters


def assert_refused(column, message):
    before = everything(column.model())
    with pytest.raises(InitializationError, match=message):
        column.default_initializer().initialize(column)
    assert everything(column.model()) == before
