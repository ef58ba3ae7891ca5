"""A wrong derivative would only slow the stage solver, so no answer would show it."""

import numpy as np
import pytest

from idaes_shortcut import cubic_package
from idaes_shortcut.stages.equations import Mesh
from idaes_shortcut.unit_models.mesh.estimate import rating_of
from tests.support import BTC, flowsheet

from .support import btc_column


@pytest.mark.parametrize("efficiency", [1, 0.6])
def test_the_stages_derivatives_are_those_of_finite_differences(efficiency):
    specs = {("draw_flow", "wet"): 5, ("draw_flow", "dry"): 8, "murphree_efficiency": efficiency}
    draws = {"liquid_draws": {"wet": 2}, "vapor_draws": {"dry": 7}}
    (column := btc_column(specs, flowsheet(cubic_package(list(BTC))), **draws)).initialize()
    solution = rating_of(column, 0, column.flasher()).solve()
    mesh, at = Mesh(column.flasher(), solution.network), solution.profile
    totals = at.flows.sum(axis=1)

    def moved(step):
        x, y, (temperature, liquid, vapor) = step[:, :3], step[:, 3:6], step[:, 6:].T
        flows = at.liquid + totals * liquid, at.vapor + totals * vapor
        return mesh.iterate(at.x + x, at.y + y, at.temperature + temperature, *flows)

    step = 1e-6 * np.random.default_rng(0).uniform(-1, 1, (len(totals), 9))
    for fractions in (step[:, :3], step[:, 3:6]):
        fractions -= fractions.mean(axis=1, keepdims=True)
    step[0, -1] = 0  # a total condenser has no vapour
    wanted = (mesh.residuals(moved(step).profile) - mesh.residuals(moved(-step).profile)) / 2
    found = -mesh.linearize(moved(0 * step)).matrix(np.inf) @ step.ravel()
    assert found == pytest.approx(wanted, rel=1e-5, abs=1e-12)
