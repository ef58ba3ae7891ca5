"""The options of a MESHColumn, and the layout that they describe."""

from collections import Counter
from collections.abc import Mapping
from numbers import Real
from typing import Any

from idaes.core.util.exceptions import ConfigurationError
from idaes.models_extra.column_models.condenser import CondenserType, TemperatureSpec
from pyomo.common.config import ConfigValue

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.stages.network import MAXIMUM_STAGES

from .._parts import options
from .layout import DRAWS, Connection, Kind, Layout, ShellPlan

#: Beyond this the polynomials gain nothing, and lose digits.
MAXIMUM_POINTS = 20
_CONNECTIONS = {
    Kind.FEED: "Each is an inlet port of that name.",
    Kind.LIQUID_DRAW: "Each is an outlet port of that name.",
    Kind.VAPOR_DRAW: "Each is an outlet port of that name.",
    Kind.EXCHANGER: "Each has an exchanger_duty.",
}
#: The names of products and stages that the column has of itself.
_RESERVED = ("distillate", "bottoms", "condenser", "reboiler", "stage")


def declare_stage_options(config: Any) -> None:
    """Declare the options that every rigorous column has."""
    config.declare(
        "condenser_type",
        options.choice(*CondenserType, None, description="Only a total condenser gives a liquid distillate."),
    )
    config.declare("condenser_temperature_spec", options.CONDENSER_TEMPERATURE())
    config.declare(
        "collocation_points",
        ConfigValue(description="None models every stage. A number models each section by that many points."),
    )
    config.declare(
        "number_of_stages",
        ConfigValue(description="A reboiler and a partial condenser are stages; a total condenser is not."),
    )


def declare_connection_options(config: Any) -> None:
    """Declare the options of a column with one shell."""
    for kind, text in _CONNECTIONS.items():
        config.declare(kind.value, ConfigValue(description=f"{{name: stage}}, from 1 at the top. {text}"))
    config.declare("has_reboiler", options.choice(True, False, description="It is the last stage."))


def main_shell(column: Column, has_reboiler: bool = True) -> ShellPlan:
    config = column.config
    kinds = {CondenserType.totalCondenser: "total", CondenserType.partialCondenser: "partial"}
    condenser = kinds.get(config.condenser_type)
    is_subcooled = condenser == "total" and config.condenser_temperature_spec != TemperatureSpec.atBubblePoint
    return ShellPlan("main", condenser, has_reboiler, is_subcooled=is_subcooled)


def whole_number(column: Column, name: str, given: Any, low: int, high: int, advice: str = "") -> int:
    """An option that must be a whole number in a range."""
    if isinstance(given, bool) or not (isinstance(given, Real) and low <= float(given) <= high):
        raise ConfigurationError(f"{column.name}: {name} is {given!r}: choose from {low} to {high}{advice}.")
    if float(given) % 1:
        raise ConfigurationError(
            f"{column.name}: {name} is {given!r}: give a whole number. With collocation_points, the "
            "variables number_of_stages and location can then be fixed at any value."
        )
    return int(float(given))


def read_points(column: Column, given: Any) -> int | None:
    """A number of collocation points that is asked for."""
    if given is None:
        return None
    return whole_number(column, "collocation_points", given, 1, MAXIMUM_POINTS, ", or None")


def read_layout(column: Column) -> Layout:
    """The layout of a column with one shell."""
    shell = main_shell(column, column.config.has_reboiler)
    is_bare = shell.condenser is None and not shell.has_reboiler  # one stage is then a flash
    fewest = 1 if is_bare else shell.first_stage + 1
    stages = whole_number(column, "number_of_stages", column.config.number_of_stages, fewest, MAXIMUM_STAGES)
    connections, locations = [], {}
    for kind in _CONNECTIONS:
        given = {} if column.config[kind.value] is None else column.config[kind.value]
        if not isinstance(given, Mapping) or (kind is Kind.FEED and not given):
            raise ConfigurationError(f"{column.name}: {kind.value} is {given!r}: pass {{name: stage}}.")
        for name, stage in given.items():
            connections.append(Connection(name, kind))
            locations[name] = whole_number(column, f"the stage of {name!r}", stage, 1, stages)
    _check_names(column, connections)
    layout = Layout(
        (shell,), tuple(connections), stages, locations, read_points(column, column.config.collocation_points)
    )
    _check_ends(column, layout)
    return layout


def _check_names(column: Column, connections: list[Connection]) -> None:
    for name, count in Counter(c.name for c in connections).items():
        if not (isinstance(name, str) and name.isidentifier()):
            raise ConfigurationError(
                f"{column.name}: {name!r} cannot be a name: use letters, digits and underscores."
            )
        if count > 1:
            users = " and ".join(c.kind.value for c in connections if c.name == name)
            raise ConfigurationError(
                f"{column.name}: the name {name!r} is used twice, in {users}: rename one."
            )
        if name in _RESERVED:
            raise name_taken(column, name)


def name_taken(column: Column, name: str) -> ConfigurationError:
    return ConfigurationError(f"{column.name}: the name {name!r} is taken by the unit: choose another.")


def _check_ends(column: Column, layout: Layout) -> None:
    """Refuse a layout in which some stages could have no liquid, or no vapour."""
    top, bottom = layout.ends(layout.shells[0])
    for point, equipment, phase in ((top, "condenser", "liquid"), (bottom, "reboiler", "vapour")):
        if point.is_tray and not point.names(Kind.FEED, Kind.EXCHANGER):
            raise ConfigurationError(
                f"{column.name}: with no {equipment}, stage {point.stage} would have no {phase}: put a feed "
                f"on it, or give the column a {equipment}."
            )
        if not point.is_tray and (names := point.names(Kind.EXCHANGER)):
            raise ConfigurationError(
                f"{column.name}: side exchanger {names[0]!r} is on stage {point.stage}, which is the "
                f"{equipment} and has a duty of its own: move it."
            )
    for name in layout.names(*DRAWS):
        if name in ("feed", "log_draw"):  # its variables would be named as the column's own
            raise name_taken(column, name)
