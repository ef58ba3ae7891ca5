"""Solves a network of stages.

Newton's method is steadied by letting the stages hold liquid. Each iteration is then an implicit
time step of the column settling down, and the steps lengthen until the holdup no longer matters
(pseudo-transient continuation). Time is counted in residence times of a stage.
"""

import numpy as np
from idaes.core.util.exceptions import InitializationError

from .._numerics.system import sparse_solver
from .._numerics.tape import Array
from ..properties.equilibrium import FlashError
from ..properties.flash import Flash
from ..properties.streams import Streams
from .estimate import first_profile
from .mesh import Mesh
from .network import Network

_TOLERANCE = 1e-14
_ACCEPTABLE = 1e-10  # once rounding error stops the residual falling
_STRIDE = 0.4  # the change of a mole fraction to aim for in one step
_UNDERSHOOT = 0.05  # how far below zero a step may predict one
_MISPLACED = 0.03  # the change to aim for in what rounding puts in the wrong phase
_DRY = 1e-9  # of the feed


def solve_stages(
    flash: Flash, network: Network, start: Streams | None = None, iterations: int = 0
) -> Streams:
    """The steady state of every stage, from ``start`` if that is given."""
    mesh = Mesh(flash, network)
    if start is None:
        profile, time_step = first_profile(flash, network), 10.0
    else:
        profile, time_step = mesh.profile(start.flows, start.vapor_fraction, start), 1e8
    if network.rounding and np.abs(mesh.residuals(profile)).max() > _MISPLACED / 10:
        # Rounding acts violently on a pure stream, so let the column grow pure from a dirty start.
        dirt = np.outer(profile.flows.sum(axis=1), network.feed.flows[0] / network.feed.flows.sum())
        profile, time_step = (
            mesh.profile(0.9 * profile.flows + 0.1 * dirt, profile.vapor_fraction, profile),
            1.0,
        )
    last, last_error = profile, np.inf
    for _ in range(iterations or 150 + 3 * len(network)):
        residuals = mesh.residuals(profile)
        error = np.abs(residuals).max()
        if error < _TOLERANCE or (last_error < _ACCEPTABLE and error > last_error / 2):
            return profile if error < last_error else last
        last, last_error = profile, error
        step, time_step = _step(mesh, profile, residuals, time_step)
        profile = _moved(mesh, profile, step)
        if mesh.driest(profile)[0] < _DRY:
            break
    raise InitializationError(_diagnosis(mesh, profile))


def _step(mesh: Mesh, profile: Streams, residuals: Array, time_step: float) -> tuple[Array, float]:
    """The change over one time step, shortened until it is moderate; and the next time step."""
    slopes = mesh.flash.slopes(profile)
    jacobian, holdup, scale = mesh.linearize(profile, slopes)
    while True:
        step = sparse_solver(holdup / time_step - jacobian)(residuals.ravel()).reshape(scale.shape) * scale
        shift = np.einsum("sik,sk->si", slopes[:, : profile.x.shape[1]], step)
        size = max(np.abs(shift).max() / _STRIDE, -(profile.x + shift).min() / _UNDERSHOOT)
        if mesh.network.rounding:
            moved = mesh.misplaced(profile, np.einsum("sik,sk->si", mesh.shifts(profile, slopes), step))
            size = max(size, np.abs(moved - mesh.misplaced(profile)).max() / _MISPLACED)
        if size < 2 or time_step < 1e-3:
            return np.nan_to_num(step), min(time_step / np.clip(np.nan_to_num(size), 1 / 30, 2), 1e14)
        time_step = min(time_step, 1e6) / 4


def _moved(mesh: Mesh, profile: Streams, step: Array, retries: int = 5) -> Streams:
    """The profile after a step, with every flow kept positive."""
    beta, flows, totals = profile.vapor_fraction, profile.flows, profile.flows.sum(axis=1)
    beta = np.clip(beta + step[:, -1], beta / 5, 1 - (1 - beta) / 5)
    totals = np.clip(totals + step[:, :-1].sum(axis=1), totals / 4, totals * 4)
    flows = np.maximum(flows + step[:, :-1], flows / 30)
    try:
        return mesh.profile(flows * (totals / flows.sum(axis=1))[:, None], beta, profile)
    except FlashError:
        if not retries:
            raise
        return _moved(mesh, profile, step / 3, retries - 1)


def _diagnosis(mesh: Mesh, profile: Streams) -> str:
    flow, stage, is_vapor = mesh.driest(profile)
    if flow > 1e-5:
        stage = int(np.abs(mesh.residuals(profile)).max(axis=1).argmax())
        return f"the balances of {mesh.network.names[stage]} do not close"
    name = mesh.network.names[stage]
    if is_vapor:
        return f"no vapour leaves {name}: it needs more boilup, a warmer feed or less heat loss"
    return f"no liquid leaves {name}: it needs more reflux, a cooler feed or less heat"
