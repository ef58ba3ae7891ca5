"""The MESH equations of a network of stages, and their derivatives.

Each stage's unknowns are the component flows that leave it and their vapour fraction; a flash
by the user's package gives the rest. Its equations are the component balances, then the
enthalpy balance or the specification that replaces it.
"""

import numpy as np
from scipy import sparse

from .._numerics.tape import Array
from ..properties.flash import Flash
from ..properties.streams import Streams
from .network import Network, Specification

_DIFFERENCE = 1e-9


class Mesh:
    """Residuals are linear in what each stage's liquid and vapour carry: flows, then enthalpy."""

    def __init__(self, flash: Flash, network: Network) -> None:
        self.flash, self.network = flash, network
        stages, width = len(network), network.feed.flows.shape[1] + 1
        self.sources = np.zeros((stages, width))
        self.sources[:, -1] = network.heat
        self.sources[network.feed_stage] += [*network.feed.flows[0], network.feed.enthalpy_flow[0]]
        self.is_balance = np.ones((stages, width), dtype=bool)
        self.is_balance[list(network.exchangers), -1] = False
        self.fractions = {s: v for s, v in network.exchangers.items() if not isinstance(v, Specification)}
        # A total condenser gives a gas no way out, so the trace that a package insists on is dropped there.
        self.dropped = np.zeros((stages, width), dtype=bool)
        liquids = [stage for stage, fraction in self.fractions.items() if fraction == 0]
        self.dropped[liquids, :-1] = flash.mixture.mask(flash.mixture.noncondensables)
        self.is_balance &= ~self.dropped
        self.operators = []
        for balance, phase in zip(network.balances(), ("liquid", "vapor"), strict=True):
            rows = (balance.row[:, None] * width + np.arange(width)).ravel()
            columns = (balance.col[:, None] * width + np.arange(width)).ravel()
            entries = np.repeat(balance.data, width) * self.is_balance.ravel()[rows]
            for stage, specification in network.specifications().items():
                self.sources[stage, -1] = -specification.value
                for source, weights in getattr(specification, phase).items():
                    rows = np.r_[rows, np.full(width - 1, (stage + 1) * width - 1)]
                    columns = np.r_[columns, source * width + np.arange(width - 1)]
                    entries = np.r_[entries, np.broadcast_to(weights, width - 1)]
            self.operators.append(sparse.csr_array((entries, (rows, columns)), (stages * width,) * 2))
        balances = sparse.diags_array(self.is_balance.ravel() * 1.0)
        self.transfers = (
            [balances @ sparse.kron(t, sparse.eye_array(width)) for t in network.transfers()]
            if network.draws
            else []
        )
        #: The inflows alone.
        self.arrivals = [operator - sparse.diags_array(operator.diagonal()) for operator in self.operators]

    def profile(self, flows: Array, vapor_fraction: Array, near: Streams) -> Streams:
        vapor_fraction = vapor_fraction.copy()
        vapor_fraction[list(self.fractions)] = list(self.fractions.values())
        return self.flash(flows, vapor_fraction, self.network.pressure, self.network.subcooling, near)

    def _row_sizes(self, profile: Streams) -> Array:
        sizes = np.full(self.sources.shape, profile.flows.sum(axis=1).max())
        sizes[self.is_balance[:, -1], -1] *= np.abs([profile.liquid_enthalpy, profile.vapor_enthalpy]).max()
        return sizes

    def _phases(self, profile: Streams) -> list[tuple[Array, Array]]:
        """For the liquid and the vapour: each stage's flow, and what a mole of it carries."""
        return [
            (profile.liquid, np.column_stack([profile.x, profile.liquid_enthalpy])),
            (profile.vapor, np.column_stack([profile.y, profile.vapor_enthalpy])),
        ]

    def residuals(self, profile: Streams) -> Array:
        net = self.sources.ravel()
        for phase, (flow, content) in enumerate(self._phases(profile)):
            net = net + self.operators[phase] @ (flow[:, None] * content).ravel()
            if self.transfers:
                net += self.transfers[phase] @ content.ravel()
        if self.network.rounding:
            net = net + self.distortion(profile).ravel()
        return net.reshape(self.sources.shape) / self._row_sizes(profile)

    def distortion(self, profile: Streams) -> Array:
        """What rounding adds to each stage's balances."""
        flows = np.array([profile.liquid, profile.vapor])[..., None] * self._surplus(profile)
        net = self.arrivals[0] @ flows[0].ravel() + self.arrivals[1] @ flows[1].ravel()
        return net.reshape(self.sources.shape)

    def misplaced(self, profile: Streams, shift: Array | float = 0.0) -> Array:
        """The shares of liquid and vapour that rounding puts in the other phase.

        ``shift`` first moves each stage's x, y and vapour fraction.
        """
        assert self.network.rounding is not None
        state = np.column_stack([profile.x, profile.y, profile.vapor_fraction])
        state = np.maximum(state + shift, state / 30)
        x, y = np.split(state[:, :-1], 2, axis=1)
        slope = self.flash.k_slope(profile)
        return np.array(
            self.network.rounding.misplaced(x, y, np.minimum(state[:, -1], 1), slope, profile.subcooling)
        )

    def _surplus(self, profile: Streams, shift: Array | float = 0.0) -> Array:
        """What a mole of each stage's liquid, and of its vapour, gains on its way to the next."""
        boils, condenses = self.misplaced(profile, shift)
        surplus = np.zeros((2, *self.sources.shape))
        surplus[..., -1] = np.array([boils, -condenses]) * (profile.vapor_enthalpy - profile.liquid_enthalpy)
        # IDAES's total condenser passes on its whole flow, at the composition of only its liquid.
        total = profile.vapor_fraction == 0
        boiled = boils[total, None] * np.minimum(profile.k[total] - 1, 1e6)
        liquid = profile.x[total] / (1 + boiled)
        surplus[0, total, :-1] = liquid / liquid.sum(axis=1, keepdims=True) - profile.x[total]
        return surplus

    def shifts(self, profile: Streams, slopes: Array) -> Array:
        """Derivatives of each stage's x, y and vapour fraction by its unknowns."""
        own = np.outer(profile.vapor_fraction > 0, np.eye(slopes.shape[2])[-1])
        return np.concatenate([slopes[:, : 2 * profile.x.shape[1]], own[:, None]], axis=1)

    def linearize(self, profile: Streams, slopes: Array) -> tuple[sparse.csc_array, sparse.csc_array, Array]:
        """Derivatives of the residuals and of the holdups, by the unknowns over the scale returned."""
        stages, width = self.sources.shape
        count, totals = width - 1, profile.flows.sum(axis=1)
        scale = np.column_stack([np.tile(totals[:, None], count), np.ones(stages)])
        slopes = slopes * scale[:, None]
        content_slopes = (
            slopes[:, [*range(count), 2 * count]],
            slopes[:, [*range(count, 2 * count), 2 * count + 1]],
        )
        flow_slopes = [
            np.column_stack([np.tile(flow[:, None], count), sign * totals])
            for flow, sign in ((profile.liquid, -1), (profile.vapor, 1))
        ]

        def diagonal(blocks: Array) -> sparse.csr_array:
            return sparse.bsr_array((blocks, np.arange(stages), np.arange(stages + 1))).tocsr()

        def carried(phase: int, flow: Array, content: Array, content_slope: Array) -> sparse.csr_array:
            return diagonal(
                content[:, :, None] * flow_slopes[phase][:, None] + flow[:, None, None] * content_slope
            )

        jacobian = sum(
            self.operators[phase] @ carried(phase, flow, content, content_slopes[phase])
            for phase, (flow, content) in enumerate(self._phases(profile))
        )
        for transfer, content_slope in zip(self.transfers, content_slopes, strict=False):
            jacobian += transfer @ diagonal(content_slope)
        if self.network.rounding:
            directions, surplus = self.shifts(profile, slopes), self._surplus(profile)
            shifted = [self._surplus(profile, _DIFFERENCE * directions[..., k]) for k in range(width)]
            surplus_slopes = (np.stack(shifted, axis=-1) - surplus[..., None]) / _DIFFERENCE
            for phase, (flow, _) in enumerate(self._phases(profile)):
                jacobian += self.arrivals[phase] @ carried(phase, flow, surplus[phase], surplus_slopes[phase])
        rows = sparse.diags_array(1 / self._row_sizes(profile).ravel())
        holdup = diagonal(content_slopes[0] * (totals[:, None] * self.is_balance)[:, :, None])
        jacobian = rows @ jacobian - sparse.diags_array(self.dropped.ravel() * 1.0)
        return jacobian.tocsc(), (rows @ holdup).tocsc(), scale

    def driest(self, profile: Streams) -> tuple[float, int, bool]:
        """The least internal flow over the feed, its stage, and whether it is a vapour."""
        flows = np.column_stack([profile.liquid, profile.vapor])
        for draw in self.network.draws:
            flows[draw.source, int(draw.is_vapor)] -= draw.flow
        flows[list(self.fractions), 1] = np.inf
        stage, phase = np.unravel_index(flows.argmin(), flows.shape)
        return flows.min() / self.network.feed.flows.sum(), int(stage), bool(phase)
