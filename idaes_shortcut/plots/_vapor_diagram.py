"""Halvorsen and Skogestad's diagram."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from ..methods import VaporDiagram
from ._axes import GUIDE, prepared


def minimum_vapor_diagram(
    diagram: VaporDiagram, ax: Axes | None = None, *, names: Sequence[str] = ()
) -> Axes:
    """The minimum vapour of every sharp split against its distillate, per mole of feed.

    Each peak is labelled with the two neighbours that it splits, and with its vapour.

    Args:
        diagram: The result of ``methods.minimum_vapor_diagram``.
        ax: The Axes to draw on; by default those of a new figure.
        names: The components' names, in the feed's order; by default A, B, C from the lightest.

    Returns:
        The Axes.
    """
    order, last = diagram.order, len(diagram.order) - 1
    labels = [names[i] if names else chr(ord("A") + place) for place, i in enumerate(order)]

    def point(light: int, heavy: int) -> tuple[float, float]:
        if light < 0 or heavy > last:
            return (0, 0) if light < 0 else (1, diagram.feed_vapor / diagram.feed)
        distillate, vapor = diagram.points[order[light], order[heavy]]
        return distillate / diagram.feed, vapor / diagram.feed

    ax = prepared(ax, "Distillate over feed, $D / F$", "Minimum vapour above the feed, $V_{min} / F$")
    outline = [(0.0, 0.0), *(point(i, j) for i in range(last) for j in (i + 1, i + 2))]
    for light in range(last):
        for heavy in range(light + 2, last + 1):
            for other in (point(light - 1, heavy), point(light, heavy + 1)):
                ax.plot(*zip(point(light, heavy), other, strict=True), color="C0", linewidth=0.7)
    ax.plot(*zip(*outline, strict=True), "o-", color="C0", markersize=4, label="sharp splits")
    for light in range(last):
        peak = point(light, light + 1)
        text = f"{labels[light]} / {labels[light + 1]}\n{peak[1]:.3g}"
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        ax.annotate(text, peak, (0, 7), textcoords="offset points", ha="center", bbox=box)
    highest = max(vapor for _, vapor in diagram.peaks) / diagram.feed
    ax.axhline(highest, label=f"Petlyuk column, {highest:.3g}", **GUIDE)
    ax.set(xlim=(0, 1), ylim=(min(outline[-1][1], 0), 1.2 * highest))
    ax.legend(loc="lower center")
    return ax
