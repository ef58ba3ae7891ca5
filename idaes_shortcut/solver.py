"""Finds a solver: the user's IPOPT, or else POUNCE, a port of IPOPT that pip installs."""

import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import idaes  # noqa: F401  (puts the folder of `idaes get-extensions` on the path)
from pyomo.common import Executable
from pyomo.environ import Objective
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

__all__ = ["get_solver", "use_bundled_solver"]

_OPTIONS = {
    "tol": 1e-6,
    "max_iter": 500,
    # By default IPOPT first moves every variable 0.01 inside its bounds, which
    # throws away the trace mole fractions of an initialized column.
    "bound_push": 1e-20,
    "bound_frac": 1e-20,
}
# With nothing to optimise, the barrier only drags a solved model away from its solution.
_SIMULATION_OPTIONS = {"mu_init": 1e-12, "bound_mult_init_val": 1e-16}


class _Solver(IPOPT):
    def solve(self, model: Any, *args: Any, **keywords: Any) -> Any:
        if next(model.component_data_objects(Objective, active=True), None) is None:
            defaults = {name: x for name, x in _SIMULATION_OPTIONS.items() if name not in self.options}
            keywords["options"] = defaults | dict(keywords.get("options") or {})
        return super().solve(model, *args, **keywords)


def _executable() -> str:
    if found := Executable("ipopt").path():
        return found
    spec = find_spec("pounce")
    for folder in (spec.submodule_search_locations if spec else None) or []:
        if found := shutil.which("pounce", path=Path(folder, "bin")):
            return found
    raise RuntimeError("There is no IPOPT and no POUNCE: run `pip install pounce-solver`.")


def get_solver(options: dict[str, Any] | None = None) -> Any:
    """Return the user's IPOPT if there is one, else the bundled POUNCE, set to keep a good start.

    Args:
        options: IPOPT options, which override ours.
    """
    return _Solver(executable=_executable(), options=_OPTIONS | (options or {}))


def use_bundled_solver() -> None:
    """Let stock IDAES units, which ask for ``ipopt`` by name, run on POUNCE.

    It lasts until the process ends, and changes nothing where there is an IPOPT.
    """
    Executable("ipopt").set_path(_executable())
