"""The side stripper, the side rectifier and Petlyuk's column."""

from typing import Any, ClassVar

from idaes.core import declare_process_block_class
from pyomo.environ import value

from ..methods._arrangements import ARRANGEMENTS
from .coupled import CoupledColumnData

__all__ = ["PetlyukColumn", "SideRectifierColumn", "SideStripperColumn"]

# Made by the decorators.
PetlyukColumn: Any
SideRectifierColumn: Any
SideStripperColumn: Any


@declare_process_block_class("SideStripperColumn", doc="Shortcut design of a column with a side stripper.")
class SideStripperColumnData(CoupledColumnData):
    """A column whose side product is liquid drawn above the feed, and stripped over a reboiler of its own."""

    _SCHEME = ARRANGEMENTS["side_stripper"]
    _SHELLS: ClassVar = {"main": ("top", "middle", "bottom"), "side": ("stripper",)}
    _LANDMARKS: ClassVar = {"side_draw_stage": (("top",), False), "feed_stage": (("top", "middle"), True)}
    _REPORTED = (*CoupledColumnData._REPORTED, "side_reboiler_duty")

    def _build_column(self) -> None:
        super()._build_column()
        self._add_side_duty("side_reboiler_duty", "Heat put into the stripper's reboiler", "stripper", 1)

    def _other_duties(self, t: float) -> Any:
        return self.side_reboiler_duty[t]


@declare_process_block_class("SideRectifierColumn", doc="Shortcut design of a column with a side rectifier.")
class SideRectifierColumnData(CoupledColumnData):
    """A column whose side product is vapour drawn below the feed, and rectified under its own condenser."""

    _SCHEME = ARRANGEMENTS["side_rectifier"]
    _SHELLS: ClassVar = {"main": ("top", "middle", "bottom"), "side": ("rectifier",)}
    _LANDMARKS: ClassVar = {"feed_stage": (("top",), True), "side_draw_stage": (("top", "middle"), True)}
    _REPORTED = (*CoupledColumnData._REPORTED, "side_condenser_duty")

    def _build_column(self) -> None:
        super()._build_column()
        self._add_side_duty("side_condenser_duty", "Heat put into the rectifier's condenser", "rectifier", -1)

    def _other_duties(self, t: float) -> Any:
        return self.side_condenser_duty[t]


@declare_process_block_class("PetlyukColumn", doc="Shortcut design of a fully coupled column.")
class PetlyukColumnData(CoupledColumnData):
    """A prefractionator that takes its reflux and boilup from a main column, which has a liquid side draw."""

    _SCHEME = ARRANGEMENTS["petlyuk"]
    _SHELLS: ClassVar = {
        "main": ("top", "upper_middle", "lower_middle", "bottom"),
        "prefractionator": ("prefractionator_top", "prefractionator_bottom"),
    }
    _LANDMARKS: ClassVar = {
        "feed_stage": (("prefractionator_top",), True),
        "liquid_draw_stage": (("top",), False),
        "side_draw_stage": (("top", "upper_middle"), False),
        "vapor_draw_stage": (("top", "upper_middle", "lower_middle"), True),
    }
    _REPORTED = (*CoupledColumnData._REPORTED, "liquid_draw_stage", "vapor_draw_stage")

    def governing_half(self, time: float | None = None) -> str:
        """Which half of the main column sets the least vapour: ``"upper"`` or ``"lower"``."""
        needs = self._top_vapor_needs(self._solved_time(time))
        return max(needs, key=lambda half: value(needs[half]))

    def _remarks(self, t: float) -> list[str]:
        return [f"The {self.governing_half(t)} half of the main column governs.", *super()._remarks(t)]
