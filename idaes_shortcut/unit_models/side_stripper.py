"""The column with a side stripper."""

from typing import Any

from idaes.core import declare_process_block_class

from ..initialization.interface import Coupling
from ..methods._arrangements import ARRANGEMENTS
from ._parts.coupled import CoupledColumnData

__all__ = ["SideStripperColumn"]

SideStripperColumn: Any  # made by the decorator

_COUPLING = Coupling(
    ARRANGEMENTS["side_stripper"],
    shells={"main": ("top", "middle", "bottom"), "side": ("stripper",)},
    stage_locations={"side_draw_stage": (("top",), False), "feed_stage": (("top", "middle"), True)},
)


@declare_process_block_class("SideStripperColumn", doc="Shortcut design of a column with a side stripper.")
class SideStripperColumnData(CoupledColumnData):
    """A column whose side product is liquid drawn above the feed, and stripped over a reboiler of its own."""

    def build(self) -> None:
        """Build the column."""
        super().build()
        self._build_coupled(_COUPLING)
