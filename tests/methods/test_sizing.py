"""The sizing formulas, against the design report's in its own units."""

import numpy as np
import pytest

from idaes_shortcut import methods

FOOT, POUND = 0.3048, 453.59237  # m, g


def test_heights():
    assert methods.actual_trays([12, 21], [0.6, 1]).tolist() == pytest.approx([20, 21])
    assert methods.tower_height(30) / FOOT == pytest.approx(2.3 * 30)
    assert methods.tower_height(30, 1.5 * FOOT) / FOOT == pytest.approx(0.75 * 2.3 * 30)
    assert methods.packed_height(12) / FOOT == pytest.approx(24)


def test_diameter():
    vapor, mass, density = np.array([50, 800, 9000]), 78.1, 0.0022  # lbmol/h, lb/lbmol, lbmol/ft³
    in_si = vapor * POUND / 3600, mass / 1000, density * POUND / FOOT**3
    expected = 0.0164 * vapor**0.5 * (mass / density) ** 0.25
    assert methods.tower_diameter(*in_si) / FOOT == pytest.approx(expected, rel=0.002)

    velocity = 1.2 / (mass * density) ** 0.5  # ft/s
    area = vapor / 3600 / density / velocity / 0.88
    slower = methods.tower_diameter(*in_si, 1.2 * FOOT * (POUND / 1000 / FOOT**3) ** 0.5)
    assert np.pi / 4 * (slower / FOOT) ** 2 == pytest.approx(area)


@pytest.mark.parametrize(("spacing", "parameter", "chart"), [(0.5, 0.021, 0.095), (0.4572, 0.0346, 0.0869)])
def test_flooding_against_readings_of_fairs_chart(spacing, parameter, chart):
    """The readings are quoted from worked examples in Perry's handbook and in Dutta."""
    velocity = methods.fair_flooding_velocity(20 * parameter, 1, 800, 2, 0.02, spacing)
    assert velocity / (798 / 2) ** 0.5 == pytest.approx(chart, rel=0.05)


def test_fairs_diameter_carries_the_vapour():
    velocity = methods.fair_flooding_velocity(6, 8, 810, 2.7, [0.02, 0.02 / 32])
    assert velocity[1] == pytest.approx(velocity[0] / 2)
    area = np.pi / 4 * methods.fair_diameter(8, 2.7, velocity, 0.7) ** 2
    assert 0.88 * area * 0.7 * velocity * 2.7 == pytest.approx(8)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (methods.actual_trays, (12, 60), "tray_efficiency 60.* percentage"),
        (methods.actual_trays, (12, 0), "tray_efficiency 0"),
        (methods.actual_trays, ([12, -1], 0.6), "stages -1"),
        (methods.fair_flooding_velocity, (6, 8, 2.7, 810), "liquid_density - vapor_density -807"),
        (methods.fair_flooding_velocity, (6, 0, 810, 2.7), "vapor_mass_flow 0"),
        (methods.fair_diameter, (8, 2.7, 1.8, 80), "flooding_fraction 80.* percentage"),
        (methods.tower_height, (np.nan,), "trays"),
        (methods.packed_height, (12, -0.5), "hetp -0.5"),
        (methods.tower_diameter, (100, 0.078, np.inf), "molar_density"),
        (methods.tower_diameter, ([1, 2], [1, 2, 3], 30), "molar_mass"),
    ],
)
def test_bad_input(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        method(*arguments)


def test_a_mask_keeps_the_good_designs():
    assert methods.actual_trays([12, -1, 12], [0.6, 0.6, 60], on_infeasible="mask").tolist() == [
        20,
        None,
        None,
    ]
