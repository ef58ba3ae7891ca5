"""Runs whole trays so as to meet a shortcut column's key recoveries."""

from dataclasses import dataclass, replace

import numpy as np
from idaes.core.util.exceptions import InitializationError
from scipy.optimize import brentq

from ..properties.flash import Streams
from .layout import Layout
from .network import Network
from .stages import solve_stages

_MOST_REFLUX = 1e4


@dataclass(frozen=True)
class Operation:
    """A layout, solved."""

    layout: Layout
    network: Network
    profile: Streams

    @classmethod
    def of(cls, layout: Layout, near: "Operation | None" = None) -> "Operation":
        """At the shortcut's product rates."""
        network = layout.network()
        start = None if near is None else layout.stretch(near.layout, near.profile)
        return cls(layout, network, solve_stages(layout.source.flash, network, start))

    def product(self, name: str) -> np.ndarray:
        return self.network.product(self.profile, self.layout.products[name])

    @property
    def losses(self) -> np.ndarray:
        """Light key in the bottoms and heavy key in the distillate, over what the shortcut allows."""
        return np.array(
            [self.product(name) @ weights for name, weights in _loss_weights(self.layout).items()]
        )

    @property
    def shortfall(self) -> float:
        """Zero where the recoveries are just met, and negative where they are bettered."""
        return float(np.log(self.losses.max()))


def _loss_weights(layout: Layout) -> dict[str, np.ndarray]:
    source, weights = layout.source, {}
    for product, key, role in zip(
        ("bottoms", "distillate"), source.column._keys, ("light", "heavy"), strict=True
    ):
        chosen = source.flash.mixture.mask((key,))
        weights[product] = chosen / (
            source.feed.flows[0] @ chosen * (1 - source.value(f"{role}_key_recovery"))
        )
    return weights


def balanced(layout: Layout, near: Operation) -> Operation:
    """At the distillate rate that serves both recoveries equally, and so serves the worse one best."""
    flash, network = layout.source.flash, layout.network()
    weights = _loss_weights(layout)
    signed = {
        layout.products["bottoms"]: weights["bottoms"],
        layout.products["distillate"]: -weights["distillate"],
    }
    size = max(w.max() for w in weights.values())
    even = network.specify(
        len(network) - 1, network.product_specification({s: w / size for s, w in signed.items()}, 0)
    )
    try:
        start = layout.stretch(near.layout, near.profile)
        return Operation(layout, even, solve_stages(flash, even, start, iterations=15))
    except InitializationError:
        return Operation(layout, even, solve_stages(flash, even, solve_stages(flash, network)))


def at_specification(start: Operation) -> Operation | str:
    """The same trays at the reflux that meets both recoveries, or else why there is none."""
    solved: dict[float, Operation] = {}

    def shortfall(log_reflux: float) -> float:
        if log_reflux not in solved:
            near = solved[min(solved, key=lambda known: abs(known - log_reflux))] if solved else start
            solved[log_reflux] = balanced(replace(start.layout, reflux_ratio=float(np.exp(log_reflux))), near)
        return solved[log_reflux].shortfall

    here = np.log(start.layout.reflux_ratio)
    stride = 0.1 * np.sign(shortfall(here))
    while shortfall(here) * stride > 0:
        if not 1e-3 < np.exp(here) < _MOST_REFLUX or abs(stride) < 1e-3:
            return _no_reflux(solved[here], too_few=stride > 0)
        try:
            if shortfall(here + stride) * stride <= 0:
                root = brentq(shortfall, here, here + stride, xtol=1e-9)
                shortfall(root)
                return solved[root]
            here, stride = here + stride, np.clip(2 * stride, -1, 1)
        except InitializationError:  # a section has run dry
            stride /= 4
    return solved[here]


def _no_reflux(last: Operation, too_few: bool) -> str:
    layout = last.layout
    outcome = "still falls short: refine() finds the stages needed" if too_few else "still exceeds them"
    return (
        f"No reflux ratio meets the recoveries on {layout.stages} stages with the feed on stage "
        f"{layout.feed_stage}. At {layout.reflux_ratio:.3g} the column {outcome}."
    )
