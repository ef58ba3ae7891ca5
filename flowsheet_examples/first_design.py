"""Designs and costs a shortcut column that takes benzene and toluene overhead from cumene."""

from typing import Any

from idaes.core import FlowsheetBlock, UnitModelCostingBlock
from idaes.models.properties.modular_properties import GenericParameterBlock
from pyomo.environ import ConcreteModel

from idaes_shortcut import DouglasCosting, FUGColumn, ideal_package

FEED = {"benzene": 0.4, "toluene": 0.3, "cumene": 0.3}


def build() -> Any:
    """The model, with its column specified but not yet initialized."""
    m = ConcreteModel()
    m.fs = FlowsheetBlock(dynamic=False)
    m.fs.props = GenericParameterBlock(**ideal_package(FEED))
    m.fs.column = column = FUGColumn(
        property_package=m.fs.props, light_key="toluene", heavy_key="cumene", has_sizing=True
    )
    m.fs.costing = DouglasCosting()
    column.costing = UnitModelCostingBlock(flowsheet_costing_block=m.fs.costing)

    column.feed.flow_mol.fix(100)  # mol/s
    for name, fraction in FEED.items():
        column.feed.mole_frac_comp[0, name].fix(fraction)
    column.feed.temperature.fix(380)  # K
    column.feed.pressure.fix(101325)  # Pa

    column.light_key_recovery.fix(0.95)
    column.heavy_key_recovery.fix(0.95)
    column.reflux_factor.fix(1.25)  # times the minimum reflux ratio
    column.condenser_pressure.fix(101325)
    column.reboiler_pressure.fix(101325)
    column.tray_efficiency.fix(0.6)
    return m


def main() -> Any:
    m = build()
    m.fs.column.initialize()
    m.fs.column.report()
    return m


if __name__ == "__main__":
    main()
