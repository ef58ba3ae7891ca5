"""What all the plots share."""

from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes

GUIDE: dict[str, Any] = {"color": "0.45", "linestyle": ":", "linewidth": 1.2}


def prepared(ax: Axes | None, xlabel: str, ylabel: str, size: tuple[float, float] = (6.4, 4.4)) -> Axes:
    """These axes, or new ones, with labels and a grid."""
    ax = pyplot.subplots(figsize=size, layout="constrained")[1] if ax is None else ax
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(color="0.92")
    ax.set_axisbelow(True)
    return ax
