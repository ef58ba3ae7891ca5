"""Cerda and Westerberg's (1979) cases, and the laws that relate the five arrangements.

Only values marked as printed are the paper's. The others are computed here, and guard against change.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from idaes_shortcut.methods import (
    cerda_westerberg_minimum_reflux,
    minimum_vapor_diagram,
    rank_sequences,
    sequence_minimum_boilup,
    underwood_minimum_reflux,
)

#: Feed, volatilities, keys, q; then θ, and our R_min by the paper's method and by Underwood's.
EXAMPLES = [
    ([26, 9, 25, 17, 11, 12], [18.65, 4.75, 1.92, 1, 0.46, 0.23], (2, 3), 0.33, 0, 1.031, 1.071),
    ([10, 30, 20, 15, 20, 5], [9, 5.2, 1.7, 1, 0.4, 0.3], (2, 3), 1, 0, 0.830, 0.865),
    ([5, 10, 30, 50, 5], [3, 2.1, 2, 1, 0.8], (2, 3), 1, 2, 2.104, 2.031),
    ([5, 15, 20, 25, 35], [5, 2.65, 2, 1, 0.8], (2, 3), 0, 2, 3.163, 3.236),
    ([20, 15, 15, 15, 15, 20], [3, 2.5, 2, 1.5, 1, 0.5], (1, 4), 0, 1, 1.486, 1.546),
]
TABLE_1 = [0.333, 0.334, 0.333], [9, 3, 1], (0, 1, 2), 1
TABLE_2 = *EXAMPLES[0][:2], (2, 3, 4), 0.33
#: Our minimum boilups for the cases of the paper's first table and of its second.
BOILUPS = {
    "underwood": {
        "indirect": (1.659, 150.57), "direct": (1.359, 100.07), "side_rectifier": (1.268, 92.74),
        "side_stripper": (1.268, 82.92), "petlyuk": (0.993, 57.26),
    },
    "cerda_westerberg": {
        "indirect": (1.645, 146.1), "direct": (1.345, 101), "side_rectifier": (1.255, 90.2),
        "side_stripper": (1.256, 79.5), "petlyuk": (0.993, 55.7),
    },
}  # fmt: skip


@pytest.mark.parametrize(("feed", "alpha", "keys", "q", "theta", "expected", "_"), EXAMPLES)
def test_computed_minimum_reflux(feed, alpha, keys, q, theta, expected, _):
    found = cerda_westerberg_minimum_reflux(feed, alpha, *keys, q=q)
    assert (found.theta, found.minimum_reflux_ratio) == (theta, pytest.approx(expected, abs=6e-4))


@pytest.mark.parametrize(("example", "printed"), [(0, 1.03), (1, 0.83), (3, 3.16), (4, 2.48 - 1)])
def test_printed_minimum_reflux(example, printed):
    """The third example's printed 2.04 does not reproduce, and the last is printed as R + 1."""
    feed, alpha, keys, q, *_ = EXAMPLES[example]
    found = cerda_westerberg_minimum_reflux(feed, alpha, *keys, q=q)
    assert found.minimum_reflux_ratio == pytest.approx(printed, abs=0.01)


def test_printed_boilups_of_the_first_table():
    printed = {
        "indirect": 1.64,
        "direct": 1.34,
        "side_rectifier": 1.25,
        "side_stripper": 1.25,
        "petlyuk": 0.99,
    }
    ranked = rank_sequences(*TABLE_1[:3], method="cerda_westerberg")
    assert {name: found.minimum_boilup for name, found in ranked.items()} == pytest.approx(printed, abs=0.01)


def test_computed_psi_and_distributed_components():
    assert cerda_westerberg_minimum_reflux(
        *EXAMPLES[2][:2], 2, 3, theta=0
    ).minimum_reflux_ratio == pytest.approx(1.827, abs=6e-4)
    assert cerda_westerberg_minimum_reflux(*EXAMPLES[3][:2], 2, 3, q=0).psi == pytest.approx(1.751, abs=6e-4)
    split = cerda_westerberg_minimum_reflux(*EXAMPLES[4][:2], 1, 4, 1, 1, q=[0, 1]).distillate[0]
    assert split[2:4] == pytest.approx([13.05, 9.40], abs=0.006)


@pytest.mark.parametrize("method", BOILUPS)
@pytest.mark.parametrize(("table", "tolerance"), [(0, 6e-4), (1, 0.06)])
def test_computed_boilups(method, table, tolerance):
    *case, q = (TABLE_1, TABLE_2)[table]
    found = {
        name: result.minimum_boilup for name, result in rank_sequences(*case, q=q, method=method).items()
    }
    assert list(found.values()) == pytest.approx(sorted(found.values()))
    if (method, table) == ("cerda_westerberg", 1):  # nearest the printed 100.22 at θ = 2; the rule gives 1
        direct = sequence_minimum_boilup("direct", *case, q=q, method=method, theta={"lower": 2})
        found["direct"] = round(direct.minimum_boilup)
    assert found == pytest.approx({name: row[table] for name, row in BOILUPS[method].items()}, abs=tolerance)


def test_petlyuk_with_theta_2_in_the_prefractionator():
    petlyuk = sequence_minimum_boilup(
        "petlyuk", *TABLE_2[:3], q=0.33, method="cerda_westerberg", theta={"prefractionator": 2}
    )
    assert petlyuk.minimum_reflux_ratio == pytest.approx(1.197, abs=6e-4)  # printed: 1.19


amounts = st.lists(st.floats(0.03, 1), min_size=3, max_size=3)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(amounts, st.floats(1.1, 6), st.floats(1.1, 6), st.floats(-0.3, 1.4))
def test_petlyuk_needs_the_higher_peak_and_no_arrangement_needs_less(feed, upper, lower, q):
    alpha = [upper * lower, lower, 1]
    ranked, peaks = (
        rank_sequences(feed, alpha, (0, 1, 2), q=q),
        [v for _, v in minimum_vapor_diagram(feed, alpha, q=q).peaks],
    )
    assert ranked["petlyuk"].minimum_vapor == pytest.approx(max(peaks), rel=1e-7)
    assert next(iter(ranked)) == "petlyuk"
    if abs(peaks[0] - peaks[1]) > 1e-6:
        assert ranked["petlyuk"].governing_half == ("upper", "lower")[np.argmax(peaks)]


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(0.05, 0.95), st.floats(1.1, 6), st.floats(-0.3, 1.4))
def test_both_methods_agree_on_a_sharp_binary(z, alpha, q):
    case = [z, 1 - z], [alpha, 1], 0, 1, 1 - 1e-12, 1 - 1e-12
    assert cerda_westerberg_minimum_reflux(*case, q=q).minimum_vapor == pytest.approx(
        underwood_minimum_reflux(*case, q=q).minimum_vapor
    )


@pytest.mark.parametrize("method", BOILUPS)
def test_any_recoveries_with_non_keys_everywhere(method):
    feed, alpha = np.array([5, 20, 5, 30, 5, 30, 5, 0]), [12, 6, 4, 3, 2, 1, 0.4, 5]
    wanted = {
        "light_key_recovery": 0.97,
        "heavy_key_recovery": 0.96,
        "middle_key_to_distillate": 0.02,
        "middle_key_to_bottoms": 0.05,
    }
    for result in rank_sequences(feed, alpha, (1, 3, 5), method=method, **wanted).values():
        assert result.distillate + result.side_product + result.bottoms == pytest.approx(feed)
        assert [*result.distillate[[1, 3]], *result.bottoms[[3, 5]]] == pytest.approx([19.4, 0.6, 1.5, 28.8])


def test_a_non_key_as_volatile_as_a_key_counts_as_that_key():
    found = cerda_westerberg_minimum_reflux([1, 3, 3, 1], [2, 2, 1, 1], 1, 2)
    assert found.minimum_reflux_ratio == pytest.approx(2)  # 1 / (z (α - 1)), for the sharp binary
    assert found.distillate == pytest.approx([1, 3, 0, 0], abs=1e-9)


@pytest.mark.parametrize("method", BOILUPS)
@settings(derandomize=True, deadline=None, max_examples=10)
@given(amounts, st.permutations(range(5)), st.integers(0, 2), st.floats(0, 1.2))
def test_order_absent_components_and_twins_change_nothing(method, feed, order, twin, q):
    options = {"q": q, "method": method, "light_key_recovery": 0.999999, "heavy_key_recovery": 0.999999}
    flows, alpha = np.array([*feed, feed[twin] / 2, 0]), np.array([4, 2, 1, [4, 2, 1][twin], 3])
    flows[twin] /= 2
    keys = [order.index(k) for k in range(3)]
    found = rank_sequences(flows[order], alpha[order], keys, **options)
    for name, expected in rank_sequences(feed, [4, 2, 1], (0, 1, 2), **options).items():
        assert found[name].minimum_boilup == pytest.approx(expected.minimum_boilup)
        fractions = (expected.side_product / feed)[[0, 1, 2, twin, 0]]
        assert found[name].side_product == pytest.approx((fractions * flows)[order], abs=1e-9)
    diagrams = (
        minimum_vapor_diagram(flows[order], alpha[order], q=q),
        minimum_vapor_diagram(feed, [4, 2, 1], q=q),
    )
    assert np.array(diagrams[0].peaks) == pytest.approx(np.array(diagrams[1].peaks))


def test_every_point_of_the_diagram_is_a_sharp_split():
    feed, alpha = [3, 1, 4, 1, 5], [2, 9, 1, 3, 1.5]
    diagram = minimum_vapor_diagram(feed, alpha, q=0.4)
    assert (diagram.order, len(diagram.points)) == ((1, 3, 0, 4, 2), 10)
    for keys, point in diagram.points.items():
        split = underwood_minimum_reflux(
            feed, alpha, *keys, 1 - 1e-12, 1 - 1e-12, q=0.4, nonkey_distribution="sharp"
        )
        assert point == pytest.approx((split.distillate.sum(), split.minimum_vapor))


def test_a_split_that_needs_no_reflux_has_no_negative_flow():
    loose = {
        "light_key_recovery": 0.9,
        "heavy_key_recovery": 0.9,
        "middle_key_to_distillate": 0.02,
        "middle_key_to_bottoms": 0.02,
    }
    for result in rank_sequences([1, 1, 1], [1e4, 100, 1], (0, 1, 2), **loose).values():
        assert 0 <= result.minimum_reflux_ratio < 2
        assert min(result.minimum_boilup, *result.pair_vapor.values()) > 0
    direct = sequence_minimum_boilup("direct", [1, 1, 1], [1e4, 100, 1], (0, 1, 2), **loose)
    assert direct.minimum_boilup == pytest.approx(direct.distillate.sum() + direct.side_product.sum())


def test_one_arrangement_out_of_reach_need_not_lose_the_others():
    case, loose = ([1, 1, 1], [9, 3, 1], (0, 1, 2)), {"middle_key_to_distillate": 0.4}
    with pytest.raises(ValueError, match=r'^petlyuk: middle_key_to_distillate 0\.4 .*on_infeasible="mask"'):
        rank_sequences(*case, **loose)
    kept = rank_sequences(*case, **loose, on_infeasible="mask")
    assert set(kept) == {"side_stripper", "side_rectifier", "direct", "indirect"}
    with pytest.raises(ValueError, match="percentage"):
        rank_sequences(*case, light_key_recovery=99, on_infeasible="mask")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keys": (1, 0, 2)}, "less volatile than the last"),
        ({"keys": (0, 1)}, "light, middle and heavy"),
        ({"feed": [1, 0, 1]}, "middle_key 1 has no flow"),
        ({"feed": [1, 1]}, "give one design"),
        ({"light_key_recovery": 99}, "percentage"),
        ({"middle_key_to_distillate": 0.6, "middle_key_to_bottoms": 0.5}, "none for the side product"),
        (
            {"light_key_recovery": 0.9999, "middle_key_to_bottoms": 0.3, "heavy_key_recovery": 0.7},
            "out of this arrangement's reach",
        ),
        (
            {"middle_key_to_bottoms": 1e-4, "heavy_key_recovery": 0.9},
            r"light_key_recovery 0\.999999999999 is out .* only 0\.999999998889 of",
        ),
        ({"theta": np.array([0, 1])}, "give 0, 1 or 2"),
        ({"method": "cerda_westerberg", "theta": 3}, "give 0, 1 or 2"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        sequence_minimum_boilup(
            "side_stripper", **{"feed": [1, 1, 1], "alpha": [9, 3, 1], "keys": (0, 1, 2)} | options
        )
