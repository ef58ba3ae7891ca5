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


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        (methods.actual_trays, (12, 60), "tray_efficiency 60.* percentage"),
        (methods.actual_trays, (12, 0), "tray_efficiency 0"),
        (methods.actual_trays, ([12, -1], 0.6), "stages -1"),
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
