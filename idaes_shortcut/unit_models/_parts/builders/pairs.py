"""The equations of a thermally coupled column: Fenske, a pinch and Gilliland on each pair of sections.

Each pair has a ``<pair>_pinch`` for the column at minimum reflux. Every pair's liquid is then
``reflux_factor`` times its minimum. That changes the feed of a downstream pair, so Gilliland's
correlation measures from a second pinch, ``<pair>_operating_pinch``. Flows here are per mole of feed.
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from idaes.core.util.math import smooth_max
from pyomo.environ import Set, log

from idaes_shortcut.initialization.interface import Column
from idaes_shortcut.methods._arrangements import Arrangement, Outlet, Recoveries
from idaes_shortcut.methods._total_reflux import fenske_log_split, log_split

from ..pinch import new_pinch
from ..variables import POSITIVE_VALUE, define, time_set, variable
from .gilliland import gilliland_equation
from .volatility import averaged_places, mean_log_volatility, recovery_of

#: The minimum reflux ratio of a pair, which stands in for the pinch's where a split is very easy.
MINIMUM_REFLUX = 0.02
_BLEND = 1e-5  # of the feed, over which the larger of two flows is chosen smoothly
_MINIMUM_RECOVERY = 1e-15


def arrangement_of(column: Column) -> Arrangement:
    assert column.structure.coupling is not None
    return column.structure.coupling.arrangement


def key_recoveries(column: Column, t: float) -> Recoveries:
    return Recoveries(*(column.component(name)[t] for name in Recoveries._fields))


def pair_keys(column: Column, pair: str) -> tuple[str, ...]:
    return tuple(column.structure.keys[k] for k in arrangement_of(column).pairs[pair].keys)


def pinch_of(column: Column, pair: str, operating: bool = False) -> Any:
    is_downstream = arrangement_of(column).pairs[pair].source is not None
    return column.component(f"{pair}_operating_pinch" if operating and is_downstream else f"{pair}_pinch")


def _reach(column: Column, t: float, outlet: Outlet | None, j: str) -> Any:
    """The fraction of the feed's j that takes this way."""
    if j in column.volatiles:
        return arrangement_of(column).reach(outlet, lambda pair: pinch_of(column, pair).recovery[t, j])
    return arrangement_of(column).reach(outlet, lambda _: int(j in column.structure.mixture.noncondensables))


def key_reach(column: Column, t: float, pair: str) -> tuple[Any, Any]:
    source = arrangement_of(column).pairs[pair].source
    light, heavy = (_reach(column, t, source, j) for j in pair_keys(column, pair))
    return light, heavy


def product_recovery(product: str) -> Callable[[Column, float, str], Any]:
    """The rule for the fraction of a component that leaves in this product."""

    def rule(column: Column, t: float, j: str) -> Any:
        recovery = sum(_reach(column, t, outlet, j) for outlet in arrangement_of(column).products[product])
        return (
            _MINIMUM_RECOVERY + (1 - 3 * _MINIMUM_RECOVERY) * recovery if j in column.volatiles else recovery
        )

    return rule


def add_splits(column: Column) -> None:
    """How each pair divides each component, and the minimum vapour for that."""
    time = time_set(column)
    column.pairs = pairs = Set(initialize=list(arrangement_of(column).pairs))
    column.pair_minimum_stages = variable(column, "Stages at total reflux", None, 5, POSITIVE_VALUE, [pairs])
    doc = "Fraction of a pair's feed that goes up at total reflux"
    column.total_reflux_recovery = variable(column, doc, None, 0.5, (0, 1), [pairs, column.volatiles])
    for pair in pairs:
        _add_pinch(column, pair, f"{pair}_pinch", lambda b, t, p: pinch_of(b, p).minimum_vapor[t])

    def split(b: Any, t: float, pair: str, j: str) -> Any:
        heavy, places = pair_keys(b, pair)[1], averaged_places(b, pair)
        log_alpha = mean_log_volatility(b, t, j, places) - mean_log_volatility(b, t, heavy, places)
        heavy_split = log_split(b.total_reflux_recovery[t, pair, heavy], pyo)
        return fenske_log_split(b.pair_minimum_stages[t, pair], log_alpha, heavy_split)

    @column.Constraint(time, pairs, doc="Minimum stages, from the light key's split")
    def fenske_equation(b: Any, t: float, pair: str) -> Any:
        light = pair_keys(b, pair)[0]
        return log_split(b.total_reflux_recovery[t, pair, light], pyo) == split(b, t, pair, light)

    @column.Constraint(time, pairs, column.volatiles, doc="Each component's split at total reflux")
    def distribution_equation(b: Any, t: float, pair: str, j: str) -> Any:
        if j not in (keys := pair_keys(b, pair)):
            return b.total_reflux_recovery[t, pair, j] == recovery_of(split(b, t, pair, j))
        recoveries = arrangement_of(b).pairs[pair].recoveries_up(key_recoveries(b, t), key_reach(b, t, pair))
        return b.total_reflux_recovery[t, pair, j] == recoveries[keys.index(j)]


def _add_pinch(column: Column, pair: str, name: str, vapor: Callable[..., Any]) -> None:
    arrangement = arrangement_of(column)
    pinch = new_pinch(column, column.config.minimum_reflux_method, pair_keys(column, pair), pair=pair)
    column.add_component(name, pinch)
    pinch.define(
        lambda b, t, j: b.feed_mole_frac[t, j] * _reach(b, t, arrangement.pairs[pair].source, j),
        lambda b, t: arrangement.feed_vapor(pair, lambda p: vapor(b, t, p), b.q[t]),
        lambda b, t, j: b.total_reflux_recovery[t, pair, j] if j in b.volatiles else 0,
    )


def top_vapor_needs(column: Column, t: float) -> dict[str, Any]:
    return arrangement_of(column).top_vapor_needs(lambda pair: pinch_of(column, pair).minimum_vapor[t])


def minimum_vapor(column: Column, t: float, pair: str) -> Any:
    """The pinch's vapour but, for the top pair, whatever any pair asks of the condenser."""
    if pair != "upper":
        return pinch_of(column, pair).minimum_vapor[t]
    needs = list(top_vapor_needs(column, t).values())
    return smooth_max(needs[0], needs[1], _BLEND) if len(needs) > 1 else needs[0]


def operating_vapor(column: Column, t: float, pair: str) -> Any:
    """In a pair's upper section, at the reflux factor."""
    if arrangement_of(column).has_prefractionator and pair == "lower":
        # The side draw is liquid, so the vapour passes it.
        return operating_vapor(column, t, "upper") - operating_vapor(column, t, "prefractionator")
    return pinch_of(column, pair).product[t] + column.reflux_factor[t] * column.pair_minimum_liquid[t, pair]


def add_flows(column: Column) -> None:
    """The liquid and the vapour of every section."""
    pairs = arrangement_of(column).pairs

    @column.Expression(time_set(column), column.pairs, doc="Minimum liquid in the upper section")
    def pair_minimum_liquid(b: Any, t: float, pair: str) -> Any:
        product = pinch_of(b, pair).product[t]
        return smooth_max(minimum_vapor(b, t, pair) - product, MINIMUM_REFLUX * product, _BLEND)

    doc = "Vapour in the upper section, per mole of feed"
    define(column, "pair_vapor", operating_vapor, variable(column, doc, by=[column.pairs]))
    for pair in pairs:
        if pairs[pair].source is not None:
            _add_pinch(column, pair, f"{pair}_operating_pinch", lambda b, t, p: b.pair_vapor[t, p])
    column.sections = Set(initialize=[name for pair in pairs.values() for name in (pair.upper, pair.lower)])
    for name, doc, rule in (
        ("section_liquid", "Liquid", lambda b, t, s: b.feed_flow[t] * section_flows(b, t, s)[0]),
        ("section_vapor", "Vapour", lambda b, t, s: b.feed_flow[t] * section_flows(b, t, s)[1]),
    ):
        flows = variable(column, f"{doc} in each section", "FLOW_MOLE", 1, POSITIVE_VALUE, [column.sections])
        define(column, name, rule, flows)


def section_flows(column: Column, t: float, section: str) -> tuple[Any, Any]:
    """A section's liquid and vapour."""
    name, pair = next(
        (n, p) for n, p in arrangement_of(column).pairs.items() if section in (p.upper, p.lower)
    )
    pinch, vapor = pinch_of(column, name), column.pair_vapor[t, name]
    if section == pair.upper:
        return vapor - pinch.product[t], vapor
    vapor = vapor - pinch_of(column, name, operating=True).feed_vapor[t]
    return vapor + sum(pinch.feed[t, :]) - pinch.product[t], vapor


def operating_minimum(column: Column, t: float, pair: str) -> Any:
    """The minimum vapour that Gilliland's correlation measures from, which it needs above zero."""
    pinch = pinch_of(column, pair, operating=True)
    return smooth_max(pinch.minimum_vapor[t], 0.01 * pinch.product[t], _BLEND)


def add_stages(column: Column) -> None:
    """The stages of every pair, and of its two sections."""
    time, pairs = time_set(column), column.pairs
    column.excess_reflux = variable(
        column, "Gilliland's (R - Rmin) / (R + 1)", None, 0.15, (1e-10, 1), [pairs]
    )
    column.pair_stages = variable(
        column, "Equilibrium stages of each pair", None, 10, POSITIVE_VALUE, [pairs]
    )
    doc = "Equilibrium stages of each section, with any reboiler or partial condenser"
    column.section_stages = variable(column, doc, None, 5, POSITIVE_VALUE, [column.sections])

    @column.Constraint(time, pairs, doc="Gilliland's abscissa")
    def excess_reflux_equation(b: Any, t: float, pair: str) -> Any:
        return (1 - b.excess_reflux[t, pair]) * b.pair_vapor[t, pair] == operating_minimum(b, t, pair)

    @column.Constraint(time, pairs, doc="Gilliland's correlation")
    def stages_equation(b: Any, t: float, pair: str) -> Any:
        stages, minimum = b.pair_stages[t, pair], b.pair_minimum_stages[t, pair]
        return gilliland_equation(stages, minimum, b.excess_reflux[t, pair], b.config.gilliland)

    @column.Constraint(time, pairs, doc="Fenske's ratio, taken to where the two operating lines cross")
    def feed_location_equation(b: Any, t: float, name: str) -> Any:
        pair = arrangement_of(b).pairs[name]
        above, below = (section_flows(b, t, section)[1] for section in (pair.upper, pair.lower))
        light, heavy = (b.total_reflux_recovery[t, name, j] for j in pair_keys(b, name))
        rise = log(below + above * (1 - heavy) / heavy) - log(below + above * (1 - light) / light)
        span = log_split(light, pyo) - log_split(heavy, pyo)
        return b.section_stages[t, pair.upper] * span == b.pair_stages[t, name] * rise

    @column.Constraint(time, pairs, doc="A pair's stages are those of its two sections")
    def section_stages_equation(b: Any, t: float, name: str) -> Any:
        pair = arrangement_of(b).pairs[name]
        return b.section_stages[t, pair.upper] + b.section_stages[t, pair.lower] == b.pair_stages[t, name]
