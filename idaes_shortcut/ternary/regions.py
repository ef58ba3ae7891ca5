"""Distillation regions: a region's residue curves all start at one node, and end at one other."""

import numpy as np

from .._numerics.tape import Array
from .boiling import Boiling
from .curves import trace
from .singular_points import SingularPoint, singular_points

_NUDGE = 1e-4


def boundary_between(boiling: Boiling, top: Array, bottom: Array, margin: float = 0.0) -> str:
    """Describes the azeotrope or the boundary that parts two products. It is empty if there is none.

    With three components or more, a product within ``margin`` of a region counts as in it.
    """
    points = singular_points(boiling)
    azeotropes = [point for point in points if point.is_azeotrope]
    if len(boiling.components) == 2 or not azeotropes:
        between = [p for p in azeotropes if (top[0] - p.x[0]) * (bottom[0] - p.x[0]) < 0]
        return between[0].describe(boiling.components) if between else ""
    starts = np.vstack([_around(top, bottom, points, margin), _around(bottom, top, points, margin)])
    nodes = np.reshape([_nodes(boiling, points, starts, sign) for sign in (-1, 1)], (2, 2, -1))
    above, below = (list(zip(*nodes[:, product].tolist(), strict=True)) for product in (0, 1))
    if set(above) & set(below):
        return ""
    # The boundary runs from a node that the two regions share, or through a saddle.
    shared = [points[a] for a, b in zip(above[0], below[0], strict=True) if a == b]
    middle = (top + bottom) / 2
    saddles = sorted((p for p in azeotropes if p.kind == "saddle"), key=lambda p: np.abs(p.x - middle).sum())
    cause = next(p for p in (*shared, *saddles, *azeotropes) if p.is_azeotrope)
    return f"a distillation boundary that runs to {cause.describe(boiling.components)}"


def _nodes(boiling: Boiling, points: list[SingularPoint], starts: Array, sign: int) -> list[int]:
    """Which point the curve through each start comes from or, if ``sign`` is 1, goes to."""
    nodes = [i for i, point in enumerate(points) if (sign * point.rates < 0).all()]
    if len(nodes) < 2:
        return (nodes or [0]) * len(starts)
    ends = [curve[-1] for curve in trace(boiling, points, starts, np.full(len(starts), sign))]
    distances = np.abs(np.array(ends)[:, None] - [points[i].x for i in nodes]).max(axis=2)
    return [nodes[i] for i in distances.argmin(axis=1)]


def _around(product: Array, other: Array, points: list[SingularPoint], margin: float) -> Array:
    """A product, and compositions within ``margin`` of it."""
    near = [product]
    if margin:
        near += [product + margin * (x - product) for x in (other, *(point.x for point in points))]
        near.append(np.where(product < margin, 0, product))
    found = np.array(near) / np.sum(near, axis=1, keepdims=True)
    # A product on an edge of its region belongs with the other product, so each is nudged that way.
    return found + _NUDGE * (other - found)
