"""The boundary-value design, against separate calculations and against rigorous stages."""

import numpy as np
import pytest

from idaes_shortcut import boundary_value
from tests.support import ATM, flows, flowsheet
from tests.ternary.test_azeotropes import package
from tests.unit_models.mesh.support import mesh_column

ALKANES = {"pentane": 0.3, "hexane": 0.3, "heptane": 0.4}
PRODUCTS = {"pentane": 0.95, "heptane": 0.001}, {"pentane": 0.05}


def test_alkanes():
    design = boundary_value(package(list(ALKANES)), ATM, ALKANES, *PRODUCTS, reflux_ratio=2.5)
    assert (design.is_feasible, design.reason) == (True, "")
    assert design.boilup_ratio == pytest.approx(1.35, abs=0.005)
    assert (design.number_of_stages, design.feed_stage) == pytest.approx((7.2, 3.5), abs=0.05)
    assert design.minimum_reflux_ratio == pytest.approx(1.4, abs=0.02)
    assert design.distillate["hexane"] == pytest.approx(0.049)


def test_alcohols():
    feed = {"methanol": 0.3, "ethanol": 0.25, "1-propanol": 0.45}
    case = package(list(feed)), ATM, feed, {"methanol": 0.98, "1-propanol": 1e-5}, {"methanol": 0.005}
    low = boundary_value(*case, reflux_ratio=2)
    assert not low.is_feasible
    assert "too little reflux" in low.reason
    assert np.isnan(low.number_of_stages)
    design = boundary_value(*case, reflux_ratio=4)
    assert (design.number_of_stages, design.feed_stage) == pytest.approx((26.1, 10.5), abs=0.1)


def test_rigorous_stages_make_the_products():
    m = flowsheet(list(ALKANES))
    design = boundary_value(m.fs.props, ATM, ALKANES, *PRODUCTS, reflux_factor=2)
    assert design.reflux_ratio == pytest.approx(2 * design.minimum_reflux_ratio)
    specs = {"reflux_ratio": design.reflux_ratio, "distillate_to_feed": design.distillate_to_feed}
    feeds = {"feed": (round(design.feed_stage), [30, 30, 40], 332)}
    (column := mesh_column(m, round(design.number_of_stages), feeds, specs)).initialize()
    assert flows(column.distillate)[0] / flows(column.distillate).sum() == pytest.approx(0.95, abs=0.02)


def test_lumps_count_as_their_keys():
    props = flowsheet([*ALKANES, "octane"]).fs.props
    feed = ALKANES | {"heptane": 0.3, "octane": 0.1}
    lumped = boundary_value(props, ATM, feed, *PRODUCTS, reflux_ratio=2.5, lumps={"octane": "heptane"})
    plain = boundary_value(flowsheet(list(ALKANES)).fs.props, ATM, ALKANES, *PRODUCTS, reflux_ratio=2.5)
    assert lumped.number_of_stages == pytest.approx(plain.number_of_stages)


def test_a_boundary_in_the_way():
    feed = {"methanol": 0.1, "ethanol": 0.3, "water": 0.6}
    products = {"ethanol": 0.74, "water": 0.001}, {"methanol": 1e-5}
    design = boundary_value(package(list(feed)), ATM, feed, *products, reflux_factor=1.5)
    assert "distillation boundary that runs to the azeotrope of 0.894 ethanol" in design.reason


def test_profiles_that_cannot_meet():
    props = flowsheet(list(ALKANES)).fs.props
    design = boundary_value(
        props, ATM, ALKANES, {"hexane": 0.9, "pentane": 0.05}, {"hexane": 0.05}, reflux_ratio=5
    )
    assert "cannot meet at any reflux" in design.reason


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reflux_factor": 1.2}, "either reflux_ratio or reflux_factor"),
        ({"reflux_ratio": -1}, "reflux_ratio is -1"),
        ({"feed": ALKANES | {"hexane": 0.5}}, "sum to 1.2"),
        ({"bottoms": {"pentane": 0.5}}, "material balance"),
        ({"bottoms": {}}, "give two of one"),
    ],
)
def test_bad_input(changes, message):
    given = {"feed": ALKANES, "distillate": PRODUCTS[0], "bottoms": PRODUCTS[1], "reflux_ratio": 2} | changes
    with pytest.raises(ValueError, match=message):
        boundary_value(flowsheet(list(ALKANES)).fs.props, ATM, **given)
