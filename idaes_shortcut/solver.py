"""Finds a solver: the user's IPOPT, or else POUNCE, a port of IPOPT that pip installs."""

import os
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from idaes.core.solvers import get_solver as get_idaes_solver
from pyomo.common import Executable
from pyomo.environ import SolverFactory

__all__ = ["get_solver", "use_bundled_solver"]

_OPTIONS = {
    "tol": 1e-6,
    "max_iter": 500,
    # By default IPOPT first moves every variable 0.01 inside its bounds, which
    # throws away the trace mole fractions of an initialized column.
    "bound_push": 1e-20,
    "bound_frac": 1e-20,
}


def _bundled_executable() -> str:
    spec = find_spec("pounce")
    folders = spec.submodule_search_locations if spec else None
    for folder in folders or []:
        if found := shutil.which("pounce", path=Path(folder, "bin")):
            return os.fspath(found)
    raise RuntimeError("There is no IPOPT and no POUNCE: run `pip install pounce-solver`.")


def _has_ipopt() -> bool:
    return Executable("ipopt").available()


def get_solver(options: dict[str, Any] | None = None) -> Any:
    """Return the user's IPOPT if there is one, else the bundled POUNCE.

    Args:
        options: IPOPT options, which override ours.
    """
    solver = (
        get_idaes_solver("ipopt")
        if _has_ipopt()
        else SolverFactory("ipopt", executable=_bundled_executable())
    )
    solver.options.update(_OPTIONS | (options or {}))
    return solver


def use_bundled_solver() -> None:
    """Let stock IDAES units, which ask for ``ipopt`` by name, run on POUNCE.

    It lasts until the process ends, and does nothing where there is an IPOPT.
    """
    if not _has_ipopt():
        Executable("ipopt").set_path(_bundled_executable())
