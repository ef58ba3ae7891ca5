"""Edmister's method against stage-by-stage balances."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from idaes_shortcut.methods import edmister, edmister_section

FEED, ALPHA = np.array([0.4, 0.3, 0.3]), np.array([2.25, 1, 0.4])


def stage_by_stage(stages, feed_stage, reflux, rate, q, partial):
    number = np.arange(1, stages + 1)
    liquid = np.where(number < feed_stage, 0, q) + reflux * rate
    vapor = np.where(number <= feed_stage, 0, q - 1) + (reflux + 1) * rate
    liquid[-1], vapor[0] = 1 - rate, rate if partial else vapor[0]

    def flows(x):
        x = x.reshape(stages, -1)
        return liquid[:, None] * x, vapor[:, None] * x * ALPHA / (x @ ALPHA)[:, None]

    def accumulation(_, x):
        down, up = flows(x)
        returned = up[:1] * (0 if partial else reflux / (reflux + 1))
        inflow = np.vstack([returned, down[:-1]]) + np.vstack([up[1:], 0 * FEED])
        return (inflow + np.outer(number == feed_stage, FEED) - down - up).ravel()

    settled = solve_ivp(accumulation, (0, 1e6), np.tile(FEED, stages), "BDF", rtol=1e-7, atol=1e-10)
    return FEED - flows(settled.y[:, -1])[0][-1]


@pytest.mark.parametrize("partial", [False, True])
@pytest.mark.parametrize(("stages", "feed_stage", "error"), [(2, 1, 1e-8), (8, 4, 3e-3), (14, 5, 5e-3)])
def test_against_stage_by_stage_balances(stages, feed_stage, error, partial):
    design = stages + partial, feed_stage + partial, 2, 0.6
    found = edmister(FEED, ALPHA, *design, q=0.7, partial_condenser=partial)
    assert found.distillate == pytest.approx(stage_by_stage(*design, 0.7, partial), abs=error)


@pytest.mark.parametrize("factor", [1e-6, 0.5, 1, 3, 1e6])
def test_a_section_of_constant_factor_is_a_geometric_series(factor):
    series = sum(factor**k for k in range(8)) + 0.3 * factor**7
    assert edmister_section(factor, factor, 7, 0.3) == pytest.approx(np.log(series), abs=1e-8)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(4, 150), st.floats(0.05, 0.95), st.floats(0.1, 30), st.floats(0.02, 0.98), st.floats(1.1, 8))
def test_balances_close_and_lighter_components_go_up_more(stages, height, reflux, rate, spread):
    found = edmister(FEED, [spread**2, spread, 1], stages, 1 + height * (stages - 2), reflux, rate)
    assert found.distillate + found.bottoms == pytest.approx(FEED)
    assert found.distillate.sum() == pytest.approx(rate)
    assert (np.diff(found.distillate / FEED) <= 1e-12).all()


def test_order_absence_and_equal_volatility():
    base = edmister(FEED, ALPHA, 8, 4, 2, 0.6).distillate
    found = edmister([0.3, 0, 0.1, 0.4, 0.2], [0.4, 50, 1, 2.25, 1], 8, 4, 2, 0.6).distillate
    assert found == pytest.approx([base[2], 0, base[1] / 3, base[0], base[1] * 2 / 3])
    assert edmister(FEED, [2, 2, 2], 8, 4, 2, 0.6).distillate == pytest.approx(0.6 * FEED)


def test_batches_and_errors():
    batch = edmister(FEED, ALPHA, [8, 12], 4, 2, 0.6)
    assert batch.distillate[1] == pytest.approx(edmister(FEED, ALPHA, 12, 4, 2, 0.6).distillate)
    with pytest.raises(ValueError, match=r"feed_stage 8 is not a tray.*give 1 to 7"):
        edmister(FEED, ALPHA, 8, 8, 2, 0.6)
    with pytest.raises(ValueError, match=r"leaves no boilup.*above 4"):
        edmister(FEED, ALPHA, 8, 4, 2, 0.2, q=0)
    with pytest.raises(ValueError, match="partial_condenser is 'no': give True or False"):
        edmister(FEED, ALPHA, 8, 4, 2, 0.6, partial_condenser="no")
    overflowing = edmister(FEED, ALPHA, 8, 4, [2, 1e17], [0.6, 1e-300], q=[1, 1e49], on_infeasible="mask")
    assert overflowing.feasible.tolist() == [True, False]
