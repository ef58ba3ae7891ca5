"""A first profile for a network of stages, by constant molar overflow and constant volatility."""

import numpy as np
from scipy import sparse

from .._numerics.system import sparse_solver
from .._numerics.tape import Array
from ..properties.flash import Flash
from ..properties.streams import Streams
from .network import Network, Specification

_SWEEPS = 100
_SETTLED = 0.02


def first_profile(flash: Flash, network: Network) -> Streams:
    """Specifications on single components are beyond it: start those from a solved profile."""
    condition = flash.condition(network.feed, network.pressure[network.feed_stage])
    liquid, vapor = _overflow(network, condition.q, condition.latent_heat)
    x, y = _compositions(network.routed(liquid, vapor), condition.volatility, liquid, vapor)
    vapor_fraction = vapor / (liquid + vapor)
    for stage, given in network.exchangers.items():
        if not isinstance(given, Specification):
            vapor_fraction[stage] = given
    flows = liquid[:, None] * x + vapor[:, None] * y
    return flash(flows, vapor_fraction, network.pressure, network.subcooling)


def _overflow(network: Network, q: float, latent_heat: float) -> tuple[Array, Array]:
    count, feed = len(network), network.feed.flows.sum()
    to_liquid, to_vapor = network.balances()
    matrix = sparse.block_array([[to_liquid, to_vapor], [None, to_vapor]], format="lil")
    sides = np.r_[np.zeros(count), -network.heat / latent_heat]
    sides[[network.feed_stage, count + network.feed_stage]] -= feed, (1 - q) * feed
    drawn_liquid, drawn_vapor = (transfer.sum(axis=1) for transfer in network.transfers())
    sides -= np.r_[drawn_liquid + drawn_vapor, drawn_vapor]
    for stage, given in network.specifications().items():
        matrix[count + stage], sides[count + stage] = 0, given.value
        for offset, weights in ((0, given.liquid), (count, given.vapor)):
            for source, weight in weights.items():
                matrix[count + stage, offset + source] = np.mean(weight)
    flows = np.nan_to_num(sparse_solver(matrix.tocsc())(sides), nan=feed)
    liquid, vapor = np.maximum(flows, 1e-3 * feed).reshape(2, count)
    vapor[[s for s, given in network.exchangers.items() if given == 0]] = 0
    return liquid, vapor


def _compositions(network: Network, volatility: Array, liquid: Array, vapor: Array) -> tuple[Array, Array]:
    """Component balances and bubble points in turn, after Wang and Henke."""
    feed, count = network.feed.flows[0], len(network)
    to_liquid, to_vapor = (
        sparse.kron(sparse.eye_array(len(feed)), m, format="csc") for m in network.balances()
    )
    sides = np.outer(-feed, np.arange(count) == network.feed_stage).ravel()
    x = np.tile(feed / feed.sum(), (count, 1))
    for _ in range(_SWEEPS):
        stripping = np.outer(volatility, vapor / liquid / (x @ volatility)).ravel()
        flows = sparse_solver(to_liquid + to_vapor * stripping)(sides).reshape(len(feed), count).T
        flows = np.maximum(np.nan_to_num(flows), 1e-30 * feed.sum())
        found = flows / flows.sum(axis=1, keepdims=True)
        if np.abs(np.log((found @ volatility) / (x @ volatility))).max() < _SETTLED:
            return found, found * volatility / (found @ volatility)[:, None]
        x = (x + found) / 2
    return x, x * volatility / (x @ volatility)[:, None]
