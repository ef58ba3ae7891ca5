"""The feeds and the products of a rigorous column, its exchangers, and the variables that specify them."""

from typing import Any

from pyomo.environ import Constraint, Reference, Set, exp

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.properties.phases import equilibrium_constraints
from idaes_shortcut.properties.states import TRACE, build_states, free_mole_fractions

from .._parts.variables import POSITIVE_VALUE, define, time_set, variable
from . import streams
from .feeds import replace_smoothing
from .layout import DRAWS, Kind, Outlet
from .options import name_taken
from .streams import Stream, flow_unit, phase_name

#: Of a product's flow. It carries a trace of any gas in a liquid: with none, a solver's rounding downstream
#: could leave less than none, which IDAES's units refuse.
_OTHER_PHASE = 1e-12


def add_feeds(column: Column) -> None:
    """Add a state block for each feed, and what they bring together."""
    config, structure, time = column.config, column.structure, time_set(column)
    for name in structure.feeds:
        states = build_states(config.property_package, config.property_package_args, time, defined=True)
        _add_named(column, name, "_state", states)
    structure.smoothing = structure.mixture.smoothing(states[time.first()])

    @column.Expression(time, structure.feeds, column.components, doc="As a number in the package's units")
    def feed_component_flow(b: Any, t: float, name: str, j: str) -> Any:
        return streams.feed_flows(b, b.component(f"{name}_state")[t])[j]

    @column.Expression(time, doc="Molar flow of all the feeds")
    def feed_flow(b: Any, t: float) -> Any:
        for name in structure.feeds:  # in a rule, to reach times that a discretization adds
            replace_smoothing(b, b.component(f"{name}_state")[t])
        return sum(b.feed_component_flow[t, :, :]) * flow_unit(b)

    define(
        column,
        "feed_mole_frac",
        lambda b, t, j: _fed(b, t, j) * flow_unit(b) / b.feed_flow[t],
        variable(column, "Of all the feeds together", start=0.5, by=[column.components]),
    )


def _fed(b: Any, t: float, j: str) -> Any:
    return sum(b.feed_component_flow[t, name, j] for name in b.structure.feeds)


def _add_named(column: Column, name: str, suffix: str, component: Any) -> None:
    """Add a component that is named after one of the user's feeds or draws."""
    if hasattr(column, name + suffix):
        raise name_taken(column, name)
    column.add_component(name + suffix, component)


def add_pressures(column: Column) -> None:
    column.top_pressure = variable(column, "In any condenser", "PRESSURE", 101325, POSITIVE_VALUE)
    column.bottom_pressure = variable(column, "On the last stage", "PRESSURE", 101325, POSITIVE_VALUE)
    for equipment, pressure in (("condenser", column.top_pressure), ("reboiler", column.bottom_pressure)):
        if equipment in column.layout.exchangers:
            column.add_component(f"{equipment}_pressure", Reference(pressure[:]))


def add_products(column: Column) -> None:
    """Add each product's state block, its rate, its composition and its recoveries."""
    layout, config, time = column.layout, column.config, time_set(column)
    if column.structure.is_subcooled:
        doc = "Bubble point less temperature"
        column.condenser_subcooling = variable(column, doc, "TEMPERATURE", 1, POSITIVE_VALUE)
    for name, outlet in layout.products.items():
        column.structure.saturated[name] = phase_name(column, outlet.is_vapor)
        _add_named(
            column, name, "_state", build_states(config.property_package, config.property_package_args, time)
        )
        _add_named(
            column, name, "_to_feed", variable(column, f"Molar ratio of {name} to all the feeds", start=None)
        )
        fractions = variable(column, f"Mole fractions of {name}", start=0.5, by=[column.components])
        _add_named(column, name, "_mole_frac", fractions)
        define(
            column,
            f"{name}_to_feed",
            lambda b, t, n=name: product(b, t, n).total * flow_unit(b) / b.feed_flow[t],
        )
        define(column, f"{name}_mole_frac", lambda b, t, j, outlet=outlet: _mole_fraction(b, t, outlet, j))
    column.products = Set(initialize=list(layout.products))

    def recovery(b: Any, t: float, name: str, j: str) -> Any:
        stream = product(b, t, name)
        return (exp(stream.log_flows[j]) if j in b.volatiles else stream.plain_flows.get(j, 0)) / _fed(
            b, t, j
        )

    doc = "Fraction of all that is fed of a component that leaves by a port"
    define(
        column,
        "recovery",
        recovery,
        variable(column, doc, start=0.5, by=[column.products, column.components]),
    )
    define(
        column,
        "draw_flow",
        lambda b, t, name: exp(b.log_draw_flow[t, name]) * flow_unit(b),
        variable(column, "Molar flow of a side draw", "FLOW_MOLE", None, by=[layout.names(*DRAWS)]),
    )
    for name, by, rule, doc in (
        ("product_phases", [], _phases, "A product holds none of the other phase"),
        ("product_flows", [column.components], _component_flow, "Its component flows"),
        ("product_other_phase", [column.components], _other_phase, "What would be in equilibrium with it"),
        ("product_pressure", [], _pressure, "It is at its stage's pressure"),
        ("product_temperature", [], _temperature, "It has the enthalpy with which it leaves its stage"),
        ("product_equilibrium_temperature", [], _equilibrium_temperature, "That of its stage"),
    ):
        column.add_component(name, Constraint(time, column.products, *by, rule=rule, doc=doc))


def product(column: Column, t: float, name: str) -> Stream:
    outlet = column.layout.products[name]
    return (
        streams.drawn(column, t, name)
        if outlet.is_draw
        else streams.leaving(column, t, outlet.point, outlet.is_vapor)
    )


def _mole_fraction(b: Any, t: float, outlet: Outlet, j: str) -> Any:
    if j in b.volatiles:
        return exp(b.log_mole_frac[t, outlet.point, phase_name(b, outlet.is_vapor), j])
    return b.confined_mole_frac[t, outlet.point, j] if j in streams.confined(b, outlet.is_vapor) else 0


def _states(b: Any, t: float, name: str) -> tuple[Any, Any, Outlet]:
    """A product's state block, its stage's, and where it leaves."""
    outlet = b.layout.products[name]
    return b.component(f"{name}_state")[t], b.stage_state[t, outlet.point], outlet


def _phases(b: Any, t: float, name: str) -> Any:
    mixture, (state, _, outlet) = b.structure.mixture, _states(b, t, name)
    mixture.enthalpy_flow(state)  # a package may build it on demand, too late to be solved
    own, other = (mixture.phase_flow(state, phase_name(b, v)) for v in (outlet.is_vapor, not outlet.is_vapor))
    return other == _OTHER_PHASE * own


def _component_flow(b: Any, t: float, name: str, j: str) -> Any:
    mixture, (state, _, outlet) = b.structure.mixture, _states(b, t, name)
    phase = phase_name(b, outlet.is_vapor)
    if j in mixture.absent_from(phase):
        return Constraint.Skip
    flow = product(b, t, name).total * (b.component(f"{name}_mole_frac")[t, j] + TRACE)
    return mixture.flow(state, j, phase) / flow_unit(b) == flow


def _other_phase(b: Any, t: float, name: str, j: str) -> Any:
    """Copied from the stage: a gas that holds little solvent may have no dew point to find it from."""
    mixture, (state, stage, outlet) = b.structure.mixture, _states(b, t, name)
    other = phase_name(b, not outlet.is_vapor)
    if j in mixture.absent_from(other) or j == mixture.volatiles[0]:  # that one follows from the summation
        return Constraint.Skip
    floor = 0 if j in b.volatiles else TRACE / _OTHER_PHASE
    return mixture.fraction(state, other, j) == mixture.fraction(stage, other, j) + floor


def _pressure(b: Any, t: float, name: str) -> Any:
    state, stage, _ = _states(b, t, name)
    return state.pressure == stage.pressure


def _temperature(b: Any, t: float, name: str) -> Any:
    state, stage, outlet = _states(b, t, name)
    if outlet.is_vapor and b.layout.points[outlet.point].is_tray:  # which may leave out of equilibrium
        return streams.reduced_enthalpy(b, t, state, is_vapor=True) == product(b, t, name).enthalpy
    is_cold = name == "distillate" and b.structure.is_subcooled
    return state.temperature == stage.temperature - (b.condenser_subcooling[t] if is_cold else 0)


def _equilibrium_temperature(b: Any, t: float, name: str) -> Any:
    mixture, (state, stage, _) = b.structure.mixture, _states(b, t, name)
    equilibrium = mixture.saturate(state, b.structure.smoothing)
    for constraint in equilibrium_constraints(mixture, state):
        constraint.deactivate()
    free_mole_fractions(state)
    return Constraint.Skip if equilibrium is None else equilibrium == stage.temperature


def add_exchangers(column: Column) -> None:
    """Add the variables of the condensers, the reboilers and the side exchangers."""
    layout, mixture = column.layout, column.structure.mixture
    for name, point in layout.exchangers.items():
        words, sign = name.replace("_", " "), -1 if point.is_condenser else 1
        bounds = (None, 0) if point.is_condenser else POSITIVE_VALUE
        column.add_component(
            f"{name}_duty", variable(column, f"Heat put into the {words}", "POWER", sign, bounds)
        )
        outlet = point.shell.top_product if point.is_condenser else point.shell.bottom_product
        define(
            column,
            f"{name}_temperature",
            lambda b, t, outlet=outlet: b.component(f"{outlet}_state")[t].temperature,
            variable(column, f"Of what leaves the {words}", "TEMPERATURE", 350),
        )

    def ratio(b: Any, t: float, equipment: str, phase: str, to: str) -> Any:
        return exp(b.log_flow[t, layout.exchangers[equipment].index, phase]) / product(b, t, to).total

    if "condenser" in layout.exchangers:
        reflux = variable(column, "Reflux over distillate", start=None)
        define(
            column,
            "reflux_ratio",
            lambda b, t: ratio(b, t, "condenser", mixture.liquid, "distillate"),
            reflux,
        )
    if "reboiler" in layout.exchangers:
        boilup = variable(column, "Vapour from the reboiler over bottoms", start=None)
        define(column, "boilup_ratio", lambda b, t: ratio(b, t, "reboiler", mixture.vapor, "bottoms"), boilup)
    sides = layout.names(Kind.EXCHANGER)
    column.exchanger_duty = variable(column, "Heat put in by a side exchanger", "POWER", 0, by=[sides])


def add_temperatures(column: Column) -> None:
    """Add the temperatures that can be specified inside the column."""
    layout = column.layout
    define(
        column,
        "location_temperature",
        lambda b, t, name: b.stage_state[t, layout.point_of[name].index].temperature,
        variable(
            column,
            "On the stage of a feed, draw or exchanger",
            "TEMPERATURE",
            350,
            by=[list(layout.point_of)],
        ),
    )
    if not layout.collocation_points:
        column.stage_temperature = Reference(column.stage_state[:, :].temperature)


def add_ports(column: Column) -> None:
    """Add the ports last, so that a name that the column needs is refused."""
    for name in (*column.structure.feeds, *column.structure.products):
        if hasattr(column, name):
            raise name_taken(column, name)
        add = column.add_inlet_port if name in column.structure.feeds else column.add_outlet_port
        add(name, column.component(f"{name}_state"), name.replace("_", " ").capitalize())
