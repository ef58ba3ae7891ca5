"""Builds the tray-by-tray counterpart of a shortcut column in its flowsheet."""

from importlib import import_module
from typing import Any

from idaes.core.util.exceptions import ConfigurationError
from idaes.models_extra.column_models import TrayColumn
from idaes.models_extra.column_models.condenser import TemperatureSpec
from pyomo.environ import Constraint, Var

from ..initialization.specifications import explained, state_variables
from ..properties.smoothing import locate, sharpen_vle
from ..properties.streams import Streams
from ..stages.network import Network
from .conventions import follow_conventions
from .coupled_column import CoupledTrayColumn, Plan
from .coupled_layout import CoupledLayout
from .equipment import Equipment
from .initializer import TrayColumnInitializer
from .layout import Counterpart, Layout
from .recoveries import as_designed, layout_of
from .refinement import Refinement, refined_operation

__all__ = ["build_rigorous", "replace_with_rigorous"]  # noqa: F822

#: IDAES's partial condenser always splits off a liquid distillate. This reflux ratio leaves it none.
_ALL_REFLUX = 1e10


def build_rigorous(column: Any, name: str | None = None, refinement: Refinement | None = None) -> Any:
    """Add a converged tray-by-tray counterpart of a solved shortcut column to its flowsheet.

    It has whole trays, and the shortcut's feed, pressures, reflux ratio and distillate rate.
    Its feed, reflux ratio and boilup ratio are fixed, so the flowsheet stays square.

    A two-product column becomes an IDAES ``TrayColumn``, with these changes to that one block:

    - ``initialize()`` and ``default_initializer`` use ``TrayColumnInitializer``, and ``report()`` works.
    - Constraints that hold each internal stream in its phases take the place of IDAES's smoothing.
    - With a partial condenser, it has a ``reflux_ratio`` of its own, on the vapour distillate.

    Args:
        column: A solved shortcut column.
        name: Its name in the flowsheet; by default the column's, with ``_rigorous`` added.
        refinement: The result of ``refine(column)``, to build that column instead.

    Returns:
        The new block: a ``TrayColumn`` or, for a coupled column, IDAES's trays and exchangers joined up.
    """
    layout = layout_of(Counterpart(column))
    _require_two_phase_components(column)
    refined = None if refinement is None else refined_operation(refinement, column)
    parent = column.parent_block()
    name = name or f"{column.parent_component().local_name}_rigorous"
    if hasattr(parent, name):
        raise ConfigurationError(f"{parent.name} already has something named {name!r}: choose another name.")
    with explained(column):
        operation = as_designed(layout) if refined is None else refined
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
            f"{column.config.property_package.name} has {' and '.join(apart)} in only one. Use compare or "
            "refine, which need no Tray; or give the column a package in which every component boils and "
            "condenses, behind a Translator."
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
