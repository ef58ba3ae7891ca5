"""The MESH equations of a network of stages, and their derivatives.

A stage's unknowns are x, y, its temperature, and the flows of its liquid and its vapour. Its
equations are the component balances; the enthalpy balance, or the specification that replaces it;
the equilibria; and the sums of x and of y.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._numerics.entries import Entries, assembled, joined
from .._numerics.tape import Array
from ..properties.flash import Flasher
from ..properties.phases import PhaseValues
from ..properties.streams import Streams
from .network import Network, StageSpecification

_VAPOR_HOLDUP = 0.3  # of the liquid's: without any, a gas would cross the column in no time
_DIFFERENCE = 1e-9


@dataclass(frozen=True)
class Iterate:
    """Stages that need not be in balance or in equilibrium, with their properties."""

    profile: Streams
    values: PhaseValues


@dataclass(frozen=True)
class Linearized:
    """Derivatives of the residuals and of the holdups, with flows as fractions of a stage's total."""

    residuals: Entries
    holdups: Entries
    size: int

    def matrix(self, time_step: float) -> sparse.csc_array:
        """What turns the change over an implicit time step into the residuals that drive it."""
        parts = (-1, self.residuals), (1 / time_step, self.holdups)
        return assembled(((weight * x, rows, columns) for weight, (x, rows, columns) in parts), self.size)


class Mesh:
    """The balances are linear in what each stage's liquid and vapour carry: flows, then enthalpy."""

    def __init__(self, flash: Flasher, network: Network) -> None:
        self.flash, self.network, mixture = flash, network, flash.mixture
        stages, width = len(network), len(mixture.components) + 1
        self.gases = mixture.mask(mixture.noncondensables)
        self.subcooling = np.broadcast_to(network.subcooling, stages)
        self.sources = network.inflows()
        self.sources[:, -1] += network.heat
        self.fractions = {
            s: v for s, v in network.exchangers.items() if not isinstance(v, StageSpecification)
        }
        self.is_balance = np.ones((stages, width), dtype=bool)
        self.is_balance[list(network.exchangers), -1] = False
        # A total condenser gives a gas no way out, so the trace that a package insists on is dropped there.
        self.dropped = np.zeros((stages, width), dtype=bool)
        self.dropped[[stage for stage, fraction in self.fractions.items() if fraction == 0], :-1] = self.gases
        self.is_balance &= ~self.dropped
        self.operators = []
        for balance, phase in zip(network.balances(), ("liquid", "vapor"), strict=True):
            entries, rows, columns = self._widened(balance)
            for stage, specification in network.specifications().items():
                self.sources[stage, -1] = -specification.value
                for source, weights in getattr(specification, phase).items():
                    rows = np.r_[rows, np.full(width - 1, (stage + 1) * width - 1)]
                    columns = np.r_[columns, source * width + np.arange(width - 1)]
                    entries = np.r_[entries, np.broadcast_to(weights, width - 1)]
            self.operators.append(sparse.coo_array((entries, (rows, columns)), (stages * width,) * 2))
        self.transfers = [
            sparse.coo_array((entries, (rows, columns)), (stages * width,) * 2)
            for entries, rows, columns in map(self._widened, network.transfers() if network.draws else ())
        ]
        self.below, self.fed_below = network.rising()
        #: One less Murphree's efficiency, for each stage and component.
        self.bypass = np.outer(self.below.sum(axis=1) + self.fed_below.sum(axis=1), ~self.gases)
        self.bypass *= 1 - network.efficiency
        #: The inflows alone.
        self.arrivals = (
            [(operator - sparse.diags_array(operator.diagonal())).tocoo() for operator in self.operators]
            if network.smoothing_effect
            else []
        )

    def _widened(self, matrix: sparse.coo_array) -> Entries:
        """From a row and a column for each stage, to those for each of its balances."""
        width = self.is_balance.shape[1]
        rows, columns = ((stages[:, None] * width + np.arange(width)).ravel() for stages in matrix.coords)
        return np.repeat(matrix.data, width) * self.is_balance.ravel()[rows], rows, columns

    def iterate(self, x: Array, y: Array, temperature: Array, liquid: Array, vapor: Array) -> Iterate:
        """The stages at these values of the unknowns."""
        total, pressure, cold = liquid + vapor, self.network.pressure, np.flatnonzero(self.subcooling)
        beta = vapor / total
        beta[list(self.fractions)] = list(self.fractions.values())
        # A subcooled liquid has its K-values at its bubble point, and its enthalpy below that.
        rows = np.r_[np.arange(len(x)), cold]
        temperatures = np.r_[temperature + self.subcooling, temperature[cold]]
        both = self.flash.phases(temperatures, pressure[rows], x[rows], y[rows])
        own, thermal = slice(len(x)), np.arange(len(x))
        thermal[cold] = len(x) + np.arange(len(cold))
        values = PhaseValues(
            both.k[own],
            both.enthalpy[thermal],
            both.is_real[own],
            both.k_slopes[own],
            both.enthalpy_slopes[thermal],
        )
        flows = total[:, None] * ((1 - beta[:, None]) * x + beta[:, None] * y)
        properties = (*values.enthalpy.T, values.k, np.empty((len(x), 0)))
        return Iterate(
            Streams(flows, beta, pressure, self.subcooling, temperature, x, y, *properties), values
        )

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
        """The balances of every stage, and then the other equations of every stage."""
        net = self.sources.ravel()
        for phase, (flow, content) in enumerate(self._phases(profile)):
            net = net + self.operators[phase] @ (flow[:, None] * content).ravel()
            if self.transfers:
                net += self.transfers[phase] @ content.ravel()
            if self.arrivals:
                net += self.arrivals[phase] @ (flow[:, None] * self._surplus(profile)[phase]).ravel()
        equilibria = np.where(self.gases, 0, profile.y) - np.where(self.gases, 1, profile.k) * profile.x
        if self.bypass.any():
            below = self.below @ profile.y + self.fed_below
            equilibria += self.bypass * (profile.y - equilibria - below)
        others = np.column_stack([equilibria, profile.x.sum(axis=1) - 1, profile.y.sum(axis=1) - 1])
        return np.r_[net / self._row_sizes(profile).ravel(), others.ravel()]

    def misplaced(self, profile: Streams, shift: Array | float = 0.0) -> Array:
        """The fractions of liquid and vapour that smoothing puts in the other phase.

        ``shift`` first moves each stage's x, y and vapour fraction.
        """
        assert self.network.smoothing_effect is not None
        state = np.column_stack([profile.x, profile.y, profile.vapor_fraction])
        state = np.maximum(state + shift, state / 30)
        x, y = np.split(state[:, :-1], 2, axis=1)
        slope = self.flash.k_slope(profile)
        return np.array(
            self.network.smoothing_effect.misplaced(
                x, y, np.minimum(state[:, -1], 1), slope, profile.subcooling
            )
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

    def shifts(self, profile: Streams) -> Array:
        """Derivatives of each stage's x, y and vapour fraction by its unknowns."""
        count, beta = 2 * profile.x.shape[1], profile.vapor_fraction
        shifts = np.tile(np.eye(count + 1, count + 3), (len(beta), 1, 1))
        shifts[:, -1, -3:] = np.column_stack([0 * beta, -beta, 1 - beta]) * (beta > 0)[:, None]
        return shifts

    def linearize(self, iterate: Iterate) -> Linearized:
        """The derivatives at an iterate."""
        profile, values = iterate.profile, iterate.values
        (stages, count), totals = profile.x.shape, profile.flows.sum(axis=1)
        width, own = 2 * count + 3, np.arange(count)
        content_slopes = np.zeros((2, stages, count + 1, width))
        content_slopes[0][:, own, own] = content_slopes[1][:, own, count + own] = 1
        content_slopes[:, :, -1, :-2] = values.enthalpy_slopes.transpose(1, 0, 2)

        def carried(phase: int, flow: Array, content: Array, slopes: Array) -> Array:
            blocks = flow[:, None, None] * slopes
            blocks[:, :, phase - 2] += totals[:, None] * content
            return blocks

        parts = [
            _through(self.operators[phase], carried(phase, flow, content, content_slopes[phase]))
            for phase, (flow, content) in enumerate(self._phases(profile))
        ]
        parts += map(_through, self.transfers, content_slopes)
        if self.arrivals:
            directions, surplus = self.shifts(profile), self._surplus(profile)
            shifted = [self._surplus(profile, _DIFFERENCE * directions[..., k]) for k in range(width)]
            slopes = (np.stack(shifted, axis=-1) - surplus[..., None]) / _DIFFERENCE
            for phase, (flow, _) in enumerate(self._phases(profile)):
                parts.append(
                    _through(self.arrivals[phase], carried(phase, flow, surplus[phase], slopes[phase]))
                )
        sizes = self._row_sizes(profile)
        parts = [(entries / sizes.ravel()[rows], rows, columns) for entries, rows, columns in parts]
        parts.append(_on_diagonal(content_slopes[1] * self.dropped[:, :, None]))

        others = np.zeros((stages, count + 2, width))
        others[:, :count, :-2] = -profile.x[:, :, None] * values.k_slopes
        others[:, own, own] -= np.where(self.gases, 1, profile.k)
        others[:, :count] *= 1 - self.bypass[:, :, None]
        others[:, own, count + own] += ~self.gases
        others[:, -2, :count] = others[:, -1, count : 2 * count] = 1
        parts.append(_on_diagonal(others, first_row=sizes.size))
        trays, lower = self.below.coords
        rows = sizes.size + trays[:, None] * (count + 2) + own
        parts.append((-self.bypass[trays], rows, lower[:, None] * width + count + own))
        held = (content_slopes[0] + _VAPOR_HOLDUP * content_slopes[1]) * (
            totals[:, None] * self.is_balance / sizes
        )[:, :, None]
        return Linearized(joined(parts), _on_diagonal(held), stages * width)

    def driest(self, profile: Streams) -> tuple[float, int, bool]:
        """The smallest internal flow over the feed, its stage, and whether it is a vapour."""
        flows = np.column_stack([profile.liquid, profile.vapor])
        for draw in self.network.draws:
            flows[draw.source, int(draw.is_vapor)] -= draw.flow
        flows[list(self.fractions), 1] = np.inf
        stage, phase = np.unravel_index(flows.argmin(), flows.shape)
        return flows.min() / self.network.feed.flows.sum(), int(stage), bool(phase)


def _on_diagonal(blocks: Array, first_row: int = 0) -> Entries:
    """Of a matrix with a block for each stage."""
    stage, row, column = places = blocks.nonzero()
    return blocks[places], first_row + stage * blocks.shape[1] + row, stage * blocks.shape[2] + column


def _through(operator: sparse.coo_array, blocks: Array) -> Entries:
    """Of the operator times such a matrix."""
    (targets, sources), (_, height, width) = operator.coords, blocks.shape
    products = operator.data[:, None] * blocks.reshape(-1, width)[sources]
    entry, column = places = products.nonzero()
    return products[places], targets[entry], sources[entry] // height * width + column
