"""Toluene hydrodealkylation, with two recycles: optimised on shortcut columns, then confirmed on trays."""

from typing import Any

from idaes.core import FlowsheetBlock
from idaes.models.properties.modular_properties import GenericParameterBlock, GenericReactionParameterBlock
from idaes.models.unit_models import Flash, Heater, Mixer, Separator, StoichiometricReactor
from idaes.models.unit_models.mixer import MomentumMixingType
from idaes.models_extra.column_models.condenser import CondenserType
from pyomo.environ import (
    ConcreteModel,
    TransformationFactory,
)
from pyomo.network import Arc

from idaes_shortcut import (
    FUGColumn,
    ideal_package,
)

NAMES = ["hydrogen", "methane", "benzene", "toluene"]
PRESSURE = 35e5


def build(**package) -> Any:
    m = ConcreteModel()
    m.fs = fs = FlowsheetBlock(dynamic=False)
    config = ideal_package(NAMES, state_definition="FcTP", **package)
    fs.props = GenericParameterBlock(**config)
    moles = {("Vap", "toluene"): -1, ("Vap", "hydrogen"): -1, ("Vap", "benzene"): 1, ("Vap", "methane"): 1}
    fs.reactions = GenericReactionParameterBlock(
        property_package=fs.props,
        base_units=config["base_units"],
        rate_reactions={"hda": {"stoichiometry": moles}},
    )
    shared = {"property_package": fs.props}
    fs.mixer = Mixer(
        inlet_list=["hydrogen", "toluene", "gas", "liquid"],
        momentum_mixing_type=MomentumMixingType.none,
        **shared,
    )
    fs.heater = Heater(**shared)
    fs.reactor = StoichiometricReactor(reaction_package=fs.reactions, **shared)
    fs.flash = Flash(**shared)
    fs.purge = Separator(outlet_list=["purge", "recycle"], **shared)
    fs.stabilizer = FUGColumn(
        light_key="methane", heavy_key="benzene", condenser_type=CondenserType.partialCondenser, **shared
    )
    fs.column = FUGColumn(light_key="benzene", heavy_key="toluene", has_sizing=True, **shared)
    streams = [
        (fs.mixer.outlet, fs.heater.inlet),
        (fs.heater.outlet, fs.reactor.inlet),
        (fs.reactor.outlet, fs.flash.inlet),
        (fs.flash.vap_outlet, fs.purge.inlet),
        (fs.purge.recycle, fs.mixer.gas),
        (fs.flash.liq_outlet, fs.stabilizer.feed),
        (fs.stabilizer.bottoms, fs.column.feed),
        (fs.column.bottoms, fs.mixer.liquid),
    ]
    for number, (source, destination) in enumerate(streams):
        fs.add_component(f"stream_{number}", Arc(source=source, destination=destination))
    TransformationFactory("network.expand_arcs").apply_to(m)
    return m
