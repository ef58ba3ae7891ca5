"""Which stages a rigorous column models, and what enters and leaves each. It holds no equations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from itertools import pairwise
from math import floor
from typing import Any

#: With two shells, the ``location`` of this name is the main one's last stage.
MAIN_REBOILER = "reboiler"


class Kind(Enum):
    """What is connected to a stage. The value is the option that lists them."""

    FEED = "feeds"
    LIQUID_DRAW = "liquid_draws"
    VAPOR_DRAW = "vapor_draws"
    EXCHANGER = "side_exchangers"
    #: These go to an end of the second shell, whose other phase comes back to the same stage.
    LIQUID_LINK = "liquid_links"
    VAPOR_LINK = "vapor_links"

    @property
    def is_vapor(self) -> bool:
        return self in (Kind.VAPOR_DRAW, Kind.VAPOR_LINK)


DRAWS = Kind.LIQUID_DRAW, Kind.VAPOR_DRAW
LINKS = Kind.LIQUID_LINK, Kind.VAPOR_LINK


@dataclass(frozen=True)
class Connection:
    name: str
    kind: Kind
    shell: str = "main"


@dataclass(frozen=True)
class ShellPlan:
    """A shell's ends. One that gives no product is linked to the main shell."""

    name: str = "main"
    #: ``"total"``, ``"partial"`` or None.
    condenser: str | None = "total"
    has_reboiler: bool = True
    top_product: str | None = "distillate"
    bottom_product: str | None = "bottoms"
    is_subcooled: bool = False

    @property
    def first_stage(self) -> int:
        """A total condenser is stage 0."""
        return 0 if self.condenser == "total" else 1

    def equipment(self, kind: str) -> str:
        """The name of its ``"condenser"`` or ``"reboiler"``."""
        return kind if self.name == "main" else f"side_{kind}"


@dataclass(frozen=True)
class Point:
    """What one state block stands for: a stage, or a collocation point."""

    #: Counted down the main shell and then the second. In one shell, stage by stage, it is the stage.
    index: int
    shell: ShellPlan
    #: In its shell, as the options have it. None for a collocation point.
    stage: int | None
    is_top: bool = False
    is_bottom: bool = False
    connections: tuple[Connection, ...] = ()

    @property
    def is_condenser(self) -> bool:
        return self.is_top and self.shell.condenser is not None

    @property
    def is_total_condenser(self) -> bool:
        return self.is_top and self.shell.condenser == "total"

    @property
    def is_reboiler(self) -> bool:
        return self.is_bottom and self.shell.has_reboiler

    @property
    def is_tray(self) -> bool:
        return not (self.is_condenser or self.is_reboiler)

    def names(self, *kinds: Kind) -> list[str]:
        return [c.name for c in self.connections if c.kind in kinds]


@dataclass(frozen=True)
class Section:
    """The collocation points between two stages that are modelled in full."""

    name: str
    above: Point
    below: Point

    @property
    def points(self) -> range:
        return range(self.above.index + 1, self.below.index)


@dataclass(frozen=True)
class Outlet:
    """Where a product leaves."""

    point: int
    is_vapor: bool
    #: False where the product is all of that phase that goes on from the stage.
    is_draw: bool


@dataclass(frozen=True)
class Layout:
    """The main shell, perhaps a second, and the stages of what is connected to them."""

    shells: tuple[ShellPlan, ...]
    connections: tuple[Connection, ...]
    number_of_stages: int
    #: The stage of each connection, in its own shell.
    locations: Mapping[str, int] = field(hash=False)
    collocation_points: int | None = None

    def names(self, *kinds: Kind) -> list[str]:
        return [c.name for c in self.connections if c.kind in kinds]

    def shell_stages(self, shell: ShellPlan, number_of_stages: Any, locations: Mapping[str, Any]) -> Any:
        """The last stage of a shell, from numbers or from variables."""
        if len(self.shells) == 1:
            return number_of_stages
        main = locations[MAIN_REBOILER]
        return main if shell is self.shells[0] else number_of_stages - main

    def stage_of(self, point: Point, number_of_stages: Any, locations: Mapping[str, Any]) -> Any:
        """The number of a stage that is modelled in full, from numbers or from variables."""
        if point.is_bottom:
            return self.shell_stages(point.shell, number_of_stages, locations)
        is_movable = point.connections and not self.is_pinned(point)
        return locations[point.connections[0].name] if is_movable else point.stage

    def is_pinned(self, point: Point) -> bool:
        """Whether a stage keeps its number however the others move."""
        return point.is_top or (point.stage == 1 and point.shell.is_subcooled)

    @cached_property
    def points(self) -> dict[int, Point]:
        """By index."""
        points: list[Point] = []
        start = self.shells[0].first_stage
        for shell in self.shells:
            first, last = shell.first_stage, self.shell_stages(shell, self.number_of_stages, self.locations)
            own = [c for c in self.connections if c.shell == shell.name]
            # A cold reflux makes a step in the flows, which no polynomial would follow.
            full = {first, last, *(self.locations[c.name] for c in own), *([1] if shell.is_subcooled else [])}
            for stage in sorted(full) if self.collocation_points else range(first, last + 1):
                if self.collocation_points and stage != first and not (shell.is_subcooled and stage == 1):
                    index = start + len(points)
                    points += [Point(index + k, shell, None) for k in range(self.collocation_points)]
                here = tuple(c for c in own if self.locations[c.name] == stage)
                points.append(Point(start + len(points), shell, stage, stage == first, stage == last, here))
        return {point.index: point for point in points}

    @cached_property
    def sections(self) -> dict[str, Section]:
        """By name. There are none without collocation."""
        full = [point for point in self.points.values() if point.stage is not None]
        found = [
            Section(f"{self.name_of(above)} to {self.name_of(below)}", above, below)
            for above, below in pairwise(full)
            if below.index > above.index + 1
        ]
        return {section.name: section for section in found}

    @cached_property
    def section_of(self) -> dict[int, Section]:
        """For each collocation point."""
        return {index: section for section in self.sections.values() for index in section.points}

    def name_of(self, point: Point) -> str:
        """A short name for a stage that ends a section."""
        if not point.is_tray:
            return point.shell.equipment("condenser" if point.is_condenser else "reboiler")
        if point.connections:
            return point.connections[0].name
        end = "bottom" if point.is_bottom else "top"
        return end if point.shell is self.shells[0] else f"{point.shell.name}_{end}"

    def describe(self, point: Point) -> str:
        """As a message names it."""
        if not point.is_tray:
            return f"the {self.name_of(point).replace('_', ' ')}"
        if point.stage is None:
            return f"the section from {self.section_of[point.index].name}"
        return f"stage {point.stage}" + (f" of the {point.shell.name} shell" if len(self.shells) > 1 else "")

    def ends(self, shell: ShellPlan) -> tuple[Point, Point]:
        own = [point for point in self.points.values() if point.shell is shell]
        return own[0], own[-1]

    @cached_property
    def point_of(self) -> dict[str, Point]:
        """For each connection."""
        return {c.name: point for point in self.points.values() for c in point.connections}

    @cached_property
    def exchangers(self) -> dict[str, Point]:
        """The condensers and the reboilers, by name."""
        return {self.name_of(point): point for point in self.points.values() if not point.is_tray}

    @cached_property
    def products(self) -> dict[str, Outlet]:
        """By the name of the port: the distillate first, and the bottoms last."""
        found = {}
        for shell in self.shells:
            top, bottom = self.ends(shell)
            if shell.top_product:
                found[shell.top_product] = Outlet(
                    top.index, not top.is_total_condenser, top.is_total_condenser
                )
            if shell.bottom_product:
                found[shell.bottom_product] = Outlet(bottom.index, False, False)
        for c in sorted(self.connections, key=lambda c: self.point_of[c.name].index):
            if c.kind in DRAWS:
                found[c.name] = Outlet(self.point_of[c.name].index, c.kind.is_vapor, True)
        found["bottoms"] = found.pop("bottoms")
        return found

    @cached_property
    def draws(self) -> dict[str, Outlet]:
        """All that is split from a stage's liquid or vapour: products, and links to the second shell."""
        links = (c for c in self.connections if c.kind in LINKS)
        return {name: outlet for name, outlet in self.products.items() if outlet.is_draw} | {
            c.name: Outlet(self.point_of[c.name].index, c.kind.is_vapor, True) for c in links
        }

    @cached_property
    def link_targets(self) -> dict[str, Point]:
        """The stage of the second shell that each link leads to."""
        links = (c for c in self.connections if c.kind in LINKS)
        return {c.name: self.ends(self.shells[-1])[c.kind.is_vapor] for c in links}

    def stage_by_stage(self, number_of_stages: int, locations: Mapping[str, int]) -> "Layout":
        """The same equipment with these whole stages, each of them modelled."""
        return replace(self, number_of_stages=number_of_stages, locations=locations, collocation_points=None)

    def landmarks(self) -> list[Point]:
        """The stages that collocation models in full: the ends, and those with a connection."""
        points = replace(self, collocation_points=1).points.values()
        return [point for point in points if point.stage is not None]

    def rounded(self, number_of_stages: float, locations: Mapping[str, float]) -> "Layout":
        """Stage by stage, with the nearest whole numbers that keep the connections in their order."""
        stages: dict[str, int] = {}
        lengths, stage = [], 0
        for point in self.landmarks():
            nearest = floor(self.stage_of(point, number_of_stages, locations) + 0.5)
            stage = nearest if point.is_top else max(nearest, stage + 1)
            stages |= dict.fromkeys(point.names(*Kind), stage)
            lengths += [stage] if point.is_bottom else []
        return self.stage_by_stage(
            sum(lengths), stages | ({MAIN_REBOILER: lengths[0]} if lengths[1:] else {})
        )
