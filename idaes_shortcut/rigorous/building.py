"""Builds the rigorous counterpart of a column in its flowsheet."""

from contextlib import ExitStack
from importlib import import_module
from typing import Any

import idaes.logger as idaeslog
from idaes.core.util.exceptions import ConfigurationError
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import TemperatureSpec
from pyomo.environ import Constraint, Var

from .._numerics.replicas import locate
from ..initialization.specifications import explained, state_variables
from ..properties.smoothing import sharpen_vle
from ..properties.streams import Streams
from ..stages.network import Network
from ..unit_models.mesh.options import read_points
from .conventions import follow_conventions
from .coupled_column import CoupledTrayColumn, Plan
from .coupled_layout import CoupledLayout
from .equipment import Equipment
from .initializer import TrayColumnInitializer
from .layout import Counterpart, Layout, is_mesh, time_of
from .mesh.building import add_mesh_column
from .mesh.costs import withdraw_costs
from .mesh.stage_numbers import points_for
from .recoveries import as_designed, layout_of
from .refinement import Refinement, check_refinement, refined_operation

__all__ = ["build_rigorous", "replace_with_rigorous"]  # noqa: F822

_log = idaeslog.getLogger("idaes.shortcut")

_MODELS = ("tray_column", "mesh", "collocation")
#: IDAES's partial condenser always splits off a liquid distillate. This reflux ratio leaves it none.
_ALL_REFLUX = 1e10


def build_rigorous(
    column: Any,
    name: str | None = None,
    refinement: Refinement | None = None,
    *,
    model: str = "tray_column",
    collocation_points: int | None = None,
) -> Any:
    """Add a converged rigorous counterpart of a solved column to its flowsheet, which stays square.

    With ``"mesh"`` or ``"collocation"`` it is a ``MESHColumn``. That keeps what is fixed about the products
    and the pressures, and the sizing, and takes the column's place in the cost totals. Its stages are fixed,
    and its reflux follows. If those stages cannot meet the specifications, it takes more and warns.

    With ``"tray_column"`` it has whole trays, and the shortcut's pressures, reflux ratio and distillate rate.
    A two-product column becomes an IDAES ``TrayColumn``, with these changes to that one block:

    - ``initialize()`` and ``default_initializer`` use ``TrayColumnInitializer``, and ``report()`` works.
    - Constraints that hold each internal stream in its phases take the place of IDAES's smoothing.
    - With a partial condenser, it has a ``reflux_ratio`` of its own, on the vapour distillate.

    Args:
        column: A solved shortcut column or, but for ``"tray_column"``, a ``MESHColumn``.
        name: Its name in the flowsheet; by default the column's, with ``_rigorous`` added.
        refinement: The result of ``refine(column)``, to build that column instead.
        model: ``"tray_column"``; ``"mesh"``, which models every stage; or ``"collocation"``, whose stages
            are continuous.
        collocation_points: For each section, with ``"collocation"``. By default 6, or the column's own.

    Returns:
        The new block, with its feed fixed. A coupled column becomes one block of linked shells.
    """
    name = check_request(column, name, refinement, model, collocation_points)
    if model == "tray_column":
        return add_tray_column(column, name, refinement)
    with ExitStack() as undo:
        built = add_mesh_column(column, name, points_for(column, model, collocation_points), refinement, undo)
        undo.pop_all()
    withdraw_costs(column, built.column)
    for warning in built.warnings:
        _log.warning(f"{column.name}: {warning}")
    return built.column


def check_request(
    column: Any, name: str | None, refinement: Refinement | None, model: str, points: int | None
) -> str:
    """Refuse what cannot be built. Returns the new column's name."""
    if model not in _MODELS:
        raise ConfigurationError(f"model is {model!r}: choose from {', '.join(map(repr, _MODELS))}.")
    if points is not None and model != "collocation":
        raise ConfigurationError(f"collocation_points needs model='collocation', and model is {model!r}.")
    read_points(column, points)
    if is_mesh(column) and model == "tray_column":
        raise ConfigurationError(
            f"{column.name} is rigorous already, and cannot become a TrayColumn: pass model='mesh' or "
            "model='collocation'."
        )
    if is_mesh(column):
        column.solved_time(None)
    else:
        time_of(column, None)
    if model == "tray_column":
        _require_two_phase_components(column)
    if refinement is not None:
        check_refinement(refinement, column)
    parent, name = column.parent_block(), name or f"{column.parent_component().local_name}_rigorous"
    if hasattr(parent, name):
        raise ConfigurationError(f"{parent.name} already has something named {name!r}: choose another name.")
    return name


def add_tray_column(column: Any, name: str, refinement: Refinement | None) -> Any:
    """Add IDAES's trays, converged. After a failure the model is as it was."""
    layout, parent = layout_of(Counterpart(column)), column.parent_block()
    with explained(column):
        operation = as_designed(layout) if refinement is None else refined_operation(refinement)
    layout, network, profile = operation.layout, operation.network, operation.profile
    rigorous = _tray_column(layout)
    parent.add_component(name, rigorous)
    try:
        follow_conventions(rigorous)
        sharpen_vle(rigorous)
        _remove_smoothing(rigorous, layout.source)
        _specify(rigorous, layout.source, network, profile)
        TrayColumnInitializer().initialize(rigorous, profile=profile)
    except BaseException:
        parent.del_component(rigorous)
        raise
    return rigorous


def _require_two_phase_components(column: Any) -> None:
    if apart := column.structure.mixture.noncondensables + column.structure.mixture.nonvolatiles:
        raise ConfigurationError(
            f"{column.name}: IDAES's Tray needs every component in both phases, and "
            f"{column.config.property_package.name} has {' and '.join(apart)} in only one. Pass "
            'model="mesh" for a MESHColumn, which takes them; or use compare or refine, which need no Tray.'
        )


def _shared_options(source: Counterpart) -> dict[str, Any]:
    config = source.column.config
    saturated = not (source.is_partial or source.column.structure.is_subcooled)
    return {
        "property_package": config.property_package,
        "property_package_args": dict(config.property_package_args),
        "condenser_type": config.condenser_type,
        "condenser_temperature_spec": TemperatureSpec.atBubblePoint
        if saturated
        else TemperatureSpec.customTemperature,
        "has_pressure_change": abs(source.value("reboiler_pressure") / source.value("condenser_pressure") - 1)
        > 1e-9,
    }


def _tray_column(layout: Layout | CoupledLayout) -> Any:
    if isinstance(layout, CoupledLayout):
        return CoupledTrayColumn(plan=Plan.of(layout), **_shared_options(layout.source))
    return TrayColumn(
        number_of_trays=layout.trays, feed_tray_location=layout.feed_tray, **_shared_options(layout.source)
    )


def _remove_smoothing(rigorous: Any, source: Counterpart) -> None:
    """Tell each internal stream its phase, in place of having it flashed again.

    A saturated stream sits on the kink of the smoothing, where a solver cannot take a step.
    """
    mixture, smoothing = source.flash.mixture, source.column.structure.smoothing
    if smoothing.temperature is None:
        return
    for t in rigorous.flowsheet().time:
        equipment = Equipment(rigorous, t)
        phases = {
            id(link.states[t]): mixture.vapor if link.is_vapor else mixture.liquid for link in equipment.links
        }
        total = [stage for stage in equipment.condensers if stage or not source.is_partial]
        phases |= {id(equipment.outlets[stage]): mixture.liquid for stage in total}
        for state in (*equipment.outlets, *(link.states[t] for link in equipment.links)):
            equilibrium = mixture.saturate(state, smoothing)
            if id(state) in phases:
                mixture.hold_in_one_phase(state, phases[id(state)])
            else:
                state.at_equilibrium = Constraint(
                    expr=equilibrium == state.temperature, doc="Both phases are present, at equilibrium"
                )
        for stage in total:
            if (saturation := equipment.units[stage].component("eq_total_cond_spec")) is not None:
                state = equipment.outlets[stage]
                saturation[t] = locate(state, smoothing.temperature) == state.temperature


def _specify(rigorous: Any, source: Counterpart, network: Network, profile: Streams) -> None:
    """Fix the new column so that this profile is its solution."""
    time, condenser = rigorous.flowsheet().time, rigorous.condenser
    for t in time:
        equipment = Equipment(rigorous, t)
        for new, old in zip(
            state_variables(equipment.feed_state), state_variables(source.column.feed_state[t]), strict=True
        ):
            new.fix(old.value, skip_validation=True)
        equipment.fix(network, profile)
    if not source.is_partial:
        condenser.reflux_ratio.fix(source.reflux_ratio)
        if source.column.structure.is_subcooled:
            condenser.control_volume.properties_out[:].temperature.fix(float(profile.temperature[0]))
        return
    condenser.reflux_ratio.fix(_ALL_REFLUX)
    rigorous.reflux_ratio = Var(doc="Reflux over vapour distillate")
    rigorous.reflux_ratio.fix(source.reflux_ratio)
    mixture = source.flash.mixture

    @rigorous.Constraint(time, doc="Reflux over vapour distillate")
    def reflux_ratio_equation(b: Any, t: float) -> Any:
        liquid, vapor = (
            mixture.phase_flow(b.condenser.control_volume.properties_out[t], p) for p in mixture.phases
        )
        return liquid == b.reflux_ratio * vapor


def __getattr__(name: str) -> Any:
    """``replace_with_rigorous`` was released from here. Its module imports this one, so it loads late."""
    if name != "replace_with_rigorous":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(".replacing", __package__).replace_with_rigorous
