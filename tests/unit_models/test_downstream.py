"""A stock unit fed by a saturated product: its duty, and the warning about IDAES's smoothing."""

import re
from io import StringIO

import pytest
from idaes.core.util.initialization import propagate_state
from idaes.models.unit_models import Heater, Mixer, Product
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.environ import TransformationFactory, value
from pyomo.network import Arc

from idaes_shortcut import FUGColumn, sharpen_vle, use_bundled_solver
from tests.antoine import Antoine
from tests.support import ATM, flows, flowsheet, fug_column, solve

MIXTURE = Antoine(["benzene", "toluene"])
WARNING = "smoothing of the phase boundary"


def joined(purity, kind=Heater, product="distillate", inlet="inlet", state="FTPx", specs=(), **options):
    m = flowsheet(MIXTURE.package(state))
    specs = {"light_key_recovery": purity, "heavy_key_recovery": purity} | dict(specs)
    column = fug_column(m, (50, 50), MIXTURE.names, specs, **options)
    m.fs.unit = kind(property_package=m.fs.props)
    m.fs.stream = Arc(source=column.component(product), destination=m.fs.unit.component(inlet))
    TransformationFactory("network.expand_arcs").apply_to(m)
    return m


def duty_error(m, temperature=320, is_vapor=False):
    """Solve the flowsheet. Returns the heater's duty over the true one, less 1."""
    use_bundled_solver()
    m.fs.column.initialize()
    propagate_state(m.fs.stream)
    outlet = m.fs.unit.control_volume.properties_out[0]
    if "temperature" not in m.fs.unit.outlet.vars:  # IDAES initializes FPhx only from an enthalpy
        m.fs.unit.heat_duty.fix(-1e5)
        m.fs.unit.initialize()
        m.fs.unit.heat_duty.unfix()
        outlet.temperature.fix(temperature)
    else:
        outlet.temperature.fix(temperature)
        m.fs.unit.initialize()
    solve(m)
    stream = flows(m.fs.stream.source)
    saturated = MIXTURE.temperature(stream, ATM, is_vapor)
    before = (
        MIXTURE.vapor_enthalpy(stream, saturated)
        if is_vapor
        else MIXTURE.liquid_enthalpy(stream, saturated, ATM)
    )
    return m.fs.unit.heat_duty[0].value / (MIXTURE.enthalpy(stream, temperature, ATM) - before) - 1


def report(m):
    m.fs.column.report(ostream=(text := StringIO()))
    return " ".join(text.getvalue().split())


@pytest.mark.parametrize(("product", "state"), [("distillate", "FTPx"), ("bottoms", "FcTP")])
def test_a_pure_product_is_misread_and_the_user_is_warned(product, state, caplog):
    m = joined(0.999, product=product, state=state)
    assert duty_error(m) > 0.2
    assert "call sharpen_vle(fs.unit)" in caplog.text
    share = float(re.search(rf"take ([\d.]+)% of the saturated {product} for vapour", report(m))[1])
    vapor = value(m.fs.unit.control_volume.properties_in[0].phase_frac["Vap"])
    assert share / 100 == pytest.approx(vapor, rel=0.02)


@pytest.mark.parametrize(("product", "state"), [("distillate", "FTPx"), ("bottoms", "FcTP")])
def test_a_sharpened_heater_has_the_right_duty_and_no_warning(product, state, caplog):
    m = joined(0.999, product=product, state=state)
    sharpen_vle(m.fs.unit)
    assert abs(duty_error(m)) < 5e-4
    assert WARNING not in caplog.text + report(m)


@pytest.mark.parametrize(("temperature", "is_wrong"), [(280, False), (350, True)])
def test_an_impure_product_warns_only_if_the_duty_is_small_enough_to_suffer(temperature, is_wrong, caplog):
    m = joined(0.75)
    assert (abs(duty_error(m, temperature)) > 0.005) == is_wrong
    assert WARNING not in caplog.text  # the duty was not known then
    assert (WARNING in report(m)) == is_wrong


def test_a_vapour_distillate():
    m = joined(0.9999, condenser_type=CondenserType.partialCondenser)
    assert duty_error(m, 400, is_vapor=True) > 0.005
    assert "saturated distillate for liquid" in report(m)
    sharpen_vle(m.fs.unit)
    assert abs(duty_error(m, 400, is_vapor=True)) < 5e-4
    assert WARNING not in report(m)


def test_a_product_too_pure_for_sharpening_gets_another_way_out():
    m = joined(0.99999)
    sharpen_vle(m.fs.unit)
    assert duty_error(m) > 0.005
    assert "use FPhx" in report(m)
    assert "call sharpen_vle" not in report(m)

    m = joined(0.99999, state="FPhx")
    assert abs(duty_error(m)) < 5e-4
    assert WARNING not in report(m)


@pytest.mark.parametrize(
    ("options", "is_warned"),
    [
        ({"kind": Mixer, "inlet": "inlet_2"}, True),
        ({"kind": Product}, False),
        ({"kind": FUGColumn, "inlet": "feed"}, False),
        (
            {
                "condenser_temperature_spec": TemperatureSpec.customTemperature,
                "specs": {"condenser_subcooling": 5},
            },
            False,
        ),
    ],
)
def test_only_a_unit_that_would_misread_the_stream_is_named(options, is_warned, caplog):
    joined(0.99999, **options).fs.column.initialize()
    assert (WARNING in caplog.text) == is_warned
