import math

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from idaes_shortcut import methods

FITS = ["molokanov", "liddle", "eduljee"]


def test_fenske_wankat():
    assert methods.fenske_minimum_stages(1 / 0.21, 0.95, 0.98) == pytest.approx(4.3804, abs=5e-5)


def test_fenske_counts_steps_at_total_reflux():
    x = 0.02
    for _ in range(7):
        x = 3 * x / (1 + 2 * x)
    up, down = np.array([x, 1 - x]), np.array([0.02, 0.98])
    assert methods.fenske_minimum_stages(3, (up / (up + down))[0], (down / (up + down))[1]) == pytest.approx(
        7
    )


def test_winn_counts_steps_under_its_power_law():
    beta, theta, top, bottom = 2.2, 0.8, np.array([0.0, 0.0]), np.array([0.03, 0.6])
    top += bottom
    heavy_k = [0.9, 0.8, 0.6, 0.5, 0.45]
    for k in heavy_k:
        top *= beta * k**theta, k
    up = 0.3 * top / (0.3 * top + 0.7 * bottom)
    ends = beta * 0.45**theta, 0.45, beta * 0.9**theta, 0.9
    assert methods.winn_minimum_stages(*ends, up[0], 1 - up[1], 0.3) == pytest.approx(len(heavy_k))


def test_winn_is_fenske_at_constant_alpha():
    stages = methods.winn_minimum_stages(1.2, 0.4, 2.7, 0.9, 0.95, 0.9, 0.3)
    assert stages == pytest.approx(methods.fenske_minimum_stages(3, 0.95, 0.9))


def test_hengstebeck_is_a_straight_line_through_the_keys():
    alpha = np.array([0.7, 2, 1.4, 1, 2.5])
    up = methods.hengstebeck_distribution(alpha, 1, 3, 0.9, 0.8)
    assert_allclose(up / (1 - up), 0.25 * alpha ** math.log2(36))


@pytest.mark.filterwarnings("error")
def test_hengstebeck_does_not_overflow():
    up = methods.hengstebeck_distribution([1e9, 1 + 1e-9, 1, 1e-9], 1, 2, 0.999, 0.999)
    assert_allclose(up, [1, 0.999, 0.001, 0], atol=1e-12)


def test_feed_rules():
    assert methods.fenske_rectifying_fraction(0.9, 0.9) == pytest.approx(0.5)
    assert methods.fenske_rectifying_fraction(0.9, 0.99) == pytest.approx(math.log(90) / math.log(891))
    assert methods.kirkbride_ratio(0.2, 0.4, 0.03, 0.01, 0.25) == pytest.approx(54**0.206)


@pytest.mark.parametrize(("fit", "at_zero"), list(zip(FITS, [1, 1, 0.75], strict=True)))
def test_gilliland_falls_monotonically_between_its_limits(fit, at_zero):
    assert (np.diff(methods.gilliland_ordinate(np.linspace(1e-4, 1, 200_001), fit)) < 0).all()
    assert_allclose(methods.gilliland_ordinate([0, 1], fit), [at_zero, 0], atol=1e-14)


def test_liddle_stays_on_the_published_pieces():
    x = np.linspace(1e-9, 1, 200_001)
    pieces = [1 - 18.5715 * x, 0.545827 - 0.591422 * x + 0.002743 / x]
    published = np.select([x < 0.01, x < 0.9], pieces, 0.16595 * (1 - x))
    assert_allclose(methods.gilliland_ordinate(x, "liddle"), published, rtol=0, atol=1e-3)


def test_molokanov_reproduces_soliman_case_a():
    least = methods.fenske_minimum_stages(1.5, 0.99, 0.99)
    assert methods.gilliland_stages(least, 3.9, 2.706 / 0.5) == pytest.approx(40.57, abs=0.05)


@pytest.mark.parametrize("fit", FITS)
def test_gilliland_reflux_inverts_gilliland_stages(fit):
    x = np.r_[np.geomspace(2e-7, 0.1, 5000), np.linspace(0.1, 0.999, 5000)]
    reflux = (1.5 + x) / (1 - x)
    stages = methods.gilliland_stages(8, 1.5, reflux, fit)
    assert_allclose(methods.gilliland_reflux(8, 1.5, stages, fit), reflux, rtol=1e-10)
    by_brent = brentq(lambda r: methods.gilliland_stages(8, 1.5, r, fit) - 15, 1.51, 50)
    assert methods.gilliland_reflux(8, 1.5, 15, fit) == pytest.approx(by_brent)


@pytest.mark.parametrize(
    ("function", "values", "options"),
    [
        (methods.fenske_minimum_stages, (2.5, 0.9, 0.95), {}),
        (methods.winn_minimum_stages, (1.1, 0.4, 2.3, 0.95, 0.95, 0.95, 0.5), {}),
        (methods.fenske_rectifying_fraction, (0.9, 0.95), {}),
        (methods.kirkbride_ratio, (0.3, 0.3, 0.05, 0.01, 0.7), {}),
        *[(methods.gilliland_ordinate, (x,), {"fit": fit}) for fit in FITS for x in (0.0101, 0.3, 0.901)],
    ],
)
def test_one_formula_serves_floats_arrays_and_pyomo(function, values, options):
    expected = function(*values, **options)
    assert type(expected) is float
    assert_allclose(function([values[0]] * 2, *values[1:], **options), [expected] * 2)
    model = pyo.ConcreteModel()
    model.v = pyo.Var(range(len(values)), initialize=dict(enumerate(values)))
    assert pyo.value(function(*model.v.values(), **options, xp=pyo)) == pytest.approx(expected, rel=1e-12)
