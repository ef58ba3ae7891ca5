import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from idaes_shortcut.methods import hengstebeck_distribution, underwood_minimum_reflux, underwood_roots
from idaes_shortcut.methods._roots import _bisect

from .reference import WANKAT, brent_roots, exact_terms, search_active_sets

CASES = ["total_reflux", "sharp", "underwood"]
SHARP = 1 - 1e-9
FEED, ALPHA = np.array([20.0, 15, 15, 15, 15, 20]), np.array([3, 2.5, 2, 1.5, 1, 0.5])


@st.composite
def columns(draw, least_flow=-2):
    count = draw(st.integers(2, 7))
    feed = 10 ** np.array(draw(st.lists(st.floats(least_flow, 0), min_size=count, max_size=count)))
    alpha = np.cumprod(draw(st.lists(st.floats(1.02, 3), min_size=count, max_size=count)))[::-1]
    light = draw(st.integers(0, count - 2))
    heavy = draw(st.integers(light + 1, count - 1))
    recoveries = draw(st.tuples(st.floats(0.55, 0.999), st.floats(0.55, 0.999)))
    return feed, alpha, light, heavy, recoveries, draw(st.floats(-0.5, 1.5))


def test_wankat():
    column = underwood_minimum_reflux(**WANKAT)
    assert column.minimum_reflux_ratio == pytest.approx(0.6662, abs=1e-4)
    assert type(column.minimum_reflux_ratio) is type(column.minimum_vapor) is float
    assert column.distributing.tolist() == [False, True, True]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("feed", "alpha", "keys", "q", "expected"),
    [
        ([26, 9, 25, 17, 11, 12], [18.65, 4.75, 1.92, 1, 0.46, 0.23], (2, 3), 0.33, 1.071),
        ([10, 30, 20, 15, 20, 5], [9, 5.2, 1.7, 1, 0.4, 0.3], (2, 3), 1, 0.865),
        ([5, 10, 30, 50, 5], [3, 2.1, 2, 1, 0.8], (2, 3), 1, 2.031),
        ([5, 15, 20, 25, 35], [5, 2.65, 2, 1, 0.8], (2, 3), 0, 3.236),
        (FEED, ALPHA, (1, 4), 0, 1.546),
    ],
)
def test_cerda_westerberg(feed, alpha, keys, q, expected, case):
    column = underwood_minimum_reflux(feed, alpha, *keys, SHARP, SHARP, q=q, nonkey_distribution=case)
    assert column.minimum_reflux_ratio == pytest.approx(expected, abs=5e-4)


def test_flows_between_the_keys():
    column = underwood_minimum_reflux(FEED, ALPHA, 1, 4, SHARP, SHARP, q=0)
    assert_allclose(column.distillate[2:4], [12.73, 9.16], atol=5e-3)
    assert column.distributing.tolist() == [False, True, True, True, True, False]


@pytest.mark.parametrize("q", [0, 1])
def test_binary_pinch(q):
    alpha, z, light, heavy = 2.5, 0.4, 0.97, 0.9
    x, y = (z, alpha * z / (1 + (alpha - 1) * z)) if q else (z / (alpha - (alpha - 1) * z), z)
    top = light * z / (light * z + (1 - heavy) * (1 - z))
    column = underwood_minimum_reflux([z, 1 - z], [alpha, 1], 0, 1, light, heavy, q=q)
    assert column.minimum_reflux_ratio == pytest.approx((top - y) / (y - x), rel=1e-12)


def test_an_easy_split_is_reported_as_negative():
    assert underwood_minimum_reflux([1, 1], [10, 1], 0, 1, 0.7, 0.7).minimum_reflux_ratio < 0


def test_case_c_gives_shiras_line_when_all_distribute():
    alpha = np.array([1.3, 1.2, 1.1, 1, 0.95])
    column = underwood_minimum_reflux(np.ones(5), alpha, 1, 3, 0.7, 0.7, nonkey_distribution="underwood")
    assert_allclose(column.distillate, 0.3 + 0.4 * (alpha - 1) / 0.2)
    assert column.distributing.all()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(columns())
def test_roots_match_brent(column):
    feed, alpha, light, heavy, _, q = column
    expected = brent_roots(feed, alpha, q)[light:heavy]
    assert_allclose(underwood_roots(feed, alpha, light, heavy, q=q), expected, rtol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(columns() | columns(least_flow=-14))
def test_case_c_matches_a_search_of_active_sets(column):
    feed, alpha, light, heavy, recoveries, q = column
    vapor, split = search_active_sets(exact_terms(feed, alpha, q), light, heavy, *recoveries)
    found = underwood_minimum_reflux(
        feed, alpha, light, heavy, *recoveries, q=q, nonkey_distribution="underwood"
    )
    assert found.minimum_vapor == pytest.approx(vapor, rel=1e-8, abs=1e-12 * feed.sum())
    assert_allclose(found.distillate, split * feed, rtol=1e-7, atol=1e-12 * feed.sum())


def test_case_c_takes_in_a_cluster_of_close_boilers():
    # While only the first of the cluster is free, its flow is far below 0.
    feed, alpha = np.array([9, 9, 0.1, 1, 1, 1]), np.array([2.03, 2.02, 2.01, 2, 1, 0.3])
    vapor, split = search_active_sets(exact_terms(feed, alpha, 1), 3, 4, 0.7, 0.7)
    found = underwood_minimum_reflux(feed, alpha, 3, 4, 0.7, 0.7, nonkey_distribution="underwood")
    assert found.minimum_vapor == pytest.approx(vapor)
    assert_allclose(found.distillate, split * feed)


def test_case_c_on_the_most_components():
    alpha = np.geomspace(4, 1, 200)
    found = underwood_minimum_reflux(
        np.ones(200), alpha, 99, 100, 0.51, 0.51, nonkey_distribution="underwood"
    )
    demands = (alpha / (alpha - brent_roots(np.ones(200), alpha, 1)[:, None])) @ found.distillate
    active = found.distributing[1:] & found.distributing[:-1]
    assert 20 < active.sum() < 180
    assert_allclose(demands[active], found.minimum_vapor, rtol=1e-8)
    assert (demands[~active] < found.minimum_vapor).all()


@pytest.mark.parametrize("case", CASES)
def test_a_gas_and_a_residue_at_the_limits_of_volatility(case):
    # The gas adds its flow to both sides of the feed equation, and the residue adds nothing.
    found = underwood_minimum_reflux(
        [1, 2, 2, 1], [1e50, 2, 1, 1e-50], 1, 2, 0.9, 0.9, nonkey_distribution=case
    )
    binary = underwood_minimum_reflux([2, 2], [2, 1], 0, 1, 0.9, 0.9, q=1.25)
    assert found.minimum_vapor == pytest.approx(binary.minimum_vapor + 1)


@pytest.mark.parametrize("case", CASES[:2])
@settings(derandomize=True, deadline=None, max_examples=40)
@given(columns(least_flow=-14))
def test_every_root_between_the_keys_gives_the_same_vapor(case, column):
    feed, alpha, light, heavy, recoveries, q = column
    found = underwood_minimum_reflux(feed, alpha, light, heavy, *recoveries, q=q, nonkey_distribution=case)
    split = found.distillate / feed
    assert_allclose(
        exact_terms(feed, alpha, q)[light:heavy] @ split, found.minimum_vapor, 1e-9, 1e-13 * feed.sum()
    )
    assert ((split >= 0) & (split <= 1)).all()
    outside = (
        alpha > alpha[light]
        if case == "sharp"
        else hengstebeck_distribution(alpha, light, heavy, *recoveries)
    )
    assert_allclose(split[~found.distributing], outside[~found.distributing])


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("flow", [0, 1e-300, 1e-40, 1e-12])
@pytest.mark.parametrize("volatility", [9, 2.6, 2.5, 2.2, 1.75, 1, 0.95, 0.1])
def test_an_absent_or_trace_component_changes_nothing(volatility, flow, case):
    spec = {"light_key": 1, "heavy_key": 4, "light_key_recovery": 0.8, "heavy_key_recovery": 0.75, "q": 0.4}
    base = underwood_minimum_reflux(FEED, ALPHA, **spec, nonkey_distribution=case)
    found = underwood_minimum_reflux([*FEED, flow], [*ALPHA, volatility], **spec, nonkey_distribution=case)
    assert found.minimum_reflux_ratio == pytest.approx(base.minimum_reflux_ratio, rel=1e-10)
    assert_allclose(found.distillate[:-1], base.distillate, rtol=1e-10)
    assert 0 <= found.distillate[-1] <= flow
    assert flow or not found.distributing[-1]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("heavy", [2, 4])
@pytest.mark.parametrize("twin", range(6))
def test_equal_volatilities_act_as_one_component(twin, heavy, case):
    base = underwood_minimum_reflux(FEED, ALPHA, 1, heavy, 0.8, 0.75, nonkey_distribution=case)
    feed = np.append(FEED, 5)
    feed[twin] -= 5
    found = underwood_minimum_reflux(
        feed, [*ALPHA, ALPHA[twin]], 1, heavy, 0.8, 0.75, nonkey_distribution=case
    )
    assert found.minimum_vapor == pytest.approx(base.minimum_vapor, rel=1e-12)
    assert_allclose(found.distillate / feed, (base.distillate / FEED)[[*range(6), twin]])
    assert found.distributing[-1] == base.distributing[twin]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("twin", range(1, 4))
def test_nearly_equal_volatilities_approach_equal_ones(twin, case):
    equal, near = (
        underwood_minimum_reflux([*FEED, 5], [*ALPHA, a], 1, 4, 0.8, 0.75, nonkey_distribution=case)
        for a in (ALPHA[twin], np.nextafter(ALPHA[twin], 0))
    )
    assert near.minimum_vapor == pytest.approx(equal.minimum_vapor, rel=1e-10)
    assert_allclose(near.distillate, equal.distillate, rtol=1e-10)


def test_roots_skip_absent_and_repeated_volatilities():
    roots = underwood_roots([1, 0, 1, 1, 1], [1, 3, 2, 4, 2], 3, 0)
    assert_allclose(roots, brent_roots(np.array([1.0, 2, 1]), np.array([4.0, 2, 1]), 1))


def test_roots_of_a_batch():
    roots = underwood_roots(FEED, ALPHA, 1, 4, q=[[0], [1]])
    assert roots.shape == (2, 1, 3)
    assert_allclose(roots[1, 0], brent_roots(FEED, ALPHA, 1)[1:4])
    with pytest.raises(ValueError, match="design 1: the number of roots between the keys is 1, but 2"):
        underwood_roots([[1, 1, 1], [1, 0, 1]], [3, 2, 1], 0, 2)
    roots = underwood_roots([[1, 1, 1], [1, 0, 1]], [3, 2, 1], 0, 2, on_infeasible="mask")
    assert roots[1].tolist() == [pytest.approx(1.5), None]


@pytest.mark.parametrize("case", CASES)
def test_a_batch_of_unlike_designs_matches_each_alone(case):
    rng = np.random.default_rng(1)
    feed, alpha = rng.integers(0, 4, (40, 6)), rng.integers(1, 9, (40, 6))
    feed[:, :2], alpha[:, :2] = 2, (6, 3)
    batch = underwood_minimum_reflux(feed, alpha, 0, 1, 0.8, 0.7, nonkey_distribution=case)
    for i in range(40):
        alone = underwood_minimum_reflux(feed[i], alpha[i], 0, 1, 0.8, 0.7, nonkey_distribution=case)
        assert batch.minimum_vapor[i] == pytest.approx(alone.minimum_vapor, rel=1e-12)
        assert_allclose(batch.distillate[i], alone.distillate, atol=1e-12)
        assert (batch.distributing[i] == alone.distributing).all()


def test_the_fallback_bisection_finds_the_root():
    alpha = ALPHA[:, None]
    (odds,) = _bisect(alpha * FEED[:, None] / 100, alpha - 1.5, alpha - 2, np.array([0.6]))
    assert (1.5 + 2 * odds) / (1 + odds) == pytest.approx(brent_roots(FEED, ALPHA, 0.4)[2], rel=1e-13)
