"""Azeotropes against measurements, and residue curve maps against their topology."""

import numpy as np
import pytest

from idaes_shortcut import activity_package, azeotropes, cubic_package, residue_curves
from idaes_shortcut.properties.flash import Flasher
from tests.support import ATM, flowsheet

ACM = ["acetone", "chloroform", "methanol"]


def package(names, model="UNIFAC"):
    return flowsheet(activity_package(names, model)).fs.props


def fractions(frame):
    return frame.filter(like="x[").to_numpy()


def mixed(table, count):
    return table[(fractions(table) > 0).sum(axis=1) == count]


@pytest.mark.parametrize(
    ("names", "measured", "celsius", "kind"),
    [
        (["ethanol", "water"], [0.894], 78.15, "unstable node"),
        (["acetone", "methanol"], [0.800], 55.7, "unstable node"),
        (["acetone", "chloroform"], [0.339], 64.7, "stable node"),
        (["chloroform", "methanol"], [0.651], 53.5, "unstable node"),
        (ACM, [0.317, 0.242], 57.5, "saddle"),
    ],
)
def test_measured_azeotropes(names, measured, celsius, kind):
    table = azeotropes(package(names), ATM)
    assert table["temperature"].is_monotonic_increasing
    found = mixed(table, len(names))
    assert list(found["kind"]) == [kind]
    assert fractions(found)[0, :-1] == pytest.approx(measured, abs=0.03)
    assert found["temperature"].item() == pytest.approx(celsius + 273.15, abs=1)


def test_pressure_moves_an_azeotrope():
    found = mixed(azeotropes(package(["acetone", "methanol"], "NRTL"), 10 * ATM), 2)
    assert found["x[acetone]"].item() == pytest.approx(0.373, abs=0.015)


def test_an_equation_of_state_has_the_azeotrope_of_co2_and_ethane():
    props = flowsheet(cubic_package(["CO2", "ethane"], kij="ChemSep")).fs.props
    assert 0.6 < mixed(azeotropes(props, 20e5), 2)["x[CO2]"].item() < 0.72


def test_an_ideal_mixture_has_only_its_components():
    table = azeotropes(flowsheet(["hexane", "pentane", "octane", "heptane"]).fs.props, ATM)
    assert list(table["kind"]) == ["unstable node", "saddle", "saddle", "stable node"]
    assert list(fractions(table).argmax(axis=1)) == [1, 0, 3, 2]


@pytest.mark.parametrize(
    "names",
    [
        ACM,
        ["methanol", "ethanol", "water"],
        ["ethanol", "water", "MEG"],
        ["acetone", "chloroform", "benzene"],
        ["methyl acetate", "methanol", "hexane"],
        ["2-butanone", "benzene", "isopropanol"],
    ],
    ids="-".join,
)
def test_nodes_and_saddles_obey_the_topological_rule(names):
    table = azeotropes(package(names), ATM)
    nodes, saddles = (
        [(mixed(table, n)["kind"].eq("saddle") == is_saddle).sum() for n in (1, 2, 3)] for is_saddle in (0, 1)
    )
    assert 2 * (nodes[2] - saddles[2]) + nodes[1] - saddles[1] + nodes[0] == 2


def test_a_heterogeneous_azeotrope_is_warned_of(caplog):
    azeotropes(package(["1-butanol", "water"]), ATM)
    assert "two liquids" in caplog.text


def test_residue_curves_follow_their_equation_from_node_to_node():
    props = package(ACM)
    found = residue_curves(props, ATM)
    nodes = {kind: fractions(points) for kind, points in found.points.groupby("kind")}
    for curve in found.curves:
        x = fractions(curve)
        assert np.diff(curve["temperature"]).min() > -1e-3
        for end, kind in ((x[0], "unstable node"), (x[-1], "stable node")):
            assert np.abs(nodes[kind] - end).max(axis=1).min() < 1e-9
        middle, steps = (x[1:] + x[:-1]) / 2, np.diff(x, axis=0)
        slopes, is_long = middle - Flasher(props)(middle, 0, ATM).y, np.abs(steps).max(axis=1) > 0.01
        cosines = (slopes * steps).sum(axis=1) / np.prod(np.linalg.norm([slopes, steps], axis=2), axis=0)
        assert cosines[is_long].min() > 0.995
    # Four regions meet at the saddle.
    saddle = fractions(mixed(found.points, 3))[0]
    ends = [fractions(boundary)[[0, -1]] for boundary in found.boundaries]
    assert [np.isclose(pair, saddle).all(axis=1).any() for pair in ends] == [True] * 4


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda p: azeotropes(activity_package(ACM), ATM), TypeError, "parameter block"),
        (lambda p: azeotropes(p, -1), ValueError, "pressure is -1"),
        (lambda p: residue_curves(p, ATM), ValueError, "needs 3 components"),
        (lambda p: azeotropes(p, ATM, components=["argon"]), ValueError, "not among"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call(flowsheet(["benzene", "toluene"]).fs.props)
