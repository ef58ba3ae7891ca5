"""``sharpen_vle`` on stock IDAES units."""

import numpy as np
import pytest
from idaes.models.unit_models import Heater

from idaes_shortcut import sharpen_vle
from idaes_shortcut.properties.flash import Flasher
from tests.antoine import Antoine
from tests.support import ATM, btx_flowsheet, everything, fix_feed, flowsheet, solve

MODEL = Antoine(["benzene", "toluene"])
FEED = np.array([0.999, 0.001])


def cooler(m, cooling=20):
    """A stock Heater that cools saturated benzene, at a start from which it solves."""
    flash = Flasher(m.fs.props)
    streams = flash([FEED, FEED], 0, ATM, [0, cooling])
    m.fs.cooler = unit = Heater(property_package=m.fs.props)
    fix_feed(unit.inlet, FEED, streams.temperature[0])
    unit.outlet.temperature.fix(streams.temperature[1])
    flash.write(streams, [unit.control_volume.properties_in[0], unit.control_volume.properties_out[0]])
    return unit


@pytest.mark.parametrize("state", ["FTPx", "FcTP"])
def test_the_duty_of_cooling_saturated_benzene(state):
    m = flowsheet(MODEL.package(state))
    unit, duty = cooler(m), -20 * FEED @ MODEL.cpl
    assert unit.inlet.temperature[0].value == pytest.approx(MODEL.temperature(FEED, ATM), abs=1e-8)
    solve(m)
    assert unit.heat_duty[0].value / duty > 2
    sharpen_vle(m)
    solve(m)
    assert unit.heat_duty[0].value == pytest.approx(duty, rel=1e-3)


def test_the_activity_coefficient_package():
    m = btx_flowsheet()
    vapor = cooler(m).control_volume.properties_in[0].flow_mol_phase["Vap"]
    solve(m)
    assert vapor.value > 0.1
    sharpen_vle(m)
    solve(m)
    assert vapor.value < 1e-4


@pytest.fixture
def heaters():
    m = flowsheet(MODEL.package())
    m.fs.heaters = Heater([1, 2], property_package=m.fs.props)
    m.fs.other = Heater(property_package=m.fs.props)
    return m


def width(unit):
    return unit.control_volume.properties_in[0].eps_1_Vap_Liq


def test_a_second_call_changes_nothing(heaters):
    before = everything(heaters)
    sharpen_vle(heaters)
    once = everything(heaters)
    sharpen_vle(heaters)
    assert before != once == everything(heaters)


def test_it_reaches_all_of_the_block_and_nothing_else(heaters):
    units = [*heaters.fs.heaters.values(), heaters.fs.other]
    sharpen_vle(heaters.fs.heaters)
    assert [width(unit).value for unit in units] == [1e-6, 1e-6, 0.01]
    sharpen_vle(heaters.fs.other.control_volume.properties_in[0])
    assert width(heaters.fs.other).value == 1e-6


def test_a_narrower_width_is_kept(heaters):
    width(heaters.fs.other).set_value(1e-9)
    sharpen_vle(heaters)
    assert width(heaters.fs.other).value == 1e-9
