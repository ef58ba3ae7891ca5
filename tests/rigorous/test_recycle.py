"""A recycle through a replaced column."""

import pytest
from idaes.models.unit_models import Mixer, MomentumMixingType, Separator
from pyomo.environ import TransformationFactory
from pyomo.network import Arc, SequentialDecomposition

from idaes_shortcut import ideal_package, replace_with_rigorous, use_bundled_solver
from tests.support import ATM, fix_feed, flows, flowsheet, fug_column, solved

PAIR = ["benzene", "toluene"]


def test_sequential_decomposition_converges_a_recycle():
    use_bundled_solver()
    m = flowsheet(ideal_package(PAIR, state_definition="FcTP"))
    fs = m.fs
    specs = {"light_key_recovery": 0.85, "heavy_key_recovery": 0.85, "reflux_factor": 2}
    column = solved(fug_column(m, (50, 55), PAIR, specs, temperature=340))
    column.feed.unfix()
    fs.mixer = Mixer(
        property_package=fs.props, inlet_list=["fresh", "back"], momentum_mixing_type=MomentumMixingType.none
    )
    fs.mixer.outlet.pressure.fix(ATM)
    fs.splitter = Separator(property_package=fs.props, outlet_list=["back", "out"])
    fs.splitter.split_fraction[0, "back"].fix(0.1)
    fix_feed(fs.mixer.fresh, (50, 50), 335)
    fs.mixed = Arc(source=fs.mixer.outlet, destination=column.feed)
    fs.down = Arc(source=column.bottoms, destination=fs.splitter.inlet)
    fs.back = Arc(source=fs.splitter.back, destination=fs.mixer.back)
    TransformationFactory("network.expand_arcs").apply_to(m)
    trays = replace_with_rigorous(column)

    sequence = SequentialDecomposition(select_tear_method="heuristic", tol=1e-2)
    assert set(sequence.create_graph(m)) == {fs.mixer, trays, fs.splitter}
    sequence.options["tear_set"] = [fs.mixed]
    sequence.run(m, lambda unit: unit.initialize())
    assert flows(trays.distillate) + flows(fs.splitter.out) == pytest.approx([50, 50], abs=2e-2)
