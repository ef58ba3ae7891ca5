"""Solves the MESH equations of a network of stages.

Each stage's unknowns are the component flows that leave it and their vapour fraction; a flash
by the user's package gives the rest. Newton's method is steadied by letting the stages hold
liquid: each iteration is an implicit time step of the column settling down, and the steps
lengthen until the holdup no longer matters (pseudo-transient continuation).
"""

import numpy as np
from idaes.core.util.exceptions import InitializationError
from scipy import sparse

from .._numerics.system import sparse_solver
from .._numerics.tape import Array
from ..properties.flash import Flash, FlashError, Streams
from .estimate import first_profile
from .network import Network, Specification

_TOLERANCE = 1e-13
_ACCEPTABLE = 1e-10  # where rounding error stops the residual falling
_STRIDE = 0.4  # the change of a mole fraction to aim for in one step
_UNDERSHOOT = 0.05  # how far below zero a step may predict one
_DRY = 1e-9


class StageError(InitializationError):
    """The stages have no steady state as specified."""


def solve_stages(
    flash: Flash, network: Network, start: Streams | None = None, iterations: int = 0
) -> Streams:
    """The steady state of every stage, from ``start`` if that is given."""
    equations = _Equations(network)
    if start is None:
        profile, time_step = first_profile(flash, network), 10.0
    else:
        profile, time_step = equations.flash(flash, start.flows, start.vapor_fraction, start), 1e8
    best, last_error = profile, np.inf
    for _ in range(iterations or 150 + 3 * len(network)):
        residuals = equations.residuals(profile)
        error = np.abs(residuals).max()
        if error < _TOLERANCE or _ACCEPTABLE > error > last_error / 2:
            return profile if error < last_error else best
        best, last_error = profile, error
        profile, time_step = _advance(flash, equations, profile, residuals, time_step)
        if equations.dry(profile).any():
            break
    raise StageError(equations.diagnosis(profile))


def _advance(
    flash: Flash, equations: "_Equations", profile: Streams, residuals: Array, time_step: float
) -> tuple[Streams, float]:
    """One step, shortened until it is moderate. Returns the new profile and the next time step."""
    slopes = flash.slopes(profile)
    jacobian, holdup, scale = equations.linearize(profile, slopes)
    count = profile.flows.shape[1]
    while True:
        step = sparse_solver(holdup / time_step - jacobian)(residuals.ravel()).reshape(scale.shape) * scale
        shifts = np.einsum("sik,sk->si", slopes[:, : 2 * count], step)
        change = np.abs(shifts[:, :count]).max()
        undershoot = -(profile.x + shifts[:, :count]).min()
        size = max(change / _STRIDE, undershoot / _UNDERSHOOT)
        if size < 2 or time_step < 1e-3:
            break
        time_step = min(time_step, 1e6) / 4
    step = np.nan_to_num(step)
    beta, flows = profile.vapor_fraction, profile.flows
    for _ in range(6):
        moved = np.clip(beta + step[:, -1], 0.2 * beta, 1 - 0.2 * (1 - beta))
        totals = flows.sum(axis=1, keepdims=True)
        new = np.maximum(flows + step[:, :-1], flows / 30)
        new *= np.clip(totals + step[:, :-1].sum(axis=1, keepdims=True), totals / 4, totals * 4) / new.sum(
            axis=1, keepdims=True
        )
        try:
            return equations.flash(flash, new, moved, profile), min(
                time_step * np.clip(1 / max(size, 1e-9), 0.5, 30), 1e14
            )
        except FlashError as error:
            failure, step = error, step / 3
    raise failure


class _Equations:
    """For each stage: its component balances, then its enthalpy balance or what replaces it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        stages, width = len(network), network.feed.flows.shape[1] + 1
        self.sources = np.zeros((stages, width))
        self.sources[:, -1] = network.heat
        self.sources[network.feed_stage] += [*network.feed.flows[0], network.feed.enthalpy_flow[0]]
        self.heated = np.ones((stages, width), dtype=bool)
        self.heated[list(network.exchangers), -1] = False
        self.fractions = {s: v for s, v in network.exchangers.items() if not isinstance(v, Specification)}
        specifications = {
            stage: given
            if isinstance(given, Specification)
            else Specification({stage: -given}, {stage: 1 - given})
            for stage, given in network.exchangers.items()
        }
        self.operators = []
        for balance, phase in zip(network.balances(), ("liquid", "vapor"), strict=True):
            rows = (balance.row[:, None] * width + np.arange(width)).ravel()
            columns = (balance.col[:, None] * width + np.arange(width)).ravel()
            entries = np.repeat(balance.data, width) * self.heated.ravel()[rows]
            for stage, specification in specifications.items():
                self.sources[stage, -1] = -specification.value
                for source, weights in getattr(specification, phase).items():
                    rows = np.r_[rows, np.full(width - 1, (stage + 1) * width - 1)]
                    columns = np.r_[columns, source * width + np.arange(width - 1)]
                    entries = np.r_[entries, np.broadcast_to(weights, width - 1)]
            self.operators.append(sparse.csr_array((entries, (rows, columns)), (stages * width,) * 2))

    def flash(self, flash: Flash, flows: Array, vapor_fraction: Array, near: Streams) -> Streams:
        vapor_fraction = vapor_fraction.copy()
        vapor_fraction[list(self.fractions)] = list(self.fractions.values())
        return flash(flows, vapor_fraction, self.network.pressure, self.network.subcooling, near)

    def _contents(self, profile: Streams) -> tuple[Array, Array]:
        """What a mole of each stage's liquid, and of its vapour, carries."""
        return np.c_[profile.x, profile.liquid_enthalpy], np.c_[profile.y, profile.vapor_enthalpy]

    def _row_sizes(self, profile: Streams) -> Array:
        sizes = np.full(self.sources.shape, profile.flows.sum(axis=1).max())
        sizes[self.heated[:, -1], -1] *= np.abs([profile.liquid_enthalpy, profile.vapor_enthalpy]).max()
        return sizes

    def residuals(self, profile: Streams) -> Array:
        net = self.sources.ravel()
        for operator, flow, content in zip(
            self.operators, (profile.liquid, profile.vapor), self._contents(profile), strict=True
        ):
            net = net + operator @ (flow[:, None] * content).ravel()
        return net.reshape(self.sources.shape) / self._row_sizes(profile)

    def linearize(self, profile: Streams, slopes: Array) -> tuple[sparse.csc_array, sparse.csc_array, Array]:
        """Derivatives of the residuals and of the holdups, by unknowns divided by the scale returned."""
        stages, width = self.sources.shape
        count, totals, beta = width - 1, profile.flows.sum(axis=1), profile.vapor_fraction
        scale = np.c_[np.tile(totals[:, None], count), np.ones(stages)]
        liquid, vapor = (
            slopes[:, [*range(count), 2 * count]],
            slopes[:, [*range(count, 2 * count), 2 * count + 1]],
        )

        def diagonal(blocks: Array) -> sparse.csr_array:
            return sparse.bsr_array(
                (blocks * scale[:, None], np.arange(stages), np.arange(stages + 1))
            ).tocsr()

        jacobian = 0
        for operator, share, sign, content, slope in zip(
            self.operators, (1 - beta, beta), (-1, 1), self._contents(profile), (liquid, vapor), strict=True
        ):
            flow_slope = np.c_[np.tile(share[:, None], count), sign * totals]
            blocks = content[:, :, None] * flow_slope[:, None] + (share * totals)[:, None, None] * slope
            jacobian = jacobian + operator @ diagonal(blocks)
        rows = sparse.diags_array(1 / self._row_sizes(profile).ravel())
        holdup = diagonal(liquid * (totals[:, None] * self.heated)[:, :, None])
        return (rows @ jacobian).tocsc(), (rows @ holdup).tocsc(), scale

    def dry(self, profile: Streams) -> Array:
        """For each stage, whether its liquid and whether its vapour has all but vanished."""
        dry = np.c_[profile.liquid, profile.vapor] < _DRY * self.network.feed.flows.sum()
        dry[list(self.fractions), 1] = False
        return dry

    def diagnosis(self, profile: Streams) -> str:
        names, flows = self.network.names, np.c_[profile.liquid, profile.vapor]
        flows[list(self.fractions), 1] = np.inf
        stage, phase = np.unravel_index(flows.argmin(), flows.shape)
        if flows[stage, phase] < 1e-5 * self.network.feed.flows.sum():
            advice = (
                "more reflux, a cooler feed or less heat",
                "more boilup, a warmer feed or less heat loss",
            )
            return f"no {('liquid', 'vapour')[phase]} leaves {names[stage]}: the column needs {advice[phase]}"
        worst = np.abs(self.residuals(profile)).max(axis=1).argmax()
        return f"the balances of {names[worst]} do not close"
