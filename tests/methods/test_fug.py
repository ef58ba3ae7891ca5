import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from idaes_shortcut import methods
from idaes_shortcut.methods import fug

from .reference import WANKAT

pytestmark = pytest.mark.filterwarnings("error")
EASY = ([1, 1], [10, 1], 0, 1, 0.8, 0.8)


def test_wankat():
    column = fug(**WANKAT, reflux_factor=1.25)
    assert column.minimum_stages == pytest.approx(4.3804, abs=5e-5)
    assert column.minimum_reflux_ratio == pytest.approx(0.6662, abs=1e-4)
    assert column.feasible is True
    assert all(type(v) is float for v in dataclasses.astuple(column)[:-1] if np.ndim(v) == 0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        column.q = 1


@pytest.mark.parametrize("case", ["total_reflux", "sharp", "underwood"])
@pytest.mark.parametrize("fit", ["molokanov", "liddle", "eduljee"])
def test_it_is_the_methods_in_turn_and_its_specifications_agree(fit, case):
    spec = WANKAT | {"nonkey_distribution": case}
    column = fug(**spec, gilliland=fit, reflux_factor=1.3)
    least = methods.underwood_minimum_reflux(**spec).minimum_reflux_ratio
    stages = methods.gilliland_stages(column.minimum_stages, least, 1.3 * least, fit)
    assert column.number_of_stages == pytest.approx(stages)
    assert column.feed_stage == pytest.approx(stages * methods.fenske_rectifying_fraction(0.95, 0.98) + 1)
    for name in ("reflux_ratio", "number_of_stages"):
        again = fug(**spec, gilliland=fit, **{name: getattr(column, name)})
        assert_allclose(np.hstack(dataclasses.astuple(again)), np.hstack(dataclasses.astuple(column)), 1e-10)


def test_kirkbride():
    c = fug(**WANKAT, reflux_factor=1.3, feed_location="kirkbride")
    ratio = methods.kirkbride_ratio(
        0.3, 0.3, c.bottoms_mole_frac[1], c.distillate_mole_frac[2], c.distillate_to_feed
    )
    assert (c.feed_stage - 1) / (c.number_of_stages - c.feed_stage + 1) == pytest.approx(ratio)


def test_stages_run_from_the_minimum_to_very_many():
    column = fug(**WANKAT, reflux_factor=[1 + 1e-6, 1.1, 2, 1e9])
    assert (np.diff(column.number_of_stages) < 0).all()
    assert column.number_of_stages[0] > 1e6
    assert column.number_of_stages[-1] == pytest.approx(column.minimum_stages[-1])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.tuples(st.sampled_from([0, 1e-12, 0.5, 3]), st.floats(0.01, 100)), max_size=6),
    st.floats(0.95, 0.99999),
    st.floats(0, 1.2),
    st.randoms(use_true_random=False),
)
def test_balances_close_whatever_the_order_and_scale(others, recovery, q, random):
    feed, alpha = np.array([(10, 1.5), (10, 1), *others]).T
    column = fug(feed, alpha, 0, 1, recovery, 0.97, q=q, reflux_factor=1.4)
    assert_allclose(column.distillate + column.bottoms, feed, rtol=1e-14)
    assert_allclose([column.distillate[0], column.bottoms[1]], [10 * recovery, 9.7])
    assert_allclose([column.distillate_mole_frac.sum(), column.bottoms_mole_frac.sum()], 1)
    vapor = column.boilup_ratio * column.bottoms.sum() + (1 - q) * feed.sum()
    assert vapor == pytest.approx((column.reflux_ratio + 1) * column.distillate.sum())

    order = random.sample(range(len(feed)), len(feed))
    keys = order.index(0), order.index(1)
    other = fug(1e6 * feed[order], 4 * alpha[order], *keys, recovery, 0.97, q=q, reflux_factor=1.4)
    assert other.number_of_stages == pytest.approx(column.number_of_stages, rel=1e-10)
    assert_allclose(other.bottoms_mole_frac, column.bottoms_mole_frac[order], rtol=1e-10)


def test_broadcasting_across_chunks():
    q, factor = np.linspace(0, 1, 150)[:, None], np.linspace(1.1, 3, 130)
    batch = fug(**WANKAT | {"q": q}, reflux_factor=factor)
    assert batch.distillate.shape == (150, 130, 3)
    for i, j in [(0, 0), (63, 2), (149, 129)]:
        alone = fug(**WANKAT | {"q": q[i, 0]}, reflux_factor=factor[j])
        for field in dataclasses.fields(alone):
            assert_allclose(getattr(batch, field.name)[i, j], getattr(alone, field.name), rtol=1e-12)


def test_the_error_names_the_first_bad_design_whichever_check_it_fails():
    factor, q = np.full(20_000, 1.3), np.zeros(20_000)
    factor[15_000], q[15_001] = 0.9, np.nan
    with pytest.raises(ValueError, match=r"^design 15000: reflux_factor 0.9 "):
        fug(**WANKAT | {"q": q}, reflux_factor=factor)
    with pytest.raises(ValueError, match=r"^design \(1, 0\): "):
        fug(**WANKAT, reflux_factor=[[2], [1]])


@pytest.mark.parametrize("case", ["total_reflux", "underwood"])
@pytest.mark.parametrize("light", [0, 1])
def test_mask_keeps_the_good_designs(light, case):
    feed = np.array(
        [[40, 30, 30], [np.nan, 1, 1], [1, 1, 0], [-1, 1, 1], [0, 0, 0], [40, 30, 30], [40, 30, 30]]
    )
    spec = WANKAT | {"light_key": light, "nonkey_distribution": case}
    batch = fug(**spec | {"feed": feed}, reflux_ratio=[3] * 5 + [0.01, 3], on_infeasible="mask")
    assert batch.feasible.tolist() == [True] + [False] * 5 + [True]
    alone = fug(**spec, reflux_ratio=3)
    for values, expected in zip(dataclasses.astuple(batch)[:-1], dataclasses.astuple(alone), strict=False):
        assert np.isnan(values[1:-1]).all()
        assert_allclose(values[-1], expected)
    assert fug(**spec, reflux_ratio=0.01, on_infeasible="mask").feasible is False


def test_negative_minimum_reflux():
    raw = methods.underwood_minimum_reflux(*EASY).minimum_reflux_ratio
    with pytest.raises(ValueError, match="fix reflux_ratio instead"):
        fug(*EASY, reflux_factor=1.3)
    with pytest.warns(UserWarning, match="minimum_reflux_ratio is reported as 0") as caught:
        column = fug(*EASY, reflux_ratio=0.5)
    assert caught[0].filename == __file__
    assert (column.minimum_reflux_ratio, column.reflux_factor) == (0, np.inf)
    assert column.number_of_stages == pytest.approx(methods.gilliland_stages(column.minimum_stages, raw, 0.5))
    with pytest.raises(ValueError, match="needs no reflux"):
        fug(*EASY, number_of_stages=20)
    with pytest.raises(ValueError, match=r"reflux_ratio -0.1 is not above 0"):
        fug(*EASY, reflux_ratio=-0.1)


@pytest.mark.parametrize("fit", ["molokanov", "liddle", "eduljee"])
def test_reflux_ratio_works_where_even_the_least_vapor_is_negative(fit):
    easiest, q = ([1, 1], [1.5, 1], 0, 1, 0.6, 0.6), np.array([3, 9])
    assert (methods.underwood_minimum_reflux(*easiest, q=q).minimum_reflux_ratio < -1).all()
    with pytest.warns(UserWarning, match="outside its range"):
        column = fug(*easiest, q=q, reflux_ratio=2, gilliland=fit)
    assert_allclose(column.number_of_stages, 2)  # (0.6 / 0.4)² = 1.5²
    assert_allclose(column.number_of_stages, methods.binary_stages(1.5, 0.5, 0.6, 0.4, 2, q=q), rtol=0.1)
    assert_allclose(column.boilup_ratio, 3 + 2 * (q - 1))
    with pytest.raises(ValueError, match="fix reflux_ratio instead"):
        fug(*easiest, q=q, reflux_factor=1.3)


def test_six_nines_against_the_binary_closed_forms():
    column = fug([1, 1], [2, 1], 0, 1, 0.999999, 0.999999, reflux_factor=1.3)
    assert column.minimum_stages == pytest.approx(2 * np.log2(999999), rel=1e-10)
    assert column.minimum_reflux_ratio == pytest.approx((0.999999 - 2 / 3) / (2 / 3 - 0.5), rel=1e-10)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(1.1, 3), st.floats(0.9, 0.999), st.floats(0, 1.1), st.floats(1.05, 3))
def test_a_purer_or_closer_split_needs_more_stages_and_reflux(alpha, recovery, q, factor):
    volatility = [[9, a, 1] for a in (alpha, alpha, alpha - 0.05)]
    found = fug([1, 3, 3], volatility, 1, 2, recovery, [0.98, 0.99, 0.99], q=q, reflux_factor=factor)
    for values in (found.minimum_stages, found.minimum_reflux_ratio):
        assert (np.diff(values) > 0).all()


def test_negative_boilup():
    with pytest.raises(ValueError, match=r"boilup is negative .* fix reflux_ratio instead, above 1$"):
        fug(*EASY, q=0, reflux_factor=3)
    with pytest.raises(ValueError, match=r"reflux_ratio 0.9 is not above 1, at which the boilup falls to 0"):
        fug(*EASY, q=0, reflux_ratio=0.9)
    with pytest.raises(ValueError, match=r"number_of_stages 20 is not below .* boilup falls to 0"):
        fug(*EASY, q=0, number_of_stages=20)
    assert fug(*EASY, q=0, reflux_ratio=1.5).boilup_ratio == pytest.approx(0.5)


def test_importing_the_methods_loads_no_framework():
    code = "import sys, idaes_shortcut.methods; assert not {'pyomo', 'idaes'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
