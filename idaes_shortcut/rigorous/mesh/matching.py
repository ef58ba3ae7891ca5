"""Finds flows at which a new coupled column separates its keys as the old one does.

Its splits work only within a narrow range, which the initializer's search could take minutes to miss.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from idaes.core.util.exceptions import InitializationError
from pyomo.environ import Var, log, value

from ..._numerics.path import Path
from ..._numerics.system import System, residual
from ...initialization import specifications as specs
from ...initialization.equation_model import EquationModel
from ...unit_models.mesh.separation import Keys, product_flows
from ..coupled_layout import CoupledLayout
from ..layout import Counterpart
from ..recoveries import as_designed
from .specifying import fixed_results

_MATCHED = 1e-3  # the relative miss in a key's loss


def working_splits(old: Any) -> dict[str, float]:
    """A coupled shortcut's own splits assume constant molar overflow, and may starve a section."""
    if old.structure.coupling and not old.structure.is_rigorous:
        with suppress(InitializationError):
            operation = as_designed(CoupledLayout.of(Counterpart(old, quiet=True)))
            return operation.layout.splits(operation.network)
    return {}


def match_separation(old: Any, new: Any) -> None:
    """Change the new column's free flows and splits as little as will do.

    Raises:
        InitializationError: No flows do.
    """
    times = list(new.flowsheet().time)
    settings = [m.var for t in times for m in new.manipulated_variables(t)]
    moved = [m.var for t in times for m in new.operating_variables(t) if _may_move(m, old, t)]
    with specs.guarded(new, list(new.component_data_objects(Var))), specs.explained(new):
        for var in fixed_results(new):
            var.unfix()
        for var in settings:
            var.fix()
        model = EquationModel(new)
        model.converge()
        for state in specs.feed_states(new):
            for var in state.component_data_objects(Var):
                var.fixed = True
        losses, wanted = [], []
        for t in times:
            keys = Keys.of(old, t)
            losses += _losses(new, t, keys)
            wanted += keys.losses(product_flows(old, t, new.products)).tolist()
        path = Path.from_model(System([residual(c) for c in model.equations], moved, losses))
        if path is None or not path.fit(np.array(wanted)) < _MATCHED:
            raise InitializationError(
                f"no reflux and splits were found at which {value(new.number_of_stages[times[0]]):.4g} "
                "stages separate its keys as specified: ease the specifications, or leave the splits free"
            )
        path.system.write(path.point)
    for var, number in zip(moved, path.decisions.tolist(), strict=True):
        var.set_value(number, skip_validation=True)


def _may_move(setting: Any, old: Any, t: float) -> bool:
    """Petlyuk's column has a split more than its specifications take, which is fixed only afterwards."""
    if setting.name.endswith("_split"):
        return not old.component(setting.name)[t].fixed
    return not setting.var.fixed and not setting.name.endswith(("_pressure", "_subcooling"))


def _losses(new: Any, t: float, keys: Keys) -> list[Any]:
    recoveries = [[new.recovery[t, product, j] for j in new.components] for product in new.products]
    return [log(loss) for loss in keys.lost(recoveries)]
