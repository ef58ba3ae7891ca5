"""Puts a rigorous column in a shortcut column's place."""

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

import idaes.logger as idaeslog
from idaes.core import ProcessBlock, UnitModelCostingBlock
from idaes.core.util.exceptions import InitializationError
from pyomo.common.collections import ComponentSet
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import identify_variables
from pyomo.environ import Block, Constraint, Var, value

from ..initialization.specifications import is_built_in, is_within, own_equations, state_variables
from .building import build_rigorous
from .conventions import expose_ports, hide_inner_arcs, ports
from .freeing import Freed, free_settings
from .layout import Counterpart
from .recoveries import layout_of
from .refinement import Refinement
from .substitution import Substitution
from .tray_counterparts import tray_counterparts, tray_settings

__all__ = ["replace_with_rigorous"]

_log = idaeslog.getLogger("idaes.shortcut")

_HOLDS = 1e-6  # relative
_MAXIMUM_NAMES = 4


def replace_with_rigorous(column: Any, name: str | None = None, refinement: Refinement | None = None) -> Any:
    """Put a converged tray-by-tray column in a shortcut column's place.

    Arcs, constraints, objectives, expressions and bounds follow to the new column, and the shortcut column
    is deactivated. What has no counterpart, such as a cost, is fixed at its value and named in a warning.
    For each equality that specified the old column, one setting of the new one is left free.
    After a failure the model is as it was.

    Args:
        column: A solved shortcut column.
        name: The new column's name in the flowsheet; by default the column's, with ``_rigorous`` added.
        refinement: The result of ``refine(column)``, to build that column instead.

    Returns:
        The new block, as from ``build_rigorous``, with the ports of the shortcut column.
    """
    source = Counterpart(column, quiet=True)  # build_rigorous warns
    if not column.active:
        raise ValueError(f"{column.name} is deactivated, as it is once replaced: pass an active column.")
    counts = layout_of(source).counts()
    if refinement is not None:
        counts = {"number_of_stages": refinement.number_of_stages, "feed_stage": refinement.feed_stage}
    bounds, freedom = _bounds_set_by_user(column), _degrees_of_freedom(column)
    with ExitStack() as undo:
        trays = build_rigorous(column, name, refinement)
        undo.callback(trays.parent_block().del_component, trays)
        expose_ports(trays)
        hide_inner_arcs(trays)
        inlets = _fix_feed_alike(column, trays)
        settings = tray_settings(source, trays)
        counterparts = tray_counterparts(source, trays, counts)
        costs = [b for b in column.component_objects(Block) if isinstance(b, UnitModelCostingBlock)]

        def is_own(item: Any) -> bool:
            return is_within(item, column) and (
                is_built_in(item, column) or any(is_within(item, block) for block in costs)
            )

        change = Substitution(column, trays, counterparts, is_own, undo)
        change.apply(ports(trays))
        freed = free_settings(change, inlets, settings, freedom)
        warnings = _meet_specifications(trays, freed)
        for var, lower, upper in bounds:
            change.carry_bounds(var, lower, upper)
        warnings += _warnings(change, freed, [var for var, _, _ in bounds])
        undo.pop_all()
    for warning in warnings:
        _log.warning(f"{column.name}: {warning}")
    return trays


def _bounds_set_by_user(column: Any) -> list[tuple[Any, Any, Any]]:
    """Each variable whose bounds are not those of a new column of the same options, and those that differ."""
    kinds = type(column.parent_component()).__mro__
    kind = next(k for k in kinds if issubclass(k, ProcessBlock) and not k.__name__.startswith("_"))
    parent, fresh = column.parent_block(), kind(**{o.name(): o.value() for o in column.config.user_values()})
    try:
        parent.add_component(unique_component_name(parent, "unbounded"), fresh)
        usual = {v.getname(True, relative_to=fresh): v.bounds for v in fresh.component_data_objects(Var)}
    finally:
        parent.del_component(fresh)
    found = []
    for var in ComponentSet(column.component_data_objects(Var)):
        if is_within(var, column):
            low, high = usual.get(var.getname(True, relative_to=column), var.bounds)
            lower, upper = None if var.lb == low else var.lower, None if var.ub == high else var.upper
            if lower is not None or upper is not None:
                found.append((var, lower, upper))
    return found


def _specified_q(column: Any) -> ComponentSet:
    """The entries of ``q`` that are fixed, or set by an equality of their own."""
    given = ComponentSet(q for q in column.q.values() if q.fixed)
    for row in column.model().component_data_objects(Constraint, active=True):
        if row.equality and len(free := list(identify_variables(row.expr, include_fixed=False))) == 1:
            given.update(var for var in free if var.parent_component() is column.q)
    return given


def _degrees_of_freedom(column: Any) -> int:
    """Of the column's own equations for a given feed, of which a specified ``q`` is a part."""
    rows = [row for row in own_equations(column) if row.equality]
    free = ComponentSet(var for row in rows for var in identify_variables(row.expr, include_fixed=False))
    feed = ComponentSet(var for state in column.feed_state.values() for var in state_variables(state))
    return sum(is_within(var, column) for var in free - feed) - len(rows) + len(_specified_q(column))


def _fix_feed_alike(column: Any, trays: Any) -> ComponentSet:
    """Fix the new feed where the old one is fixed. Returns its variables."""
    inlets, specified = ComponentSet(), _specified_q(column)
    for t in column.flowsheet().time:
        old, new = column.feed_state[t], trays.feed_tray.properties_in_feed[t]
        for before, after in zip(state_variables(old), state_variables(new), strict=True):
            # The new column has no q to fix, so it keeps the feed's temperature instead.
            thermal = before.parent_component().local_name in ("temperature", "enth_mol")
            after.fixed = before.fixed or (thermal and column.q[t] in specified)
            inlets.add(after)
    return inlets


def _meet_specifications(trays: Any, freed: Freed) -> list[str]:
    """Solve the column again for equalities that concern it alone. Returns what to warn of."""
    read = (v for row in freed.specifications for v in identify_variables(row.expr, include_fixed=False))
    is_alone = len(freed.specifications) == len(freed.variables) and all(is_within(v, trays) for v in read)
    if freed.variables and is_alone:
        try:
            trays.initialize()
        except InitializationError as failure:
            return [f"The new column does not meet its specifications yet. {failure}"]
    return []


def _warnings(change: Substitution, freed: Freed, bounded: list[Any]) -> list[str]:
    warnings, new = [], change.new.name
    if change.orphans:
        uses = "; ".join(f"{old.name} (in {_listed(readers)})" for old, readers in change.orphans.items())
        warnings.append(f"These have no counterpart on {new}, and keep their present values: {uses}.")
    if freed.deactivated:
        names = ", ".join(row.name for row in freed.deactivated)
        warnings.append(f"Nothing on {new} can adjust these constraints, so they are deactivated: {names}.")
    active = ComponentSet(change.new.model().component_data_objects(Constraint, active=True))
    limits = [(r.name, r.lb, r.body, r.ub) for r in change.followers if r in active and not r.equality]
    for var in bounded:
        if (twin := change.counterparts.get(var)) is not None and twin.is_variable_type():
            limits.append((f"the bounds of {var.name}", twin.lb, twin, twin.ub))
    if broken := [name for name, *limit in limits if not _holds(*limit)]:
        warnings.append(
            f"As it stands, {new} does not meet {', '.join(broken)}: unfix its reflux ratio or its boilup "
            "ratio before solving."
        )
    return warnings


def _holds(lower: float | None, quantity: Any, upper: float | None) -> bool:
    if (number := value(quantity, exception=False)) is None:
        return True
    margin = _HOLDS * max(abs(number), _HOLDS)
    return (lower is None or number >= lower - margin) and (upper is None or number <= upper + margin)


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - _MAXIMUM_NAMES} more" if len(distinct) > _MAXIMUM_NAMES else ""
    return ", ".join(distinct[:_MAXIMUM_NAMES]) + more
