"""Initializes any shortcut column, from any square set of specifications."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import idaes.logger as idaeslog
import numpy as np
from idaes.core.initialization import InitializationStatus, ModularInitializerBase
from idaes.core.util.exceptions import InitializationError
from pyomo.common.collections import ComponentSet
from pyomo.common.gc_manager import PauseGC
from pyomo.environ import Constraint, Var

from .._numerics.system import System, residual
from . import specifications as specs
from .problem import Problem, attachments

__all__ = ["ShortcutColumnInitializer"]

_log = idaeslog.getLogger("idaes.shortcut")


class ColumnInitializerBase(ModularInitializerBase):
    """What the initializers of shortcut and tray columns share."""

    CONFIG = ModularInitializerBase.CONFIG()

    def initialize(
        self,
        model: Any,
        initial_guesses: dict[str, float] | None = None,
        json_file: str | None = None,
        output_level: int | None = None,
        exclude_unused_vars: bool = False,
        **options: Any,
    ) -> InitializationStatus:
        """Solve a column, with its feed held at the values that its port has.

        What was fixed and active stays so, and after a failure every value is as it was.
        The arguments are those of any IDAES Initializer; no guess is needed.
        """
        for column in model.values() if model.is_indexed() else [model]:
            self._update_summary(column, "status", InitializationStatus.Failed)
            self._local_logger_level = output_level
            try:
                # A large model makes each pass of the garbage collector slow.
                with PauseGC(), specs.guarded(column, list(column.component_data_objects(Var))):
                    if initial_guesses is not None or json_file is not None:
                        self.load_initial_guesses(column, initial_guesses, json_file)
                    cautions = self.initialization_routine(column, **options)
                self.get_logger(column).info_high("Initialization complete.")
            finally:
                self._local_logger_level = None
            for caution in cautions:
                _log.warning(f"{column.name}: {caution}")
            self._update_summary(column, "DoF", 0)
            self._update_summary(column, "status", InitializationStatus.Ok)
        return InitializationStatus.Ok


class ShortcutColumnInitializer(ColumnInitializerBase):
    """Initializes a shortcut column. It solves the column's equations itself, so it starts no solver."""

    CONFIG = ColumnInitializerBase.CONFIG()

    def initialization_routine(self, model: Any) -> list[str]:
        """Solve the column, then what is attached to it. Returns what to warn of."""
        with explained(model):
            (problem := Problem(model)).solve()
            for block in attachments(model):
                solve_attachment(block)
        cautions = (c for t in problem.time for c in model._cautions(t, problem.flash))
        return list(dict.fromkeys([*problem.cautions, *cautions]))


@contextmanager
def explained(column: Any) -> Iterator[None]:
    """Turns a refusal, by the column or by one of the methods, into an error that names the column."""
    try:
        yield
    except (ValueError, InitializationError) as error:
        message = str(error)
        if not message.startswith(column.name):
            message = f"{column.name}: {message}"
        raise InitializationError(message.rstrip(".") + ".") from None


def solve_attachment(block: Any) -> None:
    """Solve a block, such as a costing block, for its own variables."""
    getattr(getattr(block, "costing_package", None), "check_unit", id)(block)
    equations = [residual(c) for c in block.component_data_objects(Constraint, active=True) if c.equality]
    if not equations:
        return
    own = ComponentSet(block.component_data_objects(Var))
    system = System(equations, [v for v in System(equations).unknowns if v not in own])
    if system.size != len(system.unknowns):
        raise InitializationError(
            f"{block.name} has {len(system.unknowns) - system.size} degrees of freedom, not 0"
        )
    point = system.tape.read()
    point, solved = system.solve(system.propagate(point, np.arange(len(point)) >= system.known.stop))
    if not solved.all():
        raise InitializationError(f"the equations of {block.name} have no solution for this design")
    system.write(point)
