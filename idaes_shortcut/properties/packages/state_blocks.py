"""IDAES's modular state blocks, initialized by a flash and Newton's method in place of three solver runs.

IDAES's own routine also counts degrees of freedom six times. Each count walks a shared term again at every
use, which takes seconds on an equation of state or an activity model. It remains as the fallback.
"""

from typing import Any

import numpy as np
from idaes.core import declare_process_block_class
from idaes.core.initialization import InitializationStatus
from idaes.core.util.exceptions import InitializationError
from idaes.core.util.initialization import fix_state_vars, revert_state_vars
from idaes.logger import NOTSET
from idaes.models.properties.modular_properties.base.generic_property import (
    GenericStateBlockData,
    ModularPropertiesInitializer,
    _GenericStateBlock,
)
from pyomo.environ import Constraint, Var

from idaes_shortcut._numerics.homotopy import converge
from idaes_shortcut._numerics.system import System, residual
from idaes_shortcut.properties.packages.cubic_vle import warn_if_supercritical
from idaes_shortcut.properties.reuse import flasher_of

FlashedStateBlock: Any  # made by the decorator


def _solved(state: Any) -> bool:
    """Solve a state block at its fixed state variables. After a failure its values are as they were."""
    free = [v for v in state.component_data_objects(Var) if not v.fixed]
    before = {id(v): v.value for v in free}
    left_out = state.params.config.state_definition.do_not_initialize
    equations = [
        residual(c)
        for c in state.component_data_objects(Constraint, active=True)
        if c.equality and c.parent_component().local_name not in left_out
    ]
    system, found = System(equations), None
    try:
        if system.size == len(system.unknowns) and all(id(v) in before for v in system.unknowns):
            flash = flasher_of(state.params)
            stream = flash.read(state, is_estimate=True)
            for var in system.unknowns:
                var.set_value(None)
            flash.write_smoothed(stream, state)
            found = converge(system, system.completed(before))
    except InitializationError:
        found = None
    if found is None:
        for var in free:
            var.set_value(before[id(var)], skip_validation=True)
        return False
    system.write(np.clip(found, system.lower, system.upper))
    warn_if_supercritical(flash, stream, state)
    return True


class FlashedInitializer(ModularPropertiesInitializer):
    """Initializes the state blocks of ``cubic_package`` and ``activity_package``."""

    _is_solved = False

    def precheck(self, model: Any) -> None:
        """Left to the routine, which counts the degrees of freedom as it reads the equations."""

    def initialization_routine(self, model: Any) -> Any:
        self._is_solved = all(map(_solved, model.values()))
        if self._is_solved:
            self._update_summary(model, "DoF", 0)
            return None
        super().precheck(model)
        return super().initialization_routine(model)

    def postcheck(self, model: Any, results_obj: Any = None, exclude_unused_vars: bool = False) -> Any:
        if not self._is_solved:
            return super().postcheck(model, results_obj, exclude_unused_vars)
        self._update_summary(model, "status", InitializationStatus.Ok)
        return InitializationStatus.Ok


class _FlashedStateBlock(_GenericStateBlock):
    default_initializer = FlashedInitializer

    def initialize(
        self,
        state_args: Any = None,
        state_vars_fixed: bool = False,
        hold_state: bool = False,
        outlvl: int = NOTSET,
        solver: Any = None,
        optarg: Any = None,
    ) -> Any:
        """As IDAES's. Returns what ``release_state`` needs, if the state is held."""
        flags = None if state_vars_fixed else fix_state_vars(self, state_args)
        is_solved = all(map(_solved, self.values()))
        if flags is not None and not (is_solved and hold_state):
            revert_state_vars(self, flags)
        if not is_solved:
            return super().initialize(state_args, state_vars_fixed, hold_state, outlvl, solver, optarg)
        return flags if hold_state else None


@declare_process_block_class("FlashedStateBlock", block_class=_FlashedStateBlock)
class FlashedStateBlockData(GenericStateBlockData):
    """The same variables and equations as IDAES's."""


def use_flashed_states(package: Any) -> None:
    """For an equation of state to call, as the package is built."""
    package._state_block_class = FlashedStateBlock  # noqa: F821
