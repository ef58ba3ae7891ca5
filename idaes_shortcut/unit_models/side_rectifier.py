"""The column with a side rectifier."""

from typing import Any

from idaes.core import declare_process_block_class

from ..initialization.interface import Coupling
from ..methods._arrangements import ARRANGEMENTS
from ._parts.coupled import CoupledColumnData

__all__ = ["SideRectifierColumn"]

SideRectifierColumn: Any  # made by the decorator

_COUPLING = Coupling(
    ARRANGEMENTS["side_rectifier"],
    shells={"main": ("top", "middle", "bottom"), "side": ("rectifier",)},
    stage_locations={"feed_stage": (("top",), True), "side_draw_stage": (("top", "middle"), True)},
)


@declare_process_block_class("SideRectifierColumn", doc="Shortcut design of a column with a side rectifier.")
class SideRectifierColumnData(CoupledColumnData):
    """A column whose side product is vapour drawn below the feed, and rectified under its own condenser."""

    def build(self) -> None:
        """Build the column."""
        super().build()
        self._build_coupled(_COUPLING)
