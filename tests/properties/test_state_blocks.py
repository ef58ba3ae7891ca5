"""State blocks that a flash initializes end where IDAES's own routine takes them."""

import pytest
from idaes.core.util.exceptions import InitializationError
from idaes.models.properties.modular_properties.base.generic_property import ModularPropertiesInitializer
from pyomo.environ import Var

from idaes_shortcut import activity_package, cubic_package, use_bundled_solver
from tests.support import ATM, flowsheet, structure, worst_residual

NAMES = ["acetone", "benzene"]


def states(package, temperature, defined=True):
    m = flowsheet(package(NAMES))
    m.fs.states = m.fs.props.build_state_block([0], defined_state=defined)
    state = m.fs.states[0]
    state.flow_mol.value, state.temperature.value, state.pressure.value = 10, temperature, ATM
    state.mole_frac_comp.set_values(dict(zip(NAMES, (0.3, 0.7), strict=True)))
    assert state.pressure_bubble is not None  # a property that is built on demand
    return m.fs.states


@pytest.mark.parametrize(
    ("package", "temperature"), [(activity_package, 300), (activity_package, 343), (cubic_package, 400)]
)
def test_the_same_state_as_idaes_finds(package, temperature):
    use_bundled_solver()
    by_method, by_initializer, stock = (
        states(package, temperature, defined) for defined in (False, True, True)
    )
    before = structure(by_method.model())
    by_method.initialize()
    assert structure(by_method.model()) == before
    by_initializer.default_initializer().initialize(by_initializer)
    ModularPropertiesInitializer().initialize(stock)
    wanted = [v.value for v in stock[0].component_data_objects(Var)]
    for found in (by_method[0], by_initializer[0]):
        assert [v.value for v in found.component_data_objects(Var)] == pytest.approx(
            wanted, rel=1e-5, abs=1e-5
        )


def test_a_held_state_is_released():
    block = states(activity_package, 343)
    flags = block.initialize(
        {
            "flow_mol": 5,
            "temperature": 345,
            "pressure": ATM,
            "mole_frac_comp": {"acetone": 0.2, "benzene": 0.801},
        },
        hold_state=True,
    )
    assert (block[0].flow_mol.fixed, block[0].flow_mol.value) == (True, 5)
    assert worst_residual(block[0]) < 1e-6
    block.release_state(flags)
    assert not block[0].flow_mol.fixed


def test_a_state_that_is_not_square_gets_idaess_error():
    block = states(activity_package, 343)
    block[0].phase_frac["Vap"].fix(0.5)
    with pytest.raises(InitializationError, match="DoF = -1"):
        block.default_initializer().initialize(block)
