"""Finds traces to their full precision, which the solver's tolerance leaves open."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._numerics.tape import Array
from ..properties.streams import Streams
from .network import Network

_KNOWN = 1e-6  # a mole fraction that the solver has found precisely
_SMALLEST = 1e-250


def log_mole_fractions(network: Network, profile: Streams, feed_trace: float) -> Array:
    """ln x and ln y of a solved network, as (phase, stage, component).

    A trace changes no flow and no K-value, so its balances are linear. They are solved without
    pivoting, which would mix small numbers with large ones.

    Args:
        network: With its draws routed.
        profile: Its solution.
        feed_trace: The mole fraction that a feed is taken to have of a component that it lacks.
    """
    fed, (below, fed_below) = network.inflows()[:, :-1] + _SMALLEST, network.rising()
    bypass = (below.sum(axis=1) + fed_below.sum(axis=1)) * (1 - network.efficiency)
    to_liquid, to_vapor = network.balances()
    flows = [-to_liquid @ sparse.diags_array(profile.liquid), -to_vapor @ sparse.diags_array(profile.vapor)]
    murphree = sparse.eye_array(len(network)) - sparse.diags_array(bypass) @ below
    order = np.arange(2 * len(network)).reshape(2, -1).T.ravel()  # stage by stage, to keep the band narrow
    fractions = np.array([profile.x, profile.y])
    for j in np.flatnonzero(np.isfinite(profile.k[0]) & (fractions.min(axis=(0, 1)) < _KNOWN)):
        matrix = sparse.block_array([flows, [sparse.diags_array((bypass - 1) * profile.k[:, j]), murphree]])
        sides = np.r_[fed[:, j], bypass * np.maximum(fed_below[:, j], feed_trace / 100)]
        sides[len(network) :] *= fed_below.any(axis=1)
        is_known = np.r_[profile.x[:, j] > _KNOWN, np.zeros(len(network), dtype=bool)]
        matrix = sparse.diags_array(~is_known * 1.0) @ matrix + sparse.diags_array(is_known * 1.0)
        sides[is_known] = fractions[:, :, j].ravel()[is_known]
        factors = splu(matrix.tocsr()[order][:, order].tocsc(), "NATURAL", diag_pivot_thresh=0)
        fractions[:, :, j] = factors.solve(sides[order]).reshape(-1, 2).T
    return np.log(np.maximum(np.nan_to_num(fractions), _SMALLEST))
