"""The McCabe-Thiele diagram."""

from typing import Any

import idaes.logger as idaeslog
import numpy as np
from matplotlib.axes import Axes
from pyomo.environ import value
from scipy.optimize import brentq
from scipy.special import expit, logit

from .. import methods
from ..rigorous.layout import time_of
from ..unit_models import equilibrium_curve
from ._axes import GUIDE, prepared

_log = idaeslog.getLogger("idaes.shortcut")

_SPACING = 0.034  # of the axis, between the numbers of two steps


def _stepped(column: Any, time: float | None) -> methods.McCabeThieleResult:
    t = time_of(column, time)
    if len(column.components) != 2 or not column.structure.keys:
        raise ValueError(f"{column.name} has {len(column.components)} components, and the diagram is for 2.")
    feed, top, bottom = (
        column.component(f"{name}_mole_frac")[t, column.structure.keys[0]].value
        for name in ("feed", "distillate", "bottoms")
    )
    curve, warnings = equilibrium_curve(column, t, column.new_flasher())
    for warning in warnings:
        _log.warning(f"{column.name}: {warning}")
    return methods.mccabe_thiele(
        curve, feed, top, bottom, value(column.internal_reflux_ratio[t]), q=column.q[t].value
    )


def mccabe_thiele(
    source: Any, ax: Axes | None = None, *, log: bool = False, time: float | None = None
) -> Axes:
    """The McCabe-Thiele diagram. A column is stepped off on its real equilibrium curve.

    Args:
        source: The result of ``methods.mccabe_thiele``, or a solved column of two components.
        ax: The Axes to draw on; by default those of a new figure.
        log: Whether both axes are logarithmic towards each pure end.
        time: The time to draw, of a column; by default the first.

    Returns:
        The Axes.
    """
    if isinstance(source, methods.McCabeThieleResult):
        design, name = source, "light component"
    else:
        design, name = _stepped(source, time), source.structure.keys[0]
    top, bottom, feed, crossing = design.x_distillate, design.x_bottoms, design.x_feed, design.x_crossing
    ax = prepared(ax, f"x, {name} in the liquid", f"y, {name} in the vapour", (6.4, 6.4))
    low, high = (max(design.x[-1], bottom / 100) / 3, 1 - (1 - top) / 3) if log else (0, 1)
    if log:
        ax.set(xscale="logit", yscale="logit")

    def between(start: float, end: float) -> np.ndarray:
        return expit(np.linspace(logit(start), logit(end), 400)) if log else np.linspace(start, end, 400)

    x = between(low, high)
    ax.plot(x, x, color="0.6", linewidth=0.8)
    ax.plot(x, design.equilibrium(x), color="C0", label="equilibrium")
    if (efficiency := design.murphree_efficiency) < 1:
        x = between(bottom, top)
        y = efficiency * design.equilibrium(x) + (1 - efficiency) * design.operating_line(x)
        ax.plot(x, y, "--", color="C0", linewidth=1, label=f"Murphree efficiency {efficiency:.3g}")
    for start, end, color, label in (
        (crossing, top, "C3", "rectifying line"),
        (bottom, crossing, "C2", "stripping line"),
    ):
        x = between(start, end)
        ax.plot(x, design.operating_line(x), color=color, label=label)
    reach = brentq(lambda u: design.q * u + (1 - design.q) * design.equilibrium(u) - feed, 0, 1)
    ends = np.linspace([feed, feed], [reach, design.equilibrium(reach)], 100)
    ax.plot(*ends.T, color="C1", label=f"q-line, q = {design.q:.3g}")
    if design.tangent_pinch:
        ax.plot(*design.pinch, "o", color="C4", markerfacecolor="none", label="tangent pinch")
    for composition, label in ((bottom, "$x_B$"), (feed, "$z_F$"), (top, "$x_D$")):
        ax.plot([composition] * 2, [low, composition], **GUIDE)
        ax.annotate(label, (composition, low), (3, 4), textcoords="offset points")

    _draw_steps(ax, design, (lambda u: logit(u) / (logit(high) - logit(low))) if log else float)
    ax.set(xlim=(low, high), ylim=(low, high), box_aspect=1)
    ax.set_title(
        f"{design.number_of_stages:.1f} stages, feed on {design.feed_stage}; "
        f"R = {design.reflux_ratio:.3g}, $R_{{min}}$ = {design.minimum_reflux_ratio:.3g}"
    )
    ax.legend(loc="lower right", bbox_to_anchor=(1, 0.06))
    return ax


def _draw_steps(ax: Axes, design: methods.McCabeThieleResult, position: Any) -> None:
    """Where steps are too close for every one to have its number, the feed stage and the last keep theirs."""
    x, y = np.r_[design.x_distillate, np.repeat(design.x, 2)], np.r_[np.repeat(design.y, 2), design.x[-1]]
    ax.plot(x, y, color="k", linewidth=0.9, label="stages")
    numbered: list[np.ndarray] = []
    for stage in (design.feed_stage, len(design.x), *range(1, len(design.x))):
        corner = design.x[stage - 1], design.y[stage - 1]
        place = np.array([position(u) for u in corner])
        if all(np.hypot(*(place - other)) > _SPACING for other in numbered):
            numbered.append(place)
            weight = "bold" if stage == design.feed_stage else "normal"
            ax.annotate(
                str(stage),
                corner,
                (-2, 2),
                textcoords="offset points",
                ha="right",
                fontsize="small",
                weight=weight,
            )
