"""The binary methods against published values, and against each other."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from flowsheet_examples.ethanol_water import DATA
from flowsheet_examples.soliman_table import CASES
from idaes_shortcut.methods import (
    binary_minimum_reflux,
    binary_reflux,
    binary_stages,
    kremser_stages,
    mccabe_thiele,
    separation_factor,
)

METHODS = ("smoker", "soliman", "jafarey", "gilliland")
PUBLISHED = {
    "A": (40.01, 41.12, 37.02, 40.57),
    "B": (41.43, 41.16, 38.47, 41.53),
    "C": (32.41, 42.02, 35.73, 33.09),
    "D": (109.93, 107.19, 99.85, 103.75),
    "E": (15.10, 17.31, 14.17, 19.39),
    "F": (10.11, 10.04, 9.88, 13.15),
    "G": (79.99, 79.90, 75.32, 84.69),
}
X, Y = np.array(DATA).T
quiet = pytest.mark.filterwarnings("ignore:.*which is exact")
seeded = settings(derandomize=True, deadline=None, max_examples=60)
impurities = st.floats(-8, -0.3).map(lambda power: 10**power)
designs = st.tuples(
    st.floats(1.1, 12), st.floats(0.05, 0.95), impurities, impurities, st.floats(1.02, 4), st.floats(-1, 2)
)


def design_of(alpha, feed, top, bottom, factor, q):
    case = alpha, feed, 1 - top * (1 - feed), bottom * feed
    return case, factor * max(binary_minimum_reflux(*case, q=q), 0.05), q


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_solimans_table_and_its_inverse(method):
    cases = np.array(list(CASES.values())).T
    stages = binary_stages(*cases, method=method)
    assert stages == pytest.approx([row[METHODS.index(method)] for row in PUBLISHED.values()], abs=0.05)
    assert binary_reflux(*cases[:4], stages, method=method) == pytest.approx(cases[4])


@quiet
def test_acetone():
    case = 4.36, 0.3, 0.9, 0.1
    reflux = 1.2 * binary_minimum_reflux(*case)
    assert reflux == pytest.approx(1.2 * 0.7075, abs=1e-4)
    assert binary_stages(*case, reflux) == pytest.approx(7.49, abs=0.005)
    assert binary_stages(*case, reflux, method="jafarey") == pytest.approx(6.51, abs=0.005)
    with pytest.raises(ValueError, match=r"Soliman's equation has no real value.*smoker"):
        binary_stages(*case, reflux, method="soliman")


@seeded
@given(designs)
def test_smoker_and_stepping_agree_within_a_stage(numbers):
    case, reflux, q = design_of(*numbers)
    stepped, stages = mccabe_thiele(*case, reflux, q=q), binary_stages(*case, reflux, q=q)
    assert stepped.number_of_stages == pytest.approx(stages, abs=1)
    assert stepped.minimum_reflux_ratio == pytest.approx(
        binary_minimum_reflux(*case, q=q), rel=1e-6, abs=1e-9
    )
    assert not stepped.tangent_pinch
    assert len(stepped.x) == np.ceil(stepped.number_of_stages)
    assert stepped.y == pytest.approx(stepped.equilibrium(stepped.x), rel=1e-3)


@seeded
@given(designs)
def test_binary_reflux_inverts_binary_stages(numbers):
    case, reflux, q = design_of(*numbers)
    stages = binary_stages(*case, reflux, q=q)
    assume(stages > 1)  # a part of one stage can count as less than at total reflux
    found = binary_reflux(*case, stages, q=q)
    assert binary_stages(*case, found, q=q) == pytest.approx(stages)
    assert found > reflux * (1 - 1e-6)


def test_the_inverse_finds_a_count_above_that_at_no_reflux():
    case = 7, 0.5, 0.84, 0.05
    stages = binary_stages(*case, 0.1)
    assert stages > binary_stages(*case, 1e-9)
    assert binary_reflux(*case, stages) == pytest.approx(0.1)


@pytest.mark.parametrize("alpha", [1 + 1e-9, 2, 1e12])
def test_minimum_reflux_keeps_its_digits(alpha):
    top = 1 - 2.0**-50
    expected = (top / 0.25 - alpha * (1 - top) / 0.75) / (alpha - 1)
    assert binary_minimum_reflux(alpha, 0.25, top, 0.1) == pytest.approx(expected, rel=1e-9, abs=1e-15)


@pytest.mark.parametrize("q", [1, 3])
def test_gilliland_on_a_split_that_needs_no_reflux(q):
    with pytest.warns(UserWarning, match="pinch is negative.*smoker"):
        stages = binary_stages(3, 0.5, 0.7, 0.3, 2, q=q, method="gilliland")
    assert stages == pytest.approx(binary_stages(3, 0.5, 0.7, 0.3, 2, q=q), rel=0.1)


@pytest.mark.parametrize("case", [(3e4, 1e-6, 0.99, 1e-10, 45), (1e20, 0.5, 1 - 1e-12, 1e-3, 1)])
def test_stepping_on_a_curve_that_bends_close_to_a_pure_end(case):
    assert mccabe_thiele(*case).number_of_stages == pytest.approx(binary_stages(*case), abs=1)


def test_a_fitted_curve_may_miss_the_origin_if_no_step_gets_there():
    def fitted(x):
        return 0.002 + 0.998 * 2 * x / (1 + x)

    column = mccabe_thiele(fitted, 0.5, 0.9, 0.1, 3)
    assert column.y == pytest.approx(fitted(column.x))
    with pytest.raises(ValueError, match=r"y = 0\.002 at x = 0, so no liquid"):
        mccabe_thiele(fitted, 0.5, 0.9, 1e-4, 3)


@quiet
@seeded
@given(designs, st.sampled_from(METHODS[1:3]))
def test_the_approximations_give_a_count_or_point_to_smoker(numbers, method):
    case, reflux, q = design_of(*numbers)
    masked = binary_stages(*case, [reflux], q=q, method=method, on_infeasible="mask")
    if masked.mask[0]:
        with pytest.raises(ValueError, match="smoker"):
            binary_stages(*case, reflux, q=q, method=method)
    else:
        assert 0 < binary_stages(*case, reflux, q=q, method=method) == masked[0] < np.inf


def test_only_a_doubtful_split_warns():
    with pytest.warns(UserWarning, match=r"not sharp enough.*smoker"):
        binary_stages(*CASES["C"], method="soliman")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        binary_stages(*CASES["G"], method="soliman")


@pytest.mark.parametrize("q", [1, 0.3])
@pytest.mark.parametrize("method", METHODS[1:3])
def test_separation_factor(method, q):
    stages = binary_stages(1.5, 0.5, 0.99999, 1e-5, 7, q=q, method=method)
    assert separation_factor(1.5, 0.5, stages, 7, q=q, method=method) == pytest.approx(99999**2, rel=1e-3)
    with pytest.raises(ValueError, match="no real value"):
        separation_factor(1.5, 0.5, stages, 1, q=q, method=method)


@pytest.mark.parametrize("factor", [0.6, 1, 1 + 1e-13, 1.7])
def test_kremser_against_stepping(factor):
    gas = 1.0  # leaving the top, where clean liquid enters
    for _ in range(5):
        gas = 1 + factor * gas
    assert kremser_stages(factor, gas) == pytest.approx(5)


def test_kremser_needs_no_stages_for_no_reduction():
    assert kremser_stages([1e-3, 1, 2], 1).tolist() == [0, 0, 0]


def test_kremser_refuses_what_no_stages_give():
    with pytest.raises(ValueError, match="beyond the 2 that infinite stages give"):
        kremser_stages(0.5, 3)


@pytest.mark.parametrize("efficiency", [1, 0.6])
def test_stepping_through_very_pure_ends(efficiency):
    column = mccabe_thiele(2, 0.5, 1 - 1e-9, 1e-9, 3, murphree_efficiency=efficiency)
    x, y = column.x[:-1], column.y
    gain = (y[:-1] - y[1:]) / (2 * x / (1 + x) - y[1:])
    assert gain == pytest.approx(efficiency, rel=1e-3)
    assert column.x[-1] <= 1e-9
    assert column.number_of_stages == pytest.approx(
        binary_stages(2, 0.5, 1 - 1e-9, 1e-9, 3) / efficiency, rel=0.02
    )


SHUFFLED = np.random.default_rng(0).permutation(len(X))


@pytest.mark.parametrize(
    "data",
    [
        (X.tolist(), Y.tolist()),
        (X[SHUFFLED], Y[SHUFFLED]),
        (pd.Series(X[SHUFFLED], SHUFFLED), pd.Series(Y[SHUFFLED], SHUFFLED)),
        pd.DataFrame({"x": [0, *X, X[3], 1], "y": [0, *Y, Y[3], 1]}),
        np.array([X, Y]),
    ],
)
def test_a_tangent_pinch_from_data_in_any_form(data):
    column = mccabe_thiele(data, 0.2, 0.83, 0.002, 3)
    assert column.tangent_pinch
    assert column.minimum_reflux_ratio == pytest.approx(((0.83 - Y[4:-1]) / (Y - X)[4:-1]).max(), rel=0.02)
    assert column.number_of_stages == pytest.approx(mccabe_thiele(DATA, 0.2, 0.83, 0.002, 3).number_of_stages)


def test_coarse_data_and_a_scalar_function_match_their_volatility():
    x = np.array([0.1, 0.5, 0.9])
    for equilibrium in ((x, 3 * x / (1 + 2 * x)), lambda u: 3 * float(u) / (1 + 2 * u)):
        found = mccabe_thiele(equilibrium, 0.4, 0.999, 0.001, 2).number_of_stages
        assert found == pytest.approx(mccabe_thiele(3, 0.4, 0.999, 0.001, 2).number_of_stages)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((100 * X, 100 * Y), 0.2, 0.8, 0.01, 3), "in percent"),
        (((1 - X, 1 - Y), 0.5, 0.9, 0.2, 3), "for the heavy component"),
        (((X, Y[::-1]), 0.2, 0.8, 0.01, 3), "falls as x rises"),
        (((X, Y[1:]), 0.2, 0.8, 0.01, 3), "15 values of x and 14 of y"),
        (((X, Y * np.nan), 0.2, 0.8, 0.01, 3), "missing"),
        ((DATA, 0.2, 0.95, 0.01, 30), "azeotrope at x = 0.8943"),
        ((DATA, 0.2, 0.83, 0.01, 1.2), "below the minimum.*tangent pinch"),
        ((2, 0.5, 0.9, 0.1, 1.4), "at or below the minimum, 1.4"),
        ((1.0001, 0.5, 0.99, 0.01, 1e6), "over 5000 stages"),
        ((0.5, 0.5, 0.9, 0.1, 3), "not above 1"),
        ((2, 0.5, 0.4, 0.1, 3), "already that pure"),
        ((2, 0.5, 0.9, 1e-30, 3), "below the limit for stepping, 1e-18"),
        ((lambda x: "0.7", 0.5, 0.9, 0.1, 3), "equilibrium's y is .* give a real number"),
        ((lambda x: (x, x), 0.5, 0.9, 0.1, 3), "2 values for each x"),
        ((lambda x: 1 - x / 20 - 0.5 * (0.3 < x < 0.4), 0.5, 0.9, 0.1, 3), "falls as x rises"),
        (([[[1, 2], [3]], [1, 2]], 0.5, 0.9, 0.1, 3), "equilibrium's x is"),
        ((2, 50, 90, 10, 3), "percentage"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        mccabe_thiele(*arguments)


def test_a_reflux_factor_is_refused_by_its_own_name():
    with pytest.raises(ValueError, match=r"reflux_factor 0\.9 is not above 1"):
        mccabe_thiele(2, 0.5, 0.9, 0.1, reflux_factor=0.9)


def test_refusals_of_the_closed_forms():
    with pytest.raises(ValueError, match=r"design 1: reflux_ratio 1 is at or below the minimum, 1\.4"):
        binary_stages(2, 0.5, 0.9, 0.1, [2, 1])
    with pytest.raises(ValueError, match=r"number_of_stages 5 is at or below the minimum, 6\.34"):
        binary_reflux(2, 0.5, 0.9, 0.1, 5)
    with pytest.raises(ValueError, match="more than the smoker method gives at any reflux"):
        binary_reflux(20, 0.5, 0.8, 0.2, 30)
