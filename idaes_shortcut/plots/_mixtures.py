"""Plots of a mixture's boiling, and of a design on its triangle."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot
from matplotlib.axes import Axes

from .._numerics.tape import Array
from ..properties.two_liquids import would_split
from ..ternary.boiling import Boiling
from ..ternary.curves import residue_curves
from ..ternary.design import BoundaryValueDesign
from ..ternary.singular_points import singular_points
from ._axes import GUIDE, prepared

#: The first component is at the top, the second on the left, and the third on the right.
_CORNERS = np.array([[0.5, 3**0.5 / 2], [0, 0], [1, 0]])
_MARKERS = {"unstable node": ("o", "white"), "saddle": ("^", "0.6"), "stable node": ("o", "black")}


def _temperature_unit(package: Any) -> str:
    return str(package.get_metadata().derived_units.TEMPERATURE)


def txy(
    package: Any, pressure: float, ax: Axes | None = None, *, components: Iterable[str] | None = None
) -> Axes:
    """The bubble and dew temperatures of two components, with any azeotrope.

    Args:
        package: A parameter block.
        pressure: In the package's units.
        ax: The Axes to draw on; by default those of a new figure.
        components: The two, where the package has more.

    Returns:
        The Axes.
    """
    boiling = Boiling.of(package, pressure, components).require(2)
    x = (1 - np.cos(np.linspace(0, np.pi, 121))) / 2  # closer near the ends, where the curves are steep
    streams, (first, second), unit = (
        boiling.saturated(np.c_[x, 1 - x]),
        boiling.components,
        _temperature_unit(package),
    )
    ax = prepared(ax, f"Mole fraction of {first}, with {second}", f"Temperature ({unit})")
    ax.plot(x, streams.temperature, label="liquid, at its bubble point")
    ax.plot(streams.y[:, boiling.columns[0]], streams.temperature, label="vapour, at its dew point")
    if (split := would_split(boiling.flash, streams.liquids)).any():
        ax.axvspan(x[split].min(), x[split].max(), color="0.9", zorder=0, label="two liquids, drawn as one")
    for point in singular_points(boiling):
        if point.is_azeotrope:
            label = f"azeotrope: {point.x[0]:.3f} at {point.temperature:.1f} {unit}"
            ax.plot(point.x[0], point.temperature, "ko", label=label)
    ax.set_xlim(0, 1)
    ax.legend()
    return ax


def _triangle(ax: Axes | None, names: Iterable[str]) -> Axes:
    """Axes for three mole fractions, with a grid at every tenth."""
    ax = pyplot.subplots(figsize=(7, 6), layout="constrained")[1] if ax is None else ax
    for shift in range(3):
        for tenth in np.arange(10) / 10:
            ends = np.roll([[tenth, 1 - tenth, 0], [tenth, 0, 1 - tenth]], shift, axis=1)
            ax.plot(
                *(ends @ _CORNERS).T,
                color="0.92" if tenth else "0.2",
                linewidth=0.8,
                zorder=0 if tenth else 1,
            )
    for name, corner, rise in zip(names, _CORNERS, (24, -32, -32), strict=True):
        ax.annotate(name, corner, (0, rise), textcoords="offset points", ha="center", fontweight="bold")
    ax.set(aspect="equal", xlim=(-0.14, 1.14), ylim=(-0.12, 0.98))
    ax.set_axis_off()
    return ax


def _placed(frame: pd.DataFrame) -> Array:
    return frame.filter(like="x[").to_numpy() @ _CORNERS


def _arrow(ax: Axes, curve: Array, color: str) -> None:
    """Half way along."""
    lengths = np.cumsum(np.linalg.norm(np.diff(curve, axis=0), axis=1))
    middle = int(np.searchsorted(lengths, lengths[-1] / 2))
    style = {
        "arrowstyle": "-|>",
        "color": color,
        "linewidth": 0,
        "shrinkA": 0,
        "shrinkB": 0,
        "mutation_scale": 14,
    }
    ax.annotate("", curve[middle + 1], curve[middle], arrowprops=style)


def residue_curve_map(
    package: Any, pressure: float, ax: Axes | None = None, *, components: Iterable[str] | None = None
) -> Axes:
    """The residue curves of three components, with their boundaries, nodes and saddles.

    The arrows point to hotter liquids.

    Args:
        package: A parameter block.
        pressure: In the package's units.
        ax: The Axes to draw on; by default those of a new figure.
        components: The three, where the package has more.

    Returns:
        The Axes.
    """
    found = residue_curves(package, pressure, components=components)
    ax = _triangle(ax, [name[2:-1] for name in found.points.filter(like="x[")])
    for curves, label, color, width in (
        (found.curves, "residue curve", "C0", 0.9),
        (found.boundaries, "distillation boundary", "C3", 2),
    ):
        for number, curve in enumerate(map(_placed, curves)):
            ax.plot(*curve.T, color=color, linewidth=width, label=None if number else label)
            _arrow(ax, curve, color)
    for kind, points in found.points.groupby("kind", sort=False):
        marker, fill = _MARKERS[str(kind)]
        ax.plot(*_placed(points).T, marker, color="black", markerfacecolor=fill, markersize=8, label=kind)
    for place, temperature in zip(_placed(found.points), found.points["temperature"], strict=True):
        outward = place - _CORNERS.mean(axis=0)
        offset = (0, -13) if place[1] < 1e-6 else (32, 13) * outward / np.linalg.norm(outward)
        text, box = f"{temperature:.1f} {_temperature_unit(package)}", {"fc": "white", "ec": "none", "pad": 1}
        ax.annotate(
            text,
            place,
            (offset[0], offset[1]),
            textcoords="offset points",
            ha="center",
            va="center",
            bbox=box,
            fontsize="small",
        )
    ax.legend(loc="upper right", fontsize="small")
    return ax


def boundary_value(design: BoundaryValueDesign, ax: Axes | None = None) -> Axes:
    """A design's material balance, and its two liquid profiles, which cross if it is feasible.

    Args:
        design: The result of ``idaes_shortcut.boundary_value``.
        ax: The Axes to draw on; by default those of a new figure.

    Returns:
        The Axes.
    """
    ax = _triangle(ax, design.feed)
    for section, profile in design.profiles.groupby("section", sort=False):
        ax.plot(*_placed(profile).T, "o-", markersize=3.5, label=f"{section} profile")
    streams = {"distillate": design.distillate, "feed": design.feed, "bottoms": design.bottoms}
    places = np.array([list(x.values()) for x in streams.values()]) @ _CORNERS
    ax.plot(*places.T, label="material balance", **GUIDE)
    for name, place, marker in zip(streams, places, "^sv", strict=True):
        ax.plot(*place, marker, color="black", label=name)
    stages = f"{design.number_of_stages:.1f} stages, with the feed on {design.feed_stage:.1f}"
    ax.set_title(f"Reflux ratio {design.reflux_ratio:.3g}: {stages if design.is_feasible else 'infeasible'}")
    ax.legend(loc="upper right", fontsize="small")
    return ax
